//! One security's volatility control (Rules 513A to 513C).

use std::time::Duration;

use lionrock_proto::{Percentage, Price, SpreadTable, Timestamp};

use crate::band::Band;

pub(crate) const COOLING_OFF: Duration = Duration::from_secs(5 * 60);
/// The reference price is the last trade this many minutes before the start of the current one.
const LAG_MINUTES: u32 = 5;
/// The current minute, those of the lag, and one more.
const KEPT_MINUTES: usize = LAG_MINUTES as usize + 2;

/// A reference price and its band.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Watch {
    pub(crate) reference: Price,
    pub(crate) band: Band,
}

/// Only the trades of this morning or afternoon count, and only those since the last trigger.
#[derive(Clone, Debug)]
pub(crate) struct Vcm {
    percentage: Percentage,
    max_triggers: u32,
    triggers: u32,
    first_trade: Option<Price>,
    /// The latest minutes that had trades, newest first, each with its last price.
    minutes: [Option<(u32, Price)>; KEPT_MINUTES],
    cooling: Option<(Watch, Timestamp)>,
}

#[inline]
fn minute(time: Timestamp) -> u32 {
    (time.0 / 60_000_000_000) as u32
}

impl Vcm {
    pub(crate) fn new(percentage: Percentage, max_triggers: u32) -> Self {
        let minutes = [None; KEPT_MINUTES];
        Self {
            percentage,
            max_triggers,
            triggers: 0,
            first_trade: None,
            minutes,
            cooling: None,
        }
    }

    pub(crate) fn start_session(&mut self) {
        *self = Self::new(self.percentage, self.max_triggers);
    }

    #[inline]
    pub(crate) fn record_trade(&mut self, now: Timestamp, price: Price) {
        self.first_trade.get_or_insert(price);
        if self.minutes[0].is_some_and(|(latest, _)| latest != minute(now)) {
            self.minutes.rotate_right(1);
        }
        self.minutes[0] = Some((minute(now), price));
    }

    /// The band that is held fixed, during a cooling-off.
    #[inline]
    pub(crate) fn cooling(&self, now: Timestamp) -> Option<Watch> {
        self.cooling
            .filter(|&(_, until)| now < until)
            .map(|(watch, _)| watch)
    }

    pub(crate) fn cooling_until(&self, now: Timestamp) -> Option<Timestamp> {
        self.cooling
            .map(|(_, until)| until)
            .filter(|&until| now < until)
    }

    /// The band that a trade must not leave, if the hour is one that is watched.
    #[inline]
    pub(crate) fn watch(&self, now: Timestamp, table: &SpreadTable) -> Option<Watch> {
        if self.triggers >= self.max_triggers || self.cooling(now).is_some() {
            return None;
        }
        let old = self
            .minutes
            .iter()
            .flatten()
            .find(|&&(then, _)| then + LAG_MINUTES < minute(now));
        let reference = old.map(|&(_, price)| price).or(self.first_trade)?;
        Some(Watch {
            reference,
            band: Band::around(reference, self.percentage, table),
        })
    }

    pub(crate) fn trigger(&mut self, watch: Watch, until: Timestamp) {
        let triggers = self.triggers.saturating_add(1);
        self.start_session();
        (self.triggers, self.cooling) = (triggers, Some((watch, until)));
    }
}
