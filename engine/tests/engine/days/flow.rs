//! Two seeded trading days of commands, with every kind of request and operation among them.
//!
//! The flow runs an engine of its own, so that its prices follow the market and most of its
//! requests name orders and trades that exist.

use std::ops::Range;
use std::time::Duration;

use jiff::civil::date;
use lionrock_engine::{Engine, Events, MarketMaker, Rulebook, SelfMatch, Settings, TradingDay};
use lionrock_proto::ocgc::{self, ExecType, MassCancelScope, TradeKind};
use lionrock_proto::record::{
    Action, ClientEvent, Command, FirmId, MassCancel, Operation, OrderKind, OrderRequest,
    OrderTerms, Party, Period, QuoteRequest, Report, Restrictions, SessionId, ShortText,
    TradeAction, TradeCapture, TradeOutcome,
};
use lionrock_proto::{
    BrokerId, Call, ClientOrderId, Market, Price, Product, Quantity, Security, SecurityCode, Side,
    SpreadCode, Timestamp, TradeId,
};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const LOT: u32 = 100;
const MAKER: u16 = 1;

/// Two under volatility control, one with no close, one outside the auctions, a bull and a bear.
pub(crate) fn securities() -> Vec<Security> {
    let mut equity = security(1, Price(100_000));
    equity.vcm = true;
    equity.vcm_percent = "1".parse().ok();

    let mut fund = security(2, Price(20_013));
    fund.vcm = true;
    fund.vcm_percent = "2".parse().ok();
    fund.product = Product::Etf;
    fund.spread = SpreadCode::PartD;
    fund.extended_trading = true;

    let mut spac = security(3, Price(0));
    spac.short_sell = false;
    spac.spac = true;

    let mut gem = security(4, Price(500));
    gem.pos = false;
    gem.cas = false;
    gem.market = Market::Gem;

    let bull = cbbc(5, Call::new(equity.code, Price(98_000), true));
    let bear = cbbc(6, Call::new(equity.code, Price(102_000), false));
    vec![equity, fund, spac, gem, bull, bear]
}

/// One that takes part in both auctions and may be sold short. A close of 0 is none.
fn security(code: u32, close: Price) -> Security {
    let mut security = Security::new(SecurityCode(code), "", Quantity(LOT));
    security.previous_close = close.non_zero();
    security.pos = true;
    security.cas = true;
    security.short_sell = true;
    security.vcm = false;
    security
}

fn cbbc(code: u32, call: Call) -> Security {
    let mut security = security(code, Price(200));
    security.product = Product::Cbbc;
    security.call = Some(call);
    security
}

/// The participants that the flow relies on, under a built-in rulebook.
pub(crate) fn settings(rulebook: &str, seed: u64) -> Settings {
    let mut settings = Settings::default();
    settings.rulebook = Rulebook::named(rulebook).unwrap();
    settings.seed = seed;
    settings.warm_orders = 0;
    settings.warm_ids = 0;
    settings.kept_trades = 256;
    let participants = &mut settings.participants;
    participants.spac_firms.extend([FirmId(1), FirmId(2)]);
    for code in [1, 2, 5, 6] {
        let kind = if code == 1 {
            MarketMaker::DualCounter
        } else {
            MarketMaker::Ordinary
        };
        participants
            .market_makers
            .insert((SecurityCode(code), BrokerId(MAKER)), kind);
    }
    participants
        .smp_ids
        .insert(ShortText::new(b"IN"), SelfMatch::CancelIncoming);
    participants
        .smp_ids
        .insert(ShortText::new(b"REST"), SelfMatch::CancelResting);
    settings
}

/// A Friday, the day before a half day, or a half day before holidays.
pub(crate) fn first_day(seed: u64) -> TradingDay {
    let dates = [date(2026, 1, 9), date(2026, 12, 23), date(2026, 2, 16)];
    TradingDay::on(dates[seed as usize % dates.len()]).unwrap()
}

/// The engine that [`Days::new`] makes commands for, given the same settings.
pub(crate) fn engine(settings: &Settings) -> Engine {
    Engine::new(&securities(), settings, first_day(settings.seed))
}

/// A part of the day, and how many commands fall in it.
struct Window {
    minutes: Range<u64>,
    commands: usize,
}

/// When each of a day's commands is given, unsorted.
fn command_times(day: TradingDay, random: &mut ChaCha8Rng) -> Vec<Timestamp> {
    let end = if day.half_day { 720 } else { 960 };
    let window = |minutes, commands| Window { minutes, commands };
    let before_open = window(400..540, 20);
    let pre_opening = window(540..563, 150);
    let continuous = window(563..end, 800);
    let closing = window(end - 1..end + 11, 150);

    let mut times = Vec::new();
    for Window { minutes, commands } in [before_open, pre_opening, continuous, closing] {
        for _ in 0..commands {
            let millis = random.random_range(minutes.start * 60_000..minutes.end * 60_000);
            times.push(day.start() + Duration::from_millis(millis));
        }
    }
    times.push(day.start() + Duration::from_secs(86_399));
    times
}

pub(crate) struct Days {
    random: ChaCha8Rng,
    rulebook: Rulebook,
    securities: Vec<Security>,
    engine: Engine,
    /// When the commands still to come are given, latest first.
    times: Vec<Timestamp>,
    now: Timestamp,
    last_id: u32,
    orders: Vec<Report>,
    manual_trades: Vec<TradeCapture>,
    /// Operations that end a suspension, a halt or a signal.
    resumptions: Vec<Operation>,
    /// Whether its operations include weather signals and moving the close.
    stormy: bool,
}

impl Days {
    pub(crate) fn new(settings: &Settings) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(settings.seed);
        let first = first_day(settings.seed);
        let mut times = command_times(first, &mut random);
        times.extend(command_times(first.next().unwrap(), &mut random));
        times.sort_by(|a, b| b.cmp(a));
        Self {
            stormy: random.random_ratio(1, 3),
            random,
            rulebook: settings.rulebook.clone(),
            securities: securities(),
            engine: engine(settings),
            times,
            now: first.start(),
            last_id: 0,
            orders: Vec::new(),
            manual_trades: Vec::new(),
            resumptions: Vec::new(),
        }
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.random).unwrap()
    }

    fn one_in(&mut self, count: u32) -> bool {
        self.random.random_ratio(1, count)
    }

    fn id(&mut self) -> ClientOrderId {
        self.last_id += 1;
        ClientOrderId(self.last_id)
    }

    fn party(&mut self) -> Party {
        party(self.random.random_range(1..=6))
    }

    fn code(&mut self) -> SecurityCode {
        SecurityCode(self.pick(&[1, 1, 1, 1, 2, 2, 2, 3, 4, 5, 6]))
    }

    fn shares(&mut self) -> Quantity {
        Quantity(LOT * self.pick(&[1, 1, 2, 3, 5, 20]))
    }

    fn price(&mut self, code: SecurityCode) -> Price {
        let table = self
            .rulebook
            .spread_table(self.securities[code.0 as usize - 1].spread);
        let centre = self.engine.nominal_price(code).unwrap_or(Price(5000));
        let width = self.pick(&[2, 2, 6, 12, 30, 150]);
        let side = self.pick(&Side::BOTH);
        let spreads = self.random.random_range(0..width);
        table.price(table.keener(table.round(centre, side), spreads, side))
    }

    fn terms(&mut self, kind: OrderKind) -> OrderTerms {
        let mut terms = OrderTerms::new(kind, self.one_in(15) && kind != OrderKind::OddLot);
        terms.set_party(self.party());
        terms.client_order_id = self.id();
        terms.security = self.code();
        terms.side = self.pick(&Side::BOTH);
        terms.quantity = self.shares().into();
        if kind != OrderKind::AtAuction {
            terms.price = self.price(terms.security).into();
        }
        terms.short_sale = terms.side == Side::Sell && self.one_in(6);
        if terms.short_sale && self.one_in(3) {
            terms.restrictions = Restrictions::parse(self.pick(&[b"2", b"5", b"6"])).unwrap();
        }
        terms
    }

    fn order(&mut self) -> Command {
        use OrderKind::*;
        let continuous = [
            Period::Morning,
            Period::Lunch,
            Period::LunchCancel,
            Period::Afternoon,
        ];
        let wrong_for_period = self.one_in(40);
        let kind = match continuous.contains(&self.engine.period()) != wrong_for_period {
            true if self.one_in(4) => self.pick(&[SpecialLimit, ImmediateLimit, OddLot]),
            true => self.pick(&[Limit, EnhancedLimit]),
            false => self.pick(&[AtAuction, AtAuctionLimit, AtAuctionLimit, AtAuctionLimit]),
        };
        let mut terms = self.terms(kind);
        if kind == OddLot {
            terms.quantity = Quantity(self.random.random_range(1..3 * LOT)).into();
        }
        terms.smp_id = ShortText::new(self.pick(&["", "", "", "", "IN", "REST"]).as_bytes());
        Command::New(OrderRequest::new(self.now, terms))
    }

    fn amend_or_cancel(&mut self) -> Option<Command> {
        let recent = &self.orders[self.orders.len().saturating_sub(20)..];
        let mut request = OrderRequest::new(self.now, recent.choose(&mut self.random)?.terms);
        request.original = request.terms.client_order_id;
        request.terms.client_order_id = self.id();
        if self.one_in(2) {
            if self.one_in(8) {
                request.owner = request.terms.broker;
                request
                    .terms
                    .set_party(party(other_broker_of_firm(request.owner.0)));
            }
            return Some(Command::Cancel(request));
        }
        request.terms.quantity = self.shares().into();
        if request.terms.kind != OrderKind::AtAuction && self.one_in(2) {
            request.terms.price = self.price(request.terms.security).into();
        }
        Some(Command::Amend(request))
    }

    fn quote(&mut self) -> Command {
        let mut request = QuoteRequest::default();
        request.time = self.now;
        request.bid = self.terms(OrderKind::Quote);
        request.bid.set_party(party(MAKER));
        request.bid.all_or_nothing = false;
        if self.one_in(6) {
            return Command::QuoteCancel(request);
        }
        let one = self.price(request.bid.security);
        let other = self.price(request.bid.security);
        request.bid.price = one.min(other).into();
        request.offer_price = one.max(other).into();
        request.offer_id = self.id();
        request.offer_quantity = self.shares().into();
        Command::Quote(request)
    }

    fn capture(&mut self) -> Option<Command> {
        use TradeAction::*;
        let action = self.pick(&[Report, Report, Reject, SupplyBcan, TakeOddLot, TakeOddLot]);
        let mut capture = match action {
            Report => self.manual_trade(),
            TakeOddLot => self.odd_lot_trade()?,
            _ => self.manual_trades.last()?.mirrored(),
        };
        capture.time = self.now;
        capture.report_id = self.id();
        capture.action = action;
        capture.outcome = TradeOutcome::Pending;
        Some(Command::Trade(capture))
    }

    fn manual_trade(&mut self) -> TradeCapture {
        let mut capture = TradeCapture::default();
        capture.kind = TradeKind::NEGOTIATED;
        capture.side = Side::Sell;
        capture.security = self.code();
        capture.own = self.party();
        capture.other = self.party();
        capture.price = self.price(capture.security).into();
        capture.quantity = self.shares().into();
        capture
    }

    /// Takes the latest odd lot, if there has been one.
    fn odd_lot_trade(&mut self) -> Option<TradeCapture> {
        let order = *self
            .orders
            .iter()
            .rfind(|order| order.terms.kind == OrderKind::OddLot)?;
        let mut capture = TradeCapture::default();
        capture.kind = TradeKind::ODD_LOT;
        capture.side = order.terms.side.opposite();
        capture.security = order.terms.security;
        capture.order_id = order.order_id;
        capture.price = order.terms.price;
        capture.quantity = order.terms.quantity;
        capture.own = self.party();
        Some(capture)
    }

    fn mass_cancel(&mut self) -> Command {
        use MassCancelScope as Scope;
        let mut request = MassCancel::default();
        request.time = self.now;
        request.sender = self.party();
        request.security = self.code();
        // With no ID, it stands for a disconnect.
        request.client_order_id = if self.one_in(5) {
            ClientOrderId(0)
        } else {
            self.id()
        };
        request.scope = self.pick(&[Scope::ALL, Scope::SECURITY, Scope::SEGMENT]);
        request.segment = ShortText::new(self.pick(&["MAIN", "GEM"]).as_bytes());
        request.side = self.pick(&[ocgc::Side(0), ocgc::Side::BUY, ocgc::Side::SELL]);
        Command::MassCancel(request)
    }

    fn operation(&mut self) -> Command {
        use Action::*;
        // Each action, with the one that undoes it. The last three need a stormy flow.
        let pairs = [
            (SuspendSecurity, Some(ResumeSecurity)),
            (SuspendBroker, Some(ResumeBroker)),
            (SuspendFirm, Some(ResumeFirm)),
            (StopShortSelling, Some(ResumeShortSelling)),
            (HaltMarket, Some(ResumeMarket)),
            (CancelTrade, None),
            (CancelTrade, None),
            (EndTradingAt, None),
            (RaiseTyphoon, Some(LowerTyphoon)),
            (RaiseRainstorm, Some(LowerRainstorm)),
        ];
        let (action, undo) = self.pick(if self.stormy { &pairs } else { &pairs[..7] });
        let party = self.party();
        let mut operation = Operation::new(self.now, action);
        operation.security = self.code();
        operation.broker = party.broker;
        operation.firm = party.firm;
        operation.trade_id = TradeId(self.random.random_range(1..40));
        operation.until = self.now + Duration::from_secs(self.random.random_range(0..6 * 3600));
        if let Some(undo) = undo {
            let mut resumption = operation;
            resumption.action = undo;
            self.resumptions.push(resumption);
        }
        Command::Operate(operation)
    }

    fn choose(&mut self) -> Option<Command> {
        let early = self.stormy && self.engine.period() == Period::NotOpen;
        match self.random.random_range(0..200) {
            0..20 if !self.resumptions.is_empty() => {
                let mut resumption = self.resumptions.remove(0);
                resumption.time = self.now;
                Some(Command::Operate(resumption))
            }
            20..23 => Some(self.operation()),
            23..50 if early => Some(self.operation()),
            23..60 => self.amend_or_cancel(),
            60..72 => Some(self.quote()),
            72..84 => self.capture(),
            84..86 => Some(self.mass_cancel()),
            86 => Some(Command::Clock(self.now)),
            _ => Some(self.order()),
        }
    }
}

impl Iterator for Days {
    type Item = Command;

    fn next(&mut self) -> Option<Command> {
        self.now = self.times.pop()?;
        let command = self.choose().unwrap_or(Command::Barrier(SessionId(1)));
        let mut events = Events::default();
        self.engine.run(&mut [command].into_iter(), &mut events);
        for event in events.client {
            match event {
                ClientEvent::Report(report)
                    if [ExecType::ACCEPTED, ExecType::AMENDED].contains(&report.exec_type) =>
                {
                    self.orders.push(report);
                }
                ClientEvent::Trade(capture)
                    if capture.action == TradeAction::Report
                        && capture.outcome == TradeOutcome::Accepted
                        && capture.side == Side::Sell =>
                {
                    self.manual_trades.push(capture);
                }
                _ => {}
            }
        }
        Some(command)
    }
}

/// Brokers 1 and 2 are one firm, 3 and 4 the next.
fn party(broker: u16) -> Party {
    Party::new(
        BrokerId(broker),
        SessionId(broker),
        FirmId(broker.div_ceil(2)),
    )
}

fn other_broker_of_firm(broker: u16) -> u16 {
    if broker % 2 == 1 {
        broker + 1
    } else {
        broker - 1
    }
}
