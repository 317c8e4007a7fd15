//! The load loop, the same for the exchange and for the echo.
//!
//! At a fixed rate it is open-loop: request k is due at k / rate, whatever has become of the
//! earlier ones, and is timed from then. So a stall shows in the percentiles, whether it is the
//! exchange's or our own.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use super::meter::Meter;
use super::nanos::Nanos;
use super::settings::{Rate, Settings};
use super::tally::Tally;
use crate::Error;

const NANOS_PER_SECOND: u64 = 1_000_000_000;
/// A session sends no more while this many of its requests are unanswered. Those held back are
/// still timed from when they were due.
const MAX_IN_FLIGHT: usize = 1 << 15;
/// After a delay, answers are read again once this many requests have been sent.
const MAX_SENDS_PER_POLL: u64 = 512;
/// How long past its end a run may send requests that were due before it.
const GRACE_PERIOD: Duration = Duration::from_secs(2);
/// How long answers are awaited after the last one came.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(5);
/// With nothing in flight, a request is made this long before it is due and then held back, so that
/// making it is no part of its latency.
const LEAD_TIME_NS: u64 = 5000;
/// Flat out, the requests in flight over all of a worker's sessions.
const WINDOW: usize = 2048;

/// What is put under load, over some sessions.
pub(super) trait Target {
    fn sessions(&self) -> usize;
    fn in_flight(&self, session: usize) -> usize;
    /// Queues one request.
    fn send(&mut self, session: usize, due: Nanos) -> Result<(), Error>;
    /// Writes what is queued and reads what has come. Returns whether anything had.
    fn poll(&mut self, meter: &mut Meter) -> Result<bool, Error>;
}

/// One worker's part of the load.
#[derive(Clone, Copy, Debug)]
pub(super) struct Schedule {
    rate: Rate,
    duration: Duration,
    /// So many requests in a row are due together.
    burst: u64,
    /// Of the run's requests, this worker sends number `worker` and every `workers`th after it.
    worker: u64,
    workers: u64,
}

impl Schedule {
    pub(super) fn new(settings: &Settings, worker: usize, workers: usize) -> Self {
        Self {
            rate: settings.rate,
            duration: settings.duration,
            burst: settings.burst.get().into(),
            worker: worker as u64,
            workers: workers as u64,
        }
    }

    /// Sends for the duration, then waits for the answers. `answer_count` shows other threads how
    /// many have come.
    pub(super) fn run(
        &self,
        target: &mut impl Target,
        mut meter: Meter,
        answer_count: &AtomicU64,
    ) -> Result<Tally, Error> {
        let end = Nanos::from(self.duration);
        let end_of_grace = end + GRACE_PERIOD;
        let total = self.scheduled_requests();
        loop {
            let now = meter.now();
            let sent = meter.sent();
            meter.advance_timeline(now);
            match self.rate {
                Rate::PerSecond(rate) if sent < total && now < end_of_grace => {
                    let until = total.min(sent + MAX_SENDS_PER_POLL);
                    self.send_due(target, &mut meter, now, rate.get().into(), until)?;
                }
                Rate::Max if now < end => fill_window(target, &mut meter, now)?,
                Rate::PerSecond(_) | Rate::Max => break,
            }
            let received = target.poll(&mut meter)?;
            if !received && meter.sent() == sent {
                answer_count.store(meter.answered(), Ordering::Relaxed);
                std::thread::yield_now();
            }
        }
        await_answers(target, &mut meter)?;
        let end = meter.now().max(end);
        let mut tally = meter.finish(end);
        tally.unsent = total.saturating_sub(tally.sent);
        Ok(tally)
    }

    /// How many of this worker's requests fall due. Flat out, none has a time set beforehand.
    fn scheduled_requests(&self) -> u64 {
        let Rate::PerSecond(rate) = self.rate else {
            return 0;
        };
        let duration_ns = u128::from(Nanos::from(self.duration).0);
        let all = (duration_ns * u128::from(rate.get())).div_ceil(NANOS_PER_SECOND.into()) as u64;
        all.saturating_sub(self.worker).div_ceil(self.workers)
    }

    /// When this worker's nth request is due: with the first of its burst.
    #[inline]
    fn due_time(&self, nth: u64, rate: u64) -> Nanos {
        let number = nth * self.workers + self.worker;
        let first = number - number % self.burst;
        // Whole seconds apart from the rest, or a long run would overflow.
        Nanos(first / rate * NANOS_PER_SECOND + first % rate * NANOS_PER_SECOND / rate)
    }

    /// Queues the requests that are due, until the count of those sent reaches `until`.
    #[inline]
    fn send_due(
        &self,
        target: &mut impl Target,
        meter: &mut Meter,
        mut now: Nanos,
        rate: u64,
        until: u64,
    ) -> Result<(), Error> {
        while meter.sent() < until {
            let due = self.due_time(meter.sent(), rate);
            let session = (meter.sent() % target.sessions() as u64) as usize;
            let is_idle = meter.sent() == meter.answered();
            let lead_ns = if is_idle { LEAD_TIME_NS } else { 0 };
            if due.0 > now.0 + lead_ns || target.in_flight(session) >= MAX_IN_FLIGHT {
                break;
            }
            target.send(session, due)?;
            meter.count_sent(1);
            while now < due {
                now = meter.now();
            }
        }
        Ok(())
    }
}

/// Keeps each session's share of the window in flight, refilling it by halves.
#[inline]
fn fill_window(target: &mut impl Target, meter: &mut Meter, now: Nanos) -> Result<(), Error> {
    let batch = (WINDOW / 2 / target.sessions()).clamp(4, 256);
    for session in 0..target.sessions() {
        if target.in_flight(session) <= batch {
            for _ in 0..batch {
                target.send(session, now)?;
            }
            meter.count_sent(batch as u64);
        }
    }
    Ok(())
}

/// Waits until every request has been answered, or the answers have stopped coming.
pub(super) fn await_answers(target: &mut impl Target, meter: &mut Meter) -> Result<(), Error> {
    let began = meter.now();
    while meter.answered() < meter.sent() {
        let deadline = meter.last_answer().max(began) + ANSWER_TIMEOUT;
        if meter.now() >= deadline {
            break;
        }
        let received = target.poll(meter)?;
        if !received {
            std::thread::yield_now();
        }
    }
    Ok(())
}
