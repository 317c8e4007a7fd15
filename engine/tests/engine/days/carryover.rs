//! A new engine that is given a carryover goes on as the old one would have.

use std::collections::BTreeSet;
use std::time::Duration;

use lionrock_engine::{Carryover, Engine, Event};
use lionrock_proto::record::{Action, Command, FirmId, MarketEvent, Operation};
use lionrock_proto::{BrokerId, Price, SecurityCode, SpreadCode};

use super::flow::{Days, first_day, securities, settings};
use super::{outcome, trials};

/// Every field, in the form that state folders hold.
const STORED: &str = concat!(
    r#"{"closes":{"1":101500,"2":20013,"3":null,"4":510,"77":1000},"#,
    r#""suspended_securities":{"2":1767578400000000000},"called_securities":[5,78],"#,
    r#""short_selling_stopped":[1],"free_open_used":[1],"free_quote_used":[2],"#,
    r#""free_open":[3],"free_quote":[4],"#,
    r#""suspended_brokers":[3],"suspended_firms":[4],"signals":["rainstorm","typhoon"]}"#,
);

#[test]
fn the_next_days_are_the_same_in_a_new_engine() {
    let mut fields_used = BTreeSet::new();
    let mut securities = securities();
    securities[0].free_open = true;
    securities[1].free_quote = true;
    for (_, settings) in trials(8) {
        let day = first_day(settings.seed);
        let next = day.next().unwrap();
        let (today, mut later): (Vec<_>, Vec<_>) =
            Days::new(&settings).partition(|command| command.time() < next.start());
        later.push(Command::Clock(
            next.start() + Duration::from_secs(9 * 86_400),
        ));
        let mut old = Engine::new(&securities, &settings, day);
        old.run(&mut today.into_iter(), &mut Vec::new());

        // The flow undoes its operations soon, so each seed leaves one of its own in force.
        let actions = [
            Action::SuspendSecurity,
            Action::StopShortSelling,
            Action::SuspendBroker,
            Action::SuspendFirm,
            Action::RaiseTyphoon,
            Action::RaiseRainstorm,
            Action::FreeOpen,
            Action::FreeQuote,
        ];
        let night = day.start() + Duration::from_secs(86_399);
        let mut operation = Operation::new(night, actions[settings.seed as usize % actions.len()]);
        operation.security = SecurityCode(2);
        operation.broker = BrokerId(3);
        operation.firm = FirmId(3);
        outcome(&mut old, Command::Operate(operation));

        let json = serde_json::to_value(old.carryover()).unwrap();
        let fields = json.as_object().unwrap().iter();
        let used = fields.filter(|(_, value)| !["[]", "{}"].contains(&value.to_string().as_str()));
        fields_used.extend(used.map(|(name, _)| name.clone()));
        let carryover = serde_json::from_value(json).unwrap();
        let mut new = Engine::open_day(&securities, &settings, next, &carryover);
        for command in [Command::Clock(next.start())].into_iter().chain(later) {
            assert_eq!(outcome(&mut new, command), outcome(&mut old, command));
        }
        assert_eq!(new.carryover(), old.carryover());
    }
    assert_eq!(fields_used.len(), 11, "only {fields_used:?}");
}

#[test]
fn its_json_never_changes() {
    let carryover: Carryover = serde_json::from_str(STORED).unwrap();
    assert_eq!(serde_json::to_string(&carryover).unwrap(), STORED);
    let other_release = serde_json::from_str::<Carryover>(r#"{"added_later":[1]}"#);
    assert_eq!(other_release.unwrap(), Carryover::default());
}

#[test]
fn the_list_gives_the_closes_that_are_not_carried() {
    let mut carryover: Carryover = serde_json::from_str(STORED).unwrap();
    carryover.forget_close(SecurityCode(4));
    let mut securities = securities();
    securities[2].previous_close = Some(Price(7000));
    let day = first_day(0);
    let mut engine = Engine::open_day(&securities, &settings("2026", 0), day, &carryover);
    let events = outcome(&mut engine, Command::Clock(day.start()));
    let closes = events.iter().filter_map(|event| match event {
        Event::Market(MarketEvent::Listed(limits)) => Some(limits.reference.0),
        _ => None,
    });
    assert_eq!(Vec::from_iter(closes), [101_500, 20_013, 0, 500, 200, 200]);
}

#[test]
fn a_close_that_is_off_a_changed_spread_table_does_no_harm() {
    let json = r#"{"closes":{"1":100001,"2":20013,"3":0,"4":4294967295,"5":1,"6":2147483647}}"#;
    let carryover = serde_json::from_str(json).unwrap();
    let mut securities = securities();
    securities[1].spread = SpreadCode::PartB;
    let settings = settings("2026", 0);
    let mut engine = Engine::open_day(&securities, &settings, first_day(0), &carryover);
    let mut events = Vec::new();
    engine.run(&mut Days::new(&settings), &mut events);
    let traded = events.iter().filter_map(|event| match event {
        Event::Market(MarketEvent::Traded(trade)) if trade.trade_type.is_matched() => {
            Some(trade.security.0)
        }
        _ => None,
    });
    assert!(BTreeSet::from_iter(traded).is_superset(&[1, 2, 3, 4].into()));
}
