//! A handler's counters.

/// What a handler has met so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Real-time messages handed over.
    pub messages: u64,
    /// Runs of messages that came on neither line.
    pub gaps: u64,
    /// Retransmission requests.
    pub requests: u64,
    /// Snapshots that were applied.
    pub refreshes: u64,
    /// Packets and messages that could not be read.
    pub malformed: u64,
}

impl Counts {
    pub(super) fn add(&mut self, other: Self) {
        self.messages += other.messages;
        self.gaps += other.gaps;
        self.requests += other.requests;
        self.refreshes += other.refreshes;
        self.malformed += other.malformed;
    }
}
