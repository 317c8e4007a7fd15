//! What order entry must know of the market in order to judge a message.

use std::collections::HashMap;

use lionrock_proto::record::{Party, SessionId};
use lionrock_proto::{BrokerId, Decimal, Quantity, Security, SecurityCode};

use crate::config::{Account, MakerEntry};

#[derive(Default)]
pub(crate) struct Directory {
    parties: HashMap<BrokerId, Party>,
    lots: HashMap<SecurityCode, Quantity>,
    makers: Vec<MakerEntry>,
}

impl Directory {
    pub(crate) fn new(
        accounts: &[Account],
        securities: &[Security],
        makers: Vec<MakerEntry>,
    ) -> Self {
        let mut parties = HashMap::new();
        for (account, session) in accounts.iter().zip((0..).map(SessionId)) {
            for &broker in &account.brokers {
                parties.insert(broker, Party::new(broker, session, account.firm));
            }
        }
        let lots = securities
            .iter()
            .map(|security| (security.code, security.lot))
            .collect();
        Self {
            parties,
            lots,
            makers,
        }
    }

    /// `None` if no session has this broker.
    pub(crate) fn party(&self, broker: BrokerId) -> Option<Party> {
        self.parties.get(&broker).copied()
    }

    /// From a board lot up, odd lot orders and reported trades need a BCAN.
    pub(crate) fn is_a_lot_or_more(&self, security: SecurityCode, quantity: Decimal) -> bool {
        self.lots
            .get(&security)
            .is_some_and(|&lot| quantity >= lot.into())
    }

    /// A broker's registrations as a market maker.
    pub(super) fn registrations(&self, broker: BrokerId) -> impl Iterator<Item = &MakerEntry> {
        self.makers
            .iter()
            .filter(move |maker| maker.broker.get() == broker.0)
    }
}
