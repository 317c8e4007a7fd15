//! One security as the feed shows it: a ladder, a trade tape, and its auction or cooling-off.

use std::collections::VecDeque;
use std::fmt;

use lionrock_proto::omdc::{
    Channel, IndicativeEquilibriumPrice, Message, OrderImbalance, PriceLevel, SessionSubId,
    Statistics, Str, Stream, TradeType, VcmTrigger,
};
use lionrock_proto::{Price, SecurityCode, Side, Timestamp};

use crate::feed::{Books, Update};
use crate::grouped::Grouped;

const LEVELS: usize = 10;
const TAPE: usize = 10;
const SUSPENDED: u8 = 2;

/// Give it the reference and status streams, and one of FullTick, Premium and Standard.
/// `Display` draws it, and with `{:#}` in a terminal's colours.
#[derive(Debug, Default)]
pub struct Watch {
    code: SecurityCode,
    /// Its description, and its market segment.
    definition: Option<(String, Str<4>)>,
    previous_close: Price,
    /// Each segment's period, and when that began.
    periods: Vec<(Str<4>, SessionSubId, Timestamp)>,
    /// The channel that has spoken of it.
    channel: Option<u16>,
    day: Day,
}

#[derive(Debug, Default)]
struct Day {
    books: Books,
    tape: VecDeque<Print>,
    suspended: bool,
    nominal: Price,
    close: Price,
    statistics: Option<Statistics>,
    equilibrium: IndicativeEquilibriumPrice,
    imbalance: OrderImbalance,
    cooling_off: Option<VcmTrigger>,
}

#[derive(Debug)]
struct Print {
    id: u32,
    time: Timestamp,
    price: Price,
    shares: u64,
    trade_type: TradeType,
}

impl Watch {
    /// Nothing is known of it yet.
    pub fn new(code: SecurityCode) -> Self {
        Self {
            code,
            ..Self::default()
        }
    }

    /// Whether the reference data has had it.
    pub fn is_listed(&self) -> bool {
        self.definition.is_some()
    }

    /// Takes any update, and passes over those about other securities.
    pub fn apply(&mut self, channel: &Channel, update: &Update<'_>) {
        let Update::Message(message) = update else {
            if self.channel == Some(channel.id) {
                self.day = Day::default();
            }
            return;
        };
        if let Message::TradingSessionStatus(it) = message {
            self.periods.retain(|period| period.0 != it.market_code);
            self.periods
                .push((it.market_code, it.sub_id, it.start_date_time));
        }
        if message.security() != Some(self.code) {
            return;
        }
        if channel.stream != Stream::Reference {
            self.channel = Some(channel.id);
        }
        let day = &mut self.day;
        match **message {
            Message::SecurityDefinition(it) => {
                self.previous_close = it.previous_closing_price;
                let (name, lot) = (it.security_short_name, Grouped(it.lot_size.0.into()));
                let chinese = it
                    .security_name_gccs
                    .to_string()
                    .replace(char::is_control, "?");
                let name = if chinese.trim().is_empty() {
                    &name.to_string()
                } else {
                    chinese.trim()
                };
                let (currency, close) = (it.currency_code, OrNone(it.previous_closing_price));
                self.definition = Some((
                    format!("{name}  {currency}, lot {lot}, previous close {close}"),
                    it.market_code,
                ));
            }
            Message::Trade(it) => {
                let (id, shares) = (it.trade_id.0, it.quantity.0.into());
                day.tape.push_front(Print {
                    id,
                    time: it.trade_time,
                    price: it.price,
                    shares,
                    trade_type: it.trade_type,
                });
            }
            Message::TradeTicker(it) if it.cancel_flag == false.into() => {
                let (id, shares) = (it.ticker_id, it.aggregate_quantity);
                day.tape.push_front(Print {
                    id,
                    time: it.trade_time,
                    price: it.price,
                    shares,
                    trade_type: it.trade_type,
                });
            }
            Message::TradeTicker(it) => day.leave(it.ticker_id, it.aggregate_quantity),
            Message::TradeCancel(it) => day.leave(it.trade_id.0, 0),
            Message::SecurityStatus(it) => day.suspended = it.suspension_indicator == SUSPENDED,
            Message::NominalPrice(it) => day.nominal = it.nominal_price,
            Message::ClosingPrice(it) => day.close = it.closing_price,
            Message::Statistics(it) => day.statistics = Some(it),
            Message::IndicativeEquilibriumPrice(it) => day.equilibrium = it,
            Message::OrderImbalance(it) => day.imbalance = it,
            Message::VcmTrigger(it) => day.cooling_off = Some(it),
            _ => day.books.apply(channel.id, update),
        }
        day.tape.truncate(TAPE);
    }

    fn write_state(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (day, market) = (
            &self.day,
            self.definition.as_ref().map_or(Str::new("MAIN"), |it| it.1),
        );
        let period = self.periods.iter().find(|period| period.0 == market);
        match period {
            Some((_, period, start)) => {
                let meaning = period.meaning().unwrap_or("unknown period");
                write!(
                    f,
                    "Market   {meaning}, from {}",
                    start.hong_kong().strftime("%Y-%m-%d %H:%M:%S")
                )?;
            }
            None => write!(f, "Market   waiting for the feed")?,
        }
        writeln!(
            f,
            "{}",
            if day.suspended {
                "; this security is suspended"
            } else {
                ""
            }
        )?;
        // FullTick has no prices but the trades'.
        match (day.close.non_zero(), day.nominal.non_zero()) {
            (Some(close), _) => write!(f, "Price    closed at {close}")?,
            (None, Some(nominal)) => write!(f, "Price    nominal {nominal}")?,
            (None, None) => write!(
                f,
                "Price    {}",
                OrNone(day.tape.front().map_or(self.previous_close, |it| it.price))
            )?,
        }
        if let Some(it) = day.statistics {
            let [last, high, low] = [it.last_price, it.high_price, it.low_price].map(OrNone);
            write!(
                f,
                "; last {last}, high {high}, low {low}, {} shares",
                Grouped(it.shares_traded)
            )?;
        }
        writeln!(f)?;
        if period.is_some_and(|it| it.1.collects_orders()) {
            let (price, volume) = (
                OrNone(day.equilibrium.price),
                Grouped(day.equilibrium.aggregate_quantity),
            );
            let more = Grouped(day.imbalance.quantity);
            match day.imbalance.direction.as_bytes() {
                b"B" => writeln!(
                    f,
                    "Auction  IEP {price} for {volume} shares, {more} more to buy"
                )?,
                b"S" => writeln!(
                    f,
                    "Auction  IEP {price} for {volume} shares, {more} more to sell"
                )?,
                b"N" => writeln!(f, "Auction  IEP {price} for {volume} shares, balanced")?,
                _ => writeln!(f, "Auction  no IEP")?,
            }
        }
        day.cooling_off.iter().try_for_each(|it| {
            let [from, to] = [it.cooling_off_start_time, it.cooling_off_end_time]
                .map(|it| it.hong_kong().time());
            writeln!(
                f,
                "VCM      cooling-off from {from} to {to}, within {} and {}",
                it.lower_price, it.upper_price
            )
        })
    }
}

impl Day {
    /// A trade has been cancelled, and leaves so many shares of its line on the tape.
    fn leave(&mut self, id: u32, shares: u64) {
        self.tape
            .iter_mut()
            .filter(|print| print.id == id)
            .for_each(|print| print.shares = shares);
    }
}

impl fmt::Display for Watch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [bold, green, red, plain] = ["\x1b[1m", "\x1b[32m", "\x1b[31m", "\x1b[0m"]
            .map(|it| if f.alternate() { it } else { "" });
        writeln!(
            f,
            "{bold}{:<8}{plain} {}",
            self.code.0,
            self.definition.as_ref().map_or("", |it| &it.0)
        )?;
        self.write_state(f)?;
        let row = |[a, b, c]: [&str; 3]| format!("{a:>8}{b:>13}{c:>11}");
        let mirrored = |[a, b, c]: [&str; 3]| format!("  {c:<11}{b:<13}{a}");
        writeln!(
            f,
            "\n{bold}{}{}{plain}",
            row(["Orders", "Shares", "Bid"]),
            mirrored(["Orders", "Shares", "Ask"])
        )?;
        let [bids, asks] = Side::BOTH.map(|side| self.day.books.levels(self.code, side));
        let cells = |level: Option<&PriceLevel>| {
            level
                .map(|it| {
                    [
                        it.orders.to_string(),
                        Grouped(it.quantity).to_string(),
                        it.price.to_string(),
                    ]
                })
                .unwrap_or_default()
        };
        for rank in 0..LEVELS {
            let (bid, ask) = (cells(bids.get(rank)), cells(asks.get(rank)));
            let (bid, ask) = (
                row(bid.each_ref().map(String::as_str)),
                mirrored(ask.each_ref().map(String::as_str)),
            );
            writeln!(f, "{}", format!("{green}{bid}{red}{ask}{plain}").trim_end())?;
        }
        writeln!(
            f,
            "\n{bold}{:<15}{:>11}{:>13}  Type{plain}",
            "Time", "Price", "Shares"
        )?;
        self.day.tape.iter().try_for_each(|it| {
            let kind = if it.shares == 0 {
                "cancelled"
            } else {
                it.trade_type.meaning().unwrap_or_default()
            };
            let (time, price) = (it.time.hong_kong().time(), it.price.to_string());
            writeln!(f, "{time:.6}{price:>11}{:>13}  {kind}", Grouped(it.shares))
        })
    }
}

struct OrNone(Price);

impl fmt::Display for OrNone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.non_zero() {
            Some(price) => price.fmt(f),
            None => f.write_str("-"),
        }
    }
}
