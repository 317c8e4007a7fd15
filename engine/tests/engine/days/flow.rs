//! Two seeded trading days of commands, with every kind of request and operation among them.
//!
//! The flow watches an engine of its own, so that its prices follow the market and most of its
//! requests name orders and trades that exist.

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
    let closes = [100_000, 20_013, 0, 500, 200, 200];
    let listed = (1..).zip(closes).map(|(code, close)| {
        let mut it = Security::new(SecurityCode(code), "", Quantity(LOT));
        it.previous_close = Price(close).non_zero();
        (it.pos, it.cas, it.short_sell, it.vcm) = (code != 4, code != 4, code != 3, code <= 2);
        it
    });
    let mut all: Vec<_> = listed.collect();
    (all[0].vcm_percent, all[1].vcm_percent) = ("1".parse().ok(), "2".parse().ok());
    (all[1].product, all[1].spread, all[1].extended_trading) =
        (Product::Etf, SpreadCode::PartD, true);
    (all[2].spac, all[3].market) = (true, Market::Gem);
    for (at, price, bull) in [(4, 98_000, true), (5, 102_000, false)] {
        all[at].call = Some(Call::new(SecurityCode(1), Price(price), bull));
        all[at].product = Product::Cbbc;
    }
    all
}

/// The registers that the flow relies on, under a built-in rulebook.
pub(crate) fn settings(rulebook: &str, seed: u64) -> Settings {
    let mut settings = Settings::default();
    (settings.rulebook, settings.seed) = (Rulebook::named(rulebook).unwrap(), seed);
    (
        settings.warm_orders,
        settings.warm_ids,
        settings.kept_trades,
    ) = (0, 0, 256);
    let registers = &mut settings.participants;
    registers.spac_firms.extend([FirmId(1), FirmId(2)]);
    for code in [1, 2, 5, 6] {
        let kind = if code == 1 {
            MarketMaker::DualCounter
        } else {
            MarketMaker::Ordinary
        };
        registers
            .market_makers
            .insert((SecurityCode(code), BrokerId(MAKER)), kind);
    }
    registers
        .smp_ids
        .insert(ShortText::new(b"IN"), SelfMatch::CancelIncoming);
    registers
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
    remedies: Vec<Operation>,
    stormy: bool,
}

impl Days {
    pub(crate) fn new(settings: &Settings) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(settings.seed);
        let (first, mut times) = (first_day(settings.seed), Vec::new());
        for day in [first, first.next().unwrap()] {
            // Minutes of the day, and how many commands fall in them.
            let end = if day.half_day { 720 } else { 960 };
            let spells = [
                (400, 540, 20),
                (540, 563, 150),
                (563, end, 800),
                (end - 1, end + 11, 150),
            ];
            for (from, to, count) in spells {
                let millis = (0..count).map(|_| random.random_range(from * 60_000..to * 60_000));
                times.extend(millis.map(|it| day.start() + Duration::from_millis(it)));
            }
            times.push(day.start() + Duration::from_secs(86_399));
        }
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
            remedies: Vec::new(),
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
        let (width, side) = (self.pick(&[2, 2, 6, 12, 30, 150]), self.pick(&Side::BOTH));
        table.price(table.keener(
            table.round(centre, side),
            self.random.random_range(0..width),
            side,
        ))
    }

    fn terms(&mut self, kind: OrderKind) -> OrderTerms {
        let mut terms = OrderTerms::new(kind, self.one_in(15) && kind != OrderKind::OddLot);
        terms.set_party(self.party());
        (terms.client_order_id, terms.security) = (self.id(), self.code());
        (terms.side, terms.quantity) = (self.pick(&Side::BOTH), self.shares().into());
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
        let kind = match continuous.contains(&self.engine.period()) != self.one_in(40) {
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
        request.original = std::mem::replace(&mut request.terms.client_order_id, self.id());
        if self.one_in(2) {
            if self.one_in(8) {
                request.owner = request.terms.broker;
                request
                    .terms
                    .set_party(party(((request.owner.0 - 1) ^ 1) + 1));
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
        (request.time, request.bid) = (self.now, self.terms(OrderKind::Quote));
        request.bid.set_party(party(MAKER));
        request.bid.all_or_nothing = false;
        if self.one_in(6) {
            return Command::QuoteCancel(request);
        }
        let prices = [(); 2].map(|()| self.price(request.bid.security));
        request.bid.price = prices[0].min(prices[1]).into();
        request.offer_price = prices[0].max(prices[1]).into();
        (request.offer_id, request.offer_quantity) = (self.id(), self.shares().into());
        Command::Quote(request)
    }

    fn capture(&mut self) -> Option<Command> {
        use TradeAction::*;
        let action = self.pick(&[Report, Report, Reject, SupplyBcan, TakeOddLot, TakeOddLot]);
        let mut it = TradeCapture::default();
        match action {
            Report => {
                (it.security, it.own, it.other) = (self.code(), self.party(), self.party());
                (it.side, it.kind) = (Side::Sell, TradeKind::NEGOTIATED);
                (it.price, it.quantity) = (self.price(it.security).into(), self.shares().into());
            }
            TakeOddLot => {
                let order = *self
                    .orders
                    .iter()
                    .rfind(|it| it.terms.kind == OrderKind::OddLot)?;
                (it.security, it.order_id) = (order.terms.security, order.order_id);
                (it.price, it.quantity) = (order.terms.price, order.terms.quantity);
                (it.side, it.kind) = (order.terms.side.opposite(), TradeKind::ODD_LOT);
                it.own = self.party();
            }
            _ => it = self.manual_trades.last()?.mirrored(),
        }
        (it.time, it.report_id) = (self.now, self.id());
        (it.action, it.outcome) = (action, TradeOutcome::Pending);
        Some(Command::Trade(it))
    }

    fn mass_cancel(&mut self) -> Command {
        use MassCancelScope as Scope;
        let mut it = MassCancel::default();
        (it.time, it.sender, it.security) = (self.now, self.party(), self.code());
        // With no ID, it stands for a disconnect.
        it.client_order_id = if self.one_in(5) {
            ClientOrderId(0)
        } else {
            self.id()
        };
        it.scope = self.pick(&[Scope::ALL, Scope::SECURITY, Scope::SEGMENT]);
        it.segment = ShortText::new(self.pick(&["MAIN", "GEM"]).as_bytes());
        it.side = self.pick(&[ocgc::Side(0), ocgc::Side::BUY, ocgc::Side::SELL]);
        Command::MassCancel(it)
    }

    fn operation(&mut self) -> Command {
        use Action::*;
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
        let (action, remedy) = self.pick(if self.stormy { &pairs } else { &pairs[..7] });
        let (mut it, party) = (Operation::new(self.now, action), self.party());
        (it.security, it.broker, it.firm) = (self.code(), party.broker, party.firm);
        it.trade_id = TradeId(self.random.random_range(1..40));
        it.until = self.now + Duration::from_secs(self.random.random_range(0..6 * 3600));
        self.remedies.extend(remedy.map(|action| {
            let mut remedy = it;
            remedy.action = action;
            remedy
        }));
        Command::Operate(it)
    }

    fn choose(&mut self) -> Option<Command> {
        let early = self.stormy && self.engine.period() == Period::NotOpen;
        match self.random.random_range(0..200) {
            0..20 if !self.remedies.is_empty() => {
                let mut remedy = self.remedies.remove(0);
                remedy.time = self.now;
                Some(Command::Operate(remedy))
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
                ClientEvent::Report(it)
                    if [ExecType::ACCEPTED, ExecType::AMENDED].contains(&it.exec_type) =>
                {
                    self.orders.push(it);
                }
                ClientEvent::Trade(it)
                    if (it.action, it.outcome, it.side)
                        == (TradeAction::Report, TradeOutcome::Accepted, Side::Sell) =>
                {
                    self.manual_trades.push(it);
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
