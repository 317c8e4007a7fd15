//! The load loop, the same for the exchange and for the echo.
//!
//! At a fixed rate it is open-loop: request k is due at k / rate, whatever has become of the
//! earlier ones, and is timed from then. So a stall shows in the percentiles, whether it is the
//! exchange's or our own.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use super::Rate;
use super::meter::{Meter, Nanos};
use crate::Error;

/// A session sends no more while this many of its requests are unanswered. Those held back are
/// still timed from when they were due.
const MAX_IN_FLIGHT: usize = 1 << 15;
/// After a delay, answers are read again once this many requests have been sent.
const MAX_BURST: u64 = 512;
/// How long past its end a run may send requests that were due before it.
const OVERTIME: Duration = Duration::from_secs(2);
/// How long answers are awaited after the last one came.
const SILENCE: Duration = Duration::from_secs(5);
/// With nothing in flight, a request is made this long before it is due and then held back, so that
/// making it is no part of its latency.
const LEAD: Nanos = Nanos(5000);
/// Flat out, the requests in flight over all of a worker's sessions.
const WINDOW: usize = 2048;

/// What is put under load, over some sessions.
pub(super) trait Target {
    fn sessions(&self) -> usize;
    fn in_flight(&self, session: usize) -> usize;
    /// Queues one request.
    fn send(&mut self, session: usize, due: Nanos) -> Result<(), Error>;
    /// Writes what is queued and reads what has come. Returns whether anything had.
    fn exchange(&mut self, meter: &mut Meter) -> Result<bool, Error>;
}

/// One worker's part of the load.
#[derive(Clone, Copy, Debug)]
pub(super) struct Schedule {
    pub(super) rate: Rate,
    pub(super) duration: Duration,
    /// So many requests in a row are due together.
    pub(super) burst: u64,
    /// Of the run's requests, this worker sends number `worker` and every `workers`th after it.
    pub(super) worker: u64,
    pub(super) workers: u64,
}

impl Schedule {
    /// Sends for the duration, then waits for the answers. `progress` counts them.
    pub(super) fn run(
        &self,
        target: &mut impl Target,
        meter: &mut Meter,
        progress: &AtomicU64,
    ) -> Result<(), Error> {
        let end = Nanos::from(self.duration);
        let total = match self.rate {
            Rate::PerSecond(rate) => {
                let all =
                    (u128::from(end.0) * u128::from(rate.get())).div_ceil(1_000_000_000) as u64;
                all.saturating_sub(self.worker).div_ceil(self.workers)
            }
            Rate::Max => 0,
        };
        let last_chance = Nanos::from(self.duration + OVERTIME);
        loop {
            let (now, sent) = (meter.now(), meter.sent);
            meter
                .recorder
                .iter_mut()
                .for_each(|recorder| recorder.roll(now));
            match self.rate {
                Rate::PerSecond(rate) if sent < total && now < last_chance => {
                    self.send_due(target, meter, now, rate.get(), total.min(sent + MAX_BURST))?;
                }
                Rate::Max if now < end => top_up(target, meter, now)?,
                _ => break,
            }
            if !target.exchange(meter)? && meter.sent == sent {
                progress.store(meter.answered(), Ordering::Relaxed);
                std::thread::yield_now();
            }
        }
        meter.unsent = total.saturating_sub(meter.sent);
        drain(target, meter)
    }

    #[inline]
    fn send_due(
        &self,
        target: &mut impl Target,
        meter: &mut Meter,
        mut now: Nanos,
        rate: u32,
        until: u64,
    ) -> Result<(), Error> {
        let rate = u64::from(rate);
        while meter.sent < until {
            let number = meter.sent * self.workers + self.worker;
            let number = number - number % self.burst;
            let due = Nanos(number / rate * 1_000_000_000 + number % rate * 1_000_000_000 / rate);
            let session = (meter.sent % target.sessions() as u64) as usize;
            let lead = if meter.sent == meter.answered() {
                LEAD.0
            } else {
                0
            };
            if due.0 > now.0 + lead || target.in_flight(session) >= MAX_IN_FLIGHT {
                break;
            }
            target.send(session, due)?;
            meter.sent += 1;
            while now < due {
                now = meter.now();
            }
        }
        Ok(())
    }
}

/// Keeps each session's share of the window in flight, refilling it by halves.
#[inline]
fn top_up(target: &mut impl Target, meter: &mut Meter, now: Nanos) -> Result<(), Error> {
    let batch = (WINDOW / 2 / target.sessions()).clamp(4, 256);
    for session in 0..target.sessions() {
        if target.in_flight(session) <= batch {
            (0..batch).try_for_each(|_| target.send(session, now))?;
            meter.sent += batch as u64;
        }
    }
    Ok(())
}

/// Waits until every request has been answered, or the answers have stopped coming.
pub(super) fn drain(target: &mut impl Target, meter: &mut Meter) -> Result<(), Error> {
    let began = meter.now();
    while meter.answered() < meter.sent
        && meter.now().0 < meter.last_answer.max(began).0 + Nanos::from(SILENCE).0
    {
        if !target.exchange(meter)? {
            std::thread::yield_now();
        }
    }
    Ok(())
}
