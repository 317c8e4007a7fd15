//! What brokers and firms have registered with the exchange.

use std::collections::{BTreeMap, BTreeSet};

use lionrock_proto::record::{FirmId, ShortText};
use lionrock_proto::{BrokerId, SecurityCode};

/// The exchange's registers.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Participants {
    /// Who makes a market in what. In a structured product that is its liquidity provider.
    pub market_makers: BTreeMap<(SecurityCode, BrokerId), MarketMaker>,
    /// The firms that may trade SPAC shares and warrants (Rule 593).
    pub spac_firms: BTreeSet<FirmId>,
    /// What happens when two orders with one self-match prevention ID would meet.
    pub smp_ids: BTreeMap<ShortText<9>, SelfMatch>,
}

/// The searches are kept out of line, since few orders need them.
impl Participants {
    #[cold]
    pub(crate) fn market_maker(&self, code: SecurityCode, broker: BrokerId) -> Option<MarketMaker> {
        self.market_makers.get(&(code, broker)).copied()
    }

    #[cold]
    pub(crate) fn is_spac_firm(&self, firm: FirmId) -> bool {
        self.spac_firms.contains(&firm)
    }

    #[cold]
    pub(crate) fn self_match(&self, id: &ShortText<9>) -> Option<SelfMatch> {
        self.smp_ids.get(id).copied()
    }
}

/// A kind of market maker.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MarketMaker {
    /// It may sell short in continuous trading only.
    Ordinary,
    /// It makes a market in both currency counters, and may sell short in auctions too.
    DualCounter,
}

/// Which order gives way to prevent a self-match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SelfMatch {
    /// What is left of the incoming order is cancelled.
    CancelIncoming,
    /// Each resting order that it would meet is cancelled.
    CancelResting,
}
