//! Commands and events as lines of text, for `replay`.

use lionrock_engine::Event;
use lionrock_proto::Timestamp;
use lionrock_proto::record::{
    BookChange, ClientEvent, Command, Limits, MarketEvent, MassCancel, Operation, OrderRequest,
    Trade, TradeAction, TradeCapture,
};

use super::manifest::Manifest;
use super::outcomes::Input;
use crate::faults::Described;
use crate::order_entry::{describe, recipient};

pub(super) fn command_line(Input { command, origin }: &Input, market: &Manifest) -> String {
    let terms = |it: &OrderRequest| {
        format!(
            "{}@{} {:?}",
            it.terms.quantity, it.terms.price, it.terms.kind
        )
    };
    let text = match command {
        Command::Barrier(session) => return format!("barrier for {}", market.comp_id(session.0)),
        Command::Clock(_) => "clock".into(),
        Command::New(it) => format!("new order {}, {}", order(it), terms(it)),
        Command::Amend(it) => format!("amend {}, for {}, {}", order(it), it.original, terms(it)),
        Command::Cancel(it) => format!("cancel {}, for {}", order(it), it.original),
        Command::MassCancel(it) => mass_cancel(it),
        Command::Quote(it) => format!(
            "quote {} and {} of broker {} in {}, bid {}@{}, offer {}@{}",
            it.bid.client_order_id,
            it.offer_id,
            it.bid.broker,
            it.bid.security,
            it.bid.quantity,
            it.bid.price,
            it.offer_quantity,
            it.offer_price
        ),
        Command::QuoteCancel(it) => format!(
            "quote cancel {} of broker {} in {}",
            it.bid.client_order_id, it.bid.broker, it.bid.security
        ),
        Command::Trade(it) => capture(it),
        Command::Operate(it) => operation(it),
        Command::Inject(it) => format!("fault: {}", Described(*it, None)),
        Command::News(it) => {
            let text = String::from_utf8_lossy(it.text.get().unwrap_or_default());
            format!("news: {}", text.replace(char::is_control, "\u{fffd}"))
        }
        other => format!("{other:?}"),
    };
    let sender = match origin.sequence {
        0 => String::new(),
        turns if !origin.session.is_client() => format!(" {turns} turns for the crowd:"),
        number => format!(" {} message {number}:", market.comp_id(origin.session.0)),
    };
    format!("{:.6}{sender} {text}", command.time().hong_kong())
}

fn order(OrderRequest { terms: it, .. }: &OrderRequest) -> String {
    format!(
        "{} of broker {}, {:?} {}",
        it.client_order_id, it.broker, it.side, it.security
    )
}

/// Names those of these numbers that are not 0.
fn details<const N: usize>(numbers: [(&str, u64); N]) -> String {
    let given = numbers.into_iter().filter(|&(_, number)| number != 0);
    given
        .map(|(name, number)| format!(", {name} {number}"))
        .collect()
}

fn mass_cancel(it: &MassCancel) -> String {
    let (id, broker) = (it.client_order_id, it.sender.broker);
    if id.0 == 0 {
        return format!("cancel on disconnect for broker {broker}");
    }
    let segment = it.segment.get().map(|code| code.escape_ascii().to_string());
    let scope = [it.scope.meaning(), segment.as_deref(), it.side.meaning()];
    let scope = scope.into_iter().flatten().collect::<Vec<_>>().join(", ");
    let rest = details([
        ("security", it.security.0.into()),
        ("for broker", it.owner.0.into()),
    ]);
    format!("mass cancel {id} of broker {broker}, {scope}{rest}")
}

fn capture(it: &TradeCapture) -> String {
    let name = match it.action {
        TradeAction::Reject => "trade rejection",
        TradeAction::SupplyBcan => "buyer's BCAN",
        TradeAction::TakeOddLot => "odd lot taking",
        _ => "manual trade",
    };
    let other = it.other.broker.0.into();
    let rest = details([
        ("with broker", other),
        ("order", it.order_id.0),
        ("trade", it.match_id),
    ]);
    format!(
        "{name} {} of broker {}, {:?} {}, {}@{}{rest}",
        it.report_id, it.own.broker, it.side, it.security, it.quantity, it.price
    )
}

fn operation(it: &Operation) -> String {
    let rest = details([
        ("security", it.security.0.into()),
        ("trade", it.trade_id.0.into()),
        ("broker", it.broker.0.into()),
        ("firm", it.firm.0.into()),
    ]);
    let until = (it.until != Timestamp(0)).then(|| format!(", until {}", it.until.hong_kong()));
    format!(
        "operation {:?}{rest}{}",
        it.action,
        until.unwrap_or_default()
    )
}

pub(super) fn event_line(event: &Event, market: &Manifest) -> String {
    match event {
        Event::Market(event) => format!("feed: {}", market_line(event)),
        Event::Client(ClientEvent::Barrier(session)) => {
            format!("barrier passed for {}", market.comp_id(session.0))
        }
        Event::Client(ClientEvent::Operated(it)) => {
            format!("{}; refusal: {}", operation(it), it.reason.word())
        }
        Event::Client(ClientEvent::Injected(_)) => "to order entry: the fault".into(),
        Event::Client(it @ ClientEvent::Report(report)) if !report.terms.session.is_client() => {
            format!(
                "to the exchange's broker {}: {}",
                report.terms.broker,
                describe(it)
            )
        }
        Event::Client(it) => recipient(it).map_or_else(
            || format!("{it:?}"),
            |session| format!("to {}: {}", market.comp_id(session.0), describe(it)),
        ),
        other => format!("{other:?}"),
    }
}

fn market_line(event: &MarketEvent) -> String {
    let change = |name, it: &BookChange| {
        format!(
            "{name} order {} in {}, {:?} {}@{}",
            it.order_id, it.security, it.side, it.quantity, it.price
        )
    };
    let trade = |it: &Trade| {
        format!(
            "trade {} in {}, {}@{}",
            it.trade_id, it.security, it.quantity, it.price
        )
    };
    let limits = |it: &Limits| format!("{}, limits {} to {}", it.reference, it.lower, it.upper);
    let time = |it: &Timestamp| it.hong_kong().time();
    match event {
        MarketEvent::Added(it) => change("add", it),
        MarketEvent::Reduced(it) => change("reduce", it),
        MarketEvent::Deleted(it) => change("delete", it),
        MarketEvent::Traded(it) => trade(it),
        MarketEvent::TradeCancelled(it) => format!("cancel {}", trade(it)),
        MarketEvent::Settled(it) => format!("nominal price of {} is {}", it.security, it.price),
        MarketEvent::NewDay(it) => format!("new day {}", it.hong_kong().date()),
        MarketEvent::Listed(it) => format!("previous close of {} is {}", it.security, limits(it)),
        MarketEvent::Period(it) => format!("{} from {}", it.period.word(), time(&it.start)),
        MarketEvent::Suspended(it) => format!("{it} is suspended"),
        MarketEvent::Resumed(it) => format!("{it} trades again"),
        MarketEvent::Limits(it) => format!("reference price of {} is {}", it.security, limits(it)),
        MarketEvent::Equilibrium(it) => format!(
            "equilibrium price of {} is {}, {} to buy and {} to sell",
            it.security, it.price, it.buys, it.sells
        ),
        MarketEvent::Uncrossed(it) => format!("the auction in {it} is matched"),
        MarketEvent::CoolingOff(it) => format!(
            "{} cools off from {} to {} at {}",
            it.band.security,
            time(&it.start),
            time(&it.end),
            limits(&it.band)
        ),
        MarketEvent::Sampled(it) => format!("nominal prices sampled at {}", time(it)),
        MarketEvent::Closed(it) => format!("closing price of {} is {}", it.security, it.price),
        MarketEvent::Injected(_) => "the fault".into(),
        MarketEvent::News(_) => "the news".into(),
        MarketEvent::Called(it) => format!("{it} is called"),
        other => format!("{other:?}"),
    }
}
