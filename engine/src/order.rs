//! An accepted order, and the records that describe it.

use std::hint::select_unpredictable;

use lionrock_proto::ocgc::{ExecType, OrderStatus};
use lionrock_proto::record::{
    BookChange, BookKind, OrderKind, OrderRequest, OrderTerms, Reason, Report,
};
use lionrock_proto::{ClientOrderId, OrderId, Price, Quantity};
use serde::{Deserialize, Serialize};

use crate::checkpoint::record_bytes;
use crate::ids::IdKey;
use crate::memory;

/// Its alignment keeps it within two cache lines.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(into = "BareOrder", try_from = "BareOrder")]
#[repr(C, align(32))]
pub(crate) struct Order {
    pub(crate) terms: OrderTerms,
    pub(crate) id: OrderId,
    /// Where its current Client Order ID is kept.
    pub(crate) key: IdKey,
    /// The Client Order ID of its New Order, which no amend changes.
    pub(crate) first_id: ClientOrderId,
    /// 0 for an at-auction order.
    pub(crate) price: Price,
    /// The total, filled part included.
    pub(crate) quantity: Quantity,
    pub(crate) filled: Quantity,
    /// The filled shares whose trades have been cancelled. They do not return to the book.
    pub(crate) cancelled_fills: Quantity,
}

/// An order without what follows from the rest. It comes from outside, and is yet to be checked.
#[derive(Serialize, Deserialize)]
pub(crate) struct BareOrder {
    #[serde(with = "record_bytes")]
    pub(crate) terms: OrderTerms,
    pub(crate) id: OrderId,
    pub(crate) first_id: ClientOrderId,
    pub(crate) filled: Quantity,
    pub(crate) cancelled_fills: Quantity,
}

impl From<Order> for BareOrder {
    fn from(order: Order) -> Self {
        Self {
            terms: order.terms,
            id: order.id,
            first_id: order.first_id,
            filled: order.filled,
            cancelled_fills: order.cancelled_fills,
        }
    }
}

/// The order's `key` is left for the caller to set, if the order is to rest.
impl TryFrom<BareOrder> for Order {
    type Error = &'static str;

    fn try_from(bare: BareOrder) -> Result<Self, Self::Error> {
        let terms = bare.terms;
        let price = match terms.kind {
            OrderKind::AtAuction => Price(0),
            _ => terms.price.price().ok_or("not a price")?,
        };
        let quantity = terms.quantity.quantity().ok_or("not a quantity")?;
        if bare.cancelled_fills > bare.filled || bare.filled > quantity {
            return Err("too many shares are filled");
        }
        Ok(Self {
            terms,
            id: bare.id,
            key: IdKey::default(),
            first_id: bare.first_id,
            price,
            quantity,
            filled: bare.filled,
            cancelled_fills: bare.cancelled_fills,
        })
    }
}

impl Order {
    /// Makes it a new order, in place.
    #[inline(always)]
    pub(crate) fn begin(
        &mut self,
        terms: &OrderTerms,
        id: OrderId,
        key: IdKey,
        price: Price,
        quantity: Quantity,
    ) {
        self.set_terms(terms, id, key, price, quantity);
        self.first_id = terms.client_order_id;
        self.filled = Quantity::ZERO;
        self.cancelled_fills = Quantity::ZERO;
    }

    /// Takes on what a new order or an amend says, and the numbers that go with it.
    #[inline(always)]
    pub(crate) fn set_terms(
        &mut self,
        terms: &OrderTerms,
        id: OrderId,
        key: IdKey,
        price: Price,
        quantity: Quantity,
    ) {
        memory::copy(&mut self.terms, terms);
        self.id = id;
        self.key = key;
        self.price = price;
        self.quantity = quantity;
    }

    #[inline(always)]
    pub(crate) fn open(&self) -> Quantity {
        self.quantity - self.filled
    }

    /// The status of an order that has been neither cancelled nor left to expire.
    #[inline(always)]
    pub(crate) fn status(&self) -> OrderStatus {
        let has_fills = self.filled != self.cancelled_fills;
        let open = select_unpredictable(has_fills, OrderStatus::PARTLY_FILLED, OrderStatus::NEW);
        select_unpredictable(self.filled == self.quantity, OrderStatus::FILLED, open)
    }

    /// Counts shares of its fills as cancelled.
    pub(crate) fn cancel_fill(&mut self, shares: Quantity) {
        self.cancelled_fills += shares.min(self.filled - self.cancelled_fills);
    }

    /// Whether both began as one New Order, whatever amends came between.
    pub(crate) fn is_same_order(&self, earlier: &Self) -> bool {
        (self.terms.broker, self.first_id) == (earlier.terms.broker, earlier.first_id)
    }

    /// A report on the order as it stands, still without its time and number.
    #[inline(always)]
    pub(crate) fn report(&self, exec_type: ExecType) -> Report {
        let mut report = Report::new(&self.terms);
        report.order_id = self.id;
        report.filled = self.filled - self.cancelled_fills;
        report.leaves = self.open();
        report.exec_type = exec_type;
        report.status = self.status();
        report
    }

    /// A report on the order once it has ended with this status.
    #[inline(always)]
    pub(crate) fn final_report(&self, status: OrderStatus, reason: Reason) -> Report {
        let exec_type = if status == OrderStatus::EXPIRED {
            ExecType::EXPIRED
        } else {
            ExecType::CANCELLED
        };
        let mut report = self.report(exec_type);
        report.leaves = Quantity::ZERO;
        report.status = status;
        report.reason = reason;
        report
    }

    /// The order as the feed shows it, with `resting` shares.
    #[inline(always)]
    pub(crate) fn book_change(&self, resting: Quantity, book: BookKind) -> BookChange {
        let mut change = BookChange::default();
        change.order_id = self.id;
        change.security = self.terms.security;
        change.price = self.price;
        change.quantity = resting;
        change.broker = self.terms.broker;
        change.side = self.terms.side;
        change.book = book;
        change
    }
}

/// Whether an amend or a cancel agrees with the order that its Client Order ID leads to.
#[inline(always)]
pub(crate) fn is_named_by(request: &OrderRequest, order: &Order) -> bool {
    order.terms.security == request.terms.security
        && order.terms.side == request.terms.side
        && (request.order_id == OrderId(0) || request.order_id == order.id)
}

/// A report that repeats a request, when there is no order to describe.
pub(crate) fn echo_request(request: &OrderRequest, status: OrderStatus) -> Report {
    let mut report = Report::new(&request.terms);
    report.status = status;
    report
}

/// Puts a report under the Client Order IDs of the request that it answers.
#[inline(always)]
pub(crate) fn in_reply_to(request: &OrderRequest, mut report: Report) -> Report {
    report.terms.session = request.terms.session;
    report.terms.client_order_id = request.terms.client_order_id;
    report.original = request.original;
    report
}
