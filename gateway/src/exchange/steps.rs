//! Which thread polls which step, and in what order.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use crate::feed::Feed;
use crate::journal::DiskFailure;
use crate::matching::Matcher;
use crate::order_entry::OrderEntry;
use crate::runtime::log::Log;
use crate::runtime::placement::{Layout, Placement};
use crate::runtime::threads::{DutyCycle, Threads};
use crate::sequencer::Sequencer;

/// The stages of an order, in the order in which it passes them.
#[derive(Clone, Copy)]
enum Stage {
    Reading,
    Engine,
    Writing,
    Feed,
}

/// By stage, the nanoseconds of work so far.
#[derive(Debug, Default)]
pub(super) struct StageTimes([AtomicU64; 4]);

impl StageTimes {
    pub(super) fn read(&self) -> [Duration; 4] {
        let nanoseconds = self.0.each_ref().map(|time| time.load(Ordering::Relaxed));
        nanoseconds.map(Duration::from_nanos)
    }
}

/// Order entry and the sequencer, which always share a thread.
struct Intake {
    order_entry: OrderEntry,
    sequencer: Sequencer,
}

impl Intake {
    #[inline]
    fn receive(&mut self, now: Instant) -> bool {
        let worked = self.sequencer.poll(now);
        worked | self.order_entry.receive(now, &mut self.sequencer)
    }

    #[inline]
    fn respond(&mut self) -> bool {
        self.order_entry.respond(&mut self.sequencer)
    }

    #[inline]
    fn take_reports(&mut self) -> bool {
        self.order_entry.take_reports(&mut self.sequencer)
    }

    fn stop(&mut self) -> bool {
        self.order_entry.stop(&mut self.sequencer)
    }
}

/// The steps of one thread. Each is absent if another thread has it, or once it has finished.
pub(super) struct Steps {
    intake: Option<Intake>,
    matcher: Option<Matcher>,
    feed: Option<Feed>,
    disk_failure: DiskFailure,
    times: Option<Arc<StageTimes>>,
}

impl Steps {
    pub(super) fn new(
        order_entry: OrderEntry,
        sequencer: Sequencer,
        matcher: Matcher,
        feed: Feed,
        disk_failure: DiskFailure,
        times: Option<Arc<StageTimes>>,
    ) -> Self {
        Self {
            intake: Some(Intake {
                order_entry,
                sequencer,
            }),
            matcher: Some(matcher),
            feed: Some(feed),
            disk_failure,
            times,
        }
    }

    /// Shares the steps out among pinned threads.
    pub(super) fn start(
        mut self,
        placement: &Placement,
        log: &Log,
        threads: &mut Threads,
    ) -> io::Result<()> {
        let mut spawn =
            |name, cpu, steps: Self| threads.spawn_pinned(name, cpu, placement.idle, log, steps);
        if placement.layout == Layout::Inline {
            return spawn("exchange", placement.engine, self);
        }
        let mut engine = self.for_another_thread();
        engine.matcher = self.matcher.take();
        spawn("engine", placement.engine, engine)?;
        if placement.feed != placement.order_entry {
            let mut feed = self.for_another_thread();
            feed.feed = self.feed.take();
            spawn("feed", placement.feed, feed)?;
        }
        spawn("order-entry", placement.order_entry, self)
    }

    /// One turn for each step, in the order in which an order passes them: replies before the feed.
    #[inline]
    pub(super) fn poll_at(&mut self, now: Instant) -> bool {
        let times = self.times.as_deref();
        let mut worked = false;
        if let Some(intake) = &mut self.intake {
            worked |= timed(times, Stage::Reading, || intake.receive(now));
        }
        if let Some(matcher) = &mut self.matcher {
            worked |= timed(times, Stage::Engine, || matcher.poll());
            // Each batch's events are taken while they are in the cache, and all are sent together.
            if let (Some(intake), Some(feed)) = (&mut self.intake, &mut self.feed) {
                while matcher.has_another_batch() {
                    timed(times, Stage::Writing, || intake.take_reports());
                    timed(times, Stage::Feed, || feed.take_events(now));
                    if !timed(times, Stage::Engine, || matcher.poll()) {
                        break;
                    }
                }
            }
        }
        if let Some(intake) = &mut self.intake {
            worked |= timed(times, Stage::Writing, || intake.respond());
        }
        if let Some(feed) = &mut self.feed {
            worked |= timed(times, Stage::Feed, || feed.poll(now));
        }
        worked
    }

    #[cfg(any(test, feature = "in-memory"))]
    pub(super) fn order_entry(&mut self) -> Option<&mut OrderEntry> {
        Some(&mut self.intake.as_mut()?.order_entry)
    }

    fn for_another_thread(&self) -> Self {
        Self {
            intake: None,
            matcher: None,
            feed: None,
            disk_failure: self.disk_failure.clone(),
            times: self.times.clone(),
        }
    }
}

impl DutyCycle for Steps {
    #[inline]
    fn poll(&mut self) -> bool {
        if let (None, Some(matcher), None) = (&self.intake, &mut self.matcher, &self.feed) {
            // The engine alone has no use for the clock.
            return timed(self.times.as_deref(), Stage::Engine, || matcher.poll());
        }
        self.poll_at(Instant::now())
    }

    /// Drops each step that has finished, which tells the next one.
    #[cold]
    fn wind_down(&mut self) -> bool {
        if self.disk_failure.has_lost_record() {
            return true;
        }
        if self.intake.as_mut().is_some_and(Intake::stop) {
            self.intake = None;
        }
        if self.matcher.as_ref().is_some_and(Matcher::is_finished) {
            self.matcher = None;
        }
        if self.feed.as_mut().is_some_and(Feed::is_finished) {
            self.feed = None;
        }
        self.intake.is_none() && self.matcher.is_none() && self.feed.is_none()
    }
}

#[inline]
fn timed(times: Option<&StageTimes>, stage: Stage, poll: impl FnOnce() -> bool) -> bool {
    let began = times.map(|_| Instant::now());
    let worked = poll();
    if worked && let Some((times, began)) = times.zip(began) {
        let nanoseconds = began.elapsed().as_nanos() as u64;
        times.0[stage as usize].fetch_add(nanoseconds, Ordering::Relaxed);
    }
    worked
}
