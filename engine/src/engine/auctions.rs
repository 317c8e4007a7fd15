//! The stages of the two auctions, and the close (Rules 501G to 501M).

use lionrock_proto::record::{Limits, MarketEvent, OrderKind, Period, PriceOf, Reason, Role};
use lionrock_proto::{Price, Side};

use super::Engine;
use super::matching::Matched;
use super::task::Task;
use crate::EventSink;
use crate::auction::{Auction, Iep, UNPRICED};
use crate::band::Band;
use crate::book::Slot;
use crate::instruments::InstrumentIndex;
use crate::nominal::NominalBasis;
use crate::phase::AuctionKind;

impl Engine {
    pub(super) fn start_pos(&mut self, index: InstrumentIndex) {
        let instrument = &mut self.instruments[index];
        if instrument.flags.pos {
            let band = instrument.pos_band(&self.settings.rulebook);
            instrument.today.auction = Some(Auction::new(instrument.previous_close(), band));
            instrument.today.withheld = true;
        }
    }

    /// Fixes the reference price. Orders beyond its limits are cancelled, and the rest carry on.
    pub(super) fn start_cas(&mut self, index: InstrumentIndex, sink: &mut impl EventSink) {
        let band = self.open_cas(index);
        let instrument = &self.instruments[index];
        let limits = Limits::new(
            instrument.code,
            instrument.closing_reference(),
            band.map(Band::ends),
        );
        sink.publish(MarketEvent::Limits(limits));
        if instrument.flags.cas {
            self.tasks.push(Task::CompleteUpdate(index));
        } else {
            self.rebase_nominal_price(index, NominalBasis::Trading, sink);
        }
        if let Some(band) = band {
            for side in Side::BOTH {
                self.queue_removals_beyond(index, band, side, Reason::PriceLimit);
            }
        }
    }

    /// Returns the limits, if the security takes part and has any.
    pub(super) fn open_cas(&mut self, index: InstrumentIndex) -> Option<Band> {
        let instrument = &mut self.instruments[index];
        let rules = self
            .settings
            .rulebook
            .cas
            .filter(|_| instrument.flags.cas)?;
        let reference = instrument.closing_reference();
        let band = reference
            .zip(rules.limit_percent)
            .map(|(price, percent)| Band::around(price, percent.0, &instrument.table));
        instrument.today.auction = Some(Auction::new(reference, band));
        instrument.today.withheld = true;
        band
    }

    /// The second stage: the limits close in to the best bid and ask of this moment.
    pub(super) fn narrow_limits(
        &mut self,
        index: InstrumentIndex,
        kind: AuctionKind,
        sink: &mut impl EventSink,
    ) {
        let instrument = &mut self.instruments[index];
        let best = instrument
            .best_price(Side::Buy)
            .zip(instrument.best_price(Side::Sell));
        let Some(auction) = &mut instrument.today.auction else {
            return;
        };

        if let Some((bid, ask)) = best {
            auction.narrow(Band::between(bid, ask), kind);
        }
        let limits = Limits::new(instrument.code, auction.reference, auction.outer_limits());
        sink.publish(MarketEvent::Limits(limits));
    }

    pub(super) fn clear_pos_limits(&self, index: InstrumentIndex, sink: &mut impl EventSink) {
        let instrument = &self.instruments[index];
        if instrument.flags.pos {
            let no_limits = Limits::new(instrument.code, None, None);
            sink.publish(MarketEvent::Limits(no_limits));
        }
    }

    /// Finds the price at which a security matches now, or at which it closes.
    pub(super) fn match_auction(&mut self, index: InstrumentIndex) {
        let instrument = &self.instruments[index];
        let iep = instrument.iep_price();
        let price = match self.period {
            Period::PosMatching => iep,
            // With no IEP the closing auction matches at the reference price.
            _ if self.timetable.runs_to_end() => iep.or(instrument.closing_reference()),
            _ => instrument.nominal_price(self.nominal_basis()),
        };
        self.tasks.push(Task::EndAuction(index, price));
        if let Some(price) = price
            && instrument.today.auction.is_some()
        {
            self.tasks.push(Task::Uncross(index, price));
        }
    }

    /// Rule 517(1)(a): the two queues are paired off from the front, at-auction orders first.
    pub(super) fn uncross(
        &mut self,
        index: InstrumentIndex,
        price: Price,
        sink: &mut impl EventSink,
    ) {
        let [Some(buy), Some(sell)] =
            Side::BOTH.map(|side| self.first_to_trade(index, side, price))
        else {
            return;
        };
        self.tasks.push(Task::Uncross(index, price));
        let quantity = self.store[buy].open().min(self.store[sell].open());
        self.fill_resting(buy, index, quantity, sink);
        self.fill_resting(sell, index, quantity, sink);
        let [buy, sell] = [buy, sell].map(|slot| Matched {
            slot,
            role: Role::Auction,
        });
        self.report_match(index, buy, sell, price, quantity, sink);
    }

    /// The first order on a side that would trade at a price, which need not be on the table.
    fn first_to_trade(&self, index: InstrumentIndex, side: Side, price: Price) -> Option<Slot> {
        let today = &self.instruments[index].today;
        let priced = || self.store.first(&today.book, side);
        let willing = |slot: &Slot| !side.is_better(price, self.store[*slot].price);
        self.store
            .front(&today.unpriced, side, UNPRICED)
            .or_else(|| priced().filter(willing))
    }

    pub(super) fn end_auction(
        &mut self,
        index: InstrumentIndex,
        price: Option<Price>,
        sink: &mut impl EventSink,
    ) {
        if self.period == Period::PosMatching {
            self.end_pos(index, price, sink);
        } else {
            self.close_security(index, price, sink);
        }
    }

    /// At-auction orders expire, and those too many times from the price are cancelled.
    fn end_pos(&mut self, index: InstrumentIndex, price: Option<Price>, sink: &mut impl EventSink) {
        let instrument = &mut self.instruments[index];
        let Some(auction) = instrument.today.auction.take() else {
            return;
        };
        if auction.announced.is_some() {
            let no_iep = Iep::default().for_feed(instrument.code);
            sink.publish(MarketEvent::Equilibrium(no_iep));
        }
        let nominal = price.or(instrument.previous_close());
        let multiple = self.multiples.of(instrument.flags.structured);
        self.tasks.push(Task::ShowBook(index));
        self.queue_removals(index, |order| {
            if order.terms.kind == OrderKind::AtAuction {
                return Some(Reason::AuctionOver);
            }
            multiple
                .separates(order.price, nominal?)
                .then_some(Reason::NineTimes)
        });
    }

    fn close_security(
        &mut self,
        index: InstrumentIndex,
        price: Option<Price>,
        sink: &mut impl EventSink,
    ) {
        let instrument = &mut self.instruments[index];
        let code = instrument.code;
        instrument.today.auction = None;
        instrument.today.close = price;
        self.show_book(index, sink);
        self.settle_at(index, price, sink);
        sink.publish(MarketEvent::Closed(PriceOf::new(code, price)));
        self.tasks.push(Task::ExpireOrders(index));
    }

    /// Lets the order-by-order feed show the book again.
    pub(super) fn show_book(&mut self, index: InstrumentIndex, sink: &mut impl EventSink) {
        let instrument = &mut self.instruments[index];
        if instrument.today.withheld {
            instrument.today.withheld = false;
            sink.publish(MarketEvent::Uncrossed(instrument.code));
        }
    }
}
