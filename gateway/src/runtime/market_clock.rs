//! The market's clock. Times in messages are market time, except the feed's SendTime; passwords,
//! heartbeats and throttles use real time.

use std::str::FromStr;
use std::time::Instant;

use jiff::civil::Time;
use lionrock_proto::Timestamp;

const MILLION: u64 = 1_000_000;
/// Where the market's clock stands on a new day, unless the user says otherwise.
pub(crate) const DEFAULT_START: Time = Time::constant(10, 0, 0, 0);

/// How many market seconds pass in a real one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Speed {
    millionths: u64,
}

impl Default for Speed {
    fn default() -> Self {
        Self {
            millionths: MILLION,
        }
    }
}

impl Speed {
    pub(crate) const STILL: Self = Self { millionths: 0 };

    pub(crate) fn from_factor(factor: f64) -> Result<Self, &'static str> {
        if !(0.0..=100_000.0).contains(&factor) {
            return Err("give a factor from 0 to 100000, such as 60 for a minute each second");
        }
        let millionths = (factor * MILLION as f64).round() as u64;
        Ok(Self { millionths })
    }

    pub(crate) fn factor(self) -> f64 {
        self.millionths as f64 / MILLION as f64
    }
}

/// Reads `60`, `0.5` or `60x`. At 0 the clock stands still.
impl FromStr for Speed {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let factor = text.trim_end_matches(['x', 'X']).parse();
        Ok(Self::from_factor(factor.unwrap_or(f64::NAN))?)
    }
}

/// Market time, as a function of the host's monotonic clock.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MarketClock {
    start: Timestamp,
    started: Instant,
    speed: Speed,
}

impl MarketClock {
    pub(crate) fn new(start: Timestamp, speed: Speed, now: Instant) -> Self {
        Self {
            start,
            started: now,
            speed,
        }
    }

    pub(crate) fn speed(&self) -> Speed {
        self.speed
    }

    #[inline]
    pub(crate) fn at(&self, now: Instant) -> Timestamp {
        let real_ns = now.saturating_duration_since(self.started).as_nanos() as u64;
        let Speed { millionths } = self.speed;
        // In two parts, so that the product does not overflow.
        let whole = (real_ns / MILLION).saturating_mul(millionths);
        let market_ns = whole.saturating_add(real_ns % MILLION * millionths / MILLION);
        Timestamp(self.start.0.saturating_add(market_ns))
    }
}
