//! Lets control have a step do something between two polls. An empty mailbox costs two loads.

use std::sync::Arc;
use std::time::Duration;

use crossbeam::channel::{Receiver, Sender, bounded};
use mio::Waker;

/// With this many jobs waiting, the next one waits to be posted.
const CAPACITY: usize = 128;
/// Longer than any one command takes.
pub(crate) const PATIENCE: Duration = Duration::from_secs(30);

type Job<S> = Box<dyn FnOnce(&mut S) + Send>;

pub(crate) struct Mailbox<S> {
    jobs: Receiver<Job<S>>,
    address: Address<S>,
}

/// With what wakes the step, if it sleeps.
pub(crate) struct Address<S>(Sender<Job<S>>, Option<Arc<Waker>>);

/// The step has stopped, or does not answer.
#[derive(Debug)]
pub(crate) struct Gone;

impl<S> Default for Mailbox<S> {
    fn default() -> Self {
        let (address, jobs) = bounded(CAPACITY);
        Self {
            jobs,
            address: Address(address, None),
        }
    }
}

impl<S> Mailbox<S> {
    pub(crate) fn waking(waker: Waker) -> Self {
        let mut mailbox = Self::default();
        mailbox.address.1 = Some(Arc::new(waker));
        mailbox
    }

    pub(crate) fn address(&self) -> Address<S> {
        Address(self.address.0.clone(), self.address.1.clone())
    }

    #[inline]
    pub(crate) fn take(&self) -> Option<Job<S>> {
        if self.jobs.is_empty() {
            None
        } else {
            self.jobs.try_recv().ok()
        }
    }
}

impl<S> Address<S> {
    /// Runs a job on the step's thread, and waits for its result. The job must be brief.
    pub(crate) fn ask<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut S) -> T + Send + 'static,
    ) -> Result<T, Gone> {
        let (reply, result) = bounded(1);
        self.0
            .send_timeout(Box::new(move |step| _ = reply.send(job(step))), PATIENCE)
            .map_err(|_| Gone)?;
        self.wake();
        result.recv_timeout(PATIENCE).map_err(|_| Gone)
    }

    /// Posts a job without waiting. It is dropped if the mailbox is full.
    pub(crate) fn tell(&self, job: impl FnOnce(&mut S) + Send + 'static) {
        _ = self.0.try_send(Box::new(job));
        self.wake();
    }

    /// If this fails, the step wakes by itself a little later.
    fn wake(&self) {
        self.1.iter().for_each(|waker| _ = waker.wake());
    }
}
