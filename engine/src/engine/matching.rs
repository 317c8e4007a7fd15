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
use crate::execution::{Execution, matched_trade_type};
use crate::instruments::InstrumentIndex;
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

/// What an order's fills would come to.
struct Preview {
    /// Whether all the shares that were asked about would be filled.
    is_complete: bool,
    /// The first fill that would leave the volatility band.
    breach: Option<Breach>,
}

/// One of the two orders of a match.
#[derive(Clone, Copy)]
pub(super) struct Matched {
    pub(super) slot: Slot,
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
    #[inline(always)]
    pub(super) fn plan_match(
        &self,
        terms: &OrderTerms,
        open: Quantity,
        index: InstrumentIndex,
        tick: Tick,
        reach: Tick,
    ) -> Result<MatchPlan, Breach> {
        let no_fills = MatchPlan {
            index,
            tick,
            reach: None,
            vcm_band: None,
        };
        let instrument = &self.instruments[index];
        let book = &instrument.today.book;
        let opposite = terms.side.opposite();
        let vcm_band = match &instrument.vcm {
            Some(vcm) if self.timetable.is_vcm_monitored(self.now) => vcm.monitored_band(self.now),
            _ => None,
        };
        let all_or_nothing = terms.all_or_nothing;
        let plan = MatchPlan {
            reach: Some(reach),
            vcm_band,
            ..no_fills
        };
        if !all_or_nothing && terms.smp_id.is_empty() {
            // Only the first fill decides whether it is rejected, and that is at the best price.
            let best = instrument.best_price(opposite);
            return best
                .and_then(|best| breach_by(vcm_band, best))
                .map_or(Ok(plan), Err);
        }
        if all_or_nothing && !self.store.can_fill(book, opposite, reach, open) {
            return Ok(no_fills);
        }
        if !all_or_nothing && vcm_band.is_none() {
            return Ok(plan);
        }
        let wanted = if all_or_nothing { open } else { Quantity(1) };
        let preview = self.preview_fills(terms, wanted, &plan, reach);
        if all_or_nothing && !preview.is_complete {
            return Ok(no_fills);
        }
        preview.breach.map_or(Ok(plan), Err)
    }

    /// Goes through the orders that so many shares would meet.
    #[cold]
    fn preview_fills(
        &self,
        terms: &OrderTerms,
        mut wanted: Quantity,
        plan: &MatchPlan,
        reach: Tick,
    ) -> Preview {
        let opposite = terms.side.opposite();
        let mut breach = None;
        for slot in self
            .store
            .slots(&self.instruments[plan.index].today.book, opposite)
        {
            let resting = &self.store[slot];
            let (_, tick) = self.store.position(slot);
            if wanted == Quantity::ZERO || opposite.is_better(reach, tick) {
                break;
            }
            match self.self_match(terms, resting) {
                Some(SelfMatch::CancelIncoming) => break,
                Some(SelfMatch::CancelResting) => continue,
                None => wanted -= wanted.min(resting.open()),
            }
            breach = breach.or(breach_by(plan.vcm_band, resting.price));
        }
        Preview {
            is_complete: wanted == Quantity::ZERO,
            breach,
        }
    }

    /// Fills an acknowledged order as far as it reaches and disposes of the rest, or pauses
    /// between two fills.
    #[inline(never)]
    pub(super) fn match_order(&mut self, slot: Slot, plan: &MatchPlan, sink: &mut impl EventSink) {
        let index = plan.index;
        let opposite = self.store[slot].terms.side.opposite();
        while let Some(reach) = plan.reach
            && let Some(resting) =
                self.store
                    .front(&self.instruments[index].today.book, opposite, reach)
        {
            if !sink.has_room() {
                return self.tasks.push(Task::Match(slot, *plan));
            }
            match (
                self.self_match(&self.store[slot].terms, &self.store[resting]),
                breach_by(plan.vcm_band, self.store[resting].price),
            ) {
                (None, None) => self.fill(slot, resting, index, sink),
                (None, Some(breach)) => {
                    self.end_order(slot, Reason::Vcm, sink);
                    return self.start_cooling_off(index, breach, sink);
                }
                (Some(SelfMatch::CancelIncoming), _) => {
                    self.end_order(slot, Reason::SelfMatchIncoming, sink);
                    return self.complete_update(index, sink);
                }
                (Some(SelfMatch::CancelResting), _) => {
                    self.remove_from_book(resting, index, sink);
                    self.end_order(resting, Reason::SelfMatchResting, sink);
                }
            }
            if self.store[slot].open() == Quantity::ZERO {
                self.record_finished(slot, OrderStatus::FILLED);
                return self.complete_update(index, sink);
            }
        }
        self.rest_or_expire(slot, index, plan.tick, sink);
    }

    /// Disposes of an incoming order that has shares left, and can meet no more.
    #[inline(always)]
    pub(super) fn rest_or_expire(
        &mut self,
        slot: Slot,
        index: InstrumentIndex,
        tick: Tick,
        sink: &mut impl EventSink,
    ) {
        let terms = &self.store[slot].terms;
        if is_immediate(terms) {
            self.end_order(slot, Reason::Unfilled, sink);
        } else {
            self.add_to_book(slot, index, tick, sink);
        }
        self.complete_update(index, sink);
    }

    /// What to do if these two orders may not trade with each other.
    #[inline(always)]
    fn self_match(&self, incoming: &OrderTerms, resting: &Order) -> Option<SelfMatch> {
        let id = &incoming.smp_id;
        if id.is_empty() || *id != resting.terms.smp_id {
            return None;
        }
        self.settings.participants.self_match(id)
    }

    #[inline(always)]
    fn fill(
        &mut self,
        incoming: Slot,
        resting: Slot,
        index: InstrumentIndex,
        sink: &mut impl EventSink,
    ) {
        let quantity = self.store[incoming].open().min(self.store.open(resting));
        self.store[incoming].filled += quantity;
        // The order behind is the next to be filled.
        self.store.prefetch_behind(resting);
        let Order { terms, key, .. } = &self.store[resting];
        self.recent.prefetch(terms.broker, terms.client_order_id);
        self.ids.prefetch(*key);
        self.fill_resting(resting, index, quantity, sink);
        let aggressor = Matched {
            slot: incoming,
            role: Role::Aggressor,
        };
        let passive = Matched {
            slot: resting,
            role: Role::Passive,
        };
        let price = self.store[resting].price;
        self.report_match(index, aggressor, passive, price, quantity, sink);
    }

    /// Fills part or all of a resting order.
    #[inline(always)]
    pub(super) fn fill_resting(
        &mut self,
        slot: Slot,
        index: InstrumentIndex,
        quantity: Quantity,
        sink: &mut impl EventSink,
    ) {
        self.store[slot].filled += quantity;
        self.reduce_in_book(slot, index, quantity, sink);
        if self.store.open(slot) == Quantity::ZERO {
            self.record_finished(slot, OrderStatus::FILLED);
        }
    }

    /// Records an automatically matched trade, and tells both sides and the feed.
    #[inline(always)]
    pub(super) fn report_match(
        &mut self,
        index: InstrumentIndex,
        first: Matched,
        second: Matched,
        price: Price,
        quantity: Quantity,
        sink: &mut impl EventSink,
    ) {
        let one = &self.store[first.slot].terms;
        let other = &self.store[second.slot].terms;
        let same_firm = one.firm == other.firm;
        let [first_party, second_party] =
            [one.broker, other.broker].map(|broker| Counterparty { broker, same_firm });
        let short_sale = one.short_sale | other.short_sale;
        let trade_type = matched_trade_type(first.role, same_firm);
        let mut trade = self.new_trade(index, price, quantity, trade_type);
        trade.short_sale = short_sale;
        self.instruments[index].record_trade(self.now, price);
        self.report_fill(first.slot, &trade, first.role, second_party, sink);
        self.report_fill(second.slot, &trade, second.role, first_party, sink);
        self.publish_trade(trade, sink);
    }

    #[inline(always)]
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

    #[inline(always)]
    pub(super) fn report_fill(
        &mut self,
        slot: Slot,
        trade: &Trade,
        role: Role,
        counterparty: Counterparty,
        sink: &mut impl EventSink,
    ) {
        let mut report = self.store[slot].report(ExecType::TRADE);
        report.fill.trade_id = trade.trade_id;
        report.fill.price = trade.price;
        report.fill.quantity = trade.quantity;
        report.fill.counterparty = counterparty.broker;
        report.fill.role = role;
        report.fill.same_firm = counterparty.same_firm;
        self.send_report(report, sink);
        self.ledger.record(Execution {
            order: self.store[slot],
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
        let band = band.rounded(&instrument.table);
        let mut event = CoolingOff::default();
        event.start = self.now.truncated(Duration::from_secs(1));
        event.end = (event.start + COOLING_OFF).min(self.timetable.session_end(self.now));
        event.band = band.for_feed(instrument.code);
        instrument.start_cooling_off(band, event.end);
        sink.publish(MarketEvent::CoolingOff(event));
        self.tasks.push(Task::CompleteUpdate(index));
        self.queue_removals_beyond(index, band.limits, side, Reason::Vcm);
    }
}

/// Whether what is left of an order after its fills expires.
#[inline(always)]
pub(super) fn is_immediate(terms: &OrderTerms) -> bool {
    let kind = terms.kind;
    matches!(kind, OrderKind::SpecialLimit | OrderKind::ImmediateLimit) | terms.all_or_nothing
}

#[inline(always)]
fn breach_by(band: Option<VcmBand>, price: Price) -> Option<Breach> {
    let band = band?;
    band.limits.breach(price).map(|side| Breach { band, side })
}
