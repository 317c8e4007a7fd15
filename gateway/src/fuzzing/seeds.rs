//! Valid inputs, from which the fuzzer starts.

use lionrock_proto::ocgc::*;
use lionrock_proto::{Price, Quantity};

use super::script::Script;
use super::state_files::seeds;
use super::trading::trade;

const PRICE: Price = Price(461_200);

// In minutes after 09:00.
const OPENING_AUCTION: u16 = 1;
const MORNING: u16 = 60;
const CLOSING_AUCTION: u16 = 422;

// Trade Report Types.
const REPORT_NEW: u8 = 0;
const REPORT_ADDENDUM: u8 = 4;
const REPORT_CANCEL: u8 = 6;

/// Inputs for [`session`](super::session).
pub fn session_seeds() -> Vec<Vec<u8>> {
    let scripts = [
        amend_and_cancel(),
        cancel_on_behalf(),
        mass_cancel(),
        auction(OPENING_AUCTION),
        auction(CLOSING_AUCTION),
        quotes(),
        manual_trade(),
        odd_lot_trade(),
        administrative_messages(),
    ];
    scripts.map(Script::into_bytes).into()
}

/// Inputs for [`journal`](super::journal).
pub fn journal_seeds() -> Vec<Vec<u8>> {
    seeds(session_seeds().iter().map(|steps| trade(steps).outcomes))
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

fn time() -> TransactionTime {
    Str::new("20260105-02:00:00.000000")
}

fn bcan() -> Option<Str<21>> {
    Some(Str::new("ABC123.100"))
}

/// A broker's first order.
fn order(broker: u8, side: Side, shares: u32) -> NewOrder<'static> {
    about_700!(
        broker,
        NewOrder {
            client_order_id: Str::new("1"),
            transaction_time: time(),
            side: side,
            order_type: OrderType::LIMIT,
            price: Some(PRICE.into()),
            submitting_bcan: bcan(),
            order_quantity: Quantity(shares).into(),
        }
    )
}

fn trade_report(
    broker: u8,
    report_type: u8,
    side: Side,
    shares: u32,
) -> TradeCaptureReport<'static> {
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

fn resting_offer() -> Script {
    Script::after(MORNING).send(1, order(1, Side::SELL, 500))
}

fn amend_and_cancel() -> Script {
    let buy = NewOrder {
        smp_id: Some(Str::new("S")),
        ..order(3, Side::BUY, 100)
    };
    let amend = about_700!(
        1_u8,
        AmendRequest {
            client_order_id: Str::new("2"),
            original_client_order_id: Str::new("1"),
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
            original_client_order_id: Str::new("2"),
            transaction_time: time(),
            side: Side::SELL,
        }
    );
    resting_offer().send(3, buy).send(1, amend).send(1, cancel)
}

fn cancel_on_behalf() -> Script {
    let cancel = about_700!(
        2_u8,
        OboCancelRequest {
            client_order_id: Str::new("1"),
            order_id: Str::new("1"),
            owning_broker_id: Str::new("1"),
            transaction_time: time(),
            side: Side::SELL,
        }
    );
    resting_offer().send(2, cancel)
}

fn mass_cancel() -> Script {
    let cancel = about_700!(
        1_u8,
        MassCancelRequest {
            client_order_id: Str::new("2"),
            transaction_time: time(),
            mass_cancel_request_type: MassCancelScope::SECURITY,
        }
    );
    resting_offer().send(1, cancel).wait(1000)
}

fn auction(start: u16) -> Script {
    let auction_order = |broker, side, shares| NewOrder {
        time_in_force: Some(TimeInForce::AT_CROSSING),
        ..order(broker, side, shares)
    };
    let unpriced_buy = NewOrder {
        order_type: OrderType::MARKET,
        price: None,
        ..auction_order(3, Side::BUY, 200)
    };
    Script::after(start)
        .send(1, auction_order(1, Side::SELL_SHORT, 300))
        .send(3, unpriced_buy)
        .send(2, auction_order(2, Side::BUY, 100))
        .wait(40)
}

fn quotes() -> Script {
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
    let cancel = about_700!(
        1_u8,
        QuoteCancel {
            quote_message_id: Str::new("9"),
            quote_cancel_type: 1,
        }
    );
    Script::after(MORNING)
        .send(1, quote(1))
        .send(1, quote(3))
        .send(1, cancel)
}

/// The seller reports it. The buyer adds its BCAN, and then cancels it.
fn manual_trade() -> Script {
    let report = TradeCaptureReport {
        trade_type: Some(TradeKind::NEGOTIATED),
        submitting_bcan: bcan(),
        counterparty_broker_id: Some(Str::new("3")),
        ..trade_report(1, REPORT_NEW, Side::SELL, 150)
    };
    let answer = |report_type, submitting_bcan| TradeCaptureReport {
        trade_id: Some(Str::new("7000000000001")),
        submitting_bcan,
        ..trade_report(3, report_type, Side::BUY, 150)
    };
    Script::after(MORNING)
        .send(1, report)
        .send(3, answer(REPORT_ADDENDUM, bcan()))
        .send(3, answer(REPORT_CANCEL, None))
}

fn odd_lot_trade() -> Script {
    let offer = NewOrder {
        lot_type: Some(LotType::ODD),
        ..order(1, Side::SELL, 37)
    };
    let take = TradeCaptureReport {
        trade_type: Some(TradeKind::ODD_LOT),
        order_id: Some(Str::new("1")),
        ..trade_report(3, REPORT_NEW, Side::BUY, 37)
    };
    Script::after(MORNING).send(1, offer).send(3, take)
}

fn administrative_messages() -> Script {
    let resend_request = ResendRequest {
        start_sequence: 1,
        end_sequence: 0,
    };
    let gap_fill = SequenceReset {
        gap_fill: Some(GapFill::YES),
        new_sequence_number: 9,
    };
    let throttle_request = ThrottleEntitlementRequest {
        user_request_id: Str::new("1"),
        user_request_type: 5,
        user_name: Str::new("A"),
    };
    let entitlements_request = PartyEntitlementsRequest {
        entitlement_request_id: Str::new("1"),
    };
    Script::after(MORNING)
        .send(1, order(1, Side::BUY, 100))
        .send(1, TestRequest { test_request_id: 1 })
        .send(1, resend_request)
        .send(1, gap_fill)
        .send(1, throttle_request)
        .send(1, entitlements_request)
        .send(1, Logout::default())
        .send(1, Heartbeat::default())
}
