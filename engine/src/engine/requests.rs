//! New orders, amends and cancels: what is checked, in which order, and what is answered.

use lionrock_proto::ocgc::{ExecType, OrderStatus};
use lionrock_proto::record::{MarketEvent, OrderRequest, OrderTerms, Reason};
use lionrock_proto::{OrderId, Quantity};

use super::Engine;
use super::matching::Incoming;
use crate::EventSink;
use crate::book::Slot;
use crate::checks::{Quote, require};
use crate::ids::{IdKey, Standing, Unavailable};
use crate::order::{Order, answering, echo};

/// OCG-C refuses an amend to more shares than this, whatever the board lot.
const MAX_AMENDED: Quantity = Quantity(99_999_999);

/// The resting order that an amend or cancel names.
#[derive(Clone, Copy)]
struct Target {
    /// Where the request's own Client Order ID is kept.
    key: IdKey,
    slot: Slot,
    place: usize,
}

impl Engine {
    #[inline]
    pub(super) fn new_order(&mut self, request: &OrderRequest, sink: &mut impl EventSink) {
        match self.admit_order(request) {
            Ok(incoming) => {
                self.send(incoming.order.report(ExecType::ACCEPTED), sink);
                self.enter(incoming, sink);
            }
            Err(reason) => self.refuse(request, ExecType::REJECTED, reason, sink),
        }
    }

    #[inline]
    fn admit_order(&mut self, request: &OrderRequest) -> Result<Incoming, Reason> {
        let terms = &request.terms;
        let key = self.claim(terms)?;
        require(request.refusal == Reason::None, request.refusal)?;
        let place = self.place_of(terms.security).ok_or(Reason::UnknownSecurity)?;
        let checks = self.checks(place);
        checks.period(terms.kind)?;
        let quote @ Quote { quantity, price, tick } = checks.quote(terms)?;
        checks.short_sell(terms)?;
        let reach = checks.market(terms, quote)?;
        require(self.store.len() < self.max_orders, Reason::Capacity)?;
        let id = self.next_order_id();
        let order = Order { terms: *terms, id, key, price, quantity, filled: Quantity::ZERO };
        Ok(Incoming { order, place, tick, reach })
    }

    #[inline]
    pub(super) fn cancel(&mut self, request: &OrderRequest, sink: &mut impl EventSink) {
        let Target { slot, place, .. } = match self.target(request) {
            Ok(target) => target,
            Err(reason) => return self.refuse(request, ExecType::CANCEL_REJECTED, reason, sink),
        };
        let mut order = self.withdraw(slot, place, sink);
        if request.terms.text.get().is_some() {
            order.terms.text = request.terms.text;
        }
        self.cancelled(request, &order, Reason::Requested, sink);
        self.instruments[place].record_quotes();
    }

    #[inline]
    pub(super) fn amend(&mut self, request: &OrderRequest, sink: &mut impl EventSink) {
        if let Err(reason) = self.try_amend(request, sink) {
            self.refuse(request, ExecType::AMEND_REJECTED, reason, sink);
        }
    }

    /// After an error the order stands as it was.
    fn try_amend(
        &mut self,
        request: &OrderRequest,
        sink: &mut impl EventSink,
    ) -> Result<(), Reason> {
        let Target { key, slot, place } = self.target(request)?;
        let old = self.store[slot].data;
        let terms = amended_terms(&old.terms, &request.terms)?;
        let checks = self.checks(place);
        let quote @ Quote { quantity, price, tick } = checks.quote(&terms)?;
        require(quantity <= MAX_AMENDED, Reason::Size)?;
        require(quantity > old.filled, Reason::Quantity)?;
        let mut order = Order { terms, key, price, quantity, ..old };

        if price == old.price && quantity <= old.quantity {
            self.ids.set(old.key, Standing::Spent);
            self.ids.set(key, Standing::Resting(slot));
            self.store[slot].data = order;
            self.send(answering(request, order.report(ExecType::AMENDED)), sink);
            if quantity < old.quantity {
                self.store.reduce(&mut self.instruments[place].book, slot, old.quantity - quantity);
                sink.publish(MarketEvent::Reduced(order.book_change(order.open())));
            }
            return Ok(());
        }

        checks.short_sell(&terms)?;
        self.withdraw(slot, place, sink);
        match self.checks(place).market(&terms, quote) {
            Ok(reach) => {
                self.ids.set(old.key, Standing::Spent);
                order.id = self.next_order_id();
                self.send(answering(request, order.report(ExecType::AMENDED)), sink);
                self.enter(Incoming { order, place, tick, reach }, sink);
            }
            Err(reason) => {
                let mut refusal = answering(request, old.report(ExecType::AMEND_REJECTED));
                refusal.reason = reason;
                self.send(refusal, sink);
                self.cancelled(request, &old, Reason::ReplaceFailed, sink);
                self.instruments[place].record_quotes();
            }
        }
        Ok(())
    }

    /// Uses up a request's Client Order ID, whatever then becomes of the request.
    #[inline]
    fn claim(&mut self, terms: &OrderTerms) -> Result<IdKey, Reason> {
        self.ids.claim(terms.broker, terms.client_order_id).map_err(|error| match error {
            Unavailable::Used => Reason::Duplicate,
            Unavailable::Full => Reason::Capacity,
        })
    }

    #[inline]
    fn target(&mut self, request: &OrderRequest) -> Result<Target, Reason> {
        let terms = &request.terms;
        let key = self.claim(terms)?;
        let slot = match self.ids.find(terms.broker, request.original) {
            Some(Standing::Resting(slot)) => slot,
            Some(Standing::Finished(_)) => return Err(Reason::TooLate),
            Some(Standing::Spent) | None => return Err(Reason::UnknownOrder),
        };
        let order = &self.store[slot].data;
        let is_the_order = (order.terms.security, order.terms.side) == (terms.security, terms.side)
            && [OrderId(0), order.id].contains(&request.order_id);
        require(is_the_order, Reason::Mismatch)?;
        require(request.refusal == Reason::None, request.refusal)?;
        let place = self.place_of(terms.security).expect("an order rests in a listed security");
        Ok(Target { key, slot, place })
    }

    /// Takes an order out of the book.
    #[inline]
    fn withdraw(&mut self, slot: Slot, place: usize, sink: &mut impl EventSink) -> Order {
        let order = self.store[slot].data;
        self.store.reduce(&mut self.instruments[place].book, slot, order.open());
        sink.publish(MarketEvent::Deleted(order.book_change(Quantity::ZERO)));
        order
    }

    /// Ends an order that a request has taken out of the book.
    #[inline]
    fn cancelled(
        &mut self,
        request: &OrderRequest,
        order: &Order,
        reason: Reason,
        sink: &mut impl EventSink,
    ) {
        self.finish(order, OrderStatus::CANCELLED);
        self.send(answering(request, order.last_report(OrderStatus::CANCELLED, reason)), sink);
    }

    /// Rejects a request, describing the order that it names as far as that is known.
    #[cold]
    fn refuse(
        &mut self,
        request: &OrderRequest,
        exec_type: ExecType,
        reason: Reason,
        sink: &mut impl EventSink,
    ) {
        let (broker, original) = (request.terms.broker, request.original);
        let named = self.ids.find(broker, original).filter(|_| exec_type != ExecType::REJECTED);
        let mut report = match named {
            Some(Standing::Resting(slot)) => self.store[slot].data.report(exec_type),
            Some(Standing::Finished(status)) => match self.recent.find(broker, original) {
                Some(order) => order.last_report(status, reason),
                None => echo(request, status),
            },
            Some(Standing::Spent) | None => echo(request, OrderStatus::REJECTED),
        };
        report.exec_type = exec_type;
        report.reason = reason;
        self.send(answering(request, report), sink);
    }
}

/// An order's terms after an amend. The kind cannot change; an absent Text keeps the old one, and
/// other absent fields are cleared (an assumption).
#[inline]
fn amended_terms(old: &OrderTerms, amend: &OrderTerms) -> Result<OrderTerms, Reason> {
    let fixed =
        |terms: &OrderTerms| (terms.order_type, terms.time_in_force, terms.max_price_levels);
    require(fixed(old) == fixed(amend), Reason::Kind)?;
    let mut terms = *amend;
    terms.kind = old.kind;
    terms.all_or_nothing = old.all_or_nothing;
    terms.lot_type = old.lot_type;
    terms.smp_id = old.smp_id;
    if amend.text.get().is_none() {
        terms.text = old.text;
    }
    Ok(terms)
}
