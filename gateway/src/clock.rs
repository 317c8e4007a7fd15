//! The market's clock. Times in messages are market time, except the feed's SendTime; passwords,
//! heartbeats and throttles use real time.

use std::str::FromStr;
use std::time::Instant;

use jiff::civil::Time;
use lionrock_proto::Timestamp;

const ONE: u64 = 1_000_000;
/// Where the market's clock stands on a new day, unless the user says otherwise.
pub(crate) const USUAL_START: Time = Time::constant(10, 0, 0, 0);

/// The host's monotonic clock.
#[inline]
pub(crate) fn now() -> Instant {
    #[cfg(test)]
    if let Some((now, _)) = crate::simulation::clocks() {
        return now;
    }
    Instant::now()
}

/// The host's time of day.
#[inline]
pub(crate) fn wall() -> Timestamp {
    #[cfg(test)]
    if let Some((_, wall)) = crate::simulation::clocks() {
        return wall;
    }
    Timestamp::now()
}

/// How many market seconds pass in a real one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Speed {
    millionths: u64,
}

impl Default for Speed {
    fn default() -> Self {
        Self { millionths: ONE }
    }
}

impl Speed {
    pub(crate) const STILL: Self = Self { millionths: 0 };

    pub(crate) fn factor(self) -> f64 {
        self.millionths as f64 / ONE as f64
    }
}

/// Reads `60`, `0.5` or `60x`. At 0 the clock stands still.
impl FromStr for Speed {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let factor = text.trim_end_matches(['x', 'X']).parse::<f64>().ok();
        let factor = factor.filter(|factor| (0.0..=100_000.0).contains(factor));
        let factor =
            factor.ok_or("give a factor from 0 to 100000, such as 60 for a minute each second")?;
        Ok(Self {
            millionths: (factor * ONE as f64).round() as u64,
        })
    }
}

/// Market time, as a function of the host's monotonic clock.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MarketClock {
    start: Timestamp,
    started: Instant,
    pub(crate) speed: Speed,
}

impl MarketClock {
    pub(crate) fn new(start: Timestamp, speed: Speed, now: Instant) -> Self {
        Self {
            start,
            started: now,
            speed,
        }
    }

    #[inline]
    pub(crate) fn at(&self, now: Instant) -> Timestamp {
        let real = now.saturating_duration_since(self.started).as_nanos() as u64;
        let Speed { millionths } = self.speed;
        let market = (real / ONE)
            .saturating_mul(millionths)
            .saturating_add(real % ONE * millionths / ONE);
        Timestamp(self.start.0.saturating_add(market))
    }
}
