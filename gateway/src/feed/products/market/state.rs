//! The market as the engine's events have described it today.

use lionrock_engine::Rulebook;
use lionrock_proto::omdc::{BrokerQueue, PriceLevel};
use lionrock_proto::record::BookChange;
use lionrock_proto::{Price, Security, SecurityCode, Side};

use super::books::Books;
use super::index::{IndexByCode, PerSecurity, SecurityIndex};
use super::queue::Queue;
use super::totals::Totals;

struct SecurityState {
    code: SecurityCode,
    coupon: Option<Price>,
    today: Today,
}

#[derive(Default)]
struct Today {
    nominal_price: Price,
    has_had_orders: bool,
    totals: Totals,
    /// By side, as of the last conflation.
    broker_queues: [Queue; 2],
}

pub(crate) struct MarketState {
    index_by_code: IndexByCode,
    securities: PerSecurity<SecurityState>,
    books: Books,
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
                today: Today::default(),
            }),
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
            books: &self.books,
        }
    }

    pub(crate) fn start_day(&mut self) {
        for index in self.securities.indices() {
            self.securities[index].today = Today::default();
        }
        self.books.clear();
    }

    #[inline]
    pub(crate) fn add_order(&mut self, index: SecurityIndex, order: &BookChange) {
        self.securities[index].today.has_had_orders = true;
        self.books.add(index, order);
    }

    #[inline]
    pub(crate) fn reduce_order(&mut self, index: SecurityIndex, order: &BookChange) {
        self.securities[index].today.has_had_orders = true;
        self.books.reduce(order);
    }

    #[inline]
    pub(crate) fn set_nominal_price(&mut self, index: SecurityIndex, price: Price) {
        self.securities[index].today.nominal_price = price;
    }

    #[inline]
    pub(crate) fn totals_mut(&mut self, index: SecurityIndex) -> &mut Totals {
        &mut self.securities[index].today.totals
    }

    /// Builds one side's broker queue from the book. Returns whether it has changed.
    pub(crate) fn update_broker_queue(&mut self, index: SecurityIndex, side: Side) -> bool {
        self.spare_queue.rebuild(self.books.brokers(index, side));
        let queue = &mut self.securities[index].today.broker_queues[side as usize];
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
    books: &'a Books,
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
        self.state.today.nominal_price
    }

    /// Whether its board lot book has had an order today.
    #[inline]
    pub(crate) fn has_had_orders(self) -> bool {
        self.state.today.has_had_orders
    }

    #[inline]
    pub(crate) fn totals(self) -> &'a Totals {
        &self.state.today.totals
    }

    #[inline]
    pub(crate) fn visible_levels(self, side: Side) -> impl Iterator<Item = PriceLevel> {
        self.books.visible_levels(self.index, side)
    }

    /// As of the last conflation.
    pub(crate) fn broker_queue(self, side: Side) -> BrokerQueue<'a> {
        self.state.today.broker_queues[side as usize].message(self.code(), side)
    }
}
