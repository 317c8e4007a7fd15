//! What outlasts a trading day.

use std::collections::{BTreeMap, BTreeSet};

use lionrock_proto::record::FirmId;
use lionrock_proto::{BrokerId, Price, SecurityCode, Timestamp};
use serde::{Deserialize, Serialize};

use crate::timetable::Signal;

/// All that one day leaves to the next. See [`Engine::carryover`](crate::Engine::carryover).
///
/// Its JSON is kept in state folders, so no field is ever renamed or given another meaning. A
/// missing field is empty, and an unknown one is ignored.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Carryover {
    /// In thousandths. `None` for a security that has no close, whatever the list says.
    pub(crate) closes: BTreeMap<SecurityCode, Option<Price>>,
    /// Each with the start of its suspension.
    pub(crate) suspended_securities: BTreeMap<SecurityCode, Timestamp>,
    pub(crate) called_securities: BTreeSet<SecurityCode>,
    pub(crate) short_selling_stopped: BTreeSet<SecurityCode>,
    /// Those that the list marks `free_open`, and that have had the one day for which that holds.
    pub(crate) free_open_used: BTreeSet<SecurityCode>,
    /// The same for `free_quote`.
    pub(crate) free_quote_used: BTreeSet<SecurityCode>,
    /// Those that the operator, or a resumption, has freed for the next day's opening.
    pub(crate) free_open: BTreeSet<SecurityCode>,
    pub(crate) free_quote: BTreeSet<SecurityCode>,
    pub(crate) suspended_brokers: BTreeSet<BrokerId>,
    pub(crate) suspended_firms: BTreeSet<FirmId>,
    /// In the order in which they were raised.
    pub(crate) signals: Vec<Signal>,
}

impl Carryover {
    /// Drops a security's close, so that the one in the securities list counts.
    pub fn forget_close(&mut self, security: SecurityCode) {
        self.closes.remove(&security);
    }
}
