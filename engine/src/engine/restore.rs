//! Rebuilds the engine's state from the events that it gave, without judging any request again.
//! So a day can be resumed even by a release whose rules would have answered otherwise.

use lionrock_proto::ocgc::{ExecType, OrderStatus};
use lionrock_proto::record::{
    BookKind, ClientEvent, Command, MarketEvent, OrderKind, Period, PeriodChange, Reason, Report,
    Role, Trade, TradeAction, TradeCapture, TradeOutcome,
};
use lionrock_proto::{BrokerId, ClientOrderId, Price, Quantity};

use super::Engine;
use crate::band::Band;
use crate::book::Slot;
use crate::events::{Discard, Event};
use crate::execution::Execution;
use crate::ids::IdState;
use crate::instrument::Status;
use crate::instruments::InstrumentIndex;
use crate::order::Order;
use crate::phase::AuctionKind;
use crate::variants::unhandled;
use crate::vcm::VcmBand;

/// The events do not fit the state that the earlier ones left.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("an event names an order, a trade or a security that does not exist")]
#[non_exhaustive]
pub struct Inconsistent;

/// The sides of a trade, which are reported before the feed is told of it.
#[derive(Default)]
struct PendingTrade {
    /// In the order of their reports.
    executions: [Option<Execution>; 2],
    capture: Option<TradeCapture>,
    /// An incoming order that the trade completes. It ends after the resting one, although its
    /// report comes first, and that decides which of the two is remembered if only one can be.
    filled_aggressor: Option<Order>,
}

impl Engine {
    /// Takes on the outcome of one command: all its events, in the order in which they were given.
    /// The events that open the first day belong to no command.
    pub fn restore(
        &mut self,
        command: Option<&Command>,
        events: &[Event],
    ) -> Result<(), Inconsistent> {
        let mut pending = PendingTrade::default();
        for event in events {
            let restored = match event {
                Event::Client(event) => self.restore_client(event, &mut pending),
                Event::Market(event) => self.restore_market(event, &mut pending),
            };
            restored.ok_or(Inconsistent)?;
        }
        if let Some(command) = command {
            self.now = self.now.max(command.time());
            self.restore_unreported(command);
            self.read_ahead_after(command);
        }
        self.timetable.skip_to(self.now);
        self.tasks.clear();
        Ok(())
    }

    /// What no event tells: a request uses up its IDs whatever becomes of it, and a recall is kept.
    fn restore_unreported(&mut self, command: &Command) {
        match command {
            Command::New(request) | Command::Amend(request) | Command::Cancel(request) => {
                self.claim_id(request.terms.broker, request.terms.client_order_id);
            }
            Command::MassCancel(request) => {
                self.claim_id(request.sender.broker, request.client_order_id);
            }
            Command::Quote(request) | Command::QuoteCancel(request) => {
                self.claim_id(request.bid.broker, request.bid.client_order_id);
                self.claim_id(request.bid.broker, request.offer_id);
            }
            Command::Trade(request) => _ = self.manual_trades.claim_report_id(request),
            Command::RecallTrade(trade) => self.recall_trade(trade),
            Command::RecallFill(fill) => self.ledger.recall_fill(fill),
            Command::SetLimits(limits) => self.limits.set(limits),
            Command::Barrier(_)
            | Command::CloseTickers(_)
            | Command::Clock(_)
            | Command::Operate(_)
            | Command::Inject(_)
            | Command::News(_) => {}
            _ => unhandled(),
        }
    }

    /// The ID may be in use already, by the order that the command's events restored.
    fn claim_id(&mut self, broker: BrokerId, id: ClientOrderId) {
        if id != ClientOrderId(0) {
            _ = self.ids.claim(broker, id);
        }
    }

    /// Like the functions below, returns `None` if the event does not fit the state.
    fn restore_client(&mut self, event: &ClientEvent, pending: &mut PendingTrade) -> Option<()> {
        match event {
            ClientEvent::Report(report) => {
                self.now = report.time;
                self.last_execution_id = report.execution_id;
                self.last_order_id = self.last_order_id.max(report.order_id);
                self.restore_report(report, pending)?;
            }
            ClientEvent::MassCancel(answer) => self.last_execution_id = answer.report_id,
            ClientEvent::Operated(operation) => {
                if operation.reason == Reason::None {
                    self.now = operation.time;
                    _ = self.apply_operation(operation);
                }
            }
            ClientEvent::Trade(capture) => {
                if capture.outcome == TradeOutcome::Accepted
                    && capture.action != TradeAction::SupplyBcan
                {
                    pending.capture.get_or_insert(*capture);
                }
            }
            ClientEvent::Barrier(_)
            | ClientEvent::QuoteRefused(_)
            | ClientEvent::QuoteCancelRefused(_)
            | ClientEvent::Injected(_) => {}
            _ => unhandled(),
        }
        Some(())
    }

    /// An incoming order joins its book at once here, and its fills then take it out again.
    fn restore_report(&mut self, report: &Report, pending: &mut PendingTrade) -> Option<()> {
        match report.exec_type {
            ExecType::ACCEPTED => {
                let blank = Order {
                    first_id: report.terms.client_order_id,
                    ..Order::default()
                };
                let order = self.order_from_report(report, blank)?;
                self.restore_to_book(order)
            }
            ExecType::AMENDED => self.restore_amend(report),
            ExecType::TRADE => self.restore_fill(report, pending),
            ExecType::CANCELLED => self.restore_removal(report, OrderStatus::CANCELLED),
            ExecType::EXPIRED => self.restore_removal(report, OrderStatus::EXPIRED),
            ExecType::TRADE_CANCELLED => {
                let match_id = report.fill.trade_id.match_id(report.terms.security);
                if let Some(execution) = self.ledger.take(match_id) {
                    self.cancel_fill(&execution);
                }
                Some(())
            }
            // A rejection changes no order.
            _ => Some(()),
        }
    }

    fn restore_amend(&mut self, report: &Report) -> Option<()> {
        let slot = self.slot_named_by(report)?;
        let old = self.store[slot];
        let order = self.order_from_report(report, old)?;
        self.ids.set(old.key, IdState::NoOrder);
        let kept_its_place = order.id == old.id;
        if !kept_its_place {
            self.restore_reduction(slot, old.open())?;
            self.store.free(slot);
            return self.restore_to_book(order);
        }
        // An order keeps its place only in the same queue.
        let queue_of = |order: &Order| (order.terms.security, order.terms.side, order.price);
        if queue_of(&order) != queue_of(&old) {
            return None;
        }
        let reduction = old.quantity.0.checked_sub(order.quantity.0)?;
        self.restore_reduction(slot, Quantity(reduction))?;
        self.store[slot] = order;
        self.index_order(slot);
        Some(())
    }

    fn restore_fill(&mut self, report: &Report, pending: &mut PendingTrade) -> Option<()> {
        let slot = self.slot_named_by(report)?;
        self.restore_reduction(slot, report.fill.quantity)?;
        self.store[slot].filled += report.fill.quantity;
        let order = self.store[slot];
        if order.open() == Quantity::ZERO {
            self.record_finished(slot, OrderStatus::FILLED);
            if report.fill.role == Role::Aggressor {
                pending.filled_aggressor = Some(order);
            }
        }
        let vacant = pending.executions.iter_mut().find(|side| side.is_none())?;
        *vacant = Some(Execution {
            order,
            id: report.execution_id,
            trade: Trade::default(),
            same_firm: report.fill.same_firm,
        });
        Some(())
    }

    fn restore_removal(&mut self, report: &Report, status: OrderStatus) -> Option<()> {
        let slot = self.slot_named_by(report)?;
        self.restore_reduction(slot, self.store.open(slot))?;
        self.store[slot].terms.text = report.terms.text;
        self.record_finished(slot, status);
        Some(())
    }

    /// An order with the terms that a report gives it.
    fn order_from_report(&mut self, report: &Report, before: Order) -> Option<Order> {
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

    /// The resting order that a report is about.
    fn slot_named_by(&self, report: &Report) -> Option<Slot> {
        let id = match report.original {
            ClientOrderId(0) => report.terms.client_order_id,
            original => original,
        };
        let IdState::Resting(slot) = self.ids.find(report.terms.broker, id)? else {
            return None;
        };
        Some(slot)
    }

    /// Puts an order at the back of its queue, and tells no one.
    pub(super) fn restore_to_book(&mut self, order: Order) -> Option<()> {
        let index = self.instruments.find(order.terms.security)?;
        let tick = self.instruments[index].tick_for(order.terms.kind, order.price)?;
        let slot = self.store.allocate();
        self.store[slot] = order;
        let instrument = &mut self.instruments[index];
        // The order may never have rested, so only the feed's events widen the quoted range.
        let quoted = instrument.today.quoted;
        instrument.enqueue(&mut self.store, slot, tick);
        instrument.today.quoted = quoted;
        self.index_order(slot);
        Some(())
    }

    fn restore_reduction(&mut self, slot: Slot, shares: Quantity) -> Option<()> {
        if shares > self.store.open(slot) {
            return None;
        }
        let index = self.instrument_of(slot);
        self.instruments[index].reduce(&mut self.store, slot, shares);
        Some(())
    }

    fn restore_market(&mut self, event: &MarketEvent, pending: &mut PendingTrade) -> Option<()> {
        if let Some(security) = event.security() {
            let index = self.instruments.find(security)?;
            self.restore_security(index, event, pending);
            return Some(());
        }
        match *event {
            MarketEvent::NewDay(start) => {
                if start > self.timetable.day().start() {
                    self.timetable.day().next()?;
                    self.start_next_day();
                }
            }
            MarketEvent::Period(change) => self.restore_period(&change),
            MarketEvent::Sampled(_) => self.sample_nominal_prices(),
            MarketEvent::Injected(_) | MarketEvent::News(_) | MarketEvent::TickersClosed(_) => {}
            _ => unhandled(),
        }
        Some(())
    }

    fn restore_security(
        &mut self,
        index: InstrumentIndex,
        event: &MarketEvent,
        pending: &mut PendingTrade,
    ) {
        let instrument = &mut self.instruments[index];
        let today = &mut instrument.today;
        match *event {
            MarketEvent::Added(order) => {
                if order.book != BookKind::OddLot {
                    today.quoted = Some(Band::widened_to(today.quoted, order.price));
                }
            }
            MarketEvent::Traded(trade) => self.restore_trade(index, trade, std::mem::take(pending)),
            MarketEvent::TradeCancelled(trade) => {
                self.tape.cancel(&trade);
                self.manual_trades
                    .remove(trade.trade_id.match_id(trade.security));
            }
            MarketEvent::Settled(_) => self.complete_update(index, &mut Discard),
            MarketEvent::Listed(listed) => {
                instrument.set_previous_close(listed.reference.non_zero())
            }
            MarketEvent::Suspended(_) => {
                if instrument.status == Status::Trading {
                    instrument.suspend(self.now);
                }
            }
            MarketEvent::Resumed(_) => instrument.status = Status::Trading,
            MarketEvent::Called(_) => instrument.status = Status::Called,
            MarketEvent::FreedToOpen(_) => instrument.free_to_open(),
            MarketEvent::ShortSellingStopped(_) => instrument.flags.short_selling_stopped = true,
            MarketEvent::ShortSellingResumed(_) => instrument.flags.short_selling_stopped = false,
            MarketEvent::Limits(limits) => {
                if let Some(auction) = &mut today.auction {
                    let kind = match self.period {
                        Period::PosNoCancel => AuctionKind::PreOpening,
                        _ => AuctionKind::Closing,
                    };
                    auction.reference = limits.reference.non_zero();
                    auction.narrow(Band::of_limits(&limits), kind);
                }
            }
            MarketEvent::Uncrossed(_) => {
                today.withheld = false;
                today.auction = None;
            }
            MarketEvent::CoolingOff(cooling_off) => {
                let band = VcmBand {
                    reference: cooling_off.band.reference,
                    limits: Band::of_limits(&cooling_off.band),
                };
                instrument.start_cooling_off(band, cooling_off.end);
            }
            MarketEvent::Closed(close) => today.close = close.price.non_zero(),
            // The reports have changed the book already, and the IEP follows from the book.
            MarketEvent::Reduced(_) | MarketEvent::Deleted(_) | MarketEvent::Equilibrium(_) => {}
            _ => unhandled(),
        }
    }

    fn restore_trade(&mut self, index: InstrumentIndex, trade: Trade, sides: PendingTrade) {
        let instrument = &mut self.instruments[index];
        instrument.today.trades = trade.trade_id.0;
        if trade.trade_type.is_matched() {
            instrument.record_trade(trade.time, trade.price);
        }
        self.tape.record(&trade);
        if let Some(order) = &sides.filled_aggressor {
            self.recent.insert(order);
        }
        for execution in sides.executions.into_iter().flatten() {
            self.ledger.record(Execution { trade, ..execution });
        }
        if let Some(capture) = sides.capture {
            self.record_manual_trade(capture, trade);
        }
    }

    /// An operator's halt is announced, and so is the period when it ends. Neither enters anything.
    fn restore_period(&mut self, change: &PeriodChange) {
        self.now = change.start;
        let planned = || {
            self.timetable
                .periods()
                .any(|(start, period)| start == change.start && period == change.period)
        };
        let by_operator = change.period == Period::Halted && self.halted && !planned();
        if change.period == self.period || by_operator {
            return;
        }
        if change.period == Period::CasReference {
            self.timetable.restore_closing_auction(self.now);
        }
        self.enter_period(change.period);
        for index in self.instruments.indices() {
            match change.period {
                Period::PosInput => self.start_pos(index),
                Period::CasReference => _ = self.open_cas(index),
                _ => return,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::variants::zeroed;

    #[test]
    fn every_command_and_event_has_a_handler() {
        for command in zeroed::commands() {
            let restored = Engine::for_zeroed_records().restore(Some(&command), &[]);
            assert_eq!(restored, Ok(()), "{command:?}");
        }
        let client = zeroed::client_events().into_iter().map(Event::Client);
        let market = zeroed::market_events().into_iter().map(Event::Market);
        for event in client.chain(market) {
            let restored = Engine::for_zeroed_records().restore(None, &[event]);
            assert_eq!(restored, Ok(()), "{event:?}");
        }
    }
}
