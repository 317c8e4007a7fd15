//! Handing what outlasts a day to a new engine. It mirrors what `start_next_day` keeps.

use std::collections::BTreeSet;

use lionrock_proto::record::Period;
use lionrock_proto::{Price, Security};

use super::Engine;
use crate::instrument::{Instrument, Status};
use crate::{Carryover, Settings, TradingDay};

impl Engine {
    /// What the next day would start from. Until the day has closed, its closes are yesterday's.
    pub fn carryover(&self) -> Carryover {
        let codes_where = |test: fn(&Instrument) -> bool| {
            let chosen = self
                .instruments
                .iter()
                .filter(|instrument| test(instrument));
            chosen.map(|instrument| instrument.code).collect()
        };
        let closes = self.instruments.iter().map(|instrument| match self.period {
            Period::Closed => (instrument.code, instrument.today.close),
            _ => (instrument.code, instrument.previous_close()),
        });
        let suspended = self
            .instruments
            .iter()
            .filter(|instrument| instrument.status == Status::Suspended)
            .map(|instrument| (instrument.code, instrument.suspended_since));
        Carryover {
            closes: closes.collect(),
            suspended_securities: suspended.collect(),
            called_securities: codes_where(|instrument| instrument.status == Status::Called),
            short_selling_stopped: codes_where(|instrument| instrument.flags.short_selling_stopped),
            free_open_used: codes_where(|instrument| instrument.listed_free_open),
            free_quote_used: codes_where(|instrument| instrument.listed_free_quote),
            free_open: codes_where(|instrument| instrument.next_day.free_open),
            free_quote: codes_where(|instrument| instrument.next_day.free_quote),
            suspended_brokers: self.suspensions.brokers(),
            suspended_firms: self.suspensions.firms(),
            signals: self.weather.signals().collect(),
        }
    }

    /// [`new`](Self::new), and then [`carry_over`](Self::carry_over).
    pub fn open_day(
        securities: &[Security],
        settings: &Settings,
        day: TradingDay,
        carryover: &Carryover,
    ) -> Self {
        let mut engine = Self::new(securities, settings, day);
        engine.carry_over(carryover);
        engine
    }

    /// Takes on what an earlier day left. Call it once, on a [`new`](Self::new) engine, before
    /// [`run`](Self::run) or [`restore`](Self::restore).
    ///
    /// A code that is not listed is ignored, and a security that it does not name stays as the list
    /// has it. A close need not be on the spread table.
    pub fn carry_over(&mut self, carryover: &Carryover) {
        for (&code, &close) in &carryover.closes {
            let fits_the_feed = close.is_none_or(|close| close <= Price::MAX);
            if fits_the_feed && let Some(instrument) = self.instruments.get_mut(code) {
                instrument.set_previous_close(close.and_then(Price::non_zero));
            }
        }
        for (&code, &since) in &carryover.suspended_securities {
            if let Some(instrument) = self.instruments.get_mut(code) {
                instrument.suspend(since);
            }
        }
        let mut change_each = |codes: &BTreeSet<_>, change: fn(&mut Instrument)| {
            for &code in codes {
                if let Some(instrument) = self.instruments.get_mut(code) {
                    change(instrument);
                }
            }
        };
        change_each(&carryover.called_securities, |instrument| {
            instrument.status = Status::Called
        });
        change_each(&carryover.short_selling_stopped, |instrument| {
            instrument.flags.short_selling_stopped = true
        });
        change_each(&carryover.free_open_used, |instrument| {
            instrument.flags.free_open = false
        });
        change_each(&carryover.free_quote_used, |instrument| {
            instrument.flags.free_quote = false
        });
        change_each(&carryover.free_open, |instrument| {
            instrument.flags.free_open = true
        });
        change_each(&carryover.free_quote, |instrument| {
            instrument.flags.free_quote = true
        });
        self.suspensions
            .suspend_all(&carryover.suspended_brokers, &carryover.suspended_firms);
        for &signal in &carryover.signals {
            self.raise_signal(signal);
        }
    }
}
