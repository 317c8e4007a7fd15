//! Who sent a request, and for which brokers it may act.

use lionrock_proto::ocgc::BusinessRejectCode;
use lionrock_proto::record::{Party, Reason, SessionId};
use lionrock_proto::{BrokerId, Timestamp};

use super::directory::Directory;
use super::reject::Reject;
use crate::config::Account;

#[derive(Clone, Copy)]
pub(crate) struct Sender<'a> {
    pub(crate) session: SessionId,
    pub(crate) account: &'a Account,
    /// The market time at which the request came.
    pub(crate) time: Timestamp,
    pub(crate) directory: &'a Directory,
}

impl Sender<'_> {
    /// The Submitting Broker ID must be one of the session's.
    #[inline]
    pub(crate) fn party(&self, broker: u64) -> Result<Party, Reject> {
        let brokers = &self.account.brokers;
        match brokers.iter().find(|own| u64::from(own.0) == broker) {
            Some(&broker) => Ok(Party::new(broker, self.session, self.account.firm)),
            None => Err(Reject::business(
                BusinessRejectCode::UNKNOWN_ID,
                "Submitting Broker ID",
                "does not belong to this session",
            )),
        }
    }

    /// Why it may not cancel this broker's orders, or `Reason::None` if it may: the broker must be
    /// of the same firm, on another session.
    pub(crate) fn refusal_on_behalf_of(&self, owner: BrokerId) -> Reason {
        match self.directory.party(owner) {
            Some(owner) if owner.firm == self.account.firm && owner.session != self.session => {
                Reason::None
            }
            _ => Reason::NotOnBehalf,
        }
    }
}
