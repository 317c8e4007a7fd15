//! The exchange's threads: how a pinned one polls, and how all are stopped.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use core_affinity::CoreId;

use super::background;
use super::log::Log;
use super::placement::Idle;

/// A sleeper first yields this many times, since one request is often followed by another.
const YIELDS_BEFORE_SLEEP: u32 = 20;
const IDLE_SLEEP: Duration = Duration::from_micros(400);

/// What a pinned thread does over and over.
pub(crate) trait DutyCycle: Send + 'static {
    /// Does a bounded amount of work, and returns whether there was any.
    fn poll(&mut self) -> bool;

    /// Called before each poll once the exchange is stopping. Returns whether nothing is left.
    fn wind_down(&mut self) -> bool;
}

/// Tells every pinned thread that the exchange is to stop.
#[derive(Clone, Debug, Default)]
pub(crate) struct StopSignal(Arc<AtomicBool>);

impl StopSignal {
    pub(crate) fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    #[inline]
    pub(crate) fn is_raised(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// Dropping it raises the stop signal and joins the threads, the last to start first.
#[derive(Debug, Default)]
pub(crate) struct Threads {
    stop: StopSignal,
    handles: Vec<JoinHandle<()>>,
}

impl Threads {
    pub(crate) fn stop_signal(&self) -> &StopSignal {
        &self.stop
    }

    /// Takes on a thread that ends by itself once the steps have gone.
    pub(crate) fn add(&mut self, handle: JoinHandle<()>) {
        self.handles.push(handle);
    }

    /// Starts such a thread, unpinned.
    pub(crate) fn spawn(
        &mut self,
        name: &str,
        work: impl FnOnce() + Send + 'static,
    ) -> io::Result<()> {
        self.add(thread::Builder::new().name(name.into()).spawn(work)?);
        Ok(())
    }

    /// Starts a thread that polls on one CPU until it has wound down.
    pub(crate) fn spawn_pinned(
        &mut self,
        name: &str,
        cpu: usize,
        idle: Idle,
        log: &Log,
        cycle: impl DutyCycle,
    ) -> io::Result<()> {
        let stop = self.stop.clone();
        let log = log.clone();
        self.spawn(name, move || {
            if !core_affinity::set_for_current(CoreId { id: cpu }) {
                log.note(format!(
                    "cannot pin a thread to CPU {cpu}; it runs unpinned"
                ));
            }
            poll_until_stopped(cycle, idle, &stop);
        })
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        self.stop.raise();
        for handle in self.handles.drain(..).rev() {
            if let Err(panic) = handle.join()
                && !thread::panicking()
            {
                std::panic::resume_unwind(panic);
            }
        }
    }
}

fn poll_until_stopped(mut cycle: impl DutyCycle, idle: Idle, stop: &StopSignal) {
    let mut idle_polls: u32 = 0;
    while !(stop.is_raised() && cycle.wind_down()) {
        if cycle.poll() {
            idle_polls = 0;
            continue;
        }
        idle_polls = idle_polls.saturating_add(1);
        match idle {
            Idle::Spin if !background::is_under_way() => std::hint::spin_loop(),
            Idle::Sleep if idle_polls >= YIELDS_BEFORE_SLEEP => thread::sleep(IDLE_SLEEP),
            Idle::Spin | Idle::Sleep | Idle::Yield => thread::yield_now(),
        }
    }
}

/// The CPUs that this process may use, in ascending order.
pub(crate) fn allowed_cpus() -> Vec<usize> {
    let cores = core_affinity::get_core_ids().unwrap_or_default();
    cores.into_iter().map(|core| core.id).collect()
}
