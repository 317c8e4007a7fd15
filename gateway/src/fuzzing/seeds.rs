//! Sound inputs, from which the fuzzer starts.

use bytes::BytesMut;
use lionrock_proto::ocgc::*;
use lionrock_proto::{Price, Quantity};

use super::state_files::seeds;
use super::trading::trade;

/// Steps as `Register::converse` reads them.
#[derive(Default)]
struct Script(Vec<u8>);

impl Script {
    /// A script that starts so many minutes after 09:00.
    fn after(minutes: u16) -> Self {
        Self::default().wait(minutes)
    }

    fn wait(mut self, minutes: u16) -> Self {
        self.0.push(3);
        self.0.extend((minutes * 60).to_le_bytes());
        self
    }

    fn send<'a>(mut self, broker: u8, body: impl Body<'a>) -> Self {
        let mut frame = BytesMut::new();
        body.encode(&Header::default(), &mut frame);
        let fields = &frame[54..frame.len() - 4];
        self.0.extend([broker - 1, frame[3], fields.len() as u8]);
        self.0.extend(frame[22..26].iter().chain(fields));
        self
    }

    fn order(self, broker: u8, id: u32, side: Side, shares: u32) -> Self {
        self.send(broker, order(broker, id, side, shares))
    }
}

/// A message of this broker about security 700, with these further fields.
macro_rules! about_700 {
    ($broker:expr, $name:ident { $($field:ident: $value:expr),* $(,)? }) => {
        $name {
            submitting_broker_id: Str::from_number($broker),
            security_id: Str::new("700").into(),
            security_id_source: EXCHANGE_SYMBOL.into(),
            security_exchange: Some(Str::new(XHKG)),
            $($field: $value,)*
            ..Default::default()
        }
    };
}

const PRICE: Price = Price(461_200);

fn time() -> TransactionTime {
    Str::new("20260105-02:00:00.000000")
}

fn bcan() -> Option<Str<21>> {
    Some(Str::new("ABC123.100"))
}

fn order(broker: u8, id: u32, side: Side, shares: u32) -> NewOrder<'static> {
    about_700!(
        broker,
        NewOrder {
            client_order_id: Str::from_number(id),
            transaction_time: time(),
            side: side,
            order_type: OrderType::LIMIT,
            price: Some(PRICE.into()),
            submitting_bcan: bcan(),
            order_quantity: Quantity(shares).into(),
        }
    )
}

fn capture(broker: u8, report_type: u8, side: Side, shares: u32) -> TradeCaptureReport<'static> {
    about_700!(
        broker,
        TradeCaptureReport {
            trade_report_id: Some(Str::from_number(report_type + 1)),
            trade_report_type: report_type,
            transaction_time: time(),
            side: side,
            execution_price: PRICE.into(),
            execution_quantity: Quantity(shares).into(),
        }
    )
}

fn orders() -> [Script; 5] {
    let (one, two) = (Str::new("1"), Str::new("2"));
    let resting = || Script::after(60).order(1, 1, Side::SELL, 500);
    let auction = |minutes| {
        let at_crossing = |it| NewOrder {
            time_in_force: Some(TimeInForce::AT_CROSSING),
            ..it
        };
        let buy = at_crossing(order(3, 1, Side::BUY, 200));
        Script::after(minutes)
            .send(1, at_crossing(order(1, 1, Side::SELL_SHORT, 300)))
            .send(
                3,
                NewOrder {
                    order_type: OrderType::MARKET,
                    price: None,
                    ..buy
                },
            )
            .send(2, at_crossing(order(2, 1, Side::BUY, 100)))
            .wait(40)
    };
    let amend = about_700!(
        1_u8,
        AmendRequest {
            client_order_id: two,
            original_client_order_id: one,
            transaction_time: time(),
            side: Side::SELL,
            order_type: OrderType::LIMIT,
            price: Some(PRICE.into()),
            order_quantity: Quantity(400).into(),
            text: Some(Var::new("text")),
        }
    );
    let cancel = about_700!(
        1_u8,
        CancelRequest {
            client_order_id: Str::new("3"),
            original_client_order_id: two,
            transaction_time: time(),
            side: Side::SELL,
        }
    );
    let on_behalf = about_700!(
        2_u8,
        OboCancelRequest {
            client_order_id: one,
            order_id: one,
            owning_broker_id: Str::new("1"),
            transaction_time: time(),
            side: Side::SELL,
        }
    );
    let all = about_700!(
        1_u8,
        MassCancelRequest {
            client_order_id: two,
            transaction_time: time(),
            mass_cancel_request_type: MassCancelScope::SECURITY,
        }
    );
    let marked = NewOrder {
        smp_id: Some(Str::new("S")),
        ..order(3, 1, Side::BUY, 100)
    };
    [
        resting().send(3, marked).send(1, amend).send(1, cancel),
        resting().send(2, on_behalf),
        resting().send(1, all).wait(1000),
        auction(1),
        auction(422),
    ]
}

fn quotes_and_trades() -> [Script; 3] {
    let quote = |id: u32| {
        about_700!(
            1_u8,
            Quote {
                quote_bid_id: Str::from_number(id),
                quote_offer_id: Str::from_number(id + 1),
                bid_size: Quantity(100 * id).into(),
                bid_price: PRICE.into(),
                transaction_time: time(),
                offer_size: Quantity(100).into(),
                offer_price: Price(461_400).into(),
                submitting_bcan: bcan(),
            }
        )
    };
    let withdraw = about_700!(
        1_u8,
        QuoteCancel {
            quote_message_id: Str::new("9"),
            quote_cancel_type: 1
        }
    );
    let mut manual = capture(1, 0, Side::SELL, 150);
    (manual.trade_type, manual.submitting_bcan) = (Some(TradeKind::NEGOTIATED), bcan());
    manual.counterparty_broker_id = Some(Str::new("3"));
    let answer = |report_type, submitting_bcan| TradeCaptureReport {
        trade_id: Some(Str::new("7000000000001")),
        submitting_bcan,
        ..capture(3, report_type, Side::BUY, 150)
    };
    let odd = NewOrder {
        lot_type: Some(LotType::ODD),
        ..order(1, 1, Side::SELL, 37)
    };
    let mut take = capture(3, 0, Side::BUY, 37);
    (take.trade_type, take.order_id) = (Some(TradeKind::ODD_LOT), Some(Str::new("1")));
    [
        Script::after(60)
            .send(1, quote(1))
            .send(1, quote(3))
            .send(1, withdraw),
        Script::after(60)
            .send(1, manual)
            .send(3, answer(4, bcan()))
            .send(3, answer(6, None)),
        Script::after(60).send(1, odd).send(3, take),
    ]
}

/// Inputs for [`session`](super::session).
pub fn session_seeds() -> Vec<Vec<u8>> {
    let (user_request_id, user_name) = (Str::new("1"), Str::new("A"));
    let housekeeping = Script::after(60)
        .order(1, 1, Side::BUY, 100)
        .send(1, TestRequest { test_request_id: 1 })
        .send(
            1,
            ResendRequest {
                start_sequence: 1,
                end_sequence: 0,
            },
        )
        .send(
            1,
            SequenceReset {
                gap_fill: Some(GapFill::YES),
                new_sequence_number: 9,
            },
        )
        .send(
            1,
            ThrottleEntitlementRequest {
                user_request_id,
                user_request_type: 5,
                user_name,
            },
        )
        .send(
            1,
            PartyEntitlementsRequest {
                entitlement_request_id: Str::new("1"),
            },
        )
        .send(1, Logout::default())
        .send(1, Heartbeat::default());
    orders()
        .into_iter()
        .chain(quotes_and_trades())
        .chain([housekeeping])
        .map(|it| it.0)
        .collect()
}

/// Inputs for [`journal`](super::journal).
pub fn journal_seeds() -> Vec<Vec<u8>> {
    seeds(session_seeds().iter().map(|steps| trade(steps).outcomes))
}
