//! Writes checkpoints during a long day, without ever stopping a step.
//!
//! It has an engine, sessions and a feed of its own, which follow the journals as a restart would.
//! They are made as the day starts, and left alone while its journal is short.

use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use lionrock_engine::Event;

use super::restorer::{Restorer, StoredDay};
use crate::config::Config;
use crate::feed::Feed;
use crate::journal::day_folder::{ENGINE, FEED};
use crate::journal::{Reader, checkpoint};
use crate::runtime::log::Log;
use crate::runtime::shared::Shared;
use crate::runtime::stop_signal::StopSignal;
use crate::runtime::{Error, background};

/// The latest, and one to fall back on.
const KEPT: usize = 2;
const IDLE_SLEEP: Duration = Duration::from_millis(50);
/// The most of the engine's journal that one poll follows.
const BYTES_PER_POLL: u64 = 4 << 20;
/// With more of it unread, a restart would take too long, so the orders must wait instead.
const MAX_LAG: u64 = 96 << 20;
/// How long one poll may yield to orders.
const MAX_DELAY: Duration = Duration::from_secs(5);
/// While the journal grows by more in a second, there are too few gaps between orders to work in.
const BUSY_BYTES_PER_SECOND: f64 = 16e6;
/// Longer than a stall of the host, which would otherwise pass for a quiet market.
const GROWTH_PERIOD: Duration = Duration::from_millis(500);

pub(crate) struct Checkpointer {
    today: Shared<StoredDay>,
    /// The day that `state` is of.
    day: Arc<StoredDay>,
    state: State,
    config: Config,
    /// In bytes of the engine's journal.
    interval: u64,
    growth: Growth,
    log: Log,
}

enum State {
    Starting,
    Following(Box<Follower>),
    /// The journals cannot be read, which a restart would find too.
    Failed,
}

struct Follower {
    restorer: Restorer,
    feed: Feed,
    /// The offset of the latest checkpoint.
    saved: u64,
}

/// How fast the journal grows.
struct Growth {
    measured_at: Instant,
    length: u64,
    bytes_per_second: f64,
}

impl Checkpointer {
    pub(crate) fn new(today: Shared<StoredDay>, config: Config, interval: u64, log: Log) -> Self {
        let day = today.get();
        let length = journal_length(&day);
        Self {
            day,
            today,
            state: State::Starting,
            config,
            interval,
            growth: Growth {
                measured_at: Instant::now(),
                length,
                bytes_per_second: 0.0,
            },
            log,
        }
    }

    pub(crate) fn run(mut self, stop: &StopSignal) {
        while !stop.is_raised() {
            if !self.poll() {
                thread::sleep(IDLE_SLEEP);
            }
        }
    }

    /// Returns whether there is more to do at once.
    pub(crate) fn poll(&mut self) -> bool {
        let today = self.today.get();
        if !Arc::ptr_eq(&today, &self.day) {
            checkpoint::keep_latest(&self.day.folder, 0);
            self.day = today;
            self.state = State::Starting;
        }
        let length = journal_length(&self.day);
        let is_busy = self.growth.update(length) > BUSY_BYTES_PER_SECOND;
        let result = match &mut self.state {
            State::Failed => Ok(false),
            // This cannot be done in small pieces, so it is done before the orders come.
            State::Starting => background::run(Duration::ZERO, || self.start_following()),
            State::Following(_) if length < self.interval / 8 => Ok(false),
            State::Following(follower) => {
                let lag = length.saturating_sub(follower.restorer.offset());
                let follow = || follower.follow(&self.day, self.interval, &self.log);
                if lag > MAX_LAG || is_busy && lag > MAX_LAG / 4 {
                    background::run_in_place_of_orders(follow)
                } else if is_busy {
                    background::run(Duration::ZERO, follow)
                } else {
                    background::run(MAX_DELAY, follow)
                }
            }
        };
        result.unwrap_or_else(|error| {
            // The day may have ended, and its folder gone.
            if Arc::ptr_eq(&self.today.get(), &self.day) {
                self.log.note(format!(
                    "warning: there are no further checkpoints today: {error}"
                ));
            }
            self.state = State::Failed;
            false
        })
    }

    fn start_following(&mut self) -> Result<bool, Error> {
        let Some(published) = published_events(&self.day) else {
            return Ok(false);
        };
        let mut settings = self.day.manifest.settings();
        settings.warm_orders = 0;
        settings.warm_ids = 0;
        let mut feed = Feed::detached(&self.config, self.day.manifest.securities(), &settings)?;
        let (restorer, start) = Restorer::new(
            &self.day,
            &settings,
            &mut feed,
            published,
            Reader::of_flushed,
        )?;
        self.state = State::Following(Box::new(Follower {
            restorer,
            feed,
            saved: start.offset,
        }));
        Ok(true)
    }
}

impl Follower {
    /// Takes the outcomes that the feed has published, and writes a checkpoint if one is due.
    /// Returns whether it stopped before their end.
    fn follow(&mut self, day: &StoredDay, interval: u64, log: &Log) -> Result<bool, Error> {
        let Some(published) = published_events(day) else {
            return Ok(false);
        };
        let pause_at = self.restorer.offset() + BYTES_PER_POLL;
        while self.restorer.offset() < pause_at
            && let Some(outcome) = self.restorer.next_outcome()?
        {
            let for_feed = outcome
                .events
                .iter()
                .filter(|event| matches!(event, Event::Market(_)));
            if self.feed.events_taken() + for_feed.count() as u64 > published {
                break;
            }
            self.restorer.take_outcome(&mut self.feed, Feed::restore)?;
            background::yield_if_due();
        }
        self.restorer.read_sessions()?;

        let offset = self.restorer.offset();

        if offset >= self.saved + interval {
            self.saved = offset;
            match self.restorer.save(&day.folder, &mut self.feed) {
                Ok(()) => log.note(format!("checkpoint at byte {offset} of the day's journal")),
                Err(cause) => log.note(format!(
                    "warning: a checkpoint could not be written: {cause}"
                )),
            }
            checkpoint::keep_latest(&day.folder, KEPT);
        }
        Ok(offset >= pause_at)
    }
}

impl Growth {
    /// Returns the bytes a second of late.
    fn update(&mut self, length: u64) -> f64 {
        let elapsed = self.measured_at.elapsed();
        if elapsed >= GROWTH_PERIOD {
            self.bytes_per_second =
                length.saturating_sub(self.length) as f64 / elapsed.as_secs_f64();
            self.measured_at = Instant::now();
            self.length = length;
        }
        self.bytes_per_second
    }
}

fn journal_length(day: &StoredDay) -> u64 {
    day.folder
        .file(ENGINE)
        .metadata()
        .map_or(0, |metadata| metadata.len())
}

/// `None` if the feed wrote both slots while they were read.
fn published_events(day: &StoredDay) -> Option<u64> {
    day.folder.numbers(FEED).ok().map(|numbers| numbers.events)
}
