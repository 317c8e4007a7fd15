//! The engine, the sessions and the feed as the state folder left them, or as a day starts.

use std::collections::BTreeSet;

use lionrock_proto::Timestamp;

use super::market::Market;
use super::services::Services;
use super::setup::Setup;
use crate::feed::Feed;
use crate::order_entry::{RestoredSessions, binary};
use crate::recovery::{Recovered, Restorable, recover};
use crate::runtime::Error;
use crate::runtime::market_clock::DEFAULT_START;

pub(super) struct Restored {
    pub(super) recovered: Recovered,
    pub(super) sessions: RestoredSessions,
    pub(super) feed: Feed,
    pub(super) opening: Opening,
}

/// What the operator is told of a start.
#[derive(Debug)]
pub(super) struct Opening {
    pub(super) market_time: Timestamp,
    pub(super) is_resumed: bool,
    pub(super) warnings: Vec<String>,
}

impl Restored {
    /// A new state folder's date and seed are fixed here, so whatever can fail for want of a port
    /// or a file comes first.
    pub(super) fn new(
        setup: &Setup,
        market: &Market,
        mut feed: Feed,
        services: &Services,
    ) -> Result<Self, Error> {
        let manifest = &market.manifest;

        let mut sessions = RestoredSessions::new(&market.accounts, manifest.day(), binary::encoder);
        let mut recovered = match &services.folder {
            Some(folder) => {
                if !market.is_stored {
                    folder.create(manifest)?;
                }
                let steps = Restorable {
                    sessions: &mut sessions,
                    feed: &mut feed,
                };
                recover(folder, manifest, steps, setup.sync, &services.disk_failure)?
            }
            None => Recovered::without_state(manifest, &services.disk_failure)?,
        };
        let mut warnings = std::mem::take(&mut recovered.warnings);
        warnings.extend(ignored_flags(setup, market.is_stored, recovered.resumed));
        warnings.extend(missing_rates(setup, market));
        let midnight = sessions.day().start();
        let market_time = if recovered.resumed {
            recovered.engine.now().max(midnight)
        } else {
            midnight.at_time(setup.at.unwrap_or(DEFAULT_START))
        };
        Ok(Self {
            opening: Opening {
                market_time,
                is_resumed: recovered.resumed,
                warnings,
            },
            recovered,
            sessions,
            feed,
        })
    }
}

fn ignored_flags(setup: &Setup, is_stored: bool, is_resumed: bool) -> Option<String> {
    let flags = [
        (is_stored && setup.date.is_some()).then_some("--date"),
        (is_resumed && setup.at.is_some()).then_some("--at"),
        (is_stored && setup.seed.is_some()).then_some("--seed"),
    ];
    let flags: Vec<_> = flags.into_iter().flatten().collect();
    (!flags.is_empty()).then(|| {
        format!(
            "{} ignored: the state folder has its own day. To start another, give --state a new \
             folder",
            flags.join(", ")
        )
    })
}

fn missing_rates(setup: &Setup, market: &Market) -> impl Iterator<Item = String> {
    let securities = market.manifest.securities().iter();
    let mut currencies: BTreeSet<_> = securities.map(|security| security.currency).collect();
    currencies.retain(|&currency| setup.config.feed.rate(currency).is_none());
    currencies.into_iter().map(|currency| {
        format!(
            "{} has no rate, so its turnover counts as no HKD. Give it one in `currency_rates` \
             under [feed]",
            currency.as_str()
        )
    })
}
