//! Market makers' quotes. Each side is a limit order of its own, which the next quote updates.

use lionrock_proto::ocgc::PositionEffect;
use lionrock_proto::record::{
    ClientEvent, OrderKind, OrderRequest, QuoteRequest, Reason, Restrictions,
};
use lionrock_proto::{Quantity, Side};

use super::{Engine, Task};
use crate::EventSink;
use crate::book::Slot;
use crate::checks::{Quote, require};
use crate::ids::Standing;
use crate::order::Order;

impl Engine {
    pub(super) fn quote(&mut self, request: &QuoteRequest, sink: &mut impl EventSink) {
        if let Err(reason) = self.try_quote(request, sink) {
            sink.report(ClientEvent::QuoteRefused(self.refusal(request, reason)));
        }
    }

    pub(super) fn cancel_quote(&mut self, request: &QuoteRequest, sink: &mut impl EventSink) {
        if let Err(reason) = self.try_cancel_quote(request, sink) {
            sink.report(ClientEvent::QuoteCancelRefused(
                self.refusal(request, reason),
            ));
        }
    }

    fn refusal(&self, request: &QuoteRequest, reason: Reason) -> QuoteRequest {
        let mut refusal = *request;
        (refusal.time, refusal.reason) = (self.now, reason);
        refusal
    }

    /// Both old sides are dealt with before either new one enters, so that they cannot meet.
    fn try_quote(
        &mut self,
        request: &QuoteRequest,
        sink: &mut impl EventSink,
    ) -> Result<(), Reason> {
        let mut sides = sides(request);
        let [bid, offer] =
            sides.map(|it| self.admit(it.terms.broker, it.terms.firm, it.terms.client_order_id));
        let bid = bid?;
        require(
            request.bid.client_order_id != request.offer_id,
            Reason::SameQuoteIds,
        )?;
        let keys = [bid, offer?];
        require(request.reason == Reason::None, request.reason)?;
        let place = self
            .place_of(request.bid.security)
            .ok_or(Reason::UnknownSecurity)?;
        let checks = self.checks(place);
        checks.tradable(request.bid.firm)?;
        require(
            checks.market_maker(request.bid.broker).is_some(),
            Reason::NotMarketMaker,
        )?;
        checks.period(&sides[0].terms)?;
        let quotes = [
            checks.quote(&sides[0].terms)?,
            checks.quote(&sides[1].terms)?,
        ];
        require(quotes[0].price < quotes[1].price, Reason::CrossedQuote)?;

        let mut entering = [None; 2];
        for (at, side) in sides.iter_mut().enumerate() {
            let (
                key,
                Quote {
                    price, quantity, ..
                },
            ) = (keys[at], quotes[at]);
            entering[at] = Some(Task::EnterQuoteSide(*side, key));
            let Some(slot) = self.standing_side(side) else {
                continue;
            };
            let old = self.store[slot].data;
            let same = (price, side.terms.short_sale) == (old.price, old.terms.short_sale);
            if same && quantity <= old.quantity && old.filled == Quantity::ZERO {
                self.amend_in_place(
                    side,
                    slot,
                    place,
                    Order {
                        terms: side.terms,
                        key,
                        quantity,
                        ..old
                    },
                    sink,
                );
                entering[at] = None;
            } else {
                self.withdraw(slot, place, sink);
                self.cancelled(side, &old, Reason::Requested, sink);
            }
        }
        self.agenda.push(Task::Settle(place));
        self.agenda.extend(entering.into_iter().rev().flatten());
        Ok(())
    }

    fn try_cancel_quote(
        &mut self,
        request: &QuoteRequest,
        sink: &mut impl EventSink,
    ) -> Result<(), Reason> {
        let terms = &request.bid;
        self.admit(terms.broker, terms.firm, terms.client_order_id)?;
        let place = self
            .place_of(terms.security)
            .ok_or(Reason::UnknownSecurity)?;
        let sides = sides(request).map(|mut side| {
            side.terms.client_order_id = terms.client_order_id;
            self.standing_side(&mut side).map(|slot| (side, slot))
        });
        require(sides.iter().any(Option::is_some), Reason::NoQuote)?;
        require(self.phase(place).takes_cancels(), Reason::Period)?;
        for (side, slot) in sides.into_iter().flatten() {
            let order = self.withdraw(slot, place, sink);
            self.cancelled(&side, &order, Reason::Requested, sink);
        }
        self.settle(place, sink);
        Ok(())
    }

    /// Finds the side that still rests from the broker's last quote, and has the request name it.
    fn standing_side(&self, request: &mut OrderRequest) -> Option<Slot> {
        let terms = &request.terms;
        let id = *self
            .quotes
            .get(&(terms.broker, terms.security, terms.side))?;
        let Standing::Resting(slot) = self.ids.find(terms.broker, id)? else {
            return None;
        };
        request.original = id;
        Some(slot)
    }
}

/// The bid and the offer, as orders.
fn sides(request: &QuoteRequest) -> [OrderRequest; 2] {
    let (mut bid, mut offer) = (request.bid, request.bid);
    (bid.side, bid.short_sale, bid.restrictions) = (Side::Buy, false, Restrictions::default());
    (offer.side, offer.position_effect) = (Side::Sell, PositionEffect::default());
    (offer.client_order_id, offer.price, offer.quantity) = (
        request.offer_id,
        request.offer_price,
        request.offer_quantity,
    );
    [bid, offer].map(|mut terms| {
        terms.kind = OrderKind::Quote;
        OrderRequest::new(request.time, terms)
    })
}
