//! Runs the steps on pinned threads.

pub(crate) mod chore;
mod placement;

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use core_affinity::CoreId;

use crate::feed::Feed;
use crate::journal::Alarm;
use crate::log::{Log, Note};
use crate::matcher::Matcher;
use crate::order_entry::OrderEntry;
pub use placement::{Idle, Layout, Placement};

/// A sleeper first yields this many times, since one request is often followed by another.
const YIELDS_BEFORE_SLEEP: u32 = 20;
const NAP: Duration = Duration::from_micros(400);

/// The CPUs that this process may use, in ascending order.
pub(crate) fn allowed_cpus() -> Vec<usize> {
    core_affinity::get_core_ids()
        .unwrap_or_default()
        .into_iter()
        .map(|core| core.id)
        .collect()
}

/// The nanoseconds of work so far in reading, the engine, writing and the feed.
pub(crate) type StageTimes = Arc<[AtomicU64; 4]>;

/// The steps of one thread.
#[derive(Default)]
pub(crate) struct Steps {
    pub(crate) order_entry: Option<OrderEntry>,
    pub(crate) matcher: Option<Matcher>,
    pub(crate) feed: Option<Feed>,
    pub(crate) times: Option<StageTimes>,
}

impl Steps {
    /// Shares the steps out among threads, which run until `stop` is set and all is said.
    pub(crate) fn start(
        mut self,
        placement: &Placement,
        stop: &Arc<Alarm>,
        log: &Log,
        threads: &mut Vec<JoinHandle<()>>,
    ) -> io::Result<()> {
        let times = self.times.clone();
        let mut spawn = |name: &str, cpu: usize, steps: Self| {
            let steps = Self {
                times: times.clone(),
                ..steps
            };
            let (stop, log, idle) = (Arc::clone(stop), log.clone(), placement.idle);
            threads.push(thread::Builder::new().name(name.into()).spawn(move || {
                if !core_affinity::set_for_current(CoreId { id: cpu }) {
                    log.note(Note::CannotPin(cpu));
                }
                steps.run(idle, &stop);
            })?);
            Ok(())
        };
        if placement.layout == Layout::Inline {
            return spawn("exchange", placement.engine, self);
        }
        spawn(
            "engine",
            placement.engine,
            Self {
                matcher: self.matcher.take(),
                ..Self::default()
            },
        )?;
        if placement.feed != placement.order_entry {
            spawn(
                "feed",
                placement.feed,
                Self {
                    feed: self.feed.take(),
                    ..Self::default()
                },
            )?;
        }
        spawn("order-entry", placement.order_entry, self)
    }

    fn run(mut self, idle: Idle, stop: &Alarm) {
        let mut idle_polls: u32 = 0;
        // With no room left in a journal nothing more may be said, not even a Logout.
        while !(stop.is_stopping() && (stop.is_exhausted() || self.wind_down())) {
            idle_polls = if self.poll() {
                0
            } else {
                idle_polls.saturating_add(1)
            };
            match (idle, idle_polls) {
                (_, 0) => {}
                (Idle::Spin, _) if !chore::is_under_way() => std::hint::spin_loop(),
                (Idle::Sleep, YIELDS_BEFORE_SLEEP..) => thread::sleep(NAP),
                _ => thread::yield_now(),
            }
        }
    }

    /// One turn for each step, in the order in which an order passes them: replies before the feed.
    #[inline]
    fn poll(&mut self) -> bool {
        let Self {
            order_entry,
            matcher,
            feed,
            times,
        } = self;
        if let (None, Some(matcher), None) = (&order_entry, &mut *matcher, &feed) {
            return timed(times, 1, || matcher.poll());
        }
        let now = Instant::now();
        order_entry
            .as_mut()
            .is_some_and(|it| timed(times, 0, || it.receive(now)))
            | matcher
                .as_mut()
                .is_some_and(|it| timed(times, 1, || it.poll()))
            | order_entry
                .as_mut()
                .is_some_and(|it| timed(times, 2, || it.respond()))
            | feed
                .as_mut()
                .is_some_and(|it| timed(times, 3, || it.poll(now)))
    }

    /// Drops each step that has finished, which tells the next one. Returns whether all have.
    #[cold]
    fn wind_down(&mut self) -> bool {
        self.order_entry.take_if(OrderEntry::stop);
        self.matcher.take_if(|matcher| matcher.is_finished());
        self.feed.take_if(Feed::is_finished);
        self.order_entry.is_none() && self.matcher.is_none() && self.feed.is_none()
    }
}

#[inline]
fn timed(times: &Option<StageTimes>, stage: usize, poll: impl FnOnce() -> bool) -> bool {
    let began = times.as_ref().map(|times| (times, Instant::now()));
    let worked = poll();
    if let Some((times, began)) = began.filter(|_| worked) {
        times[stage].fetch_add(began.elapsed().as_nanos() as u64, Ordering::Relaxed);
    }
    worked
}
