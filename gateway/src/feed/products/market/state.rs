//! The market as the engine's events have described it today.

use lionrock_engine::Rulebook;
use lionrock_proto::omdc::{BrokerQueue, PriceLevel};
use lionrock_proto::record::BookChange;
use lionrock_proto::{Price, Security, SecurityCode, Side};

use super::books::{Books, LevelChange};
use super::index::{IndexByCode, PerSecurity, SecurityIndex};
use super::queue::Queue;
use super::totals::Totals;
use crate::journal::checkpoint::{Loader, Saver};

/// What each request reads. The rest is kept apart, so that this takes less of the cache.
struct SecurityState {
    code: SecurityCode,
    coupon: Option<Price>,
    nominal_price: Price,
    has_had_orders: bool,
}

pub(crate) struct MarketState {
    index_by_code: IndexByCode,
    securities: PerSecurity<SecurityState>,
    books: Books,
    totals: PerSecurity<Totals>,
    /// By side, as of the last conflation.
    broker_queues: PerSecurity<[Queue; 2]>,
    /// Where a broker queue is built, to be compared with the last one.
    spare_queue: Queue,
}

impl MarketState {
    /// `securities` are in ascending order of code.
    pub(crate) fn new(securities: &[Security], rules: &Rulebook) -> Self {
        Self {
            index_by_code: IndexByCode::new(securities),
            securities: PerSecurity::new(securities, |security| SecurityState {
                code: security.code,
                coupon: security.coupon,
                nominal_price: Price::default(),
                has_had_orders: false,
            }),
            totals: PerSecurity::with_defaults(securities),
            broker_queues: PerSecurity::with_defaults(securities),
            books: Books::new(securities, rules),
            spare_queue: Queue::default(),
        }
    }

    #[inline]
    pub(crate) fn index_of(&self, code: SecurityCode) -> Option<SecurityIndex> {
        self.index_by_code.get(code)
    }

    pub(crate) fn indices(&self) -> impl Iterator<Item = SecurityIndex> + use<> {
        self.securities.indices()
    }

    #[inline]
    pub(crate) fn security(&self, index: SecurityIndex) -> SecurityRef<'_> {
        SecurityRef {
            index,
            state: &self.securities[index],
            market: self,
        }
    }

    pub(crate) fn start_day(&mut self) {
        for index in self.securities.indices() {
            let state = &mut self.securities[index];
            state.nominal_price = Price::default();
            state.has_had_orders = false;
        }
        self.totals.reset();
        self.broker_queues.reset();
        self.books.clear();
    }

    /// The broker queues are left out, since they follow from the books.
    pub(crate) fn save(&self, out: &mut Saver) {
        for index in self.indices() {
            out.put(&self.securities[index].nominal_price);
            out.put(&self.securities[index].has_had_orders);
            self.totals[index].save(out);
            out.put_count(self.books.order_count(index));
            for order in self.books.orders(index) {
                out.put(&order);
            }
        }
    }

    /// The day has just started.
    pub(crate) fn load(&mut self, input: &mut Loader<'_>) -> Option<()> {
        for index in self.indices() {
            self.securities[index].nominal_price = input.take()?;
            self.securities[index].has_had_orders = input.take()?;
            self.totals[index] = Totals::load(input)?;
            for _ in 0..input.take_count()? {
                self.books.add(index, &input.take()?)?;
            }
        }
        Some(())
    }

    #[inline]
    pub(crate) fn add_order(
        &mut self,
        index: SecurityIndex,
        order: &BookChange,
    ) -> Option<LevelChange> {
        self.securities[index].has_had_orders = true;
        self.books.add(index, order)
    }

    #[inline]
    pub(crate) fn reduce_order(
        &mut self,
        index: SecurityIndex,
        order: &BookChange,
    ) -> Option<LevelChange> {
        self.securities[index].has_had_orders = true;
        self.books.reduce(index, order)
    }

    /// Brings into the cache what these changes will use. Each pass reads what the one before has
    /// found, and is short enough for the processor to wait for several changes at once.
    #[inline]
    pub(crate) fn prefetch(&self, changes: &[(SecurityIndex, &BookChange)]) {
        for &(index, order) in changes {
            std::hint::black_box(self.securities[index].has_had_orders);
            self.books.prefetch_first(index, order);
        }
        for &(index, order) in changes {
            self.books.prefetch_second(index, order);
        }
    }

    #[inline]
    pub(crate) fn set_nominal_price(&mut self, index: SecurityIndex, price: Price) {
        self.securities[index].nominal_price = price;
    }

    #[inline]
    pub(crate) fn totals_mut(&mut self, index: SecurityIndex) -> &mut Totals {
        &mut self.totals[index]
    }

    /// Builds one side's broker queue from the book. Returns whether it has changed.
    pub(crate) fn update_broker_queue(&mut self, index: SecurityIndex, side: Side) -> bool {
        self.spare_queue.rebuild(self.books.queue(index, side));
        let queue = &mut self.broker_queues[index][side as usize];
        let has_changed = *queue != self.spare_queue;
        if has_changed {
            std::mem::swap(queue, &mut self.spare_queue);
        }
        has_changed
    }
}

/// What a product may read of one security.
#[derive(Clone, Copy)]
pub(crate) struct SecurityRef<'a> {
    index: SecurityIndex,
    state: &'a SecurityState,
    market: &'a MarketState,
}

impl<'a> SecurityRef<'a> {
    #[inline]
    pub(crate) fn index(self) -> SecurityIndex {
        self.index
    }

    #[inline]
    pub(crate) fn code(self) -> SecurityCode {
        self.state.code
    }

    /// Only a bond has one.
    #[inline]
    pub(crate) fn coupon(self) -> Option<Price> {
        self.state.coupon
    }

    #[inline]
    pub(crate) fn nominal_price(self) -> Price {
        self.state.nominal_price
    }

    /// Whether its board lot book has had an order today.
    #[inline]
    pub(crate) fn has_had_orders(self) -> bool {
        self.state.has_had_orders
    }

    #[inline]
    pub(crate) fn totals(self) -> &'a Totals {
        &self.market.totals[self.index]
    }

    #[inline]
    pub(crate) fn visible_levels(self, side: Side) -> impl Iterator<Item = PriceLevel> {
        self.market.books.visible_levels(self.index, side)
    }

    /// The price level that has so many better ones.
    #[inline]
    pub(crate) fn level(self, side: Side, rank: usize) -> Option<PriceLevel> {
        self.market.books.level(self.index, side, rank)
    }

    /// As of the last conflation.
    pub(crate) fn broker_queue(self, side: Side) -> BrokerQueue<'a> {
        self.market.broker_queues[self.index][side as usize].message(self.code(), side)
    }
}
