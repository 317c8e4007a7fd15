//! The crowd against a bare engine, a turn to each market second.

use std::collections::BTreeSet;
use std::time::Duration;

use lionrock_engine::{Engine, Events, Rulebook, Settings, TradingDay};
use lionrock_proto::ocgc::ExecType;
use lionrock_proto::record::{
    ClientEvent, Command, MarketEvent, OrderKind, OrderRequest, OrderTerms, Period, Reason,
};
use lionrock_proto::{BrokerId, ClientOrderId, Price, Quantity, SecurityCode, Side};

use super::{Crowd, Profile};
use crate::flow::InternalBrokers;
use crate::reference::Listing;

struct Market {
    engine: Engine,
    crowd: Crowd,
    events: Events,
}

impl Market {
    fn new(profile: Profile, rulebook: &str, seed: u64) -> Self {
        let (mut settings, securities) = (Settings::default(), Listing::built_in().securities);
        (settings.rulebook, settings.warm_ids, settings.warm_orders) =
            (Rulebook::named(rulebook).unwrap(), 0, 0);
        let engine = Engine::new(
            &securities,
            &settings,
            TradingDay::on(jiff::civil::date(2026, 1, 5)).unwrap(),
        );
        let crowd = Crowd::new(
            profile,
            securities.into(),
            &settings.rulebook,
            &InternalBrokers::new(&[]),
            seed,
        );
        Self {
            engine,
            crowd,
            events: Events::default(),
        }
    }

    fn run(&mut self, command: Option<Command>) {
        self.engine.run(&mut command.into_iter(), &mut self.events);
    }

    fn play(&mut self, minutes: std::ops::Range<u64>, turns_a_second: u32) {
        let midnight = TradingDay::on(jiff::civil::date(2026, 1, 5))
            .unwrap()
            .start();
        for second in minutes.start * 60..minutes.end * 60 {
            self.run(Some(Command::Clock(midnight + Duration::from_secs(second))));
            for _ in 0..turns_a_second + self.crowd.bonus() {
                let command = self.crowd.act(&self.engine);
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

    fn cooled(&self) -> BTreeSet<u32> {
        let codes = self
            .events
            .market
            .iter()
            .filter(|it| matches!(it, MarketEvent::CoolingOff(_)));
        codes
            .flat_map(MarketEvent::security)
            .map(|code| code.0)
            .collect()
    }
}

#[test]
fn books_stay_liquid_and_nothing_is_refused_over_two_days_under_every_rulebook() {
    for (seed, rulebook) in (0..).zip(Rulebook::names()) {
        let mut market = Market::new(Profile::Calm, rulebook, seed);
        for minute in (535..975).chain(1975..2020) {
            market.play(minute..minute + 1, 1);
            if matches!(market.engine.period(), Period::Morning | Period::Afternoon) {
                for (code, side) in Listing::built_in()
                    .securities
                    .iter()
                    .flat_map(|it| Side::BOTH.map(|side| (it.code, side)))
                {
                    assert!(
                        market.engine.levels(code, side).next().is_some(),
                        "{rulebook}: {code} at minute {minute}"
                    );
                }
            }
        }
        let auction_trades = market
            .events
            .market
            .iter()
            .filter(|it| matches!(it, MarketEvent::Traded(it) if it.trade_type.0 == 103));
        assert!(auction_trades.count() > 50, "{rulebook}");
        assert_eq!(
            (market.refusals(), market.cooled()),
            Default::default(),
            "{rulebook}"
        );
    }
}

#[test]
fn a_crash_triggers_volatility_control_and_the_same_seed_gives_the_same_day() {
    let [first, again, other] = [1, 1, 2].map(|seed| {
        let mut market = Market::new(Profile::Crash, "2026", seed);
        market.play(600..601, 100);
        market
    });
    assert_eq!(
        (first.cooled(), other.cooled()),
        ([1, 388, 700].into(), [1, 388, 700].into())
    );
    assert!(first.refusals().iter().all(|&reason| reason == Reason::Vcm));
    assert!(first.events == again.events && first.events != other.events);
}

#[test]
fn it_trades_with_a_clients_order() {
    let mut market = Market::new(Profile::Calm, "2026", 1);
    market.play(600..601, 1);
    let best = market
        .engine
        .levels(SecurityCode(700), Side::Buy)
        .next()
        .unwrap()
        .price;
    let mut terms = OrderTerms::new(OrderKind::Limit, false);
    (terms.broker, terms.client_order_id, terms.security) =
        (BrokerId(1001), ClientOrderId(1), SecurityCode(700));
    (terms.side, terms.price, terms.quantity) =
        (Side::Buy, Price(best.0).into(), Quantity(100).into());
    market.run(Some(Command::New(OrderRequest::new(
        market.engine.now(),
        terms,
    ))));
    assert_eq!(
        market.engine.open_shares(BrokerId(1001), ClientOrderId(1)),
        Some(Quantity(100))
    );
    market.play(601..602, 200);
    assert_eq!(
        market.engine.open_shares(BrokerId(1001), ClientOrderId(1)),
        None
    );
}
