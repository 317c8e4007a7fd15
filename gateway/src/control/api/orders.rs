//! The operator's own orders, which are entered for a broker of the exchange's.

use lionrock_proto::ocgc::{ExecType, OrderStatus};
use lionrock_proto::record::{
    ClientEvent, Command, OrderKind, OrderRequest, OrderTerms, Party, Report,
};
use lionrock_proto::{ClientOrderId, OrderId, Price, Quantity, SecurityCode, Side, TradeId};
use serde::Serialize;

use super::format;
use super::refusal::Refusal;
use super::securities::Securities;
use super::submitter::{SharedSubmitter, Submitter};
use crate::matching::Matcher;
use crate::runtime::mailbox::{Address, NoReply};

pub(crate) struct Orders {
    submitter: SharedSubmitter,
    matcher: Address<Matcher>,
    securities: Securities,
    operator: Party,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct NewOrder {
    pub(crate) side: Side,
    pub(crate) security: SecurityCode,
    pub(crate) quantity: Quantity,
    /// An at-auction order has none, and every other needs one.
    pub(crate) price: Option<Price>,
    /// By default an enhanced limit order; in an auction, whichever auction order suits `price`.
    pub(crate) order_type: Option<OrderType>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum OrderType {
    Limit,
    EnhancedLimit,
    SpecialLimit,
    AtAuction,
    AtAuctionLimit,
    OddLot,
}

/// Where an order stands after a request.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct OrderOutcome {
    /// What [`Orders::cancel`] names it by.
    pub(crate) id: ClientOrderId,
    pub(crate) order_id: OrderId,
    #[serde(serialize_with = "format::order_status")]
    pub(crate) status: OrderStatus,
    pub(crate) filled: Quantity,
    pub(crate) leaves: Quantity,
    /// Those that this request brought about.
    pub(crate) fills: Vec<Fill>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Fill {
    pub(crate) trade_id: TradeId,
    #[serde(serialize_with = "format::price")]
    pub(crate) price: Price,
    pub(crate) quantity: Quantity,
}

impl Orders {
    pub(super) fn new(
        submitter: SharedSubmitter,
        matcher: Address<Matcher>,
        securities: Securities,
        operator: Party,
    ) -> Self {
        Self {
            submitter,
            matcher,
            securities,
            operator,
        }
    }

    /// The order passes the same checks as a client's.
    pub(crate) fn enter(&self, order: NewOrder) -> Result<OrderOutcome, Refusal> {
        self.securities.get(order.security)?;
        let submitter = self.submitter.lock();
        let kind = order.kind(self.is_in_auction(order.security)?)?;
        let mut terms = OrderTerms::new(kind, false);
        terms.side = order.side;
        terms.security = order.security;
        terms.quantity = order.quantity.into();
        terms.price = order.price.unwrap_or_default().into();
        let request = self.request(&submitter, terms)?;
        let events = submitter.submit(&[Command::New(request)])?;
        OrderOutcome::new(request.terms.client_order_id, &request, &events)
    }

    pub(crate) fn cancel(
        &self,
        side: Side,
        security: SecurityCode,
        id: ClientOrderId,
    ) -> Result<OrderOutcome, Refusal> {
        self.securities.get(security)?;
        let submitter = self.submitter.lock();
        let mut terms = OrderTerms::default();
        terms.side = side;
        terms.security = security;
        let mut request = self.request(&submitter, terms)?;
        request.original = id;
        let events = submitter.submit(&[Command::Cancel(request)])?;
        OrderOutcome::new(id, &request, &events)
    }

    fn is_in_auction(&self, security: SecurityCode) -> Result<bool, NoReply> {
        self.matcher.ask(move |matcher| {
            let summary = matcher.engine().summary(security);
            summary.is_some_and(|summary| summary.auction.is_some())
        })
    }

    /// Adds the operator's broker, its next Client Order ID and the time.
    fn request(
        &self,
        submitter: &Submitter,
        mut terms: OrderTerms,
    ) -> Result<OrderRequest, NoReply> {
        let time = submitter.market_time()?;
        let broker = self.operator.broker;
        terms.set_party(self.operator);
        terms.client_order_id = self
            .matcher
            .ask(move |matcher| matcher.engine().first_unused_id(broker))?;
        Ok(OrderRequest::new(time, terms))
    }
}

impl NewOrder {
    fn kind(&self, is_in_auction: bool) -> Result<OrderKind, Refusal> {
        let order_type = match self.order_type {
            Some(order_type) => order_type,
            None if !is_in_auction => OrderType::EnhancedLimit,
            None if self.price.is_some() => OrderType::AtAuctionLimit,
            None => OrderType::AtAuction,
        };
        match (order_type, self.price) {
            (OrderType::AtAuction, None) => Ok(OrderKind::AtAuction),
            (OrderType::AtAuction, Some(_)) => {
                Err(Refusal::invalid("an at-auction order has no price"))
            }
            (_, None) => Err(Refusal::invalid("this order needs a price")),
            (OrderType::Limit, Some(_)) => Ok(OrderKind::Limit),
            (OrderType::EnhancedLimit, Some(_)) => Ok(OrderKind::EnhancedLimit),
            (OrderType::SpecialLimit, Some(_)) => Ok(OrderKind::SpecialLimit),
            (OrderType::AtAuctionLimit, Some(_)) => Ok(OrderKind::AtAuctionLimit),
            (OrderType::OddLot, Some(_)) => Ok(OrderKind::OddLot),
        }
    }
}

impl OrderOutcome {
    /// Sums up the engine's reports on a request. `events` may also have the fills of the
    /// operator's other orders.
    fn new(
        id: ClientOrderId,
        request: &OrderRequest,
        events: &[ClientEvent],
    ) -> Result<Self, Refusal> {
        let reports: Vec<&Report> = events
            .iter()
            .filter_map(|event| match event {
                ClientEvent::Report(report) => Some(report),
                _ => None,
            })
            .filter(|report| report.terms.client_order_id == request.terms.client_order_id)
            .collect();
        let last = reports.last().expect("the engine answers every request");
        if let ExecType::REJECTED | ExecType::CANCEL_REJECTED = last.exec_type {
            return Err(Refusal::rejected(last.reason.text()));
        }
        let fills = reports
            .iter()
            .filter(|report| report.exec_type == ExecType::TRADE)
            .map(|report| Fill {
                trade_id: report.fill.trade_id,
                price: report.fill.price,
                quantity: report.fill.quantity,
            });
        Ok(Self {
            id,
            order_id: last.order_id,
            status: last.status,
            filled: last.filled,
            leaves: last.leaves,
            fills: fills.collect(),
        })
    }
}
