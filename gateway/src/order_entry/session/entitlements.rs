//! The answer to a query about what a session's brokers may do.

use lionrock_proto::record::SessionId;
use lionrock_proto::{BrokerId, SecurityCode};

use super::directory::Directory;

const SECURITIES_PER_REPORT: usize = 10;

/// A market maker's obligations in one security.
#[derive(Clone, Copy)]
pub(crate) struct MarketMaking {
    pub(crate) security: SecurityCode,
    pub(crate) min_quote_size: Option<u64>,
    pub(crate) max_spreads: Option<u64>,
}

/// What one report says.
pub(super) struct Fragment {
    pub(super) broker: BrokerId,
    pub(super) markets: Vec<MarketMaking>,
}

/// One of the reports that answer a query.
#[derive(Clone, Copy)]
pub(crate) struct EntitlementsReport<'a> {
    pub(crate) id: u64,
    pub(crate) broker: BrokerId,
    pub(crate) markets: &'a [MarketMaking],
    /// How many brokers the whole answer covers.
    pub(crate) total_brokers: usize,
    pub(crate) is_last: bool,
}

impl EntitlementsReport<'_> {
    /// An ID that no other report of the day has.
    pub(super) fn id_for(session: SessionId, sequence: u32) -> u64 {
        (u64::from(session.0) + 1) * 10_000_000_000 + u64::from(sequence)
    }

    /// The ID of the entry at this place in `markets`.
    pub(crate) fn entitlement_id(&self, place: usize) -> u64 {
        self.id * SECURITIES_PER_REPORT as u64 + place as u64
    }
}

/// One for each broker, or several for a broker that makes a market in many securities.
pub(super) fn fragments(brokers: &[BrokerId], directory: &Directory) -> Vec<Fragment> {
    let mut fragments = Vec::new();
    for &broker in brokers {
        let markets = markets_of(broker, directory);
        for some in markets.chunks(SECURITIES_PER_REPORT) {
            fragments.push(Fragment {
                broker,
                markets: some.to_vec(),
            });
        }
        if markets.is_empty() {
            fragments.push(Fragment { broker, markets });
        }
    }
    fragments
}

fn markets_of(broker: BrokerId, directory: &Directory) -> Vec<MarketMaking> {
    let mut markets = Vec::new();
    for maker in directory.registrations(broker) {
        markets.extend(maker.securities.iter().map(|&code| MarketMaking {
            security: SecurityCode(code),
            min_quote_size: maker.min_quote_size.map(|size| size.get().into()),
            max_spreads: maker.max_spreads.map(|spreads| spreads.get().into()),
        }));
    }
    markets
}
