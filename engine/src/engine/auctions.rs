//! The course of the two auctions, and the close (Rules 501G to 501M).

use lionrock_proto::record::{Limits, MarketEvent, OrderKind, Period, PriceOf, Reason, Role};
use lionrock_proto::{Price, Side};

use super::{Engine, Task};
use crate::EventSink;
use crate::auction::{Auction, Iep, UNPRICED};
use crate::band::{Band, is_nine_times_apart};
use crate::book::Slot;

impl Engine {
    pub(super) fn start_pos(&mut self, place: usize) {
        let instrument = &mut self.instruments[place];
        if instrument.flags.pos {
            let band = instrument.pos_band(&self.settings.rulebook);
            instrument.today.auction = Some(Auction::new(instrument.previous_close, band));
            instrument.today.withheld = true;
        }
    }

    /// Fixes the reference price. Orders beyond its limits are cancelled, and the rest carry on.
    pub(super) fn start_cas(&mut self, place: usize, sink: &mut impl EventSink) {
        let band = self.open_cas(place);
        let instrument = &self.instruments[place];
        let limits = Limits::new(
            instrument.code,
            instrument.closing_reference(),
            band.map(Band::ends),
        );
        sink.publish(MarketEvent::Limits(limits));
        if instrument.flags.cas {
            self.agenda.push(Task::Settle(place));
        }
        for (band, side) in band
            .into_iter()
            .flat_map(|band| Side::BOTH.map(|side| (band, side)))
        {
            self.clear_beyond(place, band, side, Reason::PriceLimit);
        }
    }

    /// Returns the limits, if the security takes part and has any.
    pub(super) fn open_cas(&mut self, place: usize) -> Option<Band> {
        let instrument = &mut self.instruments[place];
        let rules = self
            .settings
            .rulebook
            .cas
            .filter(|_| instrument.flags.cas)?;
        let reference = instrument.closing_reference();
        let band = reference
            .zip(rules.limit_percent)
            .map(|(price, it)| Band::around(price, it.0, &instrument.table));
        instrument.today.auction = Some(Auction::new(reference, band));
        instrument.today.withheld = true;
        band
    }

    /// The second stage: the limits close in to the best bid and ask of this moment.
    pub(super) fn narrow(&mut self, place: usize, closing: bool, sink: &mut impl EventSink) {
        let instrument = &mut self.instruments[place];
        let best = instrument
            .best_price(Side::Buy)
            .zip(instrument.best_price(Side::Sell));
        let Some(auction) = &mut instrument.today.auction else {
            return;
        };
        let before = auction.limits;
        if let Some((bid, ask)) = best {
            auction.narrow(Band::between(bid, ask), closing);
        }
        if !closing || auction.limits != before {
            sink.publish(MarketEvent::Limits(Limits::new(
                instrument.code,
                auction.reference,
                auction.keenest_prices(),
            )));
        }
    }

    pub(super) fn clear_pos_limits(&self, place: usize, sink: &mut impl EventSink) {
        let instrument = &self.instruments[place];
        if instrument.flags.pos {
            sink.publish(MarketEvent::Limits(Limits::new(
                instrument.code,
                None,
                None,
            )));
        }
    }

    /// Finds the price at which a security matches now, or at which it closes.
    pub(super) fn match_auction(&mut self, place: usize) {
        let instrument = &self.instruments[place];
        let iep = instrument
            .today
            .auction
            .and_then(|auction| auction.iep)
            .map(|iep| iep.price);
        let price = match self.period {
            Period::PosMatching => iep,
            // With no IEP the closing auction matches at the reference price.
            _ if self.timetable.runs_to_end() => iep.or(instrument.closing_reference()),
            _ => instrument.nominal_price(),
        };
        self.agenda.push(Task::EndAuction(place, price));
        if let (Some(price), Some(_)) = (price, instrument.today.auction) {
            self.agenda.push(Task::Uncross(place, price));
        }
    }

    /// Rule 517(1)(a): the two queues are paired off from the front, at-auction orders first.
    pub(super) fn uncross(&mut self, place: usize, price: Price, sink: &mut impl EventSink) {
        let [Some(buy), Some(sell)] = Side::BOTH.map(|side| self.first_at(place, side, price))
        else {
            return;
        };
        self.agenda.push(Task::Uncross(place, price));
        let quantity = self.store[buy].open().min(self.store[sell].open());
        let [buy, sell] = [buy, sell].map(|slot| self.fill_resting(slot, place, quantity, sink));
        self.report_match(
            place,
            [(&buy, Role::Auction), (&sell, Role::Auction)],
            price,
            quantity,
            sink,
        );
    }

    /// The first order on a side that would trade at a price, which need not be on the table.
    fn first_at(&self, place: usize, side: Side, price: Price) -> Option<Slot> {
        let today = &self.instruments[place].today;
        let priced = || self.store.first(&today.book, side);
        let willing = |slot: &Slot| !side.is_better(price, self.store[*slot].data.price);
        self.store
            .front(&today.unpriced, side, UNPRICED)
            .or_else(|| priced().filter(willing))
    }

    pub(super) fn end_auction(
        &mut self,
        place: usize,
        price: Option<Price>,
        sink: &mut impl EventSink,
    ) {
        let instrument = &mut self.instruments[place];
        let (code, auction) = (instrument.code, instrument.today.auction.take());
        if self.period != Period::PosMatching {
            instrument.today.close = price;
            self.release(place, sink);
            self.settle(place, sink);
            sink.publish(MarketEvent::Closed(PriceOf::new(code, price)));
            return self.agenda.push(Task::Lapse(place));
        }
        let Some(auction) = auction else { return };
        if auction.announced.is_some() {
            sink.publish(MarketEvent::Equilibrium(Iep::default().for_feed(code)));
        }
        let centre = price.or(instrument.previous_close);
        self.agenda.push(Task::Release(place));
        self.clear(place, |order| match order.terms.kind {
            OrderKind::AtAuction => Some(Reason::AuctionOver),
            _ => centre
                .filter(|&centre| is_nine_times_apart(order.price, centre))
                .map(|_| Reason::NineTimes),
        });
    }

    /// Lets the order-by-order feed show the book again.
    pub(super) fn release(&mut self, place: usize, sink: &mut impl EventSink) {
        let instrument = &mut self.instruments[place];
        if std::mem::take(&mut instrument.today.withheld) {
            sink.publish(MarketEvent::Uncrossed(instrument.code));
        }
    }
}
