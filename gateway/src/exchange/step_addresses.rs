//! Where each step takes its jobs.

use crate::feed::{Archive, Feed};
use crate::matching::Matcher;
use crate::order_entry::OrderEntryAddress;
use crate::runtime::mailbox::Address;

pub(super) struct StepAddresses {
    pub(super) order_entry: OrderEntryAddress,
    pub(super) matcher: Address<Matcher>,
    pub(super) feed: Address<Feed>,
    pub(super) archive: Address<Archive>,
}

#[cfg(test)]
impl std::fmt::Debug for StepAddresses {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("StepAddresses").finish_non_exhaustive()
    }
}
