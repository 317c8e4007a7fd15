//! New orders, amends and cancels: what is checked, in which order, and what is answered.

use lionrock_proto::ocgc::{ExecType, OrderStatus};
use lionrock_proto::record::{FirmId, LimitChecks, OrderKind, OrderRequest, OrderTerms, Reason};
use lionrock_proto::{BrokerId, ClientOrderId, Tick};

use super::Engine;
use crate::EventSink;
use crate::amend::{MAX_AMENDED, amended_terms, inherits_nothing, is_amendable_to};
use crate::book::Slot;
use crate::checks::{Validated, require};
use crate::ids::{IdKey, IdState};
use crate::instruments::InstrumentIndex;
use crate::order::{Order, echo_request, in_reply_to, is_named_by};

/// An incoming order that has passed every check but volatility control.
#[derive(Clone, Copy)]
struct Checked {
    /// The key of its Client Order ID.
    key: IdKey,
    index: InstrumentIndex,
    validated: Validated,
    /// The furthest price at which it may trade, unless it meets no order.
    reach: Option<Tick>,
}

/// The resting order that an amend or a cancel names.
#[derive(Clone, Copy)]
struct Target {
    /// The key of the request's own Client Order ID.
    request_key: IdKey,
    slot: Slot,
}

impl Engine {
    #[inline(always)]
    pub(super) fn new_order(&mut self, request: &OrderRequest, sink: &mut impl EventSink) {
        let OrderTerms {
            broker,
            firm,
            client_order_id,
            ..
        } = request.terms;
        let key = self.admit_request(broker, firm, client_order_id);
        if let Ok(key) = key
            && self.rest_plain_order(request, key, sink).is_ok()
        {
            return;
        }
        self.enter_order(request, key, sink);
    }

    /// Why a new order with these terms and an unused ID would be rejected now, if it would.
    pub fn refusal_of(&self, terms: &OrderTerms) -> Option<Reason> {
        let key = self
            .suspensions
            .check(terms.broker, terms.firm)
            .map(|()| IdKey::default());
        match self.check_order(&OrderRequest::new(self.now, *terms), key) {
            Ok(Checked {
                index,
                validated,
                reach,
                ..
            }) => {
                let plan =
                    self.plan_match(terms, validated.quantity, index, validated.tick, reach?);
                plan.is_err().then_some(Reason::Vcm)
            }
            Err(reason) => Some(reason),
        }
    }

    /// Uses up a request's Client Order ID, whatever then becomes of the request, and checks that
    /// its sender is not suspended.
    #[inline(always)]
    pub(super) fn admit_request(
        &mut self,
        broker: BrokerId,
        firm: FirmId,
        id: ClientOrderId,
    ) -> Result<IdKey, Reason> {
        let key = self.ids.claim(broker, id)?;
        self.suspensions.check(broker, firm)?;
        Ok(key)
    }

    #[inline(never)]
    pub(super) fn enter_order(
        &mut self,
        request: &OrderRequest,
        key: Result<IdKey, Reason>,
        sink: &mut impl EventSink,
    ) {
        let order = match self.check_order(request, key) {
            Ok(order) => order,
            Err(reason) => return self.refuse(request, ExecType::REJECTED, reason, sink),
        };
        if let Some(reach) = order.reach {
            return self.enter_crossing(
                request,
                order.key,
                order.index,
                order.validated,
                reach,
                sink,
            );
        }
        let slot = self.accept(&request.terms, order.key, order.validated, sink);
        self.rest_or_expire(slot, order.index, order.validated.tick, sink);
    }

    /// Goes on with a new order that meets the other side of its book.
    #[inline(always)]
    fn enter_crossing(
        &mut self,
        request: &OrderRequest,
        key: IdKey,
        index: InstrumentIndex,
        validated: Validated,
        reach: Tick,
        sink: &mut impl EventSink,
    ) {
        let terms = &request.terms;
        self.recent.prefetch(terms.broker, terms.client_order_id);
        let book = &self.instruments[index].today.book;
        if let Some(first) = self.store.first(book, terms.side.opposite()) {
            self.store.prefetch(first);
        }
        match self.plan_match(terms, validated.quantity, index, validated.tick, reach) {
            Ok(plan) => {
                let slot = self.accept(terms, key, validated, sink);
                self.match_order(slot, &plan, sink);
            }
            Err(breach) => {
                self.refuse(request, ExecType::REJECTED, Reason::Vcm, sink);
                self.start_cooling_off(index, breach, sink);
            }
        }
    }

    /// Stores and acknowledges a new order. It keeps its slot until it ends.
    #[inline(always)]
    fn accept(
        &mut self,
        terms: &OrderTerms,
        key: IdKey,
        validated: Validated,
        sink: &mut impl EventSink,
    ) -> Slot {
        let id = self.next_order_id();
        let slot = self.store.allocate();
        let order = &mut self.store[slot];
        order.begin(terms, id, key, validated.price, validated.quantity);
        let report = order.report(ExecType::ACCEPTED);
        self.send_report(report, sink);
        slot
    }

    #[inline(always)]
    fn check_order(
        &self,
        request: &OrderRequest,
        key: Result<IdKey, Reason>,
    ) -> Result<Checked, Reason> {
        let key = key?;
        let terms = &request.terms;
        require(request.refusal == Reason::None, request.refusal)?;
        let participants = &self.settings.participants;
        require(
            terms.smp_id.is_empty() || participants.self_match(&terms.smp_id).is_some(),
            Reason::UnknownSmpId,
        )?;
        let index = self
            .instruments
            .find(terms.security)
            .ok_or(Reason::UnknownSecurity)?;
        let checks = self.checks(index);
        checks.tradable(terms.firm)?;
        checks.period(terms)?;
        let validated = checks.quantity_and_price(terms)?;
        let limits = match terms.kind {
            OrderKind::OddLot => request.checks.without(LimitChecks::PRICE),
            _ => request.checks,
        };
        self.check_limits(
            terms.session,
            limits,
            index,
            validated.price,
            validated.quantity,
        )?;
        checks.short_sell(terms)?;
        require(
            self.store.len() < self.settings.max_orders as usize,
            Reason::Capacity,
        )?;
        let reach = checks.market(terms, validated)?;
        Ok(Checked {
            key,
            index,
            validated,
            reach,
        })
    }

    #[inline(always)]
    pub(super) fn cancel(&mut self, request: &OrderRequest, sink: &mut impl EventSink) {
        let target = self.find_target(request);
        if let Ok(Target { slot, .. }) = target
            && self.cancel_plain_order(request, slot, sink).is_ok()
        {
            return;
        }
        if let Err(reason) = target.and_then(|target| self.try_cancel(request, target.slot, sink)) {
            self.refuse(request, ExecType::CANCEL_REJECTED, reason, sink);
        }
    }

    #[inline(never)]
    fn try_cancel(
        &mut self,
        request: &OrderRequest,
        slot: Slot,
        sink: &mut impl EventSink,
    ) -> Result<(), Reason> {
        let index = self.check_target(request, slot)?;
        require(self.phase(index).takes_cancels(), Reason::Period)?;
        self.remove_from_book(slot, index, sink);
        if !request.terms.text.is_empty() {
            self.store[slot].terms.text = request.terms.text;
        }
        match request.owner {
            BrokerId(0) => self.report_cancelled(request, slot, Reason::Requested, sink),
            _ => self.end_order(slot, Reason::OnBehalf, sink),
        }
        self.complete_update(index, sink);
        Ok(())
    }

    #[inline(never)]
    pub(super) fn amend(&mut self, request: &OrderRequest, sink: &mut impl EventSink) {
        let target = self.find_target(request);
        if let Ok(Target { request_key, slot }) = target
            && self
                .move_plain_order(request, request_key, slot, sink)
                .is_ok()
        {
            return;
        }
        if let Err(reason) = target.and_then(|target| self.try_amend(request, target, sink)) {
            self.refuse(request, ExecType::AMEND_REJECTED, reason, sink);
        }
    }

    /// After an error the order stands as it was. One that fails the checks against the market is
    /// cancelled instead, which is no error here.
    #[inline(never)]
    fn try_amend(
        &mut self,
        request: &OrderRequest,
        Target { request_key, slot }: Target,
        sink: &mut impl EventSink,
    ) -> Result<(), Reason> {
        let index = self.check_target(request, slot)?;
        let old = &self.store[slot];
        let checks = self.checks(index);
        require(checks.phase.takes_amends(), Reason::Period)?;
        require(is_amendable_to(&old.terms, &request.terms), Reason::Kind)?;
        // The terms are seldom copied, because a copy that is changed in parts is slow to read.
        let merged;
        let terms = if inherits_nothing(&old.terms, &request.terms) {
            &request.terms
        } else {
            merged = amended_terms(&old.terms, &request.terms, checks.phase);
            &merged
        };
        let validated = checks.quantity_and_price(terms)?;
        let Validated {
            quantity, price, ..
        } = validated;
        require(quantity <= MAX_AMENDED, Reason::Size)?;
        require(quantity > old.filled, Reason::Quantity)?;
        if price == old.price && quantity <= old.quantity {
            if terms.short_sale && !old.terms.short_sale {
                checks.short_sell(terms)?;
            }
            let order = Order {
                terms: *terms,
                key: request_key,
                quantity,
                ..*old
            };
            self.amend_in_place(request, slot, index, order, sink);
            self.complete_update(index, sink);
            return Ok(());
        }

        // The order loses its place, so the rest is a cancel and a new order.
        self.check_limits(terms.session, request.checks, index, price, quantity)?;
        checks.short_sell(terms)?;
        let open = quantity - old.filled;
        self.remove_from_book(slot, index, sink);
        self.instruments[index].update_iep(&self.store);
        let reach = match self.checks(index).market(terms, validated) {
            Ok(reach) => reach,
            Err(reason) => {
                self.fail_amend(request, slot, reason, sink);
                self.complete_update(index, sink);
                return Ok(());
            }
        };
        let Some(reach) = reach else {
            self.accept_amend(request, terms, slot, request_key, validated, sink);
            self.rest_or_expire(slot, index, validated.tick, sink);
            return Ok(());
        };
        match self.plan_match(terms, open, index, validated.tick, reach) {
            Ok(plan) => {
                self.accept_amend(request, terms, slot, request_key, validated, sink);
                self.match_order(slot, &plan, sink);
            }
            Err(breach) => {
                self.fail_amend(request, slot, Reason::Vcm, sink);
                self.start_cooling_off(index, breach, sink);
            }
        }
        Ok(())
    }

    /// Gives an order that has left its book new terms and a new number, and acknowledges them.
    #[inline(always)]
    fn accept_amend(
        &mut self,
        request: &OrderRequest,
        terms: &OrderTerms,
        slot: Slot,
        key: IdKey,
        validated: Validated,
        sink: &mut impl EventSink,
    ) {
        let id = self.next_order_id();
        let order = &mut self.store[slot];
        self.ids.set(order.key, IdState::NoOrder);
        order.set_terms(terms, id, key, validated.price, validated.quantity);
        let mut report = order.report(ExecType::AMENDED);
        report.original = request.original;
        self.send_report(report, sink);
    }

    /// Rejects an amend whose order has left its book, and cancels the order.
    #[cold]
    fn fail_amend(
        &mut self,
        request: &OrderRequest,
        slot: Slot,
        reason: Reason,
        sink: &mut impl EventSink,
    ) {
        let mut refusal = in_reply_to(request, self.store[slot].report(ExecType::AMEND_REJECTED));
        refusal.reason = reason;
        self.send_report(refusal, sink);
        self.report_cancelled(request, slot, Reason::ReplaceFailed, sink);
    }

    /// Gives a resting order new terms and no more shares. It keeps its place.
    pub(super) fn amend_in_place(
        &mut self,
        request: &OrderRequest,
        slot: Slot,
        index: InstrumentIndex,
        order: Order,
        sink: &mut impl EventSink,
    ) {
        let old = std::mem::replace(&mut self.store[slot], order);
        self.ids.set(old.key, IdState::NoOrder);
        self.index_order(slot);
        self.send_report(in_reply_to(request, order.report(ExecType::AMENDED)), sink);
        if order.quantity < old.quantity {
            self.reduce_in_book(slot, index, old.quantity - order.quantity, sink);
        }
    }

    /// Uses up the request's own ID, and finds the order that it names.
    #[inline(always)]
    fn find_target(&mut self, request: &OrderRequest) -> Result<Target, Reason> {
        let terms = &request.terms;
        let expected = self.expected_slot();
        let key = self.admit_request(terms.broker, terms.firm, terms.client_order_id)?;
        let slot = if request.owner != BrokerId(0) {
            // Another firm must not learn whether the order exists.
            require(request.refusal == Reason::None, request.refusal)?;
            self.find_on_behalf(request.owner, request)?
        } else if let Some(slot) = expected
            && self.rests_as(slot, terms.broker, request.original)
        {
            slot
        } else {
            match self.ids.find(terms.broker, request.original) {
                Some(IdState::Resting(slot)) => slot,
                Some(IdState::Finished(_)) => return Err(Reason::TooLate),
                Some(IdState::NoOrder) | None => return Err(Reason::UnknownOrder),
            }
        };
        Ok(Target {
            request_key: key,
            slot,
        })
    }

    /// Checks that a request agrees with its order, and returns their security.
    #[inline(always)]
    fn check_target(&self, request: &OrderRequest, slot: Slot) -> Result<InstrumentIndex, Reason> {
        require(is_named_by(request, &self.store[slot]), Reason::Mismatch)?;
        require(request.refusal == Reason::None, request.refusal)?;
        Ok(self.instruments.index_of(request.terms.security))
    }

    /// Whether a slot holds the resting order with this Client Order ID.
    #[inline(always)]
    fn rests_as(&self, slot: Slot, broker: BrokerId, id: ClientOrderId) -> bool {
        self.store.is_resting(slot) && {
            let terms = &self.store[slot].terms;
            terms.broker == broker && terms.client_order_id == id
        }
    }

    #[cold]
    fn find_on_behalf(&self, owner: BrokerId, request: &OrderRequest) -> Result<Slot, Reason> {
        let named = self.ids.find(owner, request.original);
        if let Some(IdState::Resting(slot)) = named {
            return Ok(slot);
        }
        // The Order ID is what counts: another session may not know the latest Client Order ID.
        let found = self
            .ids
            .resting(owner)
            .find(|&slot| self.store[slot].id == request.order_id);
        found.ok_or_else(|| {
            let ended = matches!(named, Some(IdState::Finished(_)))
                || self.recent.has_order_id(owner, request.order_id);
            if ended {
                Reason::TooLate
            } else {
                Reason::UnknownOrder
            }
        })
    }

    /// Ends an order that its broker's request has taken out of the book.
    #[inline(always)]
    pub(super) fn report_cancelled(
        &mut self,
        request: &OrderRequest,
        slot: Slot,
        reason: Reason,
        sink: &mut impl EventSink,
    ) {
        self.record_finished(slot, OrderStatus::CANCELLED);
        let report = self.store[slot].final_report(OrderStatus::CANCELLED, reason);
        self.send_report(in_reply_to(request, report), sink);
    }

    /// Rejects a request, describing the order that it names if that is the broker's own.
    #[cold]
    fn refuse(
        &mut self,
        request: &OrderRequest,
        exec_type: ExecType,
        reason: Reason,
        sink: &mut impl EventSink,
    ) {
        let broker = request.terms.broker;
        let original = request.original;
        let names_own = exec_type != ExecType::REJECTED && request.owner == BrokerId(0);
        let mut report = match self.ids.find(broker, original).filter(|_| names_own) {
            Some(IdState::Resting(slot)) => self.store[slot].report(exec_type),
            Some(IdState::Finished(status)) => match self.recent.find(broker, original) {
                Some(order) => order.final_report(status, reason),
                None => echo_request(request, status),
            },
            Some(IdState::NoOrder) | None => echo_request(request, OrderStatus::REJECTED),
        };
        report.exec_type = exec_type;
        report.reason = reason;
        if request.owner != BrokerId(0) {
            report.order_id = request.order_id;
            report.fill.counterparty = request.owner;
        }
        self.send_report(in_reply_to(request, report), sink);
    }
}
