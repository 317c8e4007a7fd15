//! What order entry must know of the market in order to judge a message.

use std::collections::HashMap;

use lionrock_proto::record::{Party, SessionId};
use lionrock_proto::{BrokerId, Decimal, Quantity, Security, SecurityCode};

use crate::config::{Account, MakerEntry};

#[derive(Default)]
pub(crate) struct Directory {
    parties: HashMap<BrokerId, Party>,
    lots: HashMap<SecurityCode, Quantity>,
    pub(super) makers: Vec<MakerEntry>,
}

impl Directory {
    pub(crate) fn new(
        accounts: &[Account],
        securities: &[Security],
        makers: Vec<MakerEntry>,
    ) -> Self {
        let parties = accounts.iter().zip(0..).flat_map(|(account, session)| {
            account
                .brokers
                .iter()
                .map(move |&broker| (broker, Party::new(broker, SessionId(session), account.firm)))
        });
        let lots = securities
            .iter()
            .map(|security| (security.code, security.lot));
        Self {
            parties: parties.collect(),
            lots: lots.collect(),
            makers,
        }
    }

    pub(super) fn party(&self, broker: u64) -> Option<Party> {
        self.parties
            .get(&BrokerId(broker.try_into().ok()?))
            .copied()
    }

    /// From a board lot up, odd lot orders and reported trades need a BCAN.
    pub(super) fn is_a_lot_or_more(&self, security: SecurityCode, quantity: Decimal) -> bool {
        self.lots
            .get(&security)
            .is_some_and(|&lot| quantity >= lot.into())
    }
}
