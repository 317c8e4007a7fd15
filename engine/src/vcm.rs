//! One security's volatility control (Rules 513A to 513C).

use std::time::Duration;

use lionrock_proto::record::Limits;
use lionrock_proto::{Percentage, Price, SecurityCode, SpreadTable, Timestamp};
use serde::{Deserialize, Serialize};

use crate::band::Band;

pub(crate) const COOLING_OFF: Duration = Duration::from_secs(5 * 60);
/// The reference price is the last trade this many minutes before the start of the current one.
const LAG_MINUTES: u32 = 5;
/// The current minute, those of the lag, and one more.
const KEPT_MINUTES: usize = LAG_MINUTES as usize + 2;
const NANOS_PER_MINUTE: u64 = 60_000_000_000;

/// A reference price, and the prices around it that may be traded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct VcmBand {
    pub(crate) reference: Price,
    pub(crate) limits: Band,
}

impl VcmBand {
    /// With its limits rounded inwards, to prices on the table.
    pub(crate) fn rounded(self, table: &SpreadTable) -> Self {
        Self {
            limits: self.limits.rounded(table),
            ..self
        }
    }

    pub(crate) fn for_feed(self, security: SecurityCode) -> Limits {
        Limits::new(security, Some(self.reference), Some(self.limits.ends()))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Vcm {
    percentage: Percentage,
    max_triggers: u32,
    pub(crate) history: VcmHistory,
}

/// Only the trades of this morning or afternoon count, and only those since the last trigger.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct VcmHistory {
    triggers: u32,
    first_trade: Option<Price>,
    /// The latest minutes that had trades, newest first.
    minutes: [Option<TradedMinute>; KEPT_MINUTES],
    cooling_off: Option<CoolingOff>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct TradedMinute {
    minute: u32,
    last_price: Price,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct CoolingOff {
    band: VcmBand,
    until: Timestamp,
}

#[inline]
fn minute(time: Timestamp) -> u32 {
    (time.0 / NANOS_PER_MINUTE) as u32
}

impl Vcm {
    pub(crate) fn new(percentage: Percentage, max_triggers: u32) -> Self {
        Self {
            percentage,
            max_triggers,
            history: VcmHistory::default(),
        }
    }

    pub(crate) fn start_session(&mut self) {
        self.history = VcmHistory::default();
    }

    #[inline]
    pub(crate) fn record_trade(&mut self, now: Timestamp, price: Price) {
        self.history.first_trade.get_or_insert(price);
        if self.history.minutes[0].is_some_and(|latest| latest.minute != minute(now)) {
            self.history.minutes.rotate_right(1);
        }
        self.history.minutes[0] = Some(TradedMinute {
            minute: minute(now),
            last_price: price,
        });
    }

    /// The band that is held fixed, during a cooling-off.
    #[inline]
    pub(crate) fn cooling_off_band(&self, now: Timestamp) -> Option<VcmBand> {
        self.history
            .cooling_off
            .filter(|cooling_off| now < cooling_off.until)
            .map(|cooling_off| cooling_off.band)
    }

    pub(crate) fn cooling_off_until(&self, now: Timestamp) -> Option<Timestamp> {
        self.history
            .cooling_off
            .map(|cooling_off| cooling_off.until)
            .filter(|&until| now < until)
    }

    /// The band that a trade must not leave, if the timetable says that this hour is monitored.
    /// It is not yet [`rounded`](VcmBand::rounded), which makes no difference to a valid price.
    #[inline]
    pub(crate) fn monitored_band(&self, now: Timestamp) -> Option<VcmBand> {
        if self.history.triggers >= self.max_triggers || self.cooling_off_band(now).is_some() {
            return None;
        }
        let mut minutes = self.history.minutes.iter().flatten();
        let lagged = minutes.find(|traded| traded.minute.saturating_add(LAG_MINUTES) < minute(now));
        let reference = lagged
            .map(|traded| traded.last_price)
            .or(self.history.first_trade)?;
        Some(VcmBand {
            reference,
            limits: Band::exactly_around(reference, self.percentage),
        })
    }

    /// Starts a cooling-off, and forgets the trades before it.
    pub(crate) fn trigger(&mut self, band: VcmBand, until: Timestamp) {
        self.history = VcmHistory {
            triggers: self.history.triggers.saturating_add(1),
            cooling_off: Some(CoolingOff { band, until }),
            ..VcmHistory::default()
        };
    }
}
