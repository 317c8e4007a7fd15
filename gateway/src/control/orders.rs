//! The operator's own orders.

use lionrock_proto::ocgc::ExecType;
use lionrock_proto::record::{ClientEvent, Command, OrderKind, OrderRequest, OrderTerms};
use lionrock_proto::{ClientOrderId, Price, Quantity, SecurityCode, Side};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Answer, Control, Refusal, price};

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Way {
    Buy,
    Sell,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Kind {
    Limit,
    Enhanced,
    Special,
    Auction,
    AuctionLimit,
    OddLot,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Ticket {
    side: Way,
    security: SecurityCode,
    quantity: Quantity,
    /// A string or a number.
    #[serde(default)]
    price: Value,
    kind: Option<Kind>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Cancel {
    side: Way,
    security: SecurityCode,
    id: ClientOrderId,
}

impl Control {
    pub(super) fn enter_order(&self, ticket: &Ticket) -> Answer {
        let code = self.security(ticket.security)?.code;
        let text = ticket
            .price
            .as_str()
            .map(Into::into)
            .or((!ticket.price.is_null()).then(|| ticket.price.to_string()));
        let limit = text
            .map(|text| text.parse::<Price>())
            .transpose()
            .map_err(Refusal::bad)?;
        let in_auction = self.matcher.ask(move |it| {
            it.engine()
                .summary(code)
                .is_some_and(|it| it.auction.is_some())
        })?;
        let kind = match (ticket.kind, in_auction, limit) {
            (Some(Kind::Auction), _, Some(_)) => {
                return Err(Refusal::bad("an at-auction order has no price"));
            }
            (Some(Kind::Auction), ..) | (None, true, None) => OrderKind::AtAuction,
            (_, _, None) => return Err(Refusal::bad("this order needs a price")),
            (Some(Kind::AuctionLimit), ..) | (None, true, _) => OrderKind::AtAuctionLimit,
            (Some(Kind::Enhanced), ..) | (None, false, _) => OrderKind::EnhancedLimit,
            (Some(Kind::Limit), ..) => OrderKind::Limit,
            (Some(Kind::Special), ..) => OrderKind::SpecialLimit,
            (Some(Kind::OddLot), ..) => OrderKind::OddLot,
        };
        let mut terms = OrderTerms::new(kind, false);
        (terms.security, terms.quantity, terms.price) = (
            code,
            ticket.quantity.into(),
            limit.unwrap_or_default().into(),
        );
        self.request(Command::New, terms, ticket.side, ClientOrderId(0))
    }

    pub(super) fn cancel_order(&self, cancel: &Cancel) -> Answer {
        let mut terms = OrderTerms::default();
        terms.security = self.security(cancel.security)?.code;
        self.request(Command::Cancel, terms, cancel.side, cancel.id)
    }

    fn request(
        &self,
        command: fn(OrderRequest) -> Command,
        mut terms: OrderTerms,
        way: Way,
        original: ClientOrderId,
    ) -> Answer {
        let party = self.house.operator();
        terms.set_party(party);
        terms.side = if matches!(way, Way::Buy) {
            Side::Buy
        } else {
            Side::Sell
        };
        let time = self.now()?;
        terms.client_order_id = self
            .matcher
            .ask(move |it| it.engine().first_unused_id(party.broker))?;
        let mut request = OrderRequest::new(time, terms);
        request.original = original;
        let reports =
            self.submit(&[command(request)])?
                .into_iter()
                .filter_map(|event| match event {
                    ClientEvent::Report(it)
                        if it.terms.client_order_id == terms.client_order_id =>
                    {
                        Some(it)
                    }
                    _ => None,
                });
        let reports: Vec<_> = reports.collect();
        let last = reports.last().expect("the engine answers every request");
        if matches!(
            last.exec_type,
            ExecType::REJECTED | ExecType::CANCEL_REJECTED
        ) {
            return Err(Refusal::by_market(last.reason.text()));
        }
        let fills = reports
            .iter()
            .filter(|it| it.exec_type == ExecType::TRADE)
            .map(|it| it.fill);
        let fills = fills.map(|it| json!({ "trade_id": it.trade_id, "price": price(it.price), "quantity": it.quantity }));
        Ok(json!({
            "id": if original.0 == 0 { terms.client_order_id } else { original },
            "order_id": last.order_id,
            "status": last.status.meaning(),
            "filled": last.filled,
            "leaves": last.leaves,
            "fills": Vec::from_iter(fills),
        }))
    }
}
