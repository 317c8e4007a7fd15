//! The exchange's threads: how a pinned one polls, and how all are stopped.

use std::io;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use core_affinity::CoreId;

use super::background;
use super::log::Log;
use super::placement::Idle;
use super::stop_signal::StopSignal;

/// A sleeper first yields this many times, since one request is often followed by another.
const YIELDS_BEFORE_SLEEP: u32 = 20;
const IDLE_SLEEP: Duration = Duration::from_micros(400);

/// How long a stop waits for the last lines of the log to be written.
const LOG_TIMEOUT: Duration = Duration::from_secs(1);

/// What a pinned thread does over and over.
pub(crate) trait DutyCycle: Send + 'static {
    /// Does a bounded amount of work, and returns whether there was any.
    fn poll(&mut self) -> bool;

    /// Called before each poll once the exchange is stopping. Returns whether nothing is left.
    fn wind_down(&mut self) -> bool;
}

/// Dropping it raises the stop signal and joins the threads, the last to start first.
#[derive(Debug, Default)]
pub(crate) struct Threads {
    stop: StopSignal,
    handles: Vec<JoinHandle<()>>,
    log: Option<JoinHandle<()>>,
}

impl Threads {
    pub(crate) fn stop_signal(&self) -> &StopSignal {
        &self.stop
    }

    /// Takes on a thread that ends by itself once the steps have gone.
    pub(crate) fn add(&mut self, handle: JoinHandle<()>) {
        self.handles.push(handle);
    }

    /// Takes on the log's thread. Nobody need read what it writes, so it may never end.
    pub(crate) fn add_log(&mut self, handle: JoinHandle<()>) {
        self.log = Some(handle);
    }

    /// Starts a thread that ends by itself, unpinned.
    pub(crate) fn spawn(
        &mut self,
        name: &'static str,
        work: impl FnOnce() + Send + 'static,
    ) -> io::Result<()> {
        let handle = self.stop.spawn(name, work)?;
        self.add(handle);
        Ok(())
    }

    /// Starts a thread that polls on one CPU until it has wound down.
    pub(crate) fn spawn_pinned(
        &mut self,
        name: &'static str,
        cpu: usize,
        idle: Idle,
        log: &Log,
        cycle: impl DutyCycle,
    ) -> io::Result<()> {
        let stop = self.stop.clone();
        let log = log.clone();
        let other_cpu = match (idle, &allowed_cpus()[..]) {
            (Idle::Spin, &[lower, higher]) if higher == cpu => Some(lower),
            _ => None,
        };
        self.spawn(name, move || {
            let _sharing = other_cpu.map(|other| background::SharingGuard::new(cpu, other));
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
            let name = handle.thread().name().unwrap_or_default().to_owned();
            if let Err(cause) = handle.join() {
                self.stop.note_panic(&name, &*cause);
            }
        }
        let deadline = Instant::now() + LOG_TIMEOUT;
        while self.log.as_ref().is_some_and(|log| !log.is_finished()) && Instant::now() < deadline {
            thread::sleep(IDLE_SLEEP);
        }
    }
}

fn poll_until_stopped(mut cycle: impl DutyCycle, idle: Idle, stop: &StopSignal) {
    let mut idle_polls: u32 = 0;
    while !(stop.is_raised() && (stop.has_panic() || cycle.wind_down())) {
        if cycle.poll() {
            idle_polls = 0;
            continue;
        }
        idle_polls = idle_polls.saturating_add(1);
        match idle {
            Idle::Spin => background::spin_or_give_turn(),
            Idle::Sleep if idle_polls >= YIELDS_BEFORE_SLEEP => thread::sleep(IDLE_SLEEP),
            Idle::Sleep | Idle::Yield => thread::yield_now(),
        }
    }
}

/// The CPUs that this process may use, in ascending order.
pub(crate) fn allowed_cpus() -> Vec<usize> {
    let cores = core_affinity::get_core_ids().unwrap_or_default();
    cores.into_iter().map(|core| core.id).collect()
}
