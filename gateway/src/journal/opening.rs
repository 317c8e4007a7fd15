//! The checkpoint at the start of a day: what the day before has left to it.

use lionrock_engine::{Carryover, Engine, Settings, TradingDay};
use lionrock_proto::Security;
use serde::{Deserialize, Serialize};

/// Goes up with each release whose engine answers some command otherwise than the one before.
const RULES_REVISION: u32 = 2;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Opening {
    /// That of the release which began the day.
    rules_revision: u32,
    /// `None` on a folder's first day.
    carryover: Option<Carryover>,
}

impl Opening {
    pub(crate) fn new(carryover: Option<Carryover>) -> Self {
        Self {
            rules_revision: RULES_REVISION,
            carryover,
        }
    }

    /// That of a day which was recorded in format 1, and so under the first revision.
    pub(crate) fn of_format_1(carryover: Option<Carryover>) -> Self {
        Self {
            rules_revision: 1,
            carryover,
        }
    }

    pub(crate) fn is_of_first_day(&self) -> bool {
        self.carryover.is_none()
    }

    /// Whether this release has corrected a rule since the day was begun.
    pub(crate) fn has_earlier_rules(&self) -> bool {
        self.rules_revision < RULES_REVISION
    }

    /// The engine before the day's first event.
    pub(crate) fn engine(
        &self,
        securities: &[Security],
        settings: &Settings,
        day: TradingDay,
    ) -> Engine {
        match &self.carryover {
            Some(carryover) => Engine::open_day(securities, settings, day, carryover),
            None => Engine::new(securities, settings, day),
        }
    }
}
