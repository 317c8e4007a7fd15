//! Short ways to write requests and to read events.

use lionrock_engine::{Engine, Events, Settings, TradingDay};
use lionrock_proto::record::{
    ClientEvent, Command, FirmId, MarketEvent, OrderKind, OrderRequest, OrderTerms, Report,
    SessionId,
};
use lionrock_proto::{
    BrokerId, ClientOrderId, Price, Quantity, Security, SecurityCode, Side, Timestamp,
};

pub(crate) fn security(code: u32, lot: u32, close: Option<&str>) -> Security {
    let mut security = Security::new(SecurityCode(code), "TEST", Quantity(lot));
    security.previous_close = close.map(|close| close.parse().unwrap());
    security.short_sell = true;
    security
}

/// Settings whose tables start empty, so that an engine is quick to make.
pub(crate) fn small() -> Settings {
    let mut settings = Settings::default();
    settings.warm_orders = 0;
    settings.warm_ids = 0;
    settings.kept_trades = 64;
    settings
}

/// 10:00 on Monday 5 January 2026.
pub(crate) const MORNING: Timestamp = Timestamp(1_767_578_400_000_000_000);

/// An engine whose day has run up to [`MORNING`].
pub(crate) fn open(securities: &[Security], settings: &Settings) -> Engine {
    let mut engine = Engine::new(
        securities,
        settings,
        TradingDay::on(MORNING.hong_kong().date()).unwrap(),
    );
    run(&mut engine, Command::Clock(MORNING));
    engine
}

/// Brokers 1 and 2 are one firm.
pub(crate) fn request(
    broker: u16,
    id: u32,
    code: u32,
    side: Side,
    kind: OrderKind,
) -> OrderRequest {
    let mut terms = OrderTerms::new(kind, false);
    terms.session = SessionId(broker);
    terms.broker = BrokerId(broker);
    terms.firm = FirmId(broker.max(2));
    terms.client_order_id = ClientOrderId(id);
    terms.security = SecurityCode(code);
    terms.side = side;
    OrderRequest::new(MORNING, terms)
}

/// Broker 1's order in security 1, written as `QUANTITY@PRICE`.
pub(crate) fn order(id: u32, side: Side, kind: OrderKind, quote: &str) -> OrderRequest {
    let (quantity, price) = quote.split_once('@').unwrap();
    let mut request = request(1, id, 1, side, kind);
    request.terms.quantity = Quantity(quantity.parse().unwrap()).into();
    request.terms.price = price.parse::<Price>().unwrap().into();
    request
}

/// Has a request name the order with this Client Order ID.
pub(crate) fn naming(original: u32, mut request: OrderRequest) -> OrderRequest {
    request.original = ClientOrderId(original);
    request
}

pub(crate) fn run(engine: &mut Engine, command: Command) -> Events {
    let mut events = Events::default();
    assert!(engine.run(&mut [command].into_iter(), &mut events));
    events
}

pub(crate) fn reports(events: &Events) -> impl Iterator<Item = &Report> {
    events.client.iter().map(|event| match event {
        ClientEvent::Report(report) => report,
        other => panic!("unexpected {other:?}"),
    })
}

/// `EXEC-TYPE BROKER/ID[<ORIGINAL] #ORDER STATUS FILLED+LEAVES`, then any fill or reason.
pub(crate) fn report_line(report: &Report) -> String {
    let Report {
        terms,
        original,
        order_id,
        filled,
        leaves,
        fill,
        ..
    } = report;
    let mut line = format!(
        "{} {}/{}",
        report.exec_type.0 as char, terms.broker, terms.client_order_id
    );
    if original.0 != 0 {
        line += &format!("<{original}");
    }
    line += &format!(
        " #{order_id} {} {filled}+{leaves}",
        report.status.meaning().unwrap()
    );
    if fill.quantity.0 != 0 {
        let firm = if fill.same_firm { " same firm" } else { "" };
        line += &format!(
            " {}@{} trade {} {:?}",
            fill.quantity, fill.price, fill.trade_id, fill.role
        );
        line += &format!(" with {}{firm}", fill.counterparty);
    }
    if !report.reason.text().is_empty() {
        line += &format!(" {}", report.reason.word());
    }
    line
}

pub(crate) fn market_line(event: &MarketEvent) -> String {
    match event {
        MarketEvent::Added(order) => {
            format!(
                "add {} #{} {:?} {}@{}",
                order.security, order.order_id, order.side, order.quantity, order.price
            )
        }
        MarketEvent::Reduced(order) => {
            format!(
                "reduce {} #{} {}",
                order.security, order.order_id, order.quantity
            )
        }
        MarketEvent::Deleted(order) => format!("delete {} #{}", order.security, order.order_id),
        MarketEvent::Traded(trade) => {
            format!(
                "trade {} {} {}@{} type {}",
                trade.security, trade.trade_id, trade.quantity, trade.price, trade.trade_type.0
            )
        }
        other => panic!("unexpected {other:?}"),
    }
}

/// The reports, then the feed's events.
pub(crate) fn lines(events: &Events) -> Vec<String> {
    let feed = events
        .market
        .iter()
        .filter(|event| !matches!(event, MarketEvent::Settled(_)));
    reports(events)
        .map(report_line)
        .chain(feed.map(market_line))
        .collect()
}
