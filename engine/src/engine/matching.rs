//! Continuous matching: by price, then time, at the resting order's price (Rule 517(1)(b)), under
//! volatility control and self-match prevention.

use std::time::Duration;

use lionrock_proto::ocgc::{ExecType, OrderStatus};
use lionrock_proto::omdc::TradeType;
use lionrock_proto::record::{CoolingOff, MarketEvent, OrderKind, OrderTerms, Reason, Role, Trade};
use lionrock_proto::{BrokerId, Price, Quantity, Side, Tick};

use super::Engine;
use super::task::{MatchPlan, Task};
use crate::book::Slot;
use crate::instruments::InstrumentIndex;
use crate::ledger::Execution;
use crate::order::Order;
use crate::vcm::{COOLING_OFF, VcmBand};
use crate::{EventSink, SelfMatch};

/// An order's next fill would leave the volatility band.
#[derive(Clone, Copy, Debug)]
pub(super) struct Breach {
    band: VcmBand,
    /// The side for which the price is too aggressive: a buy, if it is above the band.
    side: Side,
}

/// One of the two orders of a match.
#[derive(Clone, Copy)]
pub(super) struct Matched<'a> {
    pub(super) order: &'a Order,
    pub(super) role: Role,
}

/// The other side of a fill.
#[derive(Clone, Copy)]
pub(super) struct Counterparty {
    pub(super) broker: BrokerId,
    pub(super) same_firm: bool,
}

impl Engine {
    /// Looks at what an order would meet. It is rejected if it would trigger volatility control
    /// before any fill, or, being all-or-nothing, could fill only by doing so (an assumption).
    #[inline]
    pub(super) fn plan_match(
        &self,
        terms: &OrderTerms,
        open: Quantity,
        index: InstrumentIndex,
        tick: Tick,
        reach: Option<Tick>,
    ) -> Result<MatchPlan, Breach> {
        let no_fills = MatchPlan {
            index,
            tick,
            reach: None,
            vcm_band: None,
        };
        let book = &self.instruments[index].today.book;
        let best = book.best(terms.side.opposite());
        match reach.filter(|&reach| best.is_some_and(|best| !terms.side.is_better(best, reach))) {
            Some(reach) => self.plan_fills(terms, open, no_fills, reach),
            None => Ok(no_fills),
        }
    }

    fn plan_fills(
        &self,
        terms: &OrderTerms,
        open: Quantity,
        no_fills: MatchPlan,
        reach: Tick,
    ) -> Result<MatchPlan, Breach> {
        let instrument = &self.instruments[no_fills.index];
        let book = &instrument.today.book;
        let opposite = terms.side.opposite();
        let vcm_band = match &instrument.vcm {
            Some(vcm) if self.timetable.is_vcm_monitored(self.now) => {
                vcm.monitored_band(self.now, &instrument.table)
            }
            _ => None,
        };
        let all_or_nothing = terms.all_or_nothing;
        if all_or_nothing && !self.store.can_fill(book, opposite, reach, open) {
            return Ok(no_fills);
        }
        if all_or_nothing || vcm_band.is_some() {
            // Of any other order, only the first fill decides whether it is rejected.
            let mut wanted = if all_or_nothing { open } else { Quantity(1) };
            let mut breach = None;
            for slot in self.store.slots(book, opposite) {
                let resting = &self.store[slot];
                if wanted == Quantity::ZERO || opposite.is_better(reach, resting.tick()) {
                    break;
                }
                match self.self_match(terms, &resting.data) {
                    Some(SelfMatch::CancelIncoming) => break,
                    Some(SelfMatch::CancelResting) => continue,
                    None => wanted -= wanted.min(resting.open()),
                }
                breach = breach.or(breach_by(vcm_band, resting.data.price));
            }
            if all_or_nothing && wanted > Quantity::ZERO {
                return Ok(no_fills);
            }
            if let Some(breach) = breach {
                return Err(breach);
            }
        }
        Ok(MatchPlan {
            reach: Some(reach),
            vcm_band,
            ..no_fills
        })
    }

    /// Fills an acknowledged order as far as it reaches and disposes of the rest, or pauses
    /// between two fills.
    #[inline]
    pub(super) fn match_order(
        &mut self,
        order: &mut Order,
        plan: MatchPlan,
        sink: &mut impl EventSink,
    ) {
        let MatchPlan {
            index,
            tick,
            reach,
            vcm_band,
        } = plan;
        let opposite = order.terms.side.opposite();
        while let Some(reach) = reach.filter(|_| order.open() > Quantity::ZERO)
            && let Some(slot) =
                self.store
                    .front(&self.instruments[index].today.book, opposite, reach)
        {
            if !sink.has_room() {
                return self.tasks.push(Task::Match(*order, plan));
            }
            let resting = &self.store[slot].data;
            match (
                self.self_match(&order.terms, resting),
                breach_by(vcm_band, resting.price),
            ) {
                (None, None) => self.fill(order, slot, index, sink),
                (None, Some(breach)) => {
                    self.end_order(order, Reason::Vcm, sink);
                    return self.start_cooling_off(index, breach, sink);
                }
                (Some(SelfMatch::CancelIncoming), _) => {
                    self.end_order(order, Reason::SelfMatchIncoming, sink);
                    return self.complete_update(index, sink);
                }
                (Some(SelfMatch::CancelResting), _) => {
                    let resting = self.remove_from_book(slot, index, sink);
                    self.end_order(&resting, Reason::SelfMatchResting, sink);
                }
            }
        }
        let immediate = matches!(
            order.terms.kind,
            OrderKind::SpecialLimit | OrderKind::ImmediateLimit
        );
        if order.open() == Quantity::ZERO {
            self.record_finished(order, OrderStatus::FILLED);
        } else if immediate || order.terms.all_or_nothing {
            self.end_order(order, Reason::Unfilled, sink);
        } else {
            self.add_to_book(order, index, tick, sink);
        }
        self.complete_update(index, sink);
    }

    /// What to do if these two orders may not trade with each other.
    #[inline]
    fn self_match(&self, incoming: &OrderTerms, resting: &Order) -> Option<SelfMatch> {
        let id = &incoming.smp_id;
        if id.get().is_none() || *id != resting.terms.smp_id {
            return None;
        }
        self.settings.participants.smp_ids.get(id).copied()
    }

    fn fill(
        &mut self,
        incoming: &mut Order,
        slot: Slot,
        index: InstrumentIndex,
        sink: &mut impl EventSink,
    ) {
        let quantity = incoming.open().min(self.store[slot].open());
        incoming.filled += quantity;
        let resting = self.fill_resting(slot, index, quantity, sink);
        let aggressor = Matched {
            order: incoming,
            role: Role::Aggressor,
        };
        let passive = Matched {
            order: &resting,
            role: Role::Passive,
        };
        self.report_match(index, aggressor, passive, resting.price, quantity, sink);
    }

    /// Fills part or all of a resting order, and returns it as it then is.
    #[inline]
    pub(super) fn fill_resting(
        &mut self,
        slot: Slot,
        index: InstrumentIndex,
        quantity: Quantity,
        sink: &mut impl EventSink,
    ) -> Order {
        self.store[slot].data.filled += quantity;
        let order = self.store[slot].data;
        self.reduce_in_book(slot, index, quantity, sink);
        if order.open() == Quantity::ZERO {
            self.record_finished(&order, OrderStatus::FILLED);
        }
        order
    }

    /// Records an automatically matched trade, and tells both sides and the feed.
    #[inline]
    pub(super) fn report_match(
        &mut self,
        index: InstrumentIndex,
        first: Matched<'_>,
        second: Matched<'_>,
        price: Price,
        quantity: Quantity,
        sink: &mut impl EventSink,
    ) {
        let same_firm = first.order.terms.firm == second.order.terms.firm;
        let trade_type = match (first.role, same_firm) {
            (Role::Auction, _) => TradeType::AUCTION,
            (_, true) => TradeType::AUTOMATIC_INTERNAL,
            (_, false) => TradeType::AUTOMATIC,
        };
        let mut trade = self.new_trade(index, price, quantity, trade_type);
        trade.short_sale = first.order.terms.short_sale || second.order.terms.short_sale;
        self.instruments[index].record_trade(self.now, price);
        for (own, other) in [(first, second), (second, first)] {
            let broker = other.order.terms.broker;
            let counterparty = Counterparty { broker, same_firm };
            self.report_fill(own.order, &trade, own.role, counterparty, sink);
        }
        self.publish_trade(trade, sink);
    }

    #[inline]
    pub(super) fn new_trade(
        &mut self,
        index: InstrumentIndex,
        price: Price,
        quantity: Quantity,
        trade_type: TradeType,
    ) -> Trade {
        let mut trade = Trade::default();
        trade.time = self.now;
        trade.security = self.instruments[index].code;
        trade.trade_id = self.instruments[index].next_trade_id();
        trade.price = price;
        trade.quantity = quantity;
        trade.trade_type = trade_type;
        trade
    }

    #[inline]
    pub(super) fn report_fill(
        &mut self,
        order: &Order,
        trade: &Trade,
        role: Role,
        counterparty: Counterparty,
        sink: &mut impl EventSink,
    ) {
        let mut report = order.report(ExecType::TRADE);
        report.fill.trade_id = trade.trade_id;
        report.fill.price = trade.price;
        report.fill.quantity = trade.quantity;
        report.fill.counterparty = counterparty.broker;
        report.fill.role = role;
        report.fill.same_firm = counterparty.same_firm;
        self.send_report(report, sink);
        self.ledger.record(Execution {
            order: *order,
            id: self.last_execution_id,
            trade: *trade,
            same_firm: counterparty.same_firm,
        });
    }

    /// Rules 513B and 513C: starts a cooling-off, and cancels the orders beyond the limit that was
    /// breached.
    #[cold]
    pub(super) fn start_cooling_off(
        &mut self,
        index: InstrumentIndex,
        Breach { band, side }: Breach,
        sink: &mut impl EventSink,
    ) {
        let instrument = &mut self.instruments[index];
        let mut event = CoolingOff::default();
        event.start = self.now.truncated(Duration::from_secs(1));
        event.end = (event.start + COOLING_OFF).min(self.timetable.session_end(self.now));
        event.band = band.for_feed(instrument.code);
        if let Some(vcm) = &mut instrument.vcm {
            vcm.trigger(band, event.end);
        }
        sink.publish(MarketEvent::CoolingOff(event));
        self.tasks.push(Task::CompleteUpdate(index));
        self.queue_removals_beyond(index, band.limits, side, Reason::Vcm);
    }
}

#[inline]
fn breach_by(band: Option<VcmBand>, price: Price) -> Option<Breach> {
    let band = band?;
    band.limits.breach(price).map(|side| Breach { band, side })
}
