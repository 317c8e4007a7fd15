//! Market makers' quotes. Each side is a limit order of its own, which the next quote updates.

use lionrock_proto::ocgc::PositionEffect;
use lionrock_proto::record::{
    ClientEvent, OrderKind, OrderRequest, OrderTerms, QuoteRequest, Reason, Restrictions,
};
use lionrock_proto::{Quantity, Side};

use super::Engine;
use super::task::Task;
use crate::EventSink;
use crate::book::Slot;
use crate::checks::{Validated, require};
use crate::ids::{IdKey, IdState};
use crate::instruments::InstrumentIndex;
use crate::order::Order;

impl Engine {
    pub(super) fn quote(&mut self, request: &QuoteRequest, sink: &mut impl EventSink) {
        if let Err(reason) = self.try_quote(request, sink) {
            let refusal = self.refused_quote(request, reason);
            sink.report(ClientEvent::QuoteRefused(refusal));
        }
    }

    pub(super) fn cancel_quote(&mut self, request: &QuoteRequest, sink: &mut impl EventSink) {
        if let Err(reason) = self.try_cancel_quote(request, sink) {
            let refusal = self.refused_quote(request, reason);
            sink.report(ClientEvent::QuoteCancelRefused(refusal));
        }
    }

    fn refused_quote(&self, request: &QuoteRequest, reason: Reason) -> QuoteRequest {
        let mut refusal = *request;
        refusal.time = self.now;
        refusal.reason = reason;
        refusal
    }

    /// Both old sides are dealt with before either new one enters, so that they cannot meet.
    fn try_quote(
        &mut self,
        request: &QuoteRequest,
        sink: &mut impl EventSink,
    ) -> Result<(), Reason> {
        let [bid, offer] = as_orders(request);
        let OrderTerms {
            broker,
            firm,
            security,
            ..
        } = request.bid;
        // Both IDs are used up, even if the first is refused.
        let bid_key = self.admit_request(broker, firm, request.bid.client_order_id);
        let offer_key = self.admit_request(broker, firm, request.offer_id);
        let bid_key = bid_key?;
        require(
            request.bid.client_order_id != request.offer_id,
            Reason::SameQuoteIds,
        )?;
        let offer_key = offer_key?;
        require(request.reason == Reason::None, request.reason)?;
        let index = self
            .instruments
            .find(security)
            .ok_or(Reason::UnknownSecurity)?;
        let checks = self.checks(index);
        checks.tradable(firm)?;
        require(
            checks.market_maker(broker).is_some(),
            Reason::NotMarketMaker,
        )?;
        checks.period(&bid.terms)?;
        let valid_bid = checks.quantity_and_price(&bid.terms)?;
        let valid_offer = checks.quantity_and_price(&offer.terms)?;
        require(valid_bid.price < valid_offer.price, Reason::CrossedQuote)?;
        for side in [valid_bid, valid_offer] {
            self.check_limits(
                request.bid.session,
                request.checks,
                index,
                side.price,
                side.quantity,
            )?;
        }

        let enter_bid = self.replace_side(&bid, bid_key, valid_bid, index, sink);
        let enter_offer = self.replace_side(&offer, offer_key, valid_offer, index, sink);
        // The task that is pushed last runs first.
        self.tasks.push(Task::CompleteUpdate(index));
        if let Some(task) = enter_offer {
            self.tasks.push(task);
        }
        if let Some(task) = enter_bid {
            self.tasks.push(task);
        }
        Ok(())
    }

    /// Amends the side that rests from the last quote if it can keep its place, and else cancels
    /// it. Returns the task that enters the new side, unless the amend has done that.
    fn replace_side(
        &mut self,
        new: &OrderRequest,
        key: IdKey,
        Validated {
            price, quantity, ..
        }: Validated,
        index: InstrumentIndex,
        sink: &mut impl EventSink,
    ) -> Option<Task> {
        let mut request = *new;
        if let Some(slot) = self.resting_side(&mut request) {
            let old = self.store[slot];
            // A side with fills is entered afresh if it changes at all (an assumption).
            let is_reduced = quantity < old.quantity && old.filled == Quantity::ZERO;
            let keeps_place = price == old.price
                && new.terms.short_sale == old.terms.short_sale
                && (quantity == old.quantity || is_reduced);
            if keeps_place {
                let order = Order {
                    terms: new.terms,
                    key,
                    quantity,
                    ..old
                };
                self.amend_in_place(&request, slot, index, order, sink);
                return None;
            }
            self.remove_from_book(slot, index, sink);
            self.report_cancelled(&request, slot, Reason::Requested, sink);
        }
        Some(Task::EnterQuoteSide(*new, key))
    }

    fn try_cancel_quote(
        &mut self,
        request: &QuoteRequest,
        sink: &mut impl EventSink,
    ) -> Result<(), Reason> {
        let terms = &request.bid;
        self.admit_request(terms.broker, terms.firm, terms.client_order_id)?;
        let index = self
            .instruments
            .find(terms.security)
            .ok_or(Reason::UnknownSecurity)?;
        let sides = as_orders(request).map(|mut side| {
            side.terms.client_order_id = terms.client_order_id;
            self.resting_side(&mut side).map(|slot| (side, slot))
        });
        require(sides.iter().any(Option::is_some), Reason::NoQuote)?;
        require(self.phase(index).takes_cancels(), Reason::Period)?;
        for (side, slot) in sides.into_iter().flatten() {
            self.remove_from_book(slot, index, sink);
            self.report_cancelled(&side, slot, Reason::Requested, sink);
        }
        self.complete_update(index, sink);
        Ok(())
    }

    /// Finds the side that still rests from the broker's last quote, and has the request name it.
    fn resting_side(&self, request: &mut OrderRequest) -> Option<Slot> {
        let terms = &request.terms;
        let id = self.quotes.latest(terms)?;
        let IdState::Resting(slot) = self.ids.find(terms.broker, id)? else {
            return None;
        };
        request.original = id;
        Some(slot)
    }
}

/// The order of each side: the bid, and the offer.
fn as_orders(request: &QuoteRequest) -> [OrderRequest; 2] {
    let mut bid = request.bid;
    bid.kind = OrderKind::Quote;
    bid.side = Side::Buy;
    bid.short_sale = false;
    bid.restrictions = Restrictions::default();

    let mut offer = request.bid;
    offer.kind = OrderKind::Quote;
    offer.side = Side::Sell;
    offer.position_effect = PositionEffect::default();
    offer.client_order_id = request.offer_id;
    offer.price = request.offer_price;
    offer.quantity = request.offer_quantity;

    [bid, offer].map(|terms| OrderRequest::new(request.time, terms))
}
