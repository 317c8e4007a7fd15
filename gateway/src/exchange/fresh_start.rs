//! What the flags say of a start, kept so that a reset can make the same start again.

use lionrock_engine::TradingDay;
use lionrock_proto::Timestamp;

use crate::config::{Account, Config};
use crate::faults::FaultPlan;
use crate::flow::CrowdSetting;
use crate::runtime::market_clock::{MarketClock, Speed};
use crate::runtime::{Error, clock};
use crate::sequencer::{Agenda, Timekeeper};

pub(super) struct FreshStart {
    pub(super) day: TradingDay,
    pub(super) market_time: Timestamp,
    pub(super) speed: Speed,
    pub(super) crowd: Option<CrowdSetting>,
    pub(super) faults: FaultPlan,
}

impl FreshStart {
    /// Its clock, and the waits of its planned faults, start now.
    pub(super) fn agenda(
        &self,
        config: &Config,
        accounts: &[Account],
        seed: u64,
    ) -> Result<Agenda, Error> {
        let clock = MarketClock::new(self.market_time, self.speed, clock::now());
        Ok(Agenda {
            timekeeper: Timekeeper::new(clock, self.day),
            fault_plan: self
                .faults
                .schedule(config, accounts, seed, self.market_time)?,
            crowd: self.crowd,
        })
    }
}
