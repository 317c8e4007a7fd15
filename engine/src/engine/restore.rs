//! Rebuilds the engine's state from what it once said, without judging any request again. So a
//! day can be resumed even by a release whose rules would have answered otherwise.

use lionrock_proto::ocgc::{ExecType, OrderStatus};
use lionrock_proto::record::{
    BookKind, ClientEvent, Command, MarketEvent, OrderKind, Period, PeriodChange, Reason, Report,
    Trade, TradeAction, TradeCapture, TradeOutcome,
};
use lionrock_proto::{BrokerId, ClientOrderId, Price, Quantity};

use super::Engine;
use crate::band::Band;
use crate::book::Slot;
use crate::events::{Discard, Event};
use crate::ids::Standing;
use crate::instrument::Status;
use crate::ledger::Execution;
use crate::order::Order;
use crate::vcm::Watch;

/// The events do not fit the state that the earlier ones left.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("an event names an order, a trade or a security that does not exist")]
#[non_exhaustive]
pub struct Inconsistent;

/// The sides of a trade, which are reported before the feed is told of it.
#[derive(Default)]
struct Sides {
    executions: [Option<Execution>; 2],
    capture: Option<TradeCapture>,
}

impl Engine {
    /// Takes on the outcome of one command: all its events, in the order in which they were given.
    /// The events that open the first day belong to no command.
    pub fn restore(
        &mut self,
        command: Option<&Command>,
        events: &[Event],
    ) -> Result<(), Inconsistent> {
        let mut sides = Sides::default();
        for event in events {
            let restored = match event {
                Event::Client(event) => self.restore_client(event, &mut sides),
                Event::Market(event) => self.restore_market(event, &mut sides),
            };
            restored.ok_or(Inconsistent)?;
        }
        if let Some(command) = command {
            self.now = self.now.max(command.time());
            self.use_ids(command);
        }
        self.timetable.skip_to(self.now);
        self.agenda.clear();
        Ok(())
    }

    /// A request uses up its IDs whatever becomes of it.
    fn use_ids(&mut self, command: &Command) {
        let mut claim =
            |broker, id| _ = (id != ClientOrderId(0)).then(|| self.ids.claim(broker, id));
        match command {
            Command::New(it) | Command::Amend(it) | Command::Cancel(it) => {
                claim(it.terms.broker, it.terms.client_order_id)
            }
            Command::MassCancel(it) => claim(it.sender.broker, it.client_order_id),
            Command::Quote(it) | Command::QuoteCancel(it) => {
                claim(it.bid.broker, it.bid.client_order_id);
                claim(it.bid.broker, it.offer_id);
            }
            Command::Trade(it) => _ = self.trade_report_ids.claim(it.own.broker, it.report_id),
            _ => {}
        }
    }

    fn restore_client(&mut self, event: &ClientEvent, sides: &mut Sides) -> Option<()> {
        match event {
            ClientEvent::Report(report) => {
                (self.now, self.last_execution_id) = (report.time, report.execution_id);
                self.last_order_id = self.last_order_id.max(report.order_id);
                self.restore_report(report, sides)?;
            }
            ClientEvent::MassCancel(answer) => self.last_execution_id = answer.report_id,
            ClientEvent::Operated(operation) if operation.reason == Reason::None => {
                self.now = operation.time;
                _ = self.set(operation);
            }
            ClientEvent::Trade(it)
                if it.outcome == TradeOutcome::Accepted && it.action != TradeAction::SupplyBcan =>
            {
                sides.capture.get_or_insert(*it);
            }
            _ => {}
        }
        Some(())
    }

    /// An incoming order joins its book at once here, and its fills then take it out again.
    fn restore_report(&mut self, report: &Report, sides: &mut Sides) -> Option<()> {
        let terms = &report.terms;
        let named = if report.original == ClientOrderId(0) {
            terms.client_order_id
        } else {
            report.original
        };
        match report.exec_type {
            ExecType::ACCEPTED => {
                let order = self.described(
                    report,
                    Order {
                        first_id: terms.client_order_id,
                        ..Order::default()
                    },
                )?;
                self.put_back(&order)?;
            }
            ExecType::AMENDED => {
                let (slot, old) = self.resting(terms.broker, named)?;
                let order = self.described(report, old)?;
                self.ids.set(old.key, Standing::Spent);
                if order.id == old.id {
                    self.take_off(
                        slot,
                        Quantity(old.quantity.0.checked_sub(order.quantity.0)?),
                    )?;
                    self.store[slot].data = order;
                    self.name(slot);
                } else {
                    self.take_off(slot, old.open())?;
                    self.put_back(&order)?;
                }
            }
            ExecType::TRADE => {
                let (slot, mut order) = self.resting(terms.broker, named)?;
                self.take_off(slot, report.fill.quantity)?;
                order.filled += report.fill.quantity;
                self.store[slot].data = order;
                if order.open() == Quantity::ZERO {
                    self.finish(&order, OrderStatus::FILLED);
                }
                let execution = Execution {
                    order,
                    id: report.execution_id,
                    trade: Trade::default(),
                    same_firm: report.fill.same_firm,
                };
                *sides.executions.iter_mut().find(|side| side.is_none())? = Some(execution);
            }
            ExecType::CANCELLED | ExecType::EXPIRED => {
                let (slot, mut order) = self.resting(terms.broker, named)?;
                self.take_off(slot, order.open())?;
                order.terms.text = terms.text;
                let expired = report.exec_type == ExecType::EXPIRED;
                self.finish(
                    &order,
                    if expired {
                        OrderStatus::EXPIRED
                    } else {
                        OrderStatus::CANCELLED
                    },
                );
            }
            ExecType::TRADE_CANCELLED => {
                let execution = self
                    .ledger
                    .take(report.fill.trade_id.match_id(terms.security));
                _ = execution.map(|execution| self.annul(&execution));
            }
            _ => {}
        }
        Some(())
    }

    /// An order with the terms that a report gives it.
    fn described(&mut self, report: &Report, before: Order) -> Option<Order> {
        let terms = report.terms;
        let price = if terms.kind == OrderKind::AtAuction {
            Price(0)
        } else {
            terms.price.price()?
        };
        let key = self.ids.claim(terms.broker, terms.client_order_id).ok()?;
        let quantity = terms
            .quantity
            .quantity()
            .filter(|&quantity| quantity > before.filled)?;
        Some(Order {
            terms,
            id: report.order_id,
            key,
            price,
            quantity,
            ..before
        })
    }

    fn resting(&self, broker: BrokerId, id: ClientOrderId) -> Option<(Slot, Order)> {
        let Standing::Resting(slot) = self.ids.find(broker, id)? else {
            return None;
        };
        Some((slot, self.store[slot].data))
    }

    fn put_back(&mut self, order: &Order) -> Option<()> {
        let place = self.place_of(order.terms.security)?;
        let instrument = &mut self.instruments[place];
        let (tick, quoted) = (
            instrument.tick_for(order.terms.kind, order.price)?,
            instrument.today.quoted,
        );
        let slot = instrument.insert(&mut self.store, order, tick);
        instrument.today.quoted = quoted;
        self.name(slot);
        Some(())
    }

    fn take_off(&mut self, slot: Slot, shares: Quantity) -> Option<()> {
        let place = self.place_of_order(slot);
        (shares <= self.store[slot].open())
            .then(|| self.instruments[place].reduce(&mut self.store, slot, shares))
    }

    fn restore_market(&mut self, event: &MarketEvent, sides: &mut Sides) -> Option<()> {
        let Some(security) = event.security() else {
            match *event {
                MarketEvent::NewDay(start) if start > self.timetable.day.start() => {
                    self.timetable.day.next()?;
                    self.start_next_day();
                }
                MarketEvent::Period(change) => self.restore_period(&change),
                MarketEvent::Sampled(_) => self.sample(),
                _ => {}
            }
            return Some(());
        };
        let place = self.place_of(security)?;
        let instrument = &mut self.instruments[place];
        let today = &mut instrument.today;
        match *event {
            MarketEvent::Added(it) if it.book != BookKind::OddLot => {
                today.quoted = Some(Band::widened_to(today.quoted, it.price))
            }
            MarketEvent::Traded(trade) => {
                today.trades = trade.trade_id.0;
                self.tape.record(&trade);
                if trade.trade_type.is_matched() {
                    instrument.record_trade(trade.time, trade.price);
                }
                let Sides {
                    executions,
                    capture,
                } = std::mem::take(sides);
                executions
                    .into_iter()
                    .flatten()
                    .for_each(|it| self.ledger.record(Execution { trade, ..it }));
                capture
                    .into_iter()
                    .for_each(|capture| self.keep_capture(capture, trade));
            }
            MarketEvent::TradeCancelled(trade) => {
                self.tape.cancel(&trade);
                self.ledger
                    .captured
                    .remove(&trade.trade_id.match_id(security));
            }
            MarketEvent::Settled(_) => self.settle(place, &mut Discard),
            MarketEvent::Listed(listed) => instrument.previous_close = listed.reference.non_zero(),
            MarketEvent::Suspended(_) if instrument.status == Status::Trading => {
                instrument.status = Status::SuspendedSince(self.now)
            }
            MarketEvent::Resumed(_) => instrument.status = Status::Trading,
            MarketEvent::Called(_) => instrument.status = Status::Called,
            MarketEvent::Limits(limits) => {
                if let Some(auction) = &mut today.auction {
                    auction.reference = limits.reference.non_zero();
                    auction.narrow(
                        Band {
                            low: limits.lower,
                            high: limits.upper,
                        },
                        self.period != Period::PosNoCancel,
                    );
                }
            }
            MarketEvent::Uncrossed(_) => (today.withheld, today.auction) = (false, None),
            MarketEvent::CoolingOff(it) => {
                let watch = Watch {
                    reference: it.band.reference,
                    band: Band {
                        low: it.band.lower,
                        high: it.band.upper,
                    },
                };
                instrument
                    .vcm
                    .iter_mut()
                    .for_each(|vcm| vcm.trigger(watch, it.end));
            }
            MarketEvent::Closed(close) => today.close = close.price.non_zero(),
            _ => {}
        }
        Some(())
    }

    /// An operator's halt is announced, and so is the period when it ends. Neither enters anything.
    fn restore_period(&mut self, change: &PeriodChange) {
        self.now = change.start;
        let planned = || {
            self.timetable
                .periods()
                .any(|it| it == (change.start, change.period))
        };
        let by_operator = change.period == Period::Halted && self.halted && !planned();
        if change.period == self.period || by_operator {
            return;
        }
        self.enter(change.period);
        for place in 0..self.instruments.len() {
            match change.period {
                Period::PosInput => self.start_pos(place),
                Period::CasReference => _ = self.open_cas(place),
                _ => return,
            }
        }
    }
}
