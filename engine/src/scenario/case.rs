//! The lines that make something happen in a case's market.

use jiff::civil::Time;
use lionrock_proto::ocgc::{self, MassCancelScope, OrderType, TradeKind};
use lionrock_proto::record::{
    Action, Command, MassCancel, Operation, OrderKind, OrderRequest, OrderTerms, Party,
    QuoteRequest, Restrictions, TradeAction, TradeCapture,
};
use lionrock_proto::{BrokerId, SecurityCode, Side, Timestamp, TradeId};

use super::answers::{Answers, KnownOrder};
use super::setup::{Setup, broker_number};
use super::show::SHOWS;
use super::words::{Problem, QuantityAt, Words};
use crate::{Engine, TradingDay};

pub(super) struct Case {
    setup: Setup,
    engine: Engine,
    answers: Answers,
}

/// Whether a line stops something, or lets it go on.
#[derive(Clone, Copy)]
pub(super) enum Switch {
    Suspend,
    Resume,
}

impl Switch {
    fn choose(self, suspend: Action, resume: Action) -> Action {
        match self {
            Self::Suspend => suspend,
            Self::Resume => resume,
        }
    }
}

impl Case {
    pub(super) fn open(setup: Setup) -> Self {
        let engine = setup.new_engine();
        let mut case = Self {
            setup,
            engine,
            answers: Answers::default(),
        };
        case.run(Command::Clock(case.today_at(case.setup.start_time())));
        case
    }

    pub(super) fn day(&self) -> TradingDay {
        self.engine.day()
    }

    /// The answers since the last call.
    pub(super) fn take_answers(&mut self) -> Vec<String> {
        self.answers.take_lines()
    }

    fn run(&mut self, command: Command) {
        self.engine
            .run(&mut [command].into_iter(), &mut self.answers);
    }

    fn today_at(&self, time: Time) -> Timestamp {
        Timestamp::from_hong_kong(self.engine.day().date.to_datetime(time)).unwrap_or_default()
    }

    pub(super) fn at(&mut self, words: &mut Words<'_>) -> Result<(), Problem> {
        let time = self.today_at(words.time()?);
        if time < self.engine.now() {
            let now = self.engine.now().hong_kong().time();
            return Err(format!(
                "the clock is at {now} and only moves forward; give a later time, or write \
                 `next-day`"
            ));
        }
        self.run(Command::Clock(time));
        Ok(())
    }

    pub(super) fn next_day(&mut self, _: &mut Words<'_>) -> Result<(), Problem> {
        let day = self
            .engine
            .day()
            .next()
            .ok_or("the calendar ends here; choose an earlier `date`")?;
        self.run(Command::Clock(day.start()));
        self.run(Command::Clock(self.today_at(self.setup.start_time())));
        self.answers.start_next_day();
        Ok(())
    }

    /// The broker that `key=N` names.
    fn party(&self, words: &mut Words<'_>, key: &str, default: u16) -> Result<Party, Problem> {
        let broker = words
            .option(key, "a broker number")?
            .map(broker_number)
            .transpose()?;
        Ok(self.setup.party(broker.unwrap_or(BrokerId(default))))
    }

    /// Terms under a fresh ID, for broker 1 unless the line names another.
    fn terms(
        &mut self,
        name: &str,
        code: SecurityCode,
        mut terms: OrderTerms,
        words: &mut Words<'_>,
    ) -> Result<OrderTerms, Problem> {
        terms.set_party(self.party(words, "broker", 1)?);
        terms.client_order_id = self.answers.new_id(name);
        terms.security = code;
        Ok(terms)
    }

    pub(super) fn order(&mut self, side: Side, words: &mut Words<'_>) -> Result<(), Problem> {
        let terms = self.order_terms(side, words)?;
        self.run(Command::New(OrderRequest::new(self.engine.now(), terms)));
        Ok(())
    }

    pub(super) fn short_sale(&mut self, words: &mut Words<'_>) -> Result<(), Problem> {
        let mut terms = self.order_terms(Side::Sell, words)?;
        terms.short_sale = true;
        let exemptions = [
            ("arbitrage", b"2"),
            ("market-making", b"5"),
            ("hedging", b"6"),
        ];
        if let Some(digit) = words.one_of(&exemptions) {
            terms.restrictions = Restrictions::parse(digit).unwrap_or_default();
        }
        self.run(Command::New(OrderRequest::new(self.engine.now(), terms)));
        Ok(())
    }

    fn order_terms(&mut self, side: Side, words: &mut Words<'_>) -> Result<OrderTerms, Problem> {
        let name = words.next("a name")?;
        let code = words.code()?;
        let QuantityAt { quantity, price } = words.quantity_at_price_or_auction()?;
        let kinds = [
            ("limit", OrderKind::Limit),
            ("enhanced", OrderKind::EnhancedLimit),
            ("special", OrderKind::SpecialLimit),
            ("immediate", OrderKind::ImmediateLimit),
            ("auction-limit", OrderKind::AtAuctionLimit),
            ("odd", OrderKind::OddLot),
        ];
        let kind = match price {
            Some(_) => words.one_of(&kinds).unwrap_or(OrderKind::Limit),
            None => OrderKind::AtAuction,
        };
        let all_or_nothing = words.flag("fok");
        let mut terms = self.terms(name, code, OrderTerms::new(kind, all_or_nothing), words)?;
        terms.side = side;
        terms.quantity = quantity;
        terms.price = price.unwrap_or_default();
        let smp_id = words.option::<String>("smp", "an ID")?.unwrap_or_default();
        terms.smp_id = words.short_text(&smp_id)?;
        Ok(terms)
    }

    /// A request about the order of this name. If there is none, the engine says so.
    fn request_about(&mut self, words: &mut Words<'_>) -> Result<OrderRequest, Problem> {
        let name = words.next("an order's name")?;
        let terms = self.answers.order(name).unwrap_or_default().terms;
        let mut request = OrderRequest::new(self.engine.now(), terms);
        request.original = terms.client_order_id;
        request.terms.client_order_id = self.answers.new_id(name);
        Ok(request)
    }

    pub(super) fn amend(&mut self, words: &mut Words<'_>) -> Result<(), Problem> {
        let mut request = self.request_about(words)?;
        let QuantityAt { quantity, price } = words.quantity_at_price_or_auction()?;
        request.terms.quantity = quantity;
        request.terms.price = price.unwrap_or_default();
        request.terms.order_type = if price.is_some() {
            OrderType::LIMIT
        } else {
            OrderType::MARKET
        };
        self.run(Command::Amend(request));
        Ok(())
    }

    pub(super) fn cancel(&mut self, words: &mut Words<'_>) -> Result<(), Problem> {
        let request = self.request_about(words)?;
        self.run(Command::Cancel(request));
        Ok(())
    }

    pub(super) fn mass_cancel(&mut self, words: &mut Words<'_>) -> Result<(), Problem> {
        let mut request = MassCancel::default();
        request.time = self.engine.now();
        request.client_order_id = self.answers.new_id(words.next("a name")?);
        request.sender = self.party(words, "broker", 1)?;
        request.side = words
            .one_of(&[("buy", ocgc::Side::BUY), ("sell", ocgc::Side::SELL)])
            .unwrap_or_default();
        request.scope = MassCancelScope::ALL;
        if let Some(code) = words.code_option("security")? {
            request.scope = MassCancelScope::SECURITY;
            request.security = code;
        } else if let Some(segment) = words.option::<String>("segment", "a segment")? {
            request.scope = MassCancelScope::SEGMENT;
            request.segment = words.short_text(&segment.to_ascii_uppercase())?;
        }
        self.run(Command::MassCancel(request));
        Ok(())
    }

    pub(super) fn quote(&mut self, words: &mut Words<'_>) -> Result<(), Problem> {
        let bid_name = words.next("the bid's name")?;
        let offer_name = words.next("the offer's name")?;
        let code = words.code()?;
        let mut request = QuoteRequest::default();
        request.time = self.engine.now();
        request.bid = self.terms(
            bid_name,
            code,
            OrderTerms::new(OrderKind::Quote, false),
            words,
        )?;
        let bid = words.quantity_at_price()?;
        request.bid.quantity = bid.quantity;
        request.bid.price = bid.price;
        let offer = words.quantity_at_price()?;
        request.offer_quantity = offer.quantity;
        request.offer_price = offer.price;
        request.offer_id = self.answers.new_id(offer_name);
        request.bid.short_sale = words.flag("short");
        self.run(Command::Quote(request));
        Ok(())
    }

    pub(super) fn cancel_quote(&mut self, words: &mut Words<'_>) -> Result<(), Problem> {
        let name = words.next("a name")?;
        let code = words.code()?;
        let mut request = QuoteRequest::default();
        request.time = self.engine.now();
        request.bid = self.terms(name, code, OrderTerms::default(), words)?;
        self.run(Command::QuoteCancel(request));
        Ok(())
    }

    fn send_capture(&mut self, name: &str, action: TradeAction, mut capture: TradeCapture) {
        capture.time = self.engine.now();
        capture.action = action;
        capture.report_id = self.answers.new_id(name);
        self.run(Command::Trade(capture));
    }

    pub(super) fn manual(&mut self, words: &mut Words<'_>) -> Result<(), Problem> {
        let name = words.next("a name")?;
        let mut capture = TradeCapture::default();
        capture.security = words.code()?;
        let QuantityAt { quantity, price } = words.quantity_at_price()?;
        capture.quantity = quantity;
        capture.price = price;
        capture.side = Side::Sell;
        capture.own = self.party(words, "seller", 1)?;
        let kinds = [("late", TradeKind::LATE), ("overseas", TradeKind::OVERSEAS)];
        capture.kind = words.one_of(&kinds).unwrap_or(TradeKind::NEGOTIATED);
        if capture.kind != TradeKind::OVERSEAS {
            capture.other = self.party(words, "buyer", 2)?;
        }
        self.send_capture(name, TradeAction::Report, capture);
        Ok(())
    }

    /// The buyer of a manual trade answers it.
    pub(super) fn answer_as_buyer(
        &mut self,
        action: TradeAction,
        words: &mut Words<'_>,
    ) -> Result<(), Problem> {
        let name = words.next("a manual trade's name")?;
        let trade = self.answers.manual_trade(name).ok_or_else(|| {
            format!("no manual trade is called {name:?}; report it first with `manual`")
        })?;
        self.send_capture(name, action, trade.mirrored());
        Ok(())
    }

    pub(super) fn take(&mut self, words: &mut Words<'_>) -> Result<(), Problem> {
        let name = words.next("a name")?;
        let order = words.next("an odd lot order's name")?;
        let found = self.answers.order(order);
        let KnownOrder { terms, id } = found
            .ok_or_else(|| format!("no order is called {order:?}; enter it first, with `odd`"))?;
        let mut capture = TradeCapture::default();
        capture.kind = TradeKind::ODD_LOT;
        capture.security = terms.security;
        capture.order_id = id;
        capture.side = terms.side.opposite();
        capture.quantity = terms.quantity;
        capture.price = terms.price;
        capture.own = self.party(words, "broker", 2)?;
        self.send_capture(name, TradeAction::TakeOddLot, capture);
        Ok(())
    }

    /// `suspend` and `resume`, of a security, a broker, a firm, short selling or the market.
    pub(super) fn switch(&mut self, switch: Switch, words: &mut Words<'_>) -> Result<(), Problem> {
        let mut operation = Operation::new(self.engine.now(), Action::default());
        operation.action = if words.flag("market") {
            switch.choose(Action::HaltMarket, Action::ResumeMarket)
        } else if words.flag("broker") {
            operation.broker = broker_number(words.parse("a broker number")?)?;
            switch.choose(Action::SuspendBroker, Action::ResumeBroker)
        } else if words.flag("firm") {
            operation.firm = self.setup.firm(words.next("a firm's name")?)?;
            switch.choose(Action::SuspendFirm, Action::ResumeFirm)
        } else if words.flag("short-selling") {
            operation.security = self.setup.listed(words.code()?)?;
            switch.choose(Action::StopShortSelling, Action::ResumeShortSelling)
        } else {
            operation.security = self.setup.listed(words.code()?)?;
            switch.choose(Action::SuspendSecurity, Action::ResumeSecurity)
        };
        self.run(Command::Operate(operation));
        Ok(())
    }

    /// `raise` and `lower`, given the action for each signal.
    pub(super) fn signal(
        &mut self,
        typhoon: Action,
        rainstorm: Action,
        words: &mut Words<'_>,
    ) -> Result<(), Problem> {
        let action = words.choice(
            "a signal",
            &[("typhoon", typhoon), ("rainstorm", rainstorm)],
        )?;
        self.run(Command::Operate(Operation::new(self.engine.now(), action)));
        Ok(())
    }

    pub(super) fn end_trading(&mut self, words: &mut Words<'_>) -> Result<(), Problem> {
        let mut operation = Operation::new(self.engine.now(), Action::EndTradingAt);
        operation.until = self.today_at(words.time()?);
        self.run(Command::Operate(operation));
        Ok(())
    }

    /// `free-open` and `free-quote`.
    pub(super) fn free(&mut self, action: Action, words: &mut Words<'_>) -> Result<(), Problem> {
        let mut operation = Operation::new(self.engine.now(), action);
        operation.security = self.setup.listed(words.code()?)?;
        self.run(Command::Operate(operation));
        Ok(())
    }

    pub(super) fn cancel_trade(&mut self, words: &mut Words<'_>) -> Result<(), Problem> {
        let mut operation = Operation::new(self.engine.now(), Action::CancelTrade);
        operation.security = words.code()?;
        operation.trade_id = TradeId(words.parse("a trade's number")?);
        self.run(Command::Operate(operation));
        Ok(())
    }

    pub(super) fn show(&mut self, words: &mut Words<'_>) -> Result<(), Problem> {
        let lines = if words.flag("period") {
            vec![format!("period {}", self.engine.period().word())]
        } else if words.flag("date") {
            let day = self.engine.day();
            let length = if day.half_day { "half-day" } else { "full-day" };
            vec![format!("date {} {length}", day.date)]
        } else {
            let code = self.setup.listed(words.code()?)?;
            let show = words.choice("something to show", SHOWS)?;
            show(&self.engine, code)
        };
        self.answers.add_lines(lines);
        Ok(())
    }
}
