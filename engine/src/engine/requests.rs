//! New orders, amends and cancels: what is checked, in which order, and what is answered.

use lionrock_proto::ocgc::{ExecType, OrderStatus};
use lionrock_proto::record::{FirmId, OrderKind, OrderRequest, OrderTerms, Reason};
use lionrock_proto::{BrokerId, ClientOrderId, OrderId, Quantity};

use super::Engine;
use super::matching::Breach;
use super::task::MatchPlan;
use crate::EventSink;
use crate::book::Slot;
use crate::checks::{Validated, require};
use crate::ids::{IdKey, IdState};
use crate::instruments::InstrumentIndex;
use crate::order::{Order, echo_request, in_reply_to};
use crate::phase::Phase;

/// OCG-C refuses an amend to more shares than this, whatever the board lot.
const MAX_AMENDED: Quantity = Quantity(99_999_999);

/// Why an order does not enter the market.
#[derive(Clone, Copy)]
struct Refusal {
    reason: Reason,
    /// Set if the order has triggered volatility control.
    trigger: Option<VcmTrigger>,
}

#[derive(Clone, Copy)]
struct VcmTrigger {
    index: InstrumentIndex,
    breach: Breach,
}

/// A new order that has passed every check.
struct Accepted {
    key: IdKey,
    validated: Validated,
    plan: MatchPlan,
}

/// The resting order that an amend or a cancel names.
struct Target {
    /// The key of the request's own Client Order ID.
    request_key: IdKey,
    slot: Slot,
    index: InstrumentIndex,
}

impl From<Reason> for Refusal {
    fn from(reason: Reason) -> Self {
        Self {
            reason,
            trigger: None,
        }
    }
}

impl Engine {
    #[inline]
    pub(super) fn new_order(&mut self, request: &OrderRequest, sink: &mut impl EventSink) {
        let OrderTerms {
            broker,
            firm,
            client_order_id,
            ..
        } = request.terms;
        let key = self.admit_request(broker, firm, client_order_id);
        self.enter_order(request, key, sink);
    }

    /// Why a new order with these terms and an unused ID would be rejected now, if it would.
    pub fn refusal_of(&self, terms: &OrderTerms) -> Option<Reason> {
        let key = self
            .suspensions
            .check(terms.broker, terms.firm)
            .map(|()| IdKey::default());
        self.check_order(&OrderRequest::new(self.now, *terms), key)
            .err()
            .map(|refusal| refusal.reason)
    }

    /// Uses up a request's Client Order ID, whatever then becomes of the request, and checks that
    /// its sender is not suspended.
    #[inline]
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

    #[inline]
    pub(super) fn enter_order(
        &mut self,
        request: &OrderRequest,
        key: Result<IdKey, Reason>,
        sink: &mut impl EventSink,
    ) {
        match self.check_order(request, key) {
            Ok(Accepted {
                key,
                validated,
                plan,
            }) => {
                let mut order = Order {
                    terms: request.terms,
                    id: self.next_order_id(),
                    key,
                    first_id: request.terms.client_order_id,
                    price: validated.price,
                    quantity: validated.quantity,
                    ..Order::default()
                };
                self.send_report(order.report(ExecType::ACCEPTED), sink);
                self.match_order(&mut order, plan, sink);
            }
            Err(Refusal { reason, trigger }) => {
                self.refuse(request, ExecType::REJECTED, reason, sink);
                if let Some(VcmTrigger { index, breach }) = trigger {
                    self.start_cooling_off(index, breach, sink);
                }
            }
        }
    }

    #[inline(always)]
    fn check_order(
        &self,
        request: &OrderRequest,
        key: Result<IdKey, Reason>,
    ) -> Result<Accepted, Refusal> {
        let key = key?;
        let terms = &request.terms;
        require(request.refusal == Reason::None, request.refusal)?;
        let smp_ids = &self.settings.participants.smp_ids;
        require(
            terms.smp_id.get().is_none() || smp_ids.contains_key(&terms.smp_id),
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
        checks.short_sell(terms)?;
        require(
            self.store.len() < self.settings.max_orders as usize,
            Reason::Capacity,
        )?;
        let plan = self.check_market(terms, validated.quantity, index, validated)?;
        Ok(Accepted {
            key,
            validated,
            plan,
        })
    }

    #[inline(always)]
    fn check_market(
        &self,
        terms: &OrderTerms,
        open: Quantity,
        index: InstrumentIndex,
        validated: Validated,
    ) -> Result<MatchPlan, Refusal> {
        let reach = self.checks(index).market(terms, validated)?;
        self.plan_match(terms, open, index, validated.tick, reach)
            .map_err(|breach| Refusal {
                reason: Reason::Vcm,
                trigger: Some(VcmTrigger { index, breach }),
            })
    }

    #[inline]
    pub(super) fn cancel(&mut self, request: &OrderRequest, sink: &mut impl EventSink) {
        if let Err(reason) = self.try_cancel(request, sink) {
            self.refuse(request, ExecType::CANCEL_REJECTED, reason, sink);
        }
    }

    #[inline]
    fn try_cancel(
        &mut self,
        request: &OrderRequest,
        sink: &mut impl EventSink,
    ) -> Result<(), Reason> {
        let Target { slot, index, .. } = self.find_target(request)?;
        require(self.phase(index).takes_cancels(), Reason::Period)?;
        let mut order = self.remove_from_book(slot, index, sink);
        if request.terms.text.get().is_some() {
            order.terms.text = request.terms.text;
        }
        match request.owner {
            BrokerId(0) => self.report_cancelled(request, &order, Reason::Requested, sink),
            _ => self.end_order(&order, Reason::OnBehalf, sink),
        }
        self.complete_update(index, sink);
        Ok(())
    }

    #[inline]
    pub(super) fn amend(&mut self, request: &OrderRequest, sink: &mut impl EventSink) {
        if let Err(reason) = self.try_amend(request, sink) {
            self.refuse(request, ExecType::AMEND_REJECTED, reason, sink);
        }
    }

    /// After an error the order stands as it was. One that fails the checks against the market is
    /// cancelled instead, which is no error here.
    fn try_amend(
        &mut self,
        request: &OrderRequest,
        sink: &mut impl EventSink,
    ) -> Result<(), Reason> {
        let Target {
            request_key,
            slot,
            index,
        } = self.find_target(request)?;
        let old = self.store[slot].data;
        let checks = self.checks(index);
        require(checks.phase.takes_amends(), Reason::Period)?;
        let terms = amended_terms(&old.terms, &request.terms, checks.phase)?;
        let validated = checks.quantity_and_price(&terms)?;
        let Validated {
            quantity, price, ..
        } = validated;
        require(quantity <= MAX_AMENDED, Reason::Size)?;
        require(quantity > old.filled, Reason::Quantity)?;
        let mut order = Order {
            terms,
            key: request_key,
            price,
            quantity,
            ..old
        };
        if price == old.price && quantity <= old.quantity {
            if terms.short_sale && !old.terms.short_sale {
                checks.short_sell(&terms)?;
            }
            self.amend_in_place(request, slot, index, order, sink);
            self.complete_update(index, sink);
            return Ok(());
        }

        // The order loses its place, so the rest is a cancel and a new order.
        checks.short_sell(&terms)?;
        self.remove_from_book(slot, index, sink);
        self.instruments[index].update_iep(&self.store);
        match self.check_market(&order.terms, order.open(), index, validated) {
            Ok(plan) => {
                self.ids.set(old.key, IdState::NoOrder);
                order.id = self.next_order_id();
                self.send_report(in_reply_to(request, order.report(ExecType::AMENDED)), sink);
                self.match_order(&mut order, plan, sink);
            }
            Err(Refusal { reason, trigger }) => {
                let mut refusal = in_reply_to(request, old.report(ExecType::AMEND_REJECTED));
                refusal.reason = reason;
                self.send_report(refusal, sink);
                self.report_cancelled(request, &old, Reason::ReplaceFailed, sink);
                match trigger {
                    Some(VcmTrigger { index, breach }) => {
                        self.start_cooling_off(index, breach, sink)
                    }
                    None => self.complete_update(index, sink),
                }
            }
        }
        Ok(())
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
        let old = std::mem::replace(&mut self.store[slot].data, order);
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
        let key = self.admit_request(terms.broker, terms.firm, terms.client_order_id)?;
        let slot = match (request.owner, self.ids.find(terms.broker, request.original)) {
            (BrokerId(0), Some(IdState::Resting(slot))) => slot,
            (BrokerId(0), Some(IdState::Finished(_))) => return Err(Reason::TooLate),
            (BrokerId(0), _) => return Err(Reason::UnknownOrder),
            (owner, _) => {
                // Another firm must not learn whether the order exists.
                require(request.refusal == Reason::None, request.refusal)?;
                self.find_on_behalf(owner, request)?
            }
        };
        let order = &self.store[slot].data;
        let is_the_order = (order.terms.security, order.terms.side) == (terms.security, terms.side)
            && [OrderId(0), order.id].contains(&request.order_id);
        require(is_the_order, Reason::Mismatch)?;
        require(request.refusal == Reason::None, request.refusal)?;
        Ok(Target {
            request_key: key,
            slot,
            index: self.instrument_of(slot),
        })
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
            .find(|&slot| self.store[slot].data.id == request.order_id);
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
    #[inline]
    pub(super) fn report_cancelled(
        &mut self,
        request: &OrderRequest,
        order: &Order,
        reason: Reason,
        sink: &mut impl EventSink,
    ) {
        self.record_finished(order, OrderStatus::CANCELLED);
        let report = order.final_report(OrderStatus::CANCELLED, reason);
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
            Some(IdState::Resting(slot)) => self.store[slot].data.report(exec_type),
            Some(IdState::Finished(status)) => match self.recent.find(broker, original) {
                Some(order) => order.final_report(status, reason),
                None => echo_request(request, status),
            },
            Some(IdState::NoOrder) | None => echo_request(request, OrderStatus::REJECTED),
        };
        report.exec_type = exec_type;
        report.reason = reason;
        report.fill.counterparty = request.owner;
        self.send_report(in_reply_to(request, report), sink);
    }
}

/// An order's terms after an amend, which repeats the fields that express its kind. An absent Text
/// keeps the old one, and other absent fields are cleared (an assumption).
#[inline]
fn amended_terms(old: &OrderTerms, amend: &OrderTerms, phase: Phase) -> Result<OrderTerms, Reason> {
    let same_kind = old.order_type == amend.order_type
        && old.time_in_force == amend.time_in_force
        && old.max_price_levels == amend.max_price_levels;
    require(same_kind && old.kind != OrderKind::OddLot, Reason::Kind)?;
    let mut terms = *amend;
    // An order that was carried out of the pre-opening auction is a limit order now.
    let carried = old.kind == OrderKind::AtAuctionLimit && phase == Phase::Continuous;
    terms.kind = if carried { OrderKind::Limit } else { old.kind };
    terms.all_or_nothing = old.all_or_nothing;
    terms.smp_id = old.smp_id;
    if amend.text.get().is_none() {
        terms.text = old.text;
    }
    Ok(terms)
}
