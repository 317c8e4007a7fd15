//! The weather signals that are in force. They outlast the day.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Signal {
    Typhoon,
    Rainstorm,
}

#[derive(Default)]
pub(crate) struct Weather {
    /// In the order in which they were raised.
    raised: Vec<Signal>,
}

impl Weather {
    pub(crate) fn signals(&self) -> impl Iterator<Item = Signal> {
        self.raised.iter().copied()
    }

    pub(crate) fn is_raised(&self, signal: Signal) -> bool {
        self.raised.contains(&signal)
    }

    /// Returns whether that changed anything.
    pub(crate) fn raise(&mut self, signal: Signal) -> bool {
        if self.is_raised(signal) {
            return false;
        }
        self.raised.push(signal);
        true
    }

    /// Returns whether that changed anything.
    pub(crate) fn lower(&mut self, signal: Signal) -> bool {
        let was_raised = self.is_raised(signal);
        self.raised.retain(|&other| other != signal);
        was_raised
    }
}
