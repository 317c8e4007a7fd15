//! The lines that make something happen in a case's market.

use jiff::civil::Time;
use lionrock_proto::ocgc::{self, MassCancelScope, OrderType, TradeKind};
use lionrock_proto::record::{
    Action, Command, MassCancel, Operation, OrderKind, OrderRequest, OrderTerms, Party,
    QuoteRequest, Restrictions, TradeAction, TradeCapture,
};
use lionrock_proto::{BrokerId, SecurityCode, Side, Timestamp, TradeId};

use super::answers::Answers;
use super::setup::{Setup, broker_number};
use super::show::SHOWS;
use super::words::{Problem, Words};
use crate::Engine;

pub(super) struct Case {
    setup: Setup,
    engine: Engine,
    pub(super) answers: Answers,
}

type Done = Result<(), Problem>;

impl Case {
    pub(super) fn open(setup: Setup) -> Self {
        let engine = Engine::new(&setup.securities, &setup.settings, setup.day);
        let mut case = Self {
            setup,
            engine,
            answers: Answers::default(),
        };
        case.run(Command::Clock(case.today_at(case.setup.start)));
        case
    }

    fn run(&mut self, command: Command) {
        self.engine
            .run(&mut [command].into_iter(), &mut self.answers);
    }

    fn today_at(&self, time: Time) -> Timestamp {
        Timestamp::from_hong_kong(self.engine.day().date.to_datetime(time)).unwrap_or_default()
    }

    pub(super) fn at(&mut self, words: &mut Words<'_>) -> Done {
        let time = self.today_at(words.time()?);
        if time < self.engine.now() {
            let now = self.engine.now().hong_kong().time();
            return Err(format!(
                "the clock is at {now} and only moves forward; give a later time, or write `next-day`"
            ));
        }
        self.run(Command::Clock(time));
        Ok(())
    }

    pub(super) fn next_day(&mut self, _: &mut Words<'_>) -> Done {
        let day = self
            .engine
            .day()
            .next()
            .ok_or("the calendar ends here; choose an earlier `date`")?;
        self.run(Command::Clock(day.start()));
        self.run(Command::Clock(self.today_at(self.setup.start)));
        self.answers.orders.clear();
        self.answers.manual_trades.clear();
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
        (terms.client_order_id, terms.security) = (self.answers.new_id(name), code);
        Ok(terms)
    }

    pub(super) fn order(&mut self, side: Side, short_sale: bool, words: &mut Words<'_>) -> Done {
        let (name, code, (quantity, price)) =
            (words.next("a name")?, words.code()?, words.quote()?);
        let kinds = [
            ("limit", OrderKind::Limit),
            ("enhanced", OrderKind::EnhancedLimit),
            ("special", OrderKind::SpecialLimit),
            ("immediate", OrderKind::ImmediateLimit),
            ("auction-limit", OrderKind::AtAuctionLimit),
            ("odd", OrderKind::OddLot),
        ];
        let kind = price.map_or(OrderKind::AtAuction, |_| {
            words.one_of(&kinds).unwrap_or(OrderKind::Limit)
        });
        let mut terms = self.terms(name, code, OrderTerms::new(kind, words.flag("fok")), words)?;
        (terms.side, terms.short_sale) = (side, short_sale);
        (terms.quantity, terms.price) = (quantity, price.unwrap_or_default());
        let grounds = [
            ("arbitrage", b"2"),
            ("market-making", b"5"),
            ("hedging", b"6"),
        ];
        if short_sale && let Some(digit) = words.one_of(&grounds) {
            terms.restrictions = Restrictions::parse(digit).unwrap_or_default();
        }
        let smp_id = words.option::<String>("smp", "an ID")?.unwrap_or_default();
        terms.smp_id = words.short_text(&smp_id)?;
        self.run(Command::New(OrderRequest::new(self.engine.now(), terms)));
        Ok(())
    }

    /// A request about the order of this name. If there is none, the engine says so.
    fn request_about(&mut self, words: &mut Words<'_>) -> Result<OrderRequest, Problem> {
        let name = words.next("an order's name")?;
        let (terms, _) = self.answers.orders.get(name).copied().unwrap_or_default();
        let mut request = OrderRequest::new(self.engine.now(), terms);
        request.original = terms.client_order_id;
        request.terms.client_order_id = self.answers.new_id(name);
        Ok(request)
    }

    pub(super) fn amend(&mut self, words: &mut Words<'_>) -> Done {
        let (mut request, (quantity, price)) = (self.request_about(words)?, words.quote()?);
        (request.terms.quantity, request.terms.price) = (quantity, price.unwrap_or_default());
        request.terms.order_type = if price.is_some() {
            OrderType::LIMIT
        } else {
            OrderType::MARKET
        };
        self.run(Command::Amend(request));
        Ok(())
    }

    pub(super) fn cancel(&mut self, words: &mut Words<'_>) -> Done {
        let request = self.request_about(words)?;
        self.run(Command::Cancel(request));
        Ok(())
    }

    pub(super) fn mass_cancel(&mut self, words: &mut Words<'_>) -> Done {
        let mut request = MassCancel::default();
        (request.time, request.client_order_id) = (
            self.engine.now(),
            self.answers.new_id(words.next("a name")?),
        );
        request.sender = self.party(words, "broker", 1)?;
        request.side = words
            .one_of(&[("buy", ocgc::Side::BUY), ("sell", ocgc::Side::SELL)])
            .unwrap_or_default();
        request.scope = MassCancelScope::ALL;
        if let Some(code) = words.code_option("security")? {
            (request.scope, request.security) = (MassCancelScope::SECURITY, code);
        } else if let Some(segment) = words.option::<String>("segment", "a segment")? {
            (request.scope, request.segment) = (
                MassCancelScope::SEGMENT,
                words.short_text(&segment.to_ascii_uppercase())?,
            );
        }
        self.run(Command::MassCancel(request));
        Ok(())
    }

    pub(super) fn quote(&mut self, words: &mut Words<'_>) -> Done {
        let (bid, offer, code) = (
            words.next("the bid's name")?,
            words.next("the offer's name")?,
            words.code()?,
        );
        let mut request = QuoteRequest::default();
        request.bid = self.terms(bid, code, OrderTerms::new(OrderKind::Quote, false), words)?;
        (request.bid.quantity, request.bid.price) = words.priced_quote()?;
        (request.offer_quantity, request.offer_price) = words.priced_quote()?;
        (request.time, request.offer_id) = (self.engine.now(), self.answers.new_id(offer));
        request.bid.short_sale = words.flag("short");
        self.run(Command::Quote(request));
        Ok(())
    }

    pub(super) fn cancel_quote(&mut self, words: &mut Words<'_>) -> Done {
        let (name, code) = (words.next("a name")?, words.code()?);
        let mut request = QuoteRequest::default();
        (request.time, request.bid) = (
            self.engine.now(),
            self.terms(name, code, OrderTerms::default(), words)?,
        );
        self.run(Command::QuoteCancel(request));
        Ok(())
    }

    fn send_capture(&mut self, name: &str, action: TradeAction, mut capture: TradeCapture) {
        (capture.time, capture.action) = (self.engine.now(), action);
        capture.report_id = self.answers.new_id(name);
        self.run(Command::Trade(capture));
    }

    pub(super) fn manual(&mut self, words: &mut Words<'_>) -> Done {
        let (name, mut capture) = (words.next("a name")?, TradeCapture::default());
        (capture.security, (capture.quantity, capture.price)) =
            (words.code()?, words.priced_quote()?);
        (capture.side, capture.own) = (Side::Sell, self.party(words, "seller", 1)?);
        let kinds = [("late", TradeKind::LATE), ("overseas", TradeKind::OVERSEAS)];
        capture.kind = words.one_of(&kinds).unwrap_or(TradeKind::NEGOTIATED);
        if capture.kind != TradeKind::OVERSEAS {
            capture.other = self.party(words, "buyer", 2)?;
        }
        self.send_capture(name, TradeAction::Report, capture);
        Ok(())
    }

    /// The buyer of a manual trade answers it.
    pub(super) fn as_buyer(&mut self, action: TradeAction, words: &mut Words<'_>) -> Done {
        let name = words.next("a manual trade's name")?;
        let trade = self.answers.manual_trades.get(name);
        let trade = trade.ok_or_else(|| {
            format!("no manual trade is called {name:?}; report it first with `manual`")
        })?;
        self.send_capture(name, action, trade.mirrored());
        Ok(())
    }

    pub(super) fn take(&mut self, words: &mut Words<'_>) -> Done {
        let (name, order) = (
            words.next("a name")?,
            words.next("an odd lot order's name")?,
        );
        let found = self.answers.orders.get(order);
        let &(terms, order_id) = found
            .ok_or_else(|| format!("no order is called {order:?}; enter it first, with `odd`"))?;
        let mut capture = TradeCapture::default();
        (capture.security, capture.order_id, capture.side) =
            (terms.security, order_id, terms.side.opposite());
        (capture.quantity, capture.price, capture.kind) =
            (terms.quantity, terms.price, TradeKind::ODD_LOT);
        capture.own = self.party(words, "broker", 2)?;
        self.send_capture(name, TradeAction::TakeOddLot, capture);
        Ok(())
    }

    /// `suspend` and `resume`, of a security, a broker, a firm, short selling or the market.
    pub(super) fn suspend(&mut self, suspend: bool, words: &mut Words<'_>) -> Done {
        let mut operation = Operation::new(self.engine.now(), Action::default());
        let actions = if words.flag("market") {
            [Action::HaltMarket, Action::ResumeMarket]
        } else if words.flag("broker") {
            operation.broker = broker_number(words.parse("a broker number")?)?;
            [Action::SuspendBroker, Action::ResumeBroker]
        } else if words.flag("firm") {
            operation.firm = self.setup.firm(words.next("a firm's name")?)?;
            [Action::SuspendFirm, Action::ResumeFirm]
        } else {
            let short_selling = words.flag("short-selling");
            operation.security = self.setup.listed(words.code()?)?;
            match short_selling {
                true => [Action::StopShortSelling, Action::ResumeShortSelling],
                false => [Action::SuspendSecurity, Action::ResumeSecurity],
            }
        };
        operation.action = actions[usize::from(!suspend)];
        self.run(Command::Operate(operation));
        Ok(())
    }

    pub(super) fn signal(
        &mut self,
        [typhoon, rainstorm]: [Action; 2],
        words: &mut Words<'_>,
    ) -> Done {
        let action = words.choice(
            "a signal",
            &[("typhoon", typhoon), ("rainstorm", rainstorm)],
        )?;
        self.run(Command::Operate(Operation::new(self.engine.now(), action)));
        Ok(())
    }

    pub(super) fn end_trading(&mut self, words: &mut Words<'_>) -> Done {
        let mut operation = Operation::new(self.engine.now(), Action::EndTradingAt);
        operation.until = self.today_at(words.time()?);
        self.run(Command::Operate(operation));
        Ok(())
    }

    pub(super) fn cancel_trade(&mut self, words: &mut Words<'_>) -> Done {
        let mut operation = Operation::new(self.engine.now(), Action::CancelTrade);
        (operation.security, operation.trade_id) =
            (words.code()?, TradeId(words.parse("a trade's number")?));
        self.run(Command::Operate(operation));
        Ok(())
    }

    pub(super) fn show(&mut self, words: &mut Words<'_>) -> Done {
        let lines = if words.flag("period") {
            vec![format!("period {}", self.engine.period().word())]
        } else if words.flag("date") {
            let day = self.engine.day();
            vec![format!(
                "date {} {}",
                day.date,
                if day.half_day { "half-day" } else { "full-day" }
            )]
        } else {
            let code = self.setup.listed(words.code()?)?;
            words.choice("something to show", SHOWS)?(&self.engine, code)
        };
        self.answers.lines.extend(lines);
        Ok(())
    }
}
