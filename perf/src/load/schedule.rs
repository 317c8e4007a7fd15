//! The load loop, the same for the exchange and for the echo.
//!
//! At a fixed rate it is open-loop: request k is due at k / rate, whatever has become of the
//! earlier ones, and is timed from then. So a stall shows in the percentiles, whether it is the
//! exchange's or our own.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use super::halt::Halt;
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
/// With many sessions there are more, so that each write still carries at least so many.
const MIN_BATCH: usize = 64;
const MAX_BATCH: usize = 256;

/// What is put under load, over some sessions.
pub(super) trait Target {
    fn sessions(&self) -> usize;
    fn in_flight(&self, session: usize) -> usize;
    /// Queues one request.
    fn send(&mut self, session: usize, due: Nanos) -> Result<(), Error>;
    /// Writes what is queued and reads what has come. Returns whether anything had.
    fn poll(&mut self, meter: &mut Meter) -> Result<bool, Error>;
    /// Stops waiting for the requests in flight, and records each as unanswered.
    fn give_up(&mut self, meter: &mut Meter);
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

    /// The same worker's part of a warm-up.
    pub(super) fn warm_up(self, duration: Duration) -> Self {
        let rate = match self.rate {
            Rate::Ramp { from, .. } => Rate::PerSecond(from),
            other => other,
        };
        Self {
            rate,
            duration,
            ..self
        }
    }

    pub(super) fn is_flat_out(&self) -> bool {
        self.rate == Rate::Max
    }

    /// Sends for the duration or until it is halted, then waits for the answers. `answer_count`
    /// shows other threads how many have come.
    pub(super) fn run(
        &self,
        target: &mut impl Target,
        mut meter: Meter,
        halt: &Halt,
        answer_count: &AtomicU64,
    ) -> Tally {
        if halt.is_set() {
            return Tally::default();
        }
        let sending = self.send_all(target, &mut meter, halt, answer_count);
        if sending.is_err() {
            halt.fail();
        }
        let mut end = Nanos::from(self.duration);
        let mut due = self.scheduled_requests();
        if halt.is_set() && meter.now() < end {
            end = meter.now();
            due = self.requests_due_by(end);
        }
        let waiting = await_answers(target, &mut meter, halt);
        let mut tally = meter.finish(end);
        tally.unsent = due.saturating_sub(tally.sent);
        tally.error = sending.and(waiting).err();
        tally
    }

    fn send_all(
        &self,
        target: &mut impl Target,
        meter: &mut Meter,
        halt: &Halt,
        answer_count: &AtomicU64,
    ) -> Result<(), Error> {
        let end = Nanos::from(self.duration);
        let end_of_grace = end + GRACE_PERIOD;
        let total = self.scheduled_requests();
        while !halt.is_set() {
            let now = meter.now();
            let sent = meter.sent();
            meter.advance_timeline(now);
            match self.rate {
                Rate::Max if now < end => fill_window(target, meter, now)?,
                _ if sent < total && now < end_of_grace => {
                    let until = total.min(sent + MAX_SENDS_PER_POLL);
                    self.send_due(target, meter, now, until)?;
                }
                _ => break,
            }
            let worked = target.poll(meter)? || meter.sent() > sent;
            if !worked {
                answer_count.store(meter.answered(), Ordering::Relaxed);
                std::thread::yield_now();
            }
        }
        Ok(())
    }

    /// How many of this worker's requests fall due before a time, found by bisection.
    fn requests_due_by(&self, time: Nanos) -> u64 {
        let mut due = 0;
        let mut not_due = self.scheduled_requests();
        while due < not_due {
            let middle = due.midpoint(not_due);
            if self.due_time(middle) < time {
                due = middle + 1;
            } else {
                not_due = middle;
            }
        }
        due
    }

    /// How many of this worker's requests fall due. Flat out, none has a time set beforehand.
    fn scheduled_requests(&self) -> u64 {
        let rate = self.rate.mean().unwrap_or(0);
        let duration_ns = u128::from(Nanos::from(self.duration).0);
        let all = (duration_ns * u128::from(rate)).div_ceil(NANOS_PER_SECOND.into()) as u64;
        all.saturating_sub(self.worker).div_ceil(self.workers)
    }

    /// When this worker's nth request is due: with the first of its burst.
    #[inline]
    fn due_time(&self, nth: u64) -> Nanos {
        let number = nth * self.workers + self.worker;
        let first = number - number % self.burst;
        match self.rate {
            Rate::PerSecond(rate) => {
                let rate = u64::from(rate.get());
                // Whole seconds apart from the rest, or a long run would overflow.
                Nanos(first / rate * NANOS_PER_SECOND + first % rate * NANOS_PER_SECOND / rate)
            }
            Rate::Ramp { from, to } => {
                // By time t, from * t + slope * t^2 / 2 requests have fallen due.
                let from = f64::from(from.get());
                let slope = (f64::from(to.get()) - from) / self.duration.as_secs_f64();
                let rate_then = (from * from + 2.0 * slope * first as f64).max(0.0).sqrt();
                let seconds = 2.0 * first as f64 / (from + rate_then);
                Nanos((seconds * NANOS_PER_SECOND as f64) as u64)
            }
            Rate::Max => Nanos::START,
        }
    }

    /// Queues the requests that are due, until the count of those sent reaches `until`.
    #[inline]
    fn send_due(
        &self,
        target: &mut impl Target,
        meter: &mut Meter,
        mut now: Nanos,
        until: u64,
    ) -> Result<(), Error> {
        while meter.sent() < until {
            let due = self.due_time(meter.sent());
            let session = (meter.sent() % target.sessions() as u64) as usize;
            let lead_ns = if meter.is_idle() { LEAD_TIME_NS } else { 0 };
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
    let batch = (WINDOW / 2 / target.sessions()).clamp(MIN_BATCH, MAX_BATCH);
    for session in 0..target.sessions() {
        if target.in_flight(session) <= batch {
            for _ in 0..batch {
                target.send(session, now)?;
                meter.count_sent(1);
            }
        }
    }
    Ok(())
}

/// Waits until every request has been answered, and gives up on them if the answers stop coming.
pub(super) fn await_answers(
    target: &mut impl Target,
    meter: &mut Meter,
    halt: &Halt,
) -> Result<(), Error> {
    let began = meter.now();
    let mut wait = halt.wait();
    while !meter.is_idle() {
        let until_last_answer = Duration::from_nanos(meter.last_answer().since(began));
        if wait.is_over(until_last_answer + ANSWER_TIMEOUT) {
            target.give_up(meter);
            break;
        }
        let received = target.poll(meter)?;
        if !received {
            std::thread::yield_now();
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ramp_goes_evenly_from_one_rate_to_the_other() {
        for (ramp, by_half_time) in [
            ("1000..3000", 7500),
            ("3,000..1,000", 12_500),
            ("2000..2000", 10_000),
        ] {
            let schedule = Schedule {
                rate: Rate::ramp(ramp).unwrap(),
                duration: Duration::from_secs(10),
                burst: 1,
                worker: 0,
                workers: 1,
            };
            assert_eq!(schedule.scheduled_requests(), 20_000);
            let due_ms =
                [0, by_half_time, 20_000].map(|nth| (schedule.due_time(nth).0 + 500) / 1_000_000);
            assert_eq!(due_ms, [0, 5000, 10_000], "{ramp}");
            assert_eq!(schedule.requests_due_by(Nanos(4_999_999_000)), by_half_time);
            assert_eq!(schedule.rate.mean_until(0.5), Some(by_half_time as u32 / 5));
        }
    }
}
