//! Control's typed API on a running exchange, with no HTTP.

use std::sync::{Arc, LazyLock};

use jiff::civil::{date, time};
use lionrock_proto::ocgc::OrderStatus;
use lionrock_proto::record::Period;
use lionrock_proto::{BrokerId, Price, Quantity, SecurityCode, Side};

use super::{Exchange, Setup};
use crate::config::{Config, Key};
use crate::control::api::{Instruction, NewOrder, NewsItem, Refusal, Scope};
use crate::reference::Listing;
use crate::runtime::market_clock::Speed;
use crate::runtime::placement::Idle;

const TENCENT: SecurityCode = SecurityCode(700);
const PRICE: Price = Price(461_200);

static KEY: LazyLock<Key> = LazyLock::new(Key::generate);

/// An exchange whose clock stands at 10:00 on a Monday.
fn start() -> Exchange {
    let mut setup = Setup::new(Config::on_free_ports(), Listing::built_in(), KEY.clone());
    setup.date = Some(date(2026, 1, 5));
    setup.speed = Speed::STILL;
    setup.idle = Some(Idle::Sleep);
    Exchange::start(setup).unwrap()
}

fn order(side: Side, shares: u32) -> NewOrder {
    NewOrder {
        side,
        security: TENCENT,
        quantity: Quantity(shares),
        price: Some(PRICE),
        order_type: None,
    }
}

#[test]
fn an_order_rests_trades_and_is_cancelled() {
    let exchange = start();
    let control = exchange.control();
    let buy = control.orders().enter(order(Side::Buy, 300)).unwrap();
    assert_eq!(buy.status, OrderStatus::NEW);

    let sell = control.orders().enter(order(Side::Sell, 100)).unwrap();
    assert_eq!(sell.status, OrderStatus::FILLED);
    let book = control.books().get(TENCENT, 10).unwrap();
    assert_eq!(book.bids[0].price, PRICE);
    assert_eq!(book.bids[0].quantity, 200);

    let cancel_trade = Instruction::CancelTrade {
        security: TENCENT,
        trade_id: sell.fills[0].trade_id,
    };
    control.market().execute(cancel_trade).unwrap();
    let trades = control.trades().latest(Some(TENCENT), 10).unwrap();
    assert!(matches!(trades[..], [trade] if trade.cancelled));

    let cancelled = control.orders().cancel(Side::Buy, TENCENT, buy.id).unwrap();
    assert_eq!(cancelled.status, OrderStatus::CANCELLED);
    assert_eq!(control.status().unwrap().resting, 0);
}

#[test]
fn the_clock_goes_forward_only_and_on_to_the_next_day() {
    let exchange = start();
    let control = exchange.control();
    control.clock().advance_to(time(12, 10, 0, 0)).unwrap();
    assert_eq!(control.status().unwrap().period, Period::Lunch);

    let backwards = control.clock().advance_to(time(11, 0, 0, 0));
    assert!(matches!(backwards, Err(Refusal::Rejected(_))));

    control.clock().next_day(None).unwrap();
    let status = control.status().unwrap();
    assert_eq!(status.date, date(2026, 1, 6));
    assert_eq!(status.period, Period::Morning);
}

#[test]
fn news_is_on_the_feed_when_its_release_returns() {
    let exchange = start();
    let control = exchange.control();
    // The start of the day is sent by the time that any instruction returns.
    control.clock().pause().unwrap();
    let before = control.metrics().unwrap().feed_messages;
    let mut item = NewsItem {
        headline: "Results".into(),
        securities: vec![TENCENT],
        ..NewsItem::default()
    };
    control.news().release(&item).unwrap();
    assert!(control.metrics().unwrap().feed_messages > before);

    item.headline = item.headline.repeat(100);
    let too_long = control.news().release(&item);
    assert!(matches!(too_long, Err(Refusal::Invalid(_))));
}

#[test]
fn a_refusal_says_whose_mistake_it_is() {
    let exchange = start();
    let control = Arc::clone(exchange.control());
    let suspend = |scope| control.market().execute(Instruction::Suspend(scope));
    let unpriced = NewOrder {
        price: None,
        ..order(Side::Buy, 100)
    };
    assert_eq!(
        control.orders().enter(unpriced),
        Err(Refusal::Invalid("this order needs a price".into()))
    );
    assert_eq!(
        suspend(Scope::Broker(BrokerId(5))),
        Err(Refusal::NotFound("there is no broker 5".into()))
    );

    suspend(Scope::Security(TENCENT)).unwrap();
    let suspended = control.orders().enter(order(Side::Buy, 100));
    assert!(matches!(suspended, Err(Refusal::Rejected(_))));

    exchange.stop().unwrap();
    assert_eq!(control.status(), Err(Refusal::Unavailable));
}
