//! What can be asked of the engine between commands.

use lionrock_proto::omdc::PriceLevel;
use lionrock_proto::record::{BookChange, BookKind, Equilibrium, Period, Trade};
use lionrock_proto::{BrokerId, ClientOrderId, Price, Quantity, SecurityCode, Side, Timestamp};

use super::Engine;
use crate::TradingDay;
use crate::band::Band;
use crate::ids::IdState;
use crate::instrument::Instrument;
use crate::timetable::Signal;
use crate::vcm::VcmBand;

impl Engine {
    /// The market time of the latest command or timetable event.
    pub fn now(&self) -> Timestamp {
        self.now
    }

    /// The trading day.
    pub fn day(&self) -> TradingDay {
        self.timetable.day()
    }

    /// The period of the day.
    pub fn period(&self) -> Period {
        if self.halted && self.period != Period::Closed {
            Period::Halted
        } else {
            self.period
        }
    }

    /// The orders on one side of a security's book: at-auction orders, with price 0; then priced
    /// board lots in the order in which they trade; then odd lots.
    pub fn orders(&self, security: SecurityCode, side: Side) -> impl Iterator<Item = BookChange> {
        let today = self
            .instrument(security)
            .map(|instrument| &instrument.today);
        let books = today.into_iter().flat_map(|today| {
            [
                (&today.unpriced, BookKind::Board),
                (&today.book, BookKind::Board),
                (&today.odd_lots, BookKind::OddLot),
            ]
        });
        books.flat_map(move |(book, kind)| {
            self.store
                .slots(book, side)
                .map(move |slot| self.store[slot].book_change(self.store.open(slot), kind))
        })
    }

    /// The occupied prices of one side of a security's board lot book, best first.
    pub fn levels(&self, security: SecurityCode, side: Side) -> impl Iterator<Item = PriceLevel> {
        self.instrument(security)
            .into_iter()
            .flat_map(move |instrument| {
                self.store
                    .levels(&instrument.today.book, side)
                    .map(|level| PriceLevel {
                        price: instrument.table.price(level.tick),
                        quantity: level.shares,
                        orders: level.orders,
                    })
            })
    }

    /// The shares that rest under a Client Order ID, if it names a resting order.
    pub fn open_shares(&self, broker: BrokerId, id: ClientOrderId) -> Option<Quantity> {
        let IdState::Resting(slot) = self.ids.find(broker, id)? else {
            return None;
        };
        Some(self.store.open(slot))
    }

    /// The next Client Order ID of a broker that uses them one after another, from 1.
    pub fn first_unused_id(&self, broker: BrokerId) -> ClientOrderId {
        // A binary search, which sets each bit that leaves the ID a used one.
        let mut last_used = 0;
        for bit in (0..31).rev() {
            let candidate = last_used | 1 << bit;
            if self.ids.find(broker, ClientOrderId(candidate)).is_some() {
                last_used = candidate;
            }
        }
        ClientOrderId(last_used + 1)
    }

    /// How many orders rest, in all books.
    pub fn resting_orders(&self) -> usize {
        self.store.len()
    }

    /// How many trades there have been today, cancelled ones included.
    pub fn trades_today(&self) -> u64 {
        self.tape.count()
    }

    /// Today's latest 8,192 trades, newest first, each with whether it has been cancelled.
    pub fn latest_trades(&self) -> impl Iterator<Item = (Trade, bool)> {
        self.tape
            .newest_first()
            .map(|entry| (entry.trade, entry.cancelled))
    }

    /// The day's periods as they are planned now, each with its start.
    pub fn periods(&self) -> impl Iterator<Item = (Timestamp, Period)> {
        self.timetable.periods()
    }

    /// The weather signals in force: `typhoon` and `rainstorm`.
    pub fn signals(&self) -> impl Iterator<Item = &'static str> {
        self.weather.signals().map(|signal| match signal {
            Signal::Typhoon => "typhoon",
            Signal::Rainstorm => "rainstorm",
        })
    }

    /// A security's nominal price, if it has one.
    pub fn nominal_price(&self, security: SecurityCode) -> Option<Price> {
        self.instrument(security)?
            .nominal_price(self.nominal_basis())
    }

    /// Where a security's auction would match now, if it has an indicative equilibrium price.
    pub fn equilibrium(&self, security: SecurityCode) -> Option<Equilibrium> {
        let iep = self.instrument(security)?.today.auction?.iep?;
        Some(iep.for_feed(security))
    }

    pub(crate) fn closing_price(&self, security: SecurityCode) -> Option<Price> {
        self.instrument(security)?.today.close
    }

    /// By side, the prices that an auction allows.
    pub(crate) fn auction_limits(&self, security: SecurityCode) -> Option<[Band; 2]> {
        self.instrument(security)?.today.auction?.limits
    }

    /// The volatility band that is held fixed, during a cooling-off.
    pub(crate) fn cooling_off_band(&self, security: SecurityCode) -> Option<VcmBand> {
        self.instrument(security)?.cooling_off_band(self.now)
    }

    /// The volatility band that a trade would trigger a cooling-off by leaving.
    pub(crate) fn monitored_band(&self, security: SecurityCode) -> Option<VcmBand> {
        if !self.timetable.is_vcm_monitored(self.now) {
            return None;
        }
        let instrument = self.instrument(security)?;
        let vcm = instrument.vcm.as_ref()?;
        Some(vcm.monitored_band(self.now)?.rounded(&instrument.table))
    }

    fn instrument(&self, security: SecurityCode) -> Option<&Instrument> {
        self.instruments
            .find(security)
            .map(|index| &self.instruments[index])
    }
}
