//! The requests that make up most of a day: a limit order that rests, its move to another passive
//! price, and its cancel.
//!
//! Each is carried out here only if it is of the plainest sort and sure to be accepted, which takes
//! fewer instructions. Nothing is refused here: in any doubt a request takes the general path,
//! which defines the outcome. Debug builds hold each order against that path's checks.

use lionrock_proto::ocgc::{ExecType, OrderStatus};
use lionrock_proto::record::{
    BookKind, ClientEvent, LimitChecks, MarketEvent, OrderKind, OrderRequest, OrderTerms, PriceOf,
    Reason, Report,
};
use lionrock_proto::{BrokerId, Decimal, Quantity};

use super::Engine;
use crate::amend::{MAX_AMENDED, inherits_nothing, is_amendable_to};

use crate::book::Slot;
use crate::checks::{Validated, is_near_best};
use crate::ids::{IdKey, IdState};
use crate::instrument::Instrument;
use crate::instruments::InstrumentIndex;
use crate::multiple::Multiples;
use crate::order::{in_reply_to, is_named_by};
use crate::{EventSink, Rulebook};

/// A request has been left to the general path. Nothing has changed.
pub(super) struct NotPlain;

impl Engine {
    /// Accepts a new order and puts it in its book, if that is all there is to do.
    #[inline(always)]
    pub(super) fn rest_plain_order(
        &mut self,
        request: &OrderRequest,
        key: IdKey,
        sink: &mut impl EventSink,
    ) -> Result<(), NotPlain> {
        let terms = &request.terms;
        let has_room = self.store.len() < self.settings.max_orders as usize;
        if !self.is_plain(request) || !has_room {
            return Err(NotPlain);
        }
        let index = self.instruments.find(terms.security).ok_or(NotPlain)?;
        let rules = &self.settings.rulebook;
        let instrument = &mut self.instruments[index];
        let validated = check_passive(instrument, rules, self.multiples, terms).ok_or(NotPlain)?;
        let place = self
            .store
            .near_place(&instrument.today.book, terms.side, validated.tick);
        let (place, _) = place
            .filter(|&(_, ahead)| ahead < rules.max_queue.get())
            .ok_or(NotPlain)?;
        debug_assert!(self.passes_checks(terms, index, validated));

        let Validated {
            price, quantity, ..
        } = validated;
        let id = self.next_order_id();
        let execution_id = self.next_execution_id();
        let slot = self.store.allocate();
        let instrument = &mut self.instruments[index];
        let today = &mut instrument.today;
        today.note_resting(terms.side, price);
        self.store
            .enqueue_at(&mut today.book, slot, terms.side, place, quantity);
        self.ids.set(key, IdState::Resting(slot));
        let order = &mut self.store[slot];
        order.begin(terms, id, key, price, quantity);

        let mut report = Report::new(terms);
        report.order_id = id;
        report.leaves = quantity;
        report.exec_type = ExecType::ACCEPTED;
        report.status = OrderStatus::NEW;
        report.execution_id = execution_id;
        report.time = self.now;
        sink.report(ClientEvent::Report(report));
        sink.publish(MarketEvent::Added(
            order.book_change(quantity, BookKind::Board),
        ));
        settle(instrument, sink);
        Ok(())
    }

    /// Moves the order in a slot to another passive price, if that is all that an amend does.
    #[inline(always)]
    pub(super) fn move_plain_order(
        &mut self,
        request: &OrderRequest,
        key: IdKey,
        slot: Slot,
        sink: &mut impl EventSink,
    ) -> Result<(), NotPlain> {
        let terms = &request.terms;
        let order = &self.store[slot];
        let is_replacement = is_named_by(request, order)
            && is_amendable_to(&order.terms, terms)
            && inherits_nothing(&order.terms, terms);
        if !self.is_plain(request) || !is_replacement {
            return Err(NotPlain);
        }
        let index = self.instruments.index_of(terms.security);
        let rules = &self.settings.rulebook;
        let instrument = &mut self.instruments[index];
        let validated = check_passive(instrument, rules, self.multiples, terms).ok_or(NotPlain)?;
        let Validated {
            price,
            quantity,
            tick,
        } = validated;
        let ahead = self
            .store
            .queue_length(&instrument.today.book, terms.side, tick);
        // The checks hold after the order has left too, if that cannot change the best price.
        let keeps_best =
            instrument.best_price(terms.side) != Some(order.price) || !self.store.is_alone(slot);
        let passes = keeps_best
            && price != order.price
            && quantity > order.filled
            && quantity <= MAX_AMENDED
            && ahead < rules.max_queue.get();
        if !passes {
            return Err(NotPlain);
        }
        debug_assert!(self.passes_checks(terms, index, validated));

        let id = self.next_order_id();
        let execution_id = self.next_execution_id();
        let instrument = &mut self.instruments[index];
        let order = &mut self.store[slot];
        let change = order.book_change(Quantity::ZERO, BookKind::Board);
        sink.publish(MarketEvent::Deleted(change));
        self.ids.set(order.key, IdState::NoOrder);
        self.ids.set(key, IdState::Resting(slot));
        order.set_terms(terms, id, key, price, quantity);
        let open = order.open();
        let mut report = order.report(ExecType::AMENDED);
        report.original = request.original;
        report.execution_id = execution_id;
        report.time = self.now;
        sink.report(ClientEvent::Report(report));
        sink.publish(MarketEvent::Added(order.book_change(open, BookKind::Board)));

        let today = &mut instrument.today;
        self.store
            .reduce(&mut today.book, slot, self.store.open(slot));
        today.note_resting(terms.side, price);
        self.store
            .enqueue(&mut today.book, slot, terms.side, tick, open);
        settle(instrument, sink);
        Ok(())
    }

    /// Cancels the order in a slot, if that is the one that the request names.
    #[inline(always)]
    pub(super) fn cancel_plain_order(
        &mut self,
        request: &OrderRequest,
        slot: Slot,
        sink: &mut impl EventSink,
    ) -> Result<(), NotPlain> {
        if request.owner != BrokerId(0) || request.refusal != Reason::None || !self.is_in_session()
        {
            return Err(NotPlain);
        }
        let open = self.store.open(slot);
        let order = &mut self.store[slot];
        if !is_limit(&order.terms) || !is_named_by(request, order) {
            return Err(NotPlain);
        }
        let index = self.instruments.index_of(order.terms.security);
        let instrument = &mut self.instruments[index];
        if !instrument.is_ordinary() {
            return Err(NotPlain);
        }

        if !request.terms.text.is_empty() {
            order.terms.text = request.terms.text;
        }
        let change = order.book_change(Quantity::ZERO, BookKind::Board);
        sink.publish(MarketEvent::Deleted(change));
        self.last_execution_id.0 += 1;
        let mut report = order.final_report(OrderStatus::CANCELLED, Reason::Requested);
        report.execution_id = self.last_execution_id;
        report.time = self.now;
        sink.report(ClientEvent::Report(in_reply_to(request, report)));

        self.recent.insert(order);
        self.ids
            .set(order.key, IdState::Finished(OrderStatus::CANCELLED));
        if let Some(side) = self.store.reduce(&mut instrument.today.book, slot, open) {
            instrument.note_best(side);
        }
        self.store.free(slot);
        settle(instrument, sink);
        Ok(())
    }

    /// Whether a request gives the terms of a limit order with no conditions, in a session.
    #[inline(always)]
    fn is_plain(&self, request: &OrderRequest) -> bool {
        let terms = &request.terms;
        let has_conditions = terms.short_sale | terms.all_or_nothing | !terms.smp_id.is_empty();
        !has_conditions
            && is_limit(terms)
            && request.refusal == Reason::None
            && request.checks == LimitChecks::NONE
            && self.is_in_session()
    }

    /// Whether the general checks find this quantity and price, and that the order meets none.
    fn passes_checks(&self, terms: &OrderTerms, index: InstrumentIndex, order: Validated) -> bool {
        let checks = self.checks(index);
        checks.tradable(terms.firm).is_ok()
            && checks.period(terms).is_ok()
            && checks.quantity_and_price(terms) == Ok(order)
            && checks.short_sell(terms).is_ok()
            && checks.market(terms, order) == Ok(None)
    }
}

#[inline(always)]
fn is_limit(terms: &OrderTerms) -> bool {
    matches!(terms.kind, OrderKind::EnhancedLimit | OrderKind::Limit)
}

/// A limit order's quantity and price, if they pass every check and it meets no order.
#[inline(always)]
fn check_passive(
    instrument: &mut Instrument,
    rules: &Rulebook,
    multiples: Multiples,
    terms: &OrderTerms,
) -> Option<Validated> {
    if !instrument.is_ordinary() {
        return None;
    }
    // A negative quantity becomes too large.
    let size = terms.quantity.0 as u64;
    let lot_size = Decimal::from(instrument.lot).0 as u64;
    let lots = size.checked_div(lot_size)?;
    if !size.is_multiple_of(lot_size) || !(1..=rules.max_lots.get().into()).contains(&lots) {
        return None;
    }
    let shares = lots * u64::from(instrument.lot.0);
    let price = terms.price.price()?;
    let order = Validated {
        quantity: Quantity(shares.try_into().ok()?),
        price,
        tick: instrument.tick_in_last_band(price)?,
    };
    let side = terms.side;
    let passes = !instrument.best_prices().is_crossed_by(side, price)
        && is_near_best(instrument, rules, side, order, instrument.best_price(side)?)
        && !multiples
            .of(instrument.flags.structured)
            .separates(price, instrument.nominal_while_trading()?);
    passes.then_some(order)
}

/// What `complete_update` does for an ordinary security in continuous trading.
#[inline(always)]
fn settle(instrument: &mut Instrument, sink: &mut impl EventSink) {
    instrument.record_quotes();
    let nominal = PriceOf::new(instrument.code, instrument.nominal_while_trading());
    sink.publish(MarketEvent::Settled(nominal));
}
