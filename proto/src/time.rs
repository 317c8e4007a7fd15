//! Instants, as both protocols count them.

use std::ops::Add;
use std::time::{Duration, SystemTime};

use jiff::civil::{DateTime, Time};
use jiff::tz::Offset;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use crate::units::unit;

unit! {
    /// Nanoseconds since 1970-01-01 00:00 UTC.
    Timestamp(u64)
}

/// Hong Kong keeps UTC+8 all year.
const HONG_KONG: Offset = Offset::constant(8);

impl Timestamp {
    /// The real time, by the host's clock. Market time comes from the exchange instead.
    #[inline]
    pub fn now() -> Self {
        Self(0) + SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
    }

    /// The instant of a Hong Kong date and time, if it lies between 1970 and 2554.
    pub fn from_hong_kong(local: DateTime) -> Option<Self> {
        let instant = HONG_KONG.to_timestamp(local).ok()?;
        instant.as_nanosecond().try_into().ok().map(Self)
    }

    /// The date and time in Hong Kong.
    pub fn hong_kong(self) -> DateTime {
        HONG_KONG.to_datetime(self.instant())
    }

    /// The date and time in UTC.
    pub fn utc(self) -> DateTime {
        Offset::UTC.to_datetime(self.instant())
    }

    /// A time of the day that begins at this midnight.
    #[must_use]
    pub fn at_time(self, time: Time) -> Self {
        self + time.duration_since(Time::MIN).unsigned_abs()
    }

    /// The instant with everything below `resolution` set to zero.
    #[must_use]
    #[inline]
    pub fn truncated(self, resolution: Duration) -> Self {
        Self(self.0 - self.0 % nanoseconds(resolution).max(1))
    }

    /// The time that has passed since `earlier`, or zero if that is later.
    pub fn since(self, earlier: Self) -> Duration {
        Duration::from_nanos(self.0.saturating_sub(earlier.0))
    }

    fn instant(self) -> jiff::Timestamp {
        jiff::Timestamp::from_nanosecond(self.0.into()).expect("a u64 ends in the year 2554")
    }
}

impl Add<Duration> for Timestamp {
    type Output = Self;

    #[inline]
    fn add(self, span: Duration) -> Self {
        Self(self.0.saturating_add(nanoseconds(span)))
    }
}

#[inline]
fn nanoseconds(span: Duration) -> u64 {
    span.as_nanos().try_into().unwrap_or(u64::MAX)
}
