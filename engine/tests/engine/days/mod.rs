//! What holds over whole random days, under every rulebook.

mod audit;
mod carryover;
mod checkpoint;
pub(crate) mod flow;
mod old_trades;

use std::collections::BTreeSet;
use std::time::Duration;

use lionrock_engine::{Engine, Event, Events, Rulebook, Settings};
use lionrock_proto::record::{
    Action, ClientEvent, Command, Operation, OrderKind, OrderRequest, OrderTerms, Period, Reason,
};
use lionrock_proto::{BrokerId, ClientOrderId, Price, Quantity, SecurityCode, Side};

use crate::backpressure::{PausedRun, run_with_backpressure};
use audit::Audit;
use flow::{Days, engine, first_day, securities, settings};

/// The settings for so many seeds under each rulebook. A failure's output ends with its own.
fn trials(seeds: u64) -> impl Iterator<Item = (&'static str, Settings)> {
    (0..).zip(Rulebook::names()).flat_map(move |(at, name)| {
        (at * seeds..(at + 1) * seeds).map(move |seed| {
            println!("rulebook {name}, seed {seed}");
            (name, settings(name, seed))
        })
    })
}

/// An engine, with all the events that it has given.
struct Recorder {
    engine: Engine,
    events: Events,
}

impl Recorder {
    fn new(settings: &Settings) -> Self {
        let mut recorder = Self {
            engine: engine(settings),
            events: Events::default(),
        };
        recorder.run([]);
        recorder
    }

    fn run(&mut self, commands: impl IntoIterator<Item = Command>) {
        self.engine.run(&mut commands.into_iter(), &mut self.events);
    }
}

/// The events that a new engine gives for these commands.
fn play(settings: &Settings, commands: impl IntoIterator<Item = Command>) -> Events {
    let mut recorder = Recorder::new(settings);
    recorder.run(commands);
    recorder.events
}

/// One command's events of both kinds, in the order in which they are given.
fn outcome(engine: &mut Engine, command: Command) -> Vec<Event> {
    let mut events = Vec::new();
    engine.run(&mut [command].into_iter(), &mut events);
    events
}

fn assert_same_state(one: &Engine, other: &Engine) {
    assert_eq!(one.now(), other.now());
    assert_eq!(one.day(), other.day());
    assert_eq!(one.period(), other.period());
    for code in securities().into_iter().map(|security| security.code) {
        for side in Side::BOTH {
            let orders = |engine: &Engine| Vec::from_iter(engine.orders(code, side));
            assert_eq!(orders(one), orders(other));
        }
        assert_eq!(one.nominal_price(code), other.nominal_price(code));
        assert_eq!(one.equilibrium(code), other.equilibrium(code));
    }
}

#[test]
fn shares_books_bands_and_ieps_hold_after_every_command() {
    let mut reached = BTreeSet::new();
    for (name, settings) in trials(12) {
        let mut engine = engine(&settings);
        let mut audit = Audit::new(name);
        for command in Days::new(&settings) {
            engine.run(&mut [command].into_iter(), &mut audit);
            audit.check(&engine);
        }
        reached.extend(audit.into_reached());
    }
    let wanted = "pos-matching cas-matching match-at-reference watched-trade cool-trade halted \
        vcm cooling-off price-limit called self-match mass-cancel on-behalf disconnect spac \
        suspended broker-suspended firm-suspended short-sell short-price replace-failed unfilled \
        auction-over day-over Auction OddLot SpecialLot Report Reject SupplyBcan TakeOddLot \
        CancelTrade EndTradingAt RaiseTyphoon LowerTyphoon RaiseRainstorm LowerRainstorm \
        HaltMarket ResumeMarket StopShortSelling ResumeSecurity";
    let missed: Vec<_> = wanted
        .split(' ')
        .filter(|&word| !reached.contains(word))
        .collect();
    assert!(missed.is_empty(), "the flow never reached {missed:?}");
}

#[test]
fn the_same_commands_give_the_same_events() {
    for (_, settings) in trials(3) {
        let first = play(&settings, Days::new(&settings));
        let second = play(&settings, Days::new(&settings));
        assert!(first == second && first.client.len() > 2000);
    }
}

#[test]
fn jumping_the_clock_gives_what_small_steps_do() {
    for (_, settings) in trials(3) {
        // Leaving out long runs of commands makes the clock jump over several periods at once.
        let commands = Days::new(&settings)
            .enumerate()
            .filter(|(at, _)| at / 130 % 3 == 1);
        let mut jumping = Recorder::new(&settings);
        let mut stepping = Recorder::new(&settings);
        for (_, command) in commands {
            let step = |&time: &_| Some(time + Duration::from_secs(7));
            let steps = std::iter::successors(Some(stepping.engine.now()), step);
            let steps = steps
                .take_while(|&time| time < command.time())
                .map(Command::Clock);
            stepping.run(steps.chain([command]));
            jumping.run([command]);
            assert_same_state(&jumping.engine, &stepping.engine);
        }
        assert!(jumping.events == stepping.events);
    }
}

#[test]
fn a_sink_that_is_often_full_changes_no_event() {
    for (_, settings) in trials(5) {
        let commands: Vec<_> = Days::new(&settings).collect();
        let unpaused = play(&settings, commands.clone());
        let PausedRun { events, pauses } = run_with_backpressure(&mut engine(&settings), commands);
        assert!(events == unpaused && pauses > 50, "{pauses} pauses");
    }
}

#[test]
fn prefetching_changes_no_event_even_for_other_commands() {
    for (_, settings) in trials(3) {
        let commands: Vec<_> = Days::new(&settings).collect();
        let mut recorder = Recorder::new(&settings);
        for (at, batch) in commands.chunks(40).enumerate() {
            let announced = if at % 3 == 0 { &commands[at..] } else { batch };
            recorder.engine.prefetch(announced);
            recorder.run(batch.iter().copied());
        }
        assert!(recorder.events == play(&settings, commands));
    }
}

#[test]
fn an_engine_restored_from_events_goes_on_as_the_one_that_gave_them() {
    for (_, settings) in trials(10) {
        let mut original = engine(&settings);
        let mut opening = Vec::new();
        original.run(&mut std::iter::empty(), &mut opening);
        let mut journal = Vec::new();
        for command in Days::new(&settings) {
            journal.push((command, outcome(&mut original, command)));
        }
        for crash in (settings.seed as usize..journal.len()).step_by(journal.len() / 7) {
            let mut restored = engine(&settings);
            restored.restore(None, &opening).unwrap();
            for (command, events) in &journal[..crash] {
                restored.restore(Some(command), events).unwrap();
            }
            for (at, (command, events)) in journal.iter().enumerate().skip(crash) {
                assert_eq!(
                    &outcome(&mut restored, *command),
                    events,
                    "crash at {crash}, command {at}"
                );
            }
        }
    }
}

#[test]
fn a_typhoon_stop_that_begins_during_a_halt_is_restored() {
    let settings = settings("2023", 0);
    let at = |minutes: u64| first_day(0).start() + Duration::from_secs(10 * 3600 + 60 * minutes);
    let operate = |minutes, action| Command::Operate(Operation::new(at(minutes), action));
    let mut original = engine(&settings);
    let mut restored = engine(&settings);
    let stop = Command::Clock(at(20));
    for command in [
        operate(0, Action::RaiseTyphoon),
        operate(5, Action::HaltMarket),
        stop,
    ] {
        let events = outcome(&mut original, command);
        restored.restore(Some(&command), &events).unwrap();
    }
    outcome(&mut restored, operate(21, Action::ResumeMarket));
    assert_eq!(restored.period(), Period::Halted);
}

#[test]
fn a_users_rulebook_takes_effect() {
    // Bids in a security that closed at 100, as lots and thousandths.
    let bids = [
        (1, 100_000),
        (1, 100_000),
        (1, 100_000),
        (6, 99_900),
        (1, 99_950),
        (1, 98_000),
    ];
    let answers = |settings: &Settings| {
        let commands = (1..).zip(bids).map(|(id, (lots, price))| {
            let mut terms = OrderTerms::new(OrderKind::Limit, false);
            terms.broker = BrokerId(2);
            terms.client_order_id = ClientOrderId(id);
            terms.quantity = Quantity(100 * lots).into();
            terms.price = Price(price).into();
            terms.security = SecurityCode(1);
            let ten = first_day(settings.seed).start() + Duration::from_secs(10 * 3600);
            Command::New(OrderRequest::new(ten, terms))
        });
        let reasons = play(settings, commands)
            .client
            .into_iter()
            .map(|event| match event {
                ClientEvent::Report(report) => report.reason,
                other => panic!("{other:?}"),
            });
        Vec::from_iter(reasons)
    };
    let mut settings = settings("2026", 0);
    assert_eq!(answers(&settings), [Reason::None; 6]);

    let changes = [
        ("max_queue = 40000", "max_queue = 2"),
        ("max_lots = 3000", "max_lots = 5"),
        (r#"["100", "0.05"]"#, r#"["100", "0.1"]"#),
        ("spreads = 24\npercent = 5", "spreads = 10\npercent = 1.5"),
    ];
    let mut text = settings.rulebook.text().to_owned();
    for (from, to) in changes {
        text = text.replace(from, to);
    }
    settings.rulebook = Rulebook::parse(&text).unwrap();
    let refusals = [
        Reason::QueueFull,
        Reason::Size,
        Reason::Tick,
        Reason::Quotation,
    ];
    assert_eq!(
        answers(&settings),
        [&[Reason::None; 2][..], &refusals].concat()
    );
}
