//! New orders, amends and cancels: what is checked, in which order, and what is answered.

use lionrock_proto::ocgc::{ExecType, OrderStatus};
use lionrock_proto::record::{FirmId, OrderKind, OrderRequest, OrderTerms, Reason};
use lionrock_proto::{BrokerId, ClientOrderId, OrderId, Quantity};

use super::Engine;
use super::matching::{Breach, Course};
use crate::EventSink;
use crate::book::Slot;
use crate::checks::{Phase, Quote, require};
use crate::ids::{IdKey, Standing};
use crate::order::{Order, answering, echo};

/// OCG-C refuses an amend to more shares than this, whatever the board lot.
const MAX_AMENDED: Quantity = Quantity(99_999_999);

/// Why an order does not enter the market.
#[derive(Clone, Copy)]
struct Refusal {
    reason: Reason,
    /// The security's place and the breach, if the order has triggered volatility control.
    trigger: Option<(usize, Breach)>,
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
        let key = self.admit(broker, firm, client_order_id);
        self.enter_order(request, key, sink);
    }

    /// Why a new order with these terms and an unused ID would be rejected now, if it would.
    pub fn refusal_of(&self, terms: &OrderTerms) -> Option<Reason> {
        let key = self
            .in_good_standing(terms.broker, terms.firm)
            .map(|()| IdKey::default());
        self.check_order(&OrderRequest::new(self.now, *terms), key)
            .err()
            .map(|it| it.reason)
    }

    /// Uses up a request's Client Order ID, whatever then becomes of the request.
    #[inline]
    pub(super) fn admit(
        &mut self,
        broker: BrokerId,
        firm: FirmId,
        id: ClientOrderId,
    ) -> Result<IdKey, Reason> {
        let key = self.ids.claim(broker, id)?;
        self.in_good_standing(broker, firm).map(|()| key)
    }

    /// Rule 541: a suspended broker or firm is refused everything.
    #[inline(always)]
    pub(super) fn in_good_standing(&self, broker: BrokerId, firm: FirmId) -> Result<(), Reason> {
        require(!self.suspended_firms.contains(&firm), Reason::FirmSuspended)?;
        require(
            !self.suspended_brokers.contains(&broker),
            Reason::BrokerSuspended,
        )
    }

    #[inline]
    pub(super) fn enter_order(
        &mut self,
        request: &OrderRequest,
        key: Result<IdKey, Reason>,
        sink: &mut impl EventSink,
    ) {
        match self.check_order(request, key) {
            Ok((
                key,
                Quote {
                    quantity, price, ..
                },
                course,
            )) => {
                let mut order = Order {
                    terms: request.terms,
                    id: self.next_order_id(),
                    key,
                    first_id: request.terms.client_order_id,
                    price,
                    quantity,
                    ..Order::default()
                };
                self.send(order.report(ExecType::ACCEPTED), sink);
                self.trade(&mut order, course, sink);
            }
            Err(Refusal { reason, trigger }) => {
                self.refuse(request, ExecType::REJECTED, reason, sink);
                if let Some((place, breach)) = trigger {
                    self.cool_off(place, breach, sink);
                }
            }
        }
    }

    #[inline(always)]
    fn check_order(
        &self,
        request: &OrderRequest,
        key: Result<IdKey, Reason>,
    ) -> Result<(IdKey, Quote, Course), Refusal> {
        let (terms, key) = (&request.terms, key?);
        require(request.refusal == Reason::None, request.refusal)?;
        let registered = || {
            self.settings
                .participants
                .smp_ids
                .contains_key(&terms.smp_id)
        };
        require(
            terms.smp_id.get().is_none() || registered(),
            Reason::UnknownSmpId,
        )?;
        let place = self
            .place_of(terms.security)
            .ok_or(Reason::UnknownSecurity)?;
        let checks = self.checks(place);
        checks.tradable(terms.firm)?;
        checks.period(terms)?;
        let quote = checks.quote(terms)?;
        checks.short_sell(terms)?;
        require(
            self.store.len() < self.settings.max_orders as usize,
            Reason::Capacity,
        )?;
        Ok((
            key,
            quote,
            self.check_market(terms, quote.quantity, place, quote)?,
        ))
    }

    #[inline(always)]
    fn check_market(
        &self,
        terms: &OrderTerms,
        open: Quantity,
        place: usize,
        quote: Quote,
    ) -> Result<Course, Refusal> {
        let reach = self.checks(place).market(terms, quote)?;
        self.preview(terms, open, place, quote.tick, reach)
            .map_err(|breach| Refusal {
                reason: Reason::Vcm,
                trigger: Some((place, breach)),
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
        let (_, slot, place) = self.target(request)?;
        require(self.phase(place).takes_cancels(), Reason::Period)?;
        let mut order = self.withdraw(slot, place, sink);
        if request.terms.text.get().is_some() {
            order.terms.text = request.terms.text;
        }
        match request.owner {
            BrokerId(0) => self.cancelled(request, &order, Reason::Requested, sink),
            _ => self.end(&order, Reason::OnBehalf, sink),
        }
        self.settle(place, sink);
        Ok(())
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
        let (key, slot, place) = self.target(request)?;
        let (old, checks) = (self.store[slot].data, self.checks(place));
        require(checks.phase.takes_amends(), Reason::Period)?;
        let terms = amended_terms(&old.terms, &request.terms, checks.phase)?;
        let quote @ Quote {
            quantity, price, ..
        } = checks.quote(&terms)?;
        require(quantity <= MAX_AMENDED, Reason::Size)?;
        require(quantity > old.filled, Reason::Quantity)?;
        let mut order = Order {
            terms,
            key,
            price,
            quantity,
            ..old
        };
        if price == old.price && quantity <= old.quantity {
            if terms.short_sale && !old.terms.short_sale {
                checks.short_sell(&terms)?;
            }
            self.amend_in_place(request, slot, place, order, sink);
            self.settle(place, sink);
            return Ok(());
        }

        checks.short_sell(&terms)?;
        self.withdraw(slot, place, sink);
        self.instruments[place].update_iep(&self.store);
        match self.check_market(&order.terms, order.open(), place, quote) {
            Ok(course) => {
                self.ids.set(old.key, Standing::Spent);
                order.id = self.next_order_id();
                self.send(answering(request, order.report(ExecType::AMENDED)), sink);
                self.trade(&mut order, course, sink);
            }
            Err(Refusal { reason, trigger }) => {
                let mut refusal = answering(request, old.report(ExecType::AMEND_REJECTED));
                refusal.reason = reason;
                self.send(refusal, sink);
                self.cancelled(request, &old, Reason::ReplaceFailed, sink);
                match trigger {
                    Some((place, breach)) => self.cool_off(place, breach, sink),
                    None => self.settle(place, sink),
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
        place: usize,
        order: Order,
        sink: &mut impl EventSink,
    ) {
        let old = std::mem::replace(&mut self.store[slot].data, order);
        self.ids.set(old.key, Standing::Spent);
        self.name(slot);
        self.send(answering(request, order.report(ExecType::AMENDED)), sink);
        if order.quantity < old.quantity {
            self.reduce(slot, place, old.quantity - order.quantity, sink);
        }
    }

    /// The key of the request's own ID, and the slot and place of the order that it names.
    #[inline(always)]
    fn target(&mut self, request: &OrderRequest) -> Result<(IdKey, Slot, usize), Reason> {
        let terms = &request.terms;
        let key = self.admit(terms.broker, terms.firm, terms.client_order_id)?;
        let slot = match (request.owner, self.ids.find(terms.broker, request.original)) {
            (BrokerId(0), Some(Standing::Resting(slot))) => slot,
            (BrokerId(0), Some(Standing::Finished(_))) => return Err(Reason::TooLate),
            (BrokerId(0), _) => return Err(Reason::UnknownOrder),
            (owner, _) => {
                // A stranger must not learn whether the order exists.
                require(request.refusal == Reason::None, request.refusal)?;
                self.find_on_behalf(owner, request)?
            }
        };
        let order = &self.store[slot].data;
        let is_the_order = (order.terms.security, order.terms.side) == (terms.security, terms.side)
            && [OrderId(0), order.id].contains(&request.order_id);
        require(is_the_order, Reason::Mismatch)?;
        require(request.refusal == Reason::None, request.refusal)?;
        Ok((key, slot, self.place_of_order(slot)))
    }

    #[cold]
    fn find_on_behalf(&self, owner: BrokerId, request: &OrderRequest) -> Result<Slot, Reason> {
        let named = self.ids.find(owner, request.original);
        if let Some(Standing::Resting(slot)) = named {
            return Ok(slot);
        }
        // The Order ID is what counts: another session may not know the latest Client Order ID.
        let found = self
            .ids
            .resting(owner)
            .find(|&it| self.store[it].data.id == request.order_id);
        found.ok_or_else(|| {
            let ended = matches!(named, Some(Standing::Finished(_)))
                || self.recent.has(owner, request.order_id);
            if ended {
                Reason::TooLate
            } else {
                Reason::UnknownOrder
            }
        })
    }

    /// Ends an order that its broker's request has taken out of the book.
    #[inline]
    pub(super) fn cancelled(
        &mut self,
        request: &OrderRequest,
        order: &Order,
        reason: Reason,
        sink: &mut impl EventSink,
    ) {
        self.finish(order, OrderStatus::CANCELLED);
        self.send(
            answering(request, order.last_report(OrderStatus::CANCELLED, reason)),
            sink,
        );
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
        let (broker, original) = (request.terms.broker, request.original);
        let names_own = exec_type != ExecType::REJECTED && request.owner == BrokerId(0);
        let mut report = match self.ids.find(broker, original).filter(|_| names_own) {
            Some(Standing::Resting(slot)) => self.store[slot].data.report(exec_type),
            Some(Standing::Finished(status)) => match self.recent.find(broker, original) {
                Some(order) => order.last_report(status, reason),
                None => echo(request, status),
            },
            Some(Standing::Spent) | None => echo(request, OrderStatus::REJECTED),
        };
        report.exec_type = exec_type;
        report.reason = reason;
        report.fill.counterparty = request.owner;
        self.send(answering(request, report), sink);
    }
}

/// An order's terms after an amend, which repeats the fields that express its kind. An absent Text
/// keeps the old one, and other absent fields are cleared (an assumption).
#[inline]
fn amended_terms(old: &OrderTerms, amend: &OrderTerms, phase: Phase) -> Result<OrderTerms, Reason> {
    let fixed = |terms: &OrderTerms| {
        (
            terms.order_type,
            terms.time_in_force,
            terms.max_price_levels,
        )
    };
    require(
        fixed(old) == fixed(amend) && old.kind != OrderKind::OddLot,
        Reason::Kind,
    )?;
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
