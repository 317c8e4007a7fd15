//! Commands and events as lines of text, for `replay`.

use lionrock_engine::Event;
use lionrock_proto::record::{
    BookChange, ClientEvent, Command, Limits, MarketEvent, MassCancel, NewsPart, Operation,
    OrderRequest, QuoteRequest, RecalledTrade, Trade, TradeAction, TradeCapture,
};
use lionrock_proto::{SecurityCode, Timestamp};

use crate::faults::Described;
use crate::journal::{Input, Origin, Roster};
use crate::order_entry::{describe, recipient};

pub(crate) fn command_line(input: &Input, roster: &Roster) -> String {
    let text = match &input.command {
        &Command::Barrier(session) => return format!("barrier for {}", roster.comp_id(session)),
        Command::Clock(_) => "clock".into(),
        Command::New(new) => format!("new order {}, {}", order(new), terms(new)),
        Command::Amend(amend) => {
            format!(
                "amend {}, for {}, {}",
                order(amend),
                amend.original,
                terms(amend)
            )
        }
        Command::Cancel(cancel) => format!("cancel {}, for {}", order(cancel), cancel.original),
        Command::MassCancel(request) => mass_cancel(request),
        Command::Quote(request) => quote(request),
        Command::QuoteCancel(QuoteRequest { bid, .. }) => format!(
            "quote cancel {} of broker {} in {}",
            bid.client_order_id, bid.broker, bid.security
        ),
        Command::Trade(capture) => trade_capture(capture),
        Command::Operate(act) => operation(act),
        Command::Inject(fault) => format!(
            "fault: {}",
            Described {
                fault: *fault,
                comp_id: None
            }
        ),
        Command::News(part) => news(part),
        Command::RecallTrade(RecalledTrade { trade, .. }) => {
            return format!("recall trade {} in {}", trade.trade_id, trade.security);
        }
        Command::SetLimits(limits) => {
            return format!(
                "limits of {}: {} spreads, notional value {}",
                roster.comp_id(limits.session),
                limits.price_spreads,
                limits.max_notional
            );
        }
        Command::CloseTickers(code) => return format!("close {}", tickers(*code)),
        Command::RecallFill(fill) => {
            return format!(
                "recall order {}'s side of trade {}",
                fill.order_id, fill.trade_id
            );
        }
        other => unreachable!("no handler for {other:?}"),
    };
    let sender = match input.origin {
        Origin::Exchange { crowd_turns: 0 } => String::new(),
        Origin::Exchange { crowd_turns } => format!(" {crowd_turns} turns for the crowd:"),
        Origin::Client(message) => {
            format!(
                " {} message {}:",
                roster.comp_id(message.session),
                message.sequence
            )
        }
    };
    format!("{:.6}{sender} {text}", input.command.time().hong_kong())
}

fn order(OrderRequest { terms, .. }: &OrderRequest) -> String {
    format!(
        "{} of broker {}, {:?} {}",
        terms.client_order_id, terms.broker, terms.side, terms.security
    )
}

fn terms(OrderRequest { terms, .. }: &OrderRequest) -> String {
    format!("{}@{} {:?}", terms.quantity, terms.price, terms.kind)
}

fn quote(request: &QuoteRequest) -> String {
    let bid = &request.bid;
    format!(
        "quote {} and {} of broker {} in {}, bid {}@{}, offer {}@{}",
        bid.client_order_id,
        request.offer_id,
        bid.broker,
        bid.security,
        bid.quantity,
        bid.price,
        request.offer_quantity,
        request.offer_price
    )
}

fn news(part: &NewsPart) -> String {
    let text = String::from_utf8_lossy(part.text.get().unwrap_or_default());
    format!("news: {}", text.replace(char::is_control, "\u{fffd}"))
}

/// Names those of these numbers that are not 0.
fn details<const N: usize>(numbers: [(&str, u64); N]) -> String {
    let given = numbers.into_iter().filter(|&(_, number)| number != 0);
    given
        .map(|(name, number)| format!(", {name} {number}"))
        .collect()
}

fn mass_cancel(request: &MassCancel) -> String {
    let id = request.client_order_id;
    let broker = request.sender.broker;
    if id.0 == 0 {
        return format!("cancel on disconnect for broker {broker}");
    }
    let segment = request
        .segment
        .get()
        .map(|code| code.escape_ascii().to_string());
    let scope = [
        request.scope.meaning(),
        segment.as_deref(),
        request.side.meaning(),
    ];
    let scope = scope.into_iter().flatten().collect::<Vec<_>>().join(", ");
    let rest = details([
        ("security", request.security.0.into()),
        ("for broker", request.owner.0.into()),
    ]);
    format!("mass cancel {id} of broker {broker}, {scope}{rest}")
}

fn trade_capture(capture: &TradeCapture) -> String {
    let name = match capture.action {
        TradeAction::Reject => "trade rejection",
        TradeAction::SupplyBcan => "buyer's BCAN",
        TradeAction::TakeOddLot => "odd lot taking",
        _ => "manual trade",
    };
    let rest = details([
        ("with broker", capture.other.broker.0.into()),
        ("order", capture.order_id.0),
        ("trade", capture.match_id),
    ]);
    format!(
        "{name} {} of broker {}, {:?} {}, {}@{}{rest}",
        capture.report_id,
        capture.own.broker,
        capture.side,
        capture.security,
        capture.quantity,
        capture.price
    )
}

fn tickers(security: SecurityCode) -> String {
    match security {
        SecurityCode(0) => "every trade ticker".into(),
        code => format!("the trade ticker of {code}"),
    }
}

fn operation(operation: &Operation) -> String {
    let mut rest = details([
        ("security", operation.security.0.into()),
        ("trade", operation.trade_id.0.into()),
        ("broker", operation.broker.0.into()),
        ("firm", operation.firm.0.into()),
    ]);
    if operation.until != Timestamp(0) {
        rest += &format!(", until {}", operation.until.hong_kong());
    }
    format!("operation {:?}{rest}", operation.action)
}

pub(crate) fn event_line(event: &Event, roster: &Roster) -> String {
    match event {
        Event::Market(event) => format!("feed: {}", market_event(event)),
        Event::Client(event) => client_event(event, roster),
        other => unreachable!("no handler for {other:?}"),
    }
}

fn client_event(event: &ClientEvent, roster: &Roster) -> String {
    match event {
        &ClientEvent::Barrier(session) => format!("barrier passed for {}", roster.comp_id(session)),
        ClientEvent::Operated(act) => format!("{}; refusal: {}", operation(act), act.reason.word()),
        ClientEvent::Injected(_) => "to order entry: the fault".into(),
        ClientEvent::Report(report) if !report.terms.session.is_client() => {
            let broker = report.terms.broker;
            format!("to the exchange's broker {broker}: {}", describe(event))
        }
        ClientEvent::Report(_)
        | ClientEvent::Trade(_)
        | ClientEvent::MassCancel(_)
        | ClientEvent::QuoteRefused(_)
        | ClientEvent::QuoteCancelRefused(_) => match recipient(event) {
            Some(session) => format!("to {}: {}", roster.comp_id(session), describe(event)),
            None => format!("{event:?}"),
        },
        other => unreachable!("no handler for {other:?}"),
    }
}

fn market_event(event: &MarketEvent) -> String {
    let time = |time: &Timestamp| time.hong_kong().time();
    match event {
        MarketEvent::Added(change) => book_change("add", change),
        MarketEvent::Reduced(change) => book_change("reduce", change),
        MarketEvent::Deleted(change) => book_change("delete", change),
        MarketEvent::Traded(made) => trade(made),
        MarketEvent::TradeCancelled(cancelled) => format!("cancel {}", trade(cancelled)),
        MarketEvent::Settled(nominal) => {
            format!("nominal price of {} is {}", nominal.security, nominal.price)
        }
        MarketEvent::NewDay(midnight) => format!("new day {}", midnight.hong_kong().date()),
        MarketEvent::Listed(band) => {
            format!("previous close of {} is {}", band.security, limits(band))
        }
        MarketEvent::Period(change) => {
            format!("{} from {}", change.period.word(), time(&change.start))
        }
        MarketEvent::Suspended(code) => format!("{code} is suspended"),
        MarketEvent::Resumed(code) => format!("{code} trades again"),
        MarketEvent::Limits(band) => {
            format!("reference price of {} is {}", band.security, limits(band))
        }
        MarketEvent::Equilibrium(auction) => format!(
            "equilibrium price of {} is {}, {} to buy and {} to sell",
            auction.security, auction.price, auction.buys, auction.sells
        ),
        MarketEvent::Uncrossed(code) => format!("the auction in {code} is matched"),
        MarketEvent::CoolingOff(period) => format!(
            "{} cools off from {} to {} at {}",
            period.band.security,
            time(&period.start),
            time(&period.end),
            limits(&period.band)
        ),
        MarketEvent::Sampled(at) => format!("nominal prices sampled at {}", time(at)),
        MarketEvent::Closed(close) => {
            format!("closing price of {} is {}", close.security, close.price)
        }
        MarketEvent::Injected(_) => "the fault".into(),
        MarketEvent::News(_) => "the news".into(),
        MarketEvent::Called(code) => format!("{code} is called"),
        MarketEvent::ShortSellingStopped(code) => format!("short selling in {code} is stopped"),
        MarketEvent::ShortSellingResumed(code) => format!("short selling in {code} is resumed"),
        MarketEvent::FreedToOpen(code) => format!("{code} is free to open"),
        MarketEvent::TickersClosed(code) => format!("closed {}", tickers(*code)),
        other => unreachable!("no handler for {other:?}"),
    }
}

fn book_change(verb: &str, change: &BookChange) -> String {
    format!(
        "{verb} order {} in {}, {:?} {}@{}",
        change.order_id, change.security, change.side, change.quantity, change.price
    )
}

fn trade(trade: &Trade) -> String {
    format!(
        "trade {} in {}, {}@{}",
        trade.trade_id, trade.security, trade.quantity, trade.price
    )
}

fn limits(band: &Limits) -> String {
    format!(
        "{}, limits {} to {}",
        band.reference, band.lower, band.upper
    )
}
