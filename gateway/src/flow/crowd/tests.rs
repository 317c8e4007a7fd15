//! The crowd against a bare engine, with some turns to each market second.

use std::collections::BTreeSet;
use std::ops::Range;
use std::time::Duration;

use lionrock_engine::{Engine, Events, Rulebook, Settings, TradingDay};
use lionrock_proto::ocgc::ExecType;
use lionrock_proto::omdc::TradeType;
use lionrock_proto::record::{
    ClientEvent, Command, MarketEvent, OrderKind, OrderRequest, OrderTerms, Period, Reason,
};
use lionrock_proto::{BrokerId, ClientOrderId, Quantity, SecurityCode, Side};

use super::generator::Crowd;
use super::profile::Profile;
use crate::flow::internal_brokers::InternalBrokers;
use crate::reference::Listing;

const AUCTION_TRADE: TradeType = TradeType(103);

fn first_day() -> TradingDay {
    TradingDay::on(jiff::civil::date(2026, 1, 5)).unwrap()
}

/// Minutes from the first day's midnight.
fn at(hour: u64, minute: u64) -> u64 {
    60 * hour + minute
}

struct Market {
    engine: Engine,
    crowd: Crowd,
    events: Events,
}

impl Market {
    fn new(profile: Profile, rulebook: &str, seed: u64) -> Self {
        let securities = Listing::built_in().securities;
        let mut settings = Settings::default();
        settings.rulebook = Rulebook::named(rulebook).unwrap();
        settings.warm_ids = 0;
        settings.warm_orders = 0;
        let engine = Engine::new(&securities, &settings, first_day());
        let brokers = InternalBrokers::new(&[]);
        let rules = &settings.rulebook;
        Self {
            engine,
            crowd: Crowd::new(profile, securities.into(), rules, &brokers, seed),
            events: Events::default(),
        }
    }

    fn run(&mut self, command: Option<Command>) {
        self.engine.run(&mut command.into_iter(), &mut self.events);
    }

    fn play(&mut self, minutes: Range<u64>, turns_a_second: u32) {
        let midnight = first_day().start();
        for second in minutes.start * 60..minutes.end * 60 {
            self.run(Some(Command::Clock(midnight + Duration::from_secs(second))));
            for _ in 0..turns_a_second + self.crowd.extra_turns() {
                let command = self.crowd.take_turn(&self.engine);
                self.run(command);
            }
        }
    }

    fn refusals(&self) -> Vec<Reason> {
        let refused = [
            ExecType::REJECTED,
            ExecType::CANCEL_REJECTED,
            ExecType::AMEND_REJECTED,
        ];
        let reasons = self.events.client.iter().filter_map(|event| match event {
            ClientEvent::Report(it) if refused.contains(&it.exec_type) => Some(it.reason),
            _ => None,
        });
        reasons.collect()
    }

    /// The codes of the securities that have had a cooling-off.
    fn cooling_offs(&self) -> BTreeSet<u32> {
        let events = self.events.market.iter();
        events
            .filter(|event| matches!(event, MarketEvent::CoolingOff(_)))
            .flat_map(MarketEvent::security)
            .map(|code| code.0)
            .collect()
    }

    fn auction_trades(&self) -> usize {
        let is_auction_trade = |event: &&MarketEvent| match event {
            MarketEvent::Traded(trade) => trade.trade_type == AUCTION_TRADE,
            _ => false,
        };
        self.events.market.iter().filter(is_auction_trade).count()
    }

    fn is_two_sided(&self, code: SecurityCode) -> bool {
        let has_orders = |side| self.engine.levels(code, side).next().is_some();
        has_orders(Side::Buy) && has_orders(Side::Sell)
    }
}

#[test]
fn books_stay_liquid_and_nothing_is_refused_over_two_days_under_every_rulebook() {
    let securities = Listing::built_in().securities;
    for (seed, rulebook) in (0..).zip(Rulebook::names()) {
        let mut market = Market::new(Profile::Calm, rulebook, seed);
        let whole_day = at(8, 55)..at(16, 15);
        let next_opening = at(24 + 8, 55)..at(24 + 9, 40);
        for minute in whole_day.chain(next_opening) {
            market.play(minute..minute + 1, 1);
            if !matches!(market.engine.period(), Period::Morning | Period::Afternoon) {
                continue;
            }
            for code in securities.iter().map(|security| security.code) {
                let is_liquid = market.is_two_sided(code);
                assert!(is_liquid, "{rulebook}: {code} at minute {minute}");
            }
        }
        assert!(market.auction_trades() > 50, "{rulebook}");
        assert_eq!(market.refusals(), [], "{rulebook}");
        assert_eq!(market.cooling_offs(), [].into(), "{rulebook}");
    }
}

#[test]
fn a_crash_triggers_volatility_control_and_the_same_seed_gives_the_same_day() {
    let crash = |seed| {
        let mut market = Market::new(Profile::Crash, "2026", seed);
        market.play(at(10, 0)..at(10, 1), 100);
        market
    };
    let first = crash(1);
    let again = crash(1);
    let other = crash(2);
    assert_eq!(first.cooling_offs(), [1, 388, 700].into());
    assert_eq!(other.cooling_offs(), [1, 388, 700].into());
    assert!(first.refusals().iter().all(|&reason| reason == Reason::Vcm));
    assert!(first.events == again.events);
    assert!(first.events != other.events);
}

#[test]
fn it_trades_with_a_clients_order() {
    let mut market = Market::new(Profile::Calm, "2026", 1);
    market.play(at(10, 0)..at(10, 1), 1);
    let security = SecurityCode(700);
    let best_bid = market.engine.levels(security, Side::Buy).next().unwrap();
    let mut terms = OrderTerms::new(OrderKind::Limit, false);
    terms.broker = BrokerId(1001);
    terms.client_order_id = ClientOrderId(1);
    terms.security = security;
    terms.side = Side::Buy;
    terms.price = best_bid.price.into();
    terms.quantity = Quantity(100).into();
    let open_shares = |engine: &Engine| engine.open_shares(terms.broker, terms.client_order_id);

    let request = OrderRequest::new(market.engine.now(), terms);
    market.run(Some(Command::New(request)));
    assert_eq!(open_shares(&market.engine), Some(Quantity(100)));
    market.play(at(10, 1)..at(10, 2), 200);
    assert_eq!(open_shares(&market.engine), None);
}
