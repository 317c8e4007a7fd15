//! Going back to the state of a fresh start.

use super::refusal::Refusal;
use super::submitter::SharedSubmitter;

/// Gives every step a new market, or changes nothing.
pub(crate) type Resetter = Box<dyn Fn() -> Result<(), Refusal> + Send + Sync>;

pub(super) struct Reset {
    pub(super) submitter: SharedSubmitter,
    pub(super) resetter: Resetter,
}

impl Reset {
    /// Returns once the feed has opened the day again.
    pub(super) fn run(&self) -> Result<(), Refusal> {
        let submitter = self.submitter.lock();
        (self.resetter)()?;
        Ok(submitter.announce_time()?)
    }
}
