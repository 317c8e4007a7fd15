//! The flag that says in which encoding sessions send their orders.

use lionrock_perf::{FixGateway, Login};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Protocol {
    #[default]
    Binary,
    Fix,
    /// Every second session speaks FIX
    Both,
}

impl Protocol {
    /// Sends those that speak FIX to this gateway.
    pub(super) fn apply(self, logins: &mut [Login], gateway: FixGateway) {
        for (place, login) in logins.iter_mut().enumerate() {
            let is_fix = self == Self::Fix || (self == Self::Both && place % 2 == 1);
            login.fix = is_fix.then_some(gateway);
        }
    }
}
