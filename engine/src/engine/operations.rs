//! What the exchange's operators do, and the calling of bull/bear contracts.

use lionrock_proto::ocgc::{ExecType, OrderStatus};
use lionrock_proto::record::{
    Action, ClientEvent, MarketEvent, Operation, Period, Reason, Report, Trade, TradeOutcome,
};
use lionrock_proto::{Security, Side};

use super::{Engine, Task};
use crate::EventSink;
use crate::checks::{Phase, require};
use crate::ids::Standing;
use crate::instrument::Status;
use crate::ledger::Execution;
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
        let Operation { action, security, broker, firm, .. } = *operation;
        let place = self.place_of(security).ok_or(Reason::UnknownSecurity);
        match action {
            Action::SuspendSecurity | Action::ResumeSecurity => {
                require(self.instruments[place?].status != Status::Called, Reason::Called)?;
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
                require(
                    self.ledger.has(operation.trade_id.match_id(security)),
                    Reason::UnknownTrade,
                )?;
            }
            Action::RaiseTyphoon | Action::LowerTyphoon => {
                self.signal(Signal::Typhoon, action == Action::RaiseTyphoon)
            }
            Action::RaiseRainstorm | Action::LowerRainstorm => {
                self.signal(Signal::Rainstorm, action == Action::RaiseRainstorm);
            }
            Action::HaltMarket | Action::ResumeMarket => {
                let halt = action == Action::HaltMarket;
                require(self.halted != halt && self.period != Period::Closed, Reason::Period)?;
                self.halted = halt;
                // A suspension may have changed the best prices during the halt.
                for place in 0..self.instruments.len() {
                    if self.phase(place) == Phase::Continuous {
                        self.instruments[place].record_quotes();
                    }
                }
            }
            Action::EndTradingAt => {
                require(self.timetable.end_trading_at(operation.until, self.now), Reason::Period)?
            }
            _ => unreachable!("the engine and its records are released together"),
        }
        Ok(())
    }

    fn follow_up(&mut self, operation: &Operation, sink: &mut impl EventSink) {
        let Operation { action, security, broker, firm, .. } = *operation;
        let status = self.place_of(security).map(|place| (place, self.instruments[place].status));
        match (action, status) {
            (Action::SuspendSecurity, Some((place, Status::Trading))) => {
                self.stop(place, Status::SuspendedSince(self.now), Reason::Suspended, sink);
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
    fn stop(&mut self, place: usize, status: Status, reason: Reason, sink: &mut impl EventSink) {
        self.instruments[place].status = status;
        let code = self.instruments[place].code;
        sink.publish(if status == Status::Called {
            MarketEvent::Called(code)
        } else {
            MarketEvent::Suspended(code)
        });
        self.clear(place, |_| Some(reason));
    }

    /// Lists each contract with its underlying.
    pub(super) fn link_contracts(&mut self, securities: &[&Security]) {
        for (contract, call) in
            securities.iter().enumerate().filter_map(|(at, it)| Some((at, it.call?)))
        {
            let Some(underlying) = self.place_of(call.underlying) else { continue };
            let side = if call.bull { Side::Buy } else { Side::Sell };
            let list =
                &mut self.instruments[underlying].contracts.get_or_insert_default()[side as usize];
            list.insert(
                list.partition_point(|&(price, _)| side.is_better(call.price, price)),
                (call.price, contract),
            );
        }
    }

    /// Rule 583A. It follows the calling trade before any other command, so no later trade in the
    /// contract can arise to be void.
    pub(super) fn call_contract(&mut self, underlying: usize, sink: &mut impl EventSink) {
        let instrument = &mut self.instruments[underlying];
        let next = instrument.called_contract().zip(instrument.contracts.as_mut());
        let Some((_, contract)) = next.and_then(|(side, lists)| lists[side as usize].pop()) else {
            return;
        };
        self.agenda.push(Task::Call(underlying));
        if self.instruments[contract].status != Status::Called {
            self.stop(contract, Status::Called, Reason::Called, sink);
        }
    }

    /// The shares do not return to the book, and no price is corrected (an assumption).
    fn cancel_trade(&mut self, match_id: u64, sink: &mut impl EventSink) {
        let mut cancelled: Option<Trade> = None;
        while let Some(execution) = self.ledger.take(match_id) {
            let mut report = self.annul(&execution);
            report.exec_type = ExecType::TRADE_CANCELLED;
            (report.fill.trade_id, report.fill.same_firm) =
                (execution.trade.trade_id, execution.same_firm);
            report.fill.set_cancelled(execution.id);
            self.send(report, sink);
            cancelled = Some(execution.trade);
        }
        if let Some(captured) = self.ledger.captured.remove(&match_id) {
            self.tell_both_sides(captured.capture, TradeOutcome::CancelledByExchange, sink);
            cancelled = Some(captured.trade);
        }
        self.publish_annulment(cancelled.expect("the ledger had the trade"), sink);
    }

    /// Takes a fill off its order, and describes the order as it is now.
    pub(super) fn annul(&mut self, Execution { order, trade, .. }: &Execution) -> Report {
        let broker = order.terms.broker;
        if let Some(slot) =
            self.ids.resting(broker).find(|&slot| self.store[slot].data.descends_from(order))
        {
            self.store[slot].data.annulled += trade.quantity;
            return self.store[slot].data.report(ExecType::TRADE_CANCELLED);
        }
        let mut as_filled = *order;
        let order = self.recent.descendant(order).unwrap_or(&mut as_filled);
        order.annulled += trade.quantity;
        match self.ids.find(broker, order.terms.client_order_id) {
            Some(Standing::Finished(status)) => order.last_report(status, Reason::None),
            _ => order.last_report(OrderStatus::CANCELLED, Reason::None),
        }
    }
}
