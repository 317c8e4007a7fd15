//! What the exchange's operators do.

use lionrock_proto::Timestamp;
use lionrock_proto::record::{Action, ClientEvent, Limits, MarketEvent, Operation, Period, Reason};

use super::Engine;
use crate::EventSink;
use crate::checks::require;
use crate::instrument::Status;
use crate::instruments::InstrumentIndex;
use crate::nominal::NominalBasis;
use crate::phase::Phase;
use crate::timetable::Signal;
use crate::variants::unhandled;

impl Engine {
    /// The answer comes first, then what the operation causes.
    pub(super) fn operate(&mut self, operation: &Operation, sink: &mut impl EventSink) {
        let mut answer = *operation;
        answer.time = self.now;
        answer.reason = self.apply_operation(operation).err().unwrap_or_default();
        sink.report(ClientEvent::Operated(answer));
        if answer.reason == Reason::None {
            self.apply_effects(operation, sink);
        }
    }

    /// Checks an operation, and makes those changes that give no events.
    pub(super) fn apply_operation(&mut self, operation: &Operation) -> Result<(), Reason> {
        let Operation {
            action,
            security,
            broker,
            firm,
            ..
        } = *operation;
        let index = self
            .instruments
            .find(security)
            .ok_or(Reason::UnknownSecurity);
        match action {
            Action::SuspendSecurity | Action::ResumeSecurity => {
                let basis = self.nominal_basis();
                let instrument = &mut self.instruments[index?];
                require(instrument.status != Status::Called, Reason::Called)?;
                let resumes =
                    action == Action::ResumeSecurity && instrument.status == Status::Suspended;
                if resumes && matches!(basis, NominalBasis::Closing | NominalBasis::Closed) {
                    instrument.next_day.free_open = true;
                }
            }
            Action::FreeOpen => {
                let is_for_next_day = !self.is_before_pos_match();
                self.instruments[index?].next_day.free_open |= is_for_next_day;
            }
            Action::FreeQuote if self.is_before_pos_match() => {
                self.instruments[index?].flags.free_quote = true
            }
            Action::FreeQuote => self.instruments[index?].next_day.free_quote = true,
            Action::SuspendBroker => self.suspensions.suspend_broker(broker, self.now),
            Action::ResumeBroker => self.suspensions.resume_broker(broker),
            Action::SuspendFirm => self.suspensions.suspend_firm(firm, self.now),
            Action::ResumeFirm => self.suspensions.resume_firm(firm),
            Action::StopShortSelling => self.instruments[index?].flags.short_selling_stopped = true,
            Action::ResumeShortSelling => {
                self.instruments[index?].flags.short_selling_stopped = false
            }
            Action::CancelTrade => {
                let known = self.can_cancel_trade(operation.trade_id.match_id(security));
                require(index.is_ok() && known, Reason::UnknownTrade)?;
            }
            Action::RaiseTyphoon => self.raise_signal(Signal::Typhoon),
            Action::LowerTyphoon => self.lower_signal(Signal::Typhoon),
            Action::RaiseRainstorm => self.raise_signal(Signal::Rainstorm),
            Action::LowerRainstorm => self.lower_signal(Signal::Rainstorm),
            Action::HaltMarket => self.halt_market()?,
            Action::ResumeMarket => self.resume_market()?,
            Action::EndTradingAt => self.end_trading_at(operation.until)?,
            _ => unhandled(),
        }
        Ok(())
    }

    /// Makes those changes that give events, for an operation that has been accepted.
    fn apply_effects(&mut self, operation: &Operation, sink: &mut impl EventSink) {
        let Operation {
            action,
            security,
            broker,
            firm,
            ..
        } = *operation;
        match action {
            Action::SuspendSecurity => {
                let index = self.instruments.index_of(security);
                if self.instruments[index].status == Status::Trading {
                    self.instruments[index].suspend(self.now);
                    sink.publish(MarketEvent::Suspended(security));
                    self.cancel_all_orders(index, Reason::Suspended);
                }
            }
            Action::ResumeSecurity => {
                let index = self.instruments.index_of(security);
                if self.instruments[index].status == Status::Suspended {
                    self.instruments[index].status = Status::Trading;
                    sink.publish(MarketEvent::Resumed(security));
                    self.free_todays_opening(index, sink);
                }
            }
            Action::FreeOpen => self.free_todays_opening(self.instruments.index_of(security), sink),
            Action::StopShortSelling => sink.publish(MarketEvent::ShortSellingStopped(security)),
            Action::ResumeShortSelling => sink.publish(MarketEvent::ShortSellingResumed(security)),
            Action::SuspendBroker => {
                self.queue_removals_by_broker(Some(broker), Reason::BrokerSuspended, |_, _| true);
            }
            Action::SuspendFirm => {
                self.queue_removals_by_broker(None, Reason::FirmSuspended, |engine, slot| {
                    engine.store[slot].terms.firm == firm
                });
            }
            Action::CancelTrade => self.cancel_trade(operation.trade_id.match_id(security), sink),
            Action::HaltMarket => self.announce_period(Period::Halted, sink),
            Action::ResumeMarket | Action::EndTradingAt => self.announce_period(self.period, sink),
            Action::ResumeBroker
            | Action::ResumeFirm
            | Action::FreeQuote
            | Action::RaiseTyphoon
            | Action::LowerTyphoon
            | Action::RaiseRainstorm
            | Action::LowerRainstorm => {}
            _ => unhandled(),
        }
    }

    /// Rule 501G(3A), unless today's pre-opening auction has been matched.
    fn free_todays_opening(&mut self, index: InstrumentIndex, sink: &mut impl EventSink) {
        if !self.is_before_pos_match() {
            return;
        }
        let instrument = &mut self.instruments[index];
        instrument.free_to_open();
        sink.publish(MarketEvent::FreedToOpen(instrument.code));
        // The second stage's limits have been published in their own right.
        if self.period != Period::PosInput
            && let Some(auction) = &instrument.today.auction
        {
            let no_limits = Limits::new(instrument.code, auction.reference, None);
            sink.publish(MarketEvent::Limits(no_limits));
        }
    }

    fn is_before_pos_match(&self) -> bool {
        matches!(
            self.period,
            Period::NotOpen | Period::PosInput | Period::PosNoCancel | Period::PosRandom
        )
    }

    pub(super) fn raise_signal(&mut self, signal: Signal) {
        let changed = self.weather.raise(signal);
        if changed && self.settings.rulebook.stops_for_weather {
            self.timetable.raise_signal(signal, self.now);
        }
    }

    fn lower_signal(&mut self, signal: Signal) {
        let changed = self.weather.lower(signal);
        if changed && self.settings.rulebook.stops_for_weather {
            self.timetable.lower_signal(signal, self.now);
        }
    }

    fn halt_market(&mut self) -> Result<(), Reason> {
        require(
            !self.halted && self.period != Period::Closed,
            Reason::Period,
        )?;
        self.halted = true;
        Ok(())
    }

    fn resume_market(&mut self) -> Result<(), Reason> {
        require(self.halted && self.period != Period::Closed, Reason::Period)?;
        self.halted = false;
        // A suspension may have changed the best prices during the halt.
        for index in self.instruments.indices() {
            if self.phase(index) == Phase::Continuous {
                self.instruments[index].record_quotes();
            }
        }
        Ok(())
    }

    fn end_trading_at(&mut self, end: Timestamp) -> Result<(), Reason> {
        // Rule 571 lets a day run out under a late typhoon signal, but not run on.
        let typhoon =
            self.settings.rulebook.stops_for_weather && self.weather.is_raised(Signal::Typhoon);
        let later = end > self.timetable.end_of_trading();
        require(!(typhoon && later), Reason::Period)?;
        let moved = self.timetable.end_trading_at(end, self.now);
        require(moved, Reason::Period)
    }

    /// A security that stops trading loses its orders (an assumption).
    pub(super) fn cancel_all_orders(&mut self, index: InstrumentIndex, reason: Reason) {
        self.queue_removals(index, |_| Some(reason));
    }
}
