//! What the exchange's operators do.

use lionrock_proto::record::{Action, ClientEvent, MarketEvent, Operation, Period, Reason};

use super::Engine;
use crate::EventSink;
use crate::checks::{Phase, require};
use crate::instrument::Status;
use crate::timetable::Signal;

impl Engine {
    /// The answer comes first, then what the operation causes.
    pub(super) fn operate(&mut self, operation: &Operation, sink: &mut impl EventSink) {
        let mut answer = *operation;
        answer.time = self.now;
        answer.reason = self.set(operation).err().unwrap_or_default();
        sink.report(ClientEvent::Operated(answer));
        if answer.reason == Reason::None {
            self.follow_up(operation, sink);
        }
    }

    /// Checks an operation, and makes those changes that give no events.
    pub(super) fn set(&mut self, operation: &Operation) -> Result<(), Reason> {
        let Operation {
            action,
            security,
            broker,
            firm,
            ..
        } = *operation;
        let place = self.place_of(security).ok_or(Reason::UnknownSecurity);
        match action {
            Action::SuspendSecurity | Action::ResumeSecurity => {
                require(
                    self.instruments[place?].status != Status::Called,
                    Reason::Called,
                )?;
            }
            Action::SuspendBroker => _ = self.suspended_brokers.insert(broker),
            Action::ResumeBroker => _ = self.suspended_brokers.remove(&broker),
            Action::SuspendFirm => _ = self.suspended_firms.insert(firm),
            Action::ResumeFirm => _ = self.suspended_firms.remove(&firm),
            Action::StopShortSelling | Action::ResumeShortSelling => {
                self.instruments[place?].flags.short_selling_stopped =
                    action == Action::StopShortSelling;
            }
            Action::CancelTrade => {
                let known = self.ledger.has(operation.trade_id.match_id(security));
                require(place.is_ok() && known, Reason::UnknownTrade)?;
            }
            Action::RaiseTyphoon | Action::LowerTyphoon => {
                self.signal(Signal::Typhoon, action == Action::RaiseTyphoon)
            }
            Action::RaiseRainstorm | Action::LowerRainstorm => {
                self.signal(Signal::Rainstorm, action == Action::RaiseRainstorm);
            }
            Action::HaltMarket | Action::ResumeMarket => {
                let halt = action == Action::HaltMarket;
                require(
                    self.halted != halt && self.period != Period::Closed,
                    Reason::Period,
                )?;
                self.halted = halt;
                // A suspension may have changed the best prices during the halt.
                for place in 0..self.instruments.len() {
                    if self.phase(place) == Phase::Continuous {
                        self.instruments[place].record_quotes();
                    }
                }
            }
            Action::EndTradingAt => {
                // Rule 571 lets a day run out under a late typhoon signal, but not run on.
                let typhoon = self.settings.rulebook.stops_for_weather
                    && self.signals.contains(&Signal::Typhoon);
                let later = operation.until > self.timetable.end_of_trading();
                require(!(typhoon && later), Reason::Period)?;
                require(
                    self.timetable.end_trading_at(operation.until, self.now),
                    Reason::Period,
                )?
            }
            _ => unreachable!("the engine and its records are released together"),
        }
        Ok(())
    }

    fn follow_up(&mut self, operation: &Operation, sink: &mut impl EventSink) {
        let Operation {
            action,
            security,
            broker,
            firm,
            ..
        } = *operation;
        let status = self
            .place_of(security)
            .map(|place| (place, self.instruments[place].status));
        match (action, status) {
            (Action::SuspendSecurity, Some((place, Status::Trading))) => {
                self.stop(
                    place,
                    Status::SuspendedSince(self.now),
                    Reason::Suspended,
                    sink,
                );
            }
            (Action::ResumeSecurity, Some((place, Status::SuspendedSince(_)))) => {
                self.instruments[place].status = Status::Trading;
                sink.publish(MarketEvent::Resumed(security));
            }
            (Action::SuspendBroker, _) => {
                self.clear_brokers(Some(broker), Reason::BrokerSuspended, |_, _| true)
            }
            (Action::SuspendFirm, _) => {
                self.clear_brokers(None, Reason::FirmSuspended, |engine, slot| {
                    engine.store[slot].data.terms.firm == firm
                });
            }
            (Action::CancelTrade, _) => {
                self.cancel_trade(operation.trade_id.match_id(security), sink)
            }
            (Action::HaltMarket, _) => self.announce(Period::Halted, sink),
            (Action::ResumeMarket | Action::EndTradingAt, _) => self.announce(self.period, sink),
            _ => {}
        }
    }

    fn signal(&mut self, signal: Signal, raised: bool) {
        if self.signals.contains(&signal) != raised {
            self.signals.retain(|&other| other != signal);
            self.signals.extend(raised.then_some(signal));
            if self.settings.rulebook.stops_for_weather {
                self.timetable.set_signal(signal, raised, self.now);
            }
        }
    }

    /// Stops trading in a security, and cancels its orders (an assumption).
    pub(super) fn stop(
        &mut self,
        place: usize,
        status: Status,
        reason: Reason,
        sink: &mut impl EventSink,
    ) {
        self.instruments[place].status = status;
        let code = self.instruments[place].code;
        sink.publish(if status == Status::Called {
            MarketEvent::Called(code)
        } else {
            MarketEvent::Suspended(code)
        });
        self.clear(place, |_| Some(reason));
    }
}
