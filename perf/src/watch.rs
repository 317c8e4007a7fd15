//! One security as the feed shows it: a ladder, a trade tape, and its auction or cooling-off.

use std::collections::VecDeque;
use std::fmt;

use lionrock_proto::omdc::{
    Channel, IndicativeEquilibriumPrice, Message, OrderImbalance, PriceLevel, SecurityDefinition,
    SessionSubId, Statistics, Str, Stream, TradeType, VcmTrigger,
};
use lionrock_proto::{Price, SecurityCode, Side, Timestamp};

use crate::feed::{Books, Update};
use crate::grouped::Grouped;

const LADDER_LEVELS: usize = 10;
const TAPE_LENGTH: usize = 10;
/// The SuspensionIndicator of a security that is suspended.
const SUSPENDED: u8 = 2;

/// Give it the reference and status streams, and one of FullTick, Premium and Standard.
/// `Display` draws it, and with `{:#}` in a terminal's colours.
#[derive(Debug, Default)]
pub struct Watch {
    code: SecurityCode,
    definition: Option<Definition>,
    previous_close: Price,
    /// One for each market segment.
    periods: Vec<Period>,
    /// The channel that has carried its market data.
    channel: Option<u16>,
    day: Day,
}

#[derive(Debug)]
struct Definition {
    description: String,
    market: Str<4>,
}

#[derive(Debug)]
struct Period {
    market: Str<4>,
    id: SessionSubId,
    start: Timestamp,
}

/// All that is forgotten when the security's channel starts again.
#[derive(Debug, Default)]
struct Day {
    books: Books,
    /// The latest first.
    tape: VecDeque<Print>,
    suspended: bool,
    nominal: Price,
    close: Price,
    statistics: Option<Statistics>,
    equilibrium: IndicativeEquilibriumPrice,
    imbalance: OrderImbalance,
    cooling_off: Option<VcmTrigger>,
}

/// A line of the tape: a trade, or a ticker that may stand for several.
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

    /// Whether its market has closed for the day, after which the feed falls silent for the night.
    pub fn is_day_closed(&self) -> bool {
        self.period()
            .is_some_and(|it| it.id == SessionSubId::DAY_CLOSE)
    }

    /// Takes any update, and ignores those about other securities.
    pub fn apply(&mut self, channel: &Channel, update: &Update<'_>) {
        let Update::Message(message) = update else {
            if self.channel == Some(channel.id) {
                self.day = Day::default();
            }
            if channel.stream == Stream::Status && *update == Update::Reset {
                self.periods.clear();
            }
            return;
        };
        if let Message::TradingSessionStatus(status) = message {
            self.periods
                .retain(|period| period.market != status.market_code);
            self.periods.push(Period {
                market: status.market_code,
                id: status.sub_id,
                start: status.start_date_time,
            });
        }
        if message.security() != Some(self.code) {
            return;
        }
        if channel.stream != Stream::Reference {
            self.channel = Some(channel.id);
        }
        if let Message::SecurityDefinition(definition) = message {
            self.previous_close = definition.previous_closing_price;
            self.definition = Some(Definition {
                description: describe(definition),
                market: definition.market_code,
            });
        } else {
            self.day.apply(channel.id, message);
        }
    }

    /// The period of its segment, or of the Main Board until its segment is known.
    fn period(&self) -> Option<&Period> {
        let market = match &self.definition {
            Some(definition) => definition.market,
            None => Str::new("MAIN"),
        };
        self.periods.iter().find(|period| period.market == market)
    }

    fn write_market(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.period() {
            Some(period) => {
                let meaning = period.id.meaning().unwrap_or("unknown period");
                let start = period.start.hong_kong().strftime("%Y-%m-%d %H:%M:%S");
                write!(f, "Market   {meaning}, from {start}")?;
            }
            None => write!(f, "Market   waiting for the feed")?,
        }
        if self.day.suspended {
            write!(f, "; this security is suspended")?;
        }
        writeln!(f)
    }

    fn write_prices(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let day = &self.day;
        if let Some(close) = day.close.non_zero() {
            write!(f, "Price    closed at {close}")?;
        } else if let Some(nominal) = day.nominal.non_zero() {
            write!(f, "Price    nominal {nominal}")?;
        } else {
            // FullTick has no prices but the trades'.
            let last = day.tape.front().map_or(self.previous_close, |it| it.price);
            write!(f, "Price    {}", PriceOrDash(last))?;
        }
        if let Some(statistics) = day.statistics {
            write!(
                f,
                "; last {}, high {}, low {}, {} shares",
                PriceOrDash(statistics.last_price),
                PriceOrDash(statistics.high_price),
                PriceOrDash(statistics.low_price),
                Grouped(statistics.shares_traded)
            )?;
        }
        writeln!(f)
    }

    fn write_auction(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let excess = Grouped(self.day.imbalance.quantity);
        let imbalance = match self.day.imbalance.direction.as_bytes() {
            b"B" => format!("{excess} more to buy"),
            b"S" => format!("{excess} more to sell"),
            b"N" => "balanced".into(),
            _ => return writeln!(f, "Auction  no IEP"),
        };
        let price = PriceOrDash(self.day.equilibrium.price);
        let volume = Grouped(self.day.equilibrium.aggregate_quantity);
        writeln!(f, "Auction  IEP {price} for {volume} shares, {imbalance}")
    }

    fn write_ladder(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Colours {
            bold,
            green,
            red,
            plain,
        } = Colours::of(f);
        let bid_heading = Cells::heading("Bid").bid_side();
        let ask_heading = Cells::heading("Ask").ask_side();
        writeln!(f, "\n{bold}{bid_heading}{ask_heading}{plain}")?;
        let bids = self.day.books.levels(self.code, Side::Buy);
        let asks = self.day.books.levels(self.code, Side::Sell);
        for rank in 0..LADDER_LEVELS {
            let bid = bids.get(rank).map(Cells::of).unwrap_or_default().bid_side();
            let ask = asks.get(rank).map(Cells::of).unwrap_or_default().ask_side();
            writeln!(f, "{}", format!("{green}{bid}{red}{ask}{plain}").trim_end())?;
        }
        Ok(())
    }

    fn write_tape(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Colours { bold, plain, .. } = Colours::of(f);
        writeln!(
            f,
            "\n{bold}{:<15}{:>11}{:>13}  Type{plain}",
            "Time", "Price", "Shares"
        )?;
        for print in &self.day.tape {
            let kind = if print.shares == 0 {
                "cancelled"
            } else {
                print.trade_type.meaning().unwrap_or_default()
            };
            let time = print.time.hong_kong().time();
            let price = print.price.to_string();
            let shares = Grouped(print.shares);
            writeln!(f, "{time:.6}{price:>11}{shares:>13}  {kind}")?;
        }
        Ok(())
    }
}

impl fmt::Display for Watch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Colours { bold, plain, .. } = Colours::of(f);
        let description = self.definition.as_ref().map_or("", |it| &it.description);
        writeln!(f, "{bold}{:<8}{plain} {description}", self.code.0)?;
        self.write_market(f)?;
        self.write_prices(f)?;
        if self.period().is_some_and(|it| it.id.collects_orders()) {
            self.write_auction(f)?;
        }
        if let Some(trigger) = self.day.cooling_off {
            writeln!(
                f,
                "VCM      cooling-off from {} to {}, within {} and {}",
                trigger.cooling_off_start_time.hong_kong().time(),
                trigger.cooling_off_end_time.hong_kong().time(),
                trigger.lower_price,
                trigger.upper_price
            )?;
        }
        self.write_ladder(f)?;
        self.write_tape(f)
    }
}

/// The Chinese name if there is one, or else the short name; then the terms of trading.
fn describe(definition: &SecurityDefinition<'_>) -> String {
    let chinese = definition
        .security_name_gccs
        .to_string()
        .replace(char::is_control, "?");
    let name = match chinese.trim() {
        "" => definition.security_short_name.to_string(),
        chinese => chinese.into(),
    };
    let currency = definition.currency_code;
    let lot = Grouped(definition.lot_size.0.into());
    let close = PriceOrDash(definition.previous_closing_price);
    format!("{name}  {currency}, lot {lot}, previous close {close}")
}

impl Day {
    fn apply(&mut self, channel: u16, message: &Message<'_>) {
        match *message {
            Message::Trade(trade) => self.add_print(Print {
                id: trade.trade_id.0,
                time: trade.trade_time,
                price: trade.price,
                shares: trade.quantity.0.into(),
                trade_type: trade.trade_type,
            }),
            Message::TradeTicker(ticker) if ticker.cancel_flag == false.into() => {
                self.add_print(Print {
                    id: ticker.ticker_id,
                    time: ticker.trade_time,
                    price: ticker.price,
                    shares: ticker.aggregate_quantity,
                    trade_type: ticker.trade_type,
                });
            }
            Message::TradeTicker(cancel) => {
                self.reduce_print(cancel.ticker_id, cancel.aggregate_quantity);
            }
            Message::TradeCancel(cancel) => self.reduce_print(cancel.trade_id.0, 0),
            Message::SecurityStatus(status) => {
                self.suspended = status.suspension_indicator == SUSPENDED;
            }
            Message::NominalPrice(nominal) => self.nominal = nominal.nominal_price,
            Message::ClosingPrice(close) => self.close = close.closing_price,
            Message::Statistics(statistics) => self.statistics = Some(statistics),
            Message::IndicativeEquilibriumPrice(equilibrium) => self.equilibrium = equilibrium,
            Message::OrderImbalance(imbalance) => self.imbalance = imbalance,
            Message::VcmTrigger(trigger) => self.cooling_off = Some(trigger),
            _ => self.books.apply(channel, &Update::Message(message)),
        }
    }

    fn add_print(&mut self, print: Print) {
        self.tape.push_front(print);
        self.tape.truncate(TAPE_LENGTH);
    }

    /// Takes a cancelled trade's shares off its line of the tape.
    fn reduce_print(&mut self, id: u32, shares_left: u64) {
        for print in &mut self.tape {
            if print.id == id {
                print.shares = shares_left;
            }
        }
    }
}

/// One side of one row of the ladder.
#[derive(Default)]
struct Cells {
    orders: String,
    shares: String,
    price: String,
}

impl Cells {
    fn heading(price: &str) -> Self {
        Self {
            orders: "Orders".into(),
            shares: "Shares".into(),
            price: price.into(),
        }
    }

    fn of(level: &PriceLevel) -> Self {
        Self {
            orders: level.orders.to_string(),
            shares: Grouped(level.quantity).to_string(),
            price: level.price.to_string(),
        }
    }

    fn bid_side(&self) -> String {
        format!("{:>8}{:>13}{:>11}", self.orders, self.shares, self.price)
    }

    fn ask_side(&self) -> String {
        format!("  {:<11}{:<13}{}", self.price, self.shares, self.orders)
    }
}

/// A terminal's escape sequences, which are empty without `{:#}`.
#[derive(Default)]
struct Colours {
    bold: &'static str,
    green: &'static str,
    red: &'static str,
    plain: &'static str,
}

impl Colours {
    fn of(f: &fmt::Formatter<'_>) -> Self {
        if !f.alternate() {
            return Self::default();
        }
        Self {
            bold: "\x1b[1m",
            green: "\x1b[32m",
            red: "\x1b[31m",
            plain: "\x1b[0m",
        }
    }
}

/// The feed gives 0 for a price that there is none of.
struct PriceOrDash(Price);

impl fmt::Display for PriceOrDash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.non_zero() {
            Some(price) => price.fmt(f),
            None => f.write_str("-"),
        }
    }
}
