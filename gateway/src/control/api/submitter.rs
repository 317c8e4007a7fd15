//! The way by which the operator's commands reach the engine, one instruction at a time.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use lionrock_engine::TradingDay;
use lionrock_proto::Timestamp;
use lionrock_proto::record::{ClientEvent, Command};

use super::retry::retry;
use crate::feed::{Archive, Feed};
use crate::runtime::mailbox::{Address, NoReply, REPLY_TIMEOUT};
use crate::sequencer::Sequencer;

/// Every instruction holds this lock from start to end, even one that submits nothing, so that
/// instructions take effect one after another.
#[derive(Clone)]
pub(super) struct SharedSubmitter(Arc<Mutex<Submitter>>);

impl SharedSubmitter {
    pub(super) fn new(
        sequencer: Address<Sequencer>,
        feed: Address<Feed>,
        archive: Address<Archive>,
    ) -> Self {
        Self(Arc::new(Mutex::new(Submitter {
            sequencer,
            feed,
            archive,
        })))
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, Submitter> {
        // It holds nothing that a panic could leave half changed.
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(super) struct Submitter {
    sequencer: Address<Sequencer>,
    feed: Address<Feed>,
    archive: Address<Archive>,
}

impl Submitter {
    /// The time that a command should carry.
    pub(super) fn market_time(&self) -> Result<Timestamp, NoReply> {
        self.sequencer.ask(|sequencer| sequencer.market_time())
    }

    pub(super) fn day(&self) -> Result<TradingDay, NoReply> {
        self.sequencer.ask(|sequencer| sequencer.day())
    }

    /// Runs commands through the engine, and returns its answers once the feed has sent its part.
    pub(super) fn submit(&self, commands: &[Command]) -> Result<Vec<ClientEvent>, NoReply> {
        let commands: Arc<[Command]> = commands.into();
        let answers = retry(|| {
            let commands = Arc::clone(&commands);
            self.sequencer
                .ask(move |sequencer| sequencer.submit(&commands))
        })?;
        let events = answers.recv_timeout(REPLY_TIMEOUT).map_err(|_| NoReply)?;
        self.feed.ask(Feed::catch_up)?;
        // An empty job, which gives the archive a turn to take in what the feed has sent.
        self.archive.ask(|_| ())?;
        Ok(events)
    }

    /// Waits until every command so far has taken effect.
    pub(super) fn flush(&self) -> Result<(), NoReply> {
        self.submit(&[])?;
        Ok(())
    }

    /// Tells the engine the time, and waits for all that has fallen due by then.
    pub(super) fn announce_time(&self) -> Result<(), NoReply> {
        self.submit(&[Command::Clock(self.market_time()?)])?;
        Ok(())
    }
}
