//! Lets another thread have a step do something between two polls. An empty mailbox costs two
//! loads.

use std::future::poll_fn;
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use crossbeam::channel::{Receiver, Sender, TryRecvError, TrySendError, bounded};
use mio::Waker;

/// With this many jobs waiting, the next one waits to be posted.
const CAPACITY: usize = 128;
/// Longer than any one command takes.
pub(crate) const REPLY_TIMEOUT: Duration = Duration::from_secs(30);

/// Work for a step `S`, which may lend it something else, `C`, from the same thread.
type Job<S, C> = Box<dyn FnOnce(&mut S, &mut C) + Send>;

pub(crate) struct Mailbox<S, C = ()> {
    jobs: Receiver<Job<S, C>>,
    address: Address<S, C>,
}

/// The sending end of a mailbox.
pub(crate) struct Address<S, C = ()> {
    jobs: Sender<Job<S, C>>,
    /// Wakes the step, if it is one that sleeps.
    waker: Option<Arc<Waker>>,
}

/// The step has stopped, or does not answer.
#[derive(Debug)]
pub(crate) struct NoReply;

impl<S, C> Mailbox<S, C> {
    pub(crate) fn new(waker: Option<Waker>) -> Self {
        let (sender, jobs) = bounded(CAPACITY);
        let address = Address {
            jobs: sender,
            waker: waker.map(Arc::new),
        };
        Self { jobs, address }
    }

    pub(crate) fn address(&self) -> Address<S, C> {
        self.address.clone()
    }

    #[inline]
    pub(crate) fn take(&self) -> Option<Job<S, C>> {
        if self.jobs.is_empty() {
            return None;
        }
        self.jobs.try_recv().ok()
    }
}

/// Drops the jobs that wait, which tells those who asked that no answer will come.
impl<S, C> Drop for Mailbox<S, C> {
    fn drop(&mut self) {
        while self.take().is_some() {}
    }
}

// Deriving this would require the step to be `Clone`.
impl<S, C> Clone for Address<S, C> {
    fn clone(&self) -> Self {
        Self {
            jobs: self.jobs.clone(),
            waker: self.waker.clone(),
        }
    }
}

impl<S, C> Address<S, C> {
    /// Runs a job on the step's thread, and waits for its result. The job must be brief.
    pub(crate) fn ask<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut S) -> T + Send + 'static,
    ) -> Result<T, NoReply> {
        self.ask_with(|step, _| job(step))
    }

    /// As [`ask`](Self::ask), for a job that needs what the step lends too.
    pub(crate) fn ask_with<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut S, &mut C) -> T + Send + 'static,
    ) -> Result<T, NoReply> {
        let (reply, result) = bounded(1);
        let job: Job<S, C> = Box::new(move |step, lent| {
            // The asker may have given up.
            _ = reply.send(job(step, lent));
        });
        self.jobs
            .send_timeout(job, REPLY_TIMEOUT)
            .map_err(|_| NoReply)?;
        self.wake();
        result.recv_timeout(REPLY_TIMEOUT).map_err(|_| NoReply)
    }

    /// As [`ask_with`](Self::ask_with), for a caller that must not block. Nothing wakes the future:
    /// it is polled until it is ready.
    pub(crate) async fn request<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut S, &mut C) -> T + Send + 'static,
    ) -> Result<T, NoReply> {
        let (reply, result) = bounded(1);
        let mut unsent: Option<Job<S, C>> = Some(Box::new(move |step, lent| {
            _ = reply.send(job(step, lent));
        }));
        let future = poll_fn(move |_| {
            if let Some(job) = unsent.take() {
                match self.jobs.try_send(job) {
                    Ok(()) => self.wake(),
                    Err(TrySendError::Full(job)) => unsent = Some(job),
                    Err(TrySendError::Disconnected(_)) => return Poll::Ready(Err(NoReply)),
                }
            }
            match result.try_recv() {
                Err(TryRecvError::Empty) => Poll::Pending,
                answer => Poll::Ready(answer.map_err(|_| NoReply)),
            }
        });
        future.await
    }

    /// Posts a job without waiting. It is dropped if the mailbox is full.
    pub(crate) fn tell(&self, job: impl FnOnce(&mut S) + Send + 'static) {
        _ = self.jobs.try_send(Box::new(|step, _| job(step)));
        self.wake();
    }

    fn wake(&self) {
        if let Some(waker) = &self.waker {
            // If this fails, the step wakes by itself a little later.
            _ = waker.wake();
        }
    }
}
