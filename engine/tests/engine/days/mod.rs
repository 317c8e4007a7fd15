//! What holds over whole random days, under every rulebook.

mod audit;
pub(crate) mod flow;

use std::collections::BTreeSet;
use std::time::Duration;

use lionrock_engine::{Engine, Events, Rulebook, Settings};
use lionrock_proto::record::{
    Action, ClientEvent, Command, Operation, OrderKind, OrderRequest, OrderTerms, Period, Reason,
};
use lionrock_proto::{BrokerId, ClientOrderId, Price, Quantity, SecurityCode, Side};

use crate::random::Cramped;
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

fn play(settings: &Settings, commands: impl IntoIterator<Item = Command>) -> (Engine, Events) {
    let (mut engine, mut events) = (engine(settings), Events::default());
    engine.run(&mut commands.into_iter(), &mut events);
    (engine, events)
}

#[test]
fn shares_books_bands_and_ieps_hold_after_every_command() {
    let mut reached = BTreeSet::new();
    for (name, settings) in trials(12) {
        let (mut engine, mut audit) = (engine(&settings), Audit::new(name));
        for command in Days::new(&settings) {
            engine.run(&mut [command].into_iter(), &mut audit);
            audit.check(&engine);
        }
        reached.append(&mut audit.reached);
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
        let [first, second] = [(); 2].map(|()| play(&settings, Days::new(&settings)).1);
        assert!(first == second && first.client.len() > 2000);
    }
}

#[test]
fn jumping_the_clock_gives_what_small_steps_do() {
    let state = |engine: &Engine| {
        let markets = securities().into_iter().map(|it| it.code).map(|code| {
            let orders = Vec::from_iter(Side::BOTH.iter().flat_map(|&it| engine.orders(code, it)));
            (orders, engine.nominal_price(code), engine.equilibrium(code))
        });
        (
            engine.now(),
            engine.day(),
            engine.period(),
            Vec::from_iter(markets),
        )
    };
    for (_, settings) in trials(3) {
        // Leaving out long runs of commands makes the clock jump over several periods at once.
        let commands = Days::new(&settings)
            .enumerate()
            .filter(|(at, _)| at / 130 % 3 == 1);
        let [mut jumping, mut stepping] = [(); 2].map(|()| play(&settings, []));
        for (_, command) in commands {
            let step = |&time: &_| Some(time + Duration::from_secs(7));
            let steps = std::iter::successors(Some(stepping.0.now()), step);
            let steps = steps
                .take_while(|&time| time < command.time())
                .map(Command::Clock);
            stepping.0.run(&mut steps.chain([command]), &mut stepping.1);
            jumping.0.run(&mut [command].into_iter(), &mut jumping.1);
            assert_eq!(state(&jumping.0), state(&stepping.0));
        }
        assert!(jumping.1 == stepping.1);
    }
}

#[test]
fn a_sink_that_is_often_full_changes_no_event() {
    for (_, settings) in trials(5) {
        let commands: Vec<_> = Days::new(&settings).collect();
        let (_, roomy) = play(&settings, commands.clone());
        let (mut engine, mut sink) = (engine(&settings), Cramped::default());
        let (mut commands, mut pauses) = (commands.into_iter(), 0);
        while engine.is_busy() || commands.len() > 0 {
            engine.run(&mut commands, &mut sink);
            pauses += usize::from(engine.is_busy());
        }
        assert!(sink.events == roomy && pauses > 50, "{pauses} pauses");
    }
}

#[test]
fn an_engine_restored_from_events_goes_on_as_the_one_that_gave_them() {
    for (_, settings) in trials(10) {
        let (mut original, mut opening) = (engine(&settings), Vec::new());
        original.run(&mut std::iter::empty(), &mut opening);
        let outcome = |engine: &mut Engine, command| {
            let mut events = Vec::new();
            engine.run(&mut [command].into_iter(), &mut events);
            events
        };
        let journal =
            Vec::from_iter(Days::new(&settings).map(|it| (it, outcome(&mut original, it))));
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
    let [mut original, mut restored] = [(); 2].map(|()| engine(&settings));
    let stop = Command::Clock(at(20));
    for command in [
        operate(0, Action::RaiseTyphoon),
        operate(5, Action::HaltMarket),
        stop,
    ] {
        let mut events = Vec::new();
        original.run(&mut [command].into_iter(), &mut events);
        restored.restore(Some(&command), &events).unwrap();
    }
    restored.run(
        &mut [operate(21, Action::ResumeMarket)].into_iter(),
        &mut Events::default(),
    );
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
            (terms.broker, terms.client_order_id) = (BrokerId(2), ClientOrderId(id));
            (terms.quantity, terms.price) = (Quantity(100 * lots).into(), Price(price).into());
            terms.security = SecurityCode(1);
            let ten = first_day(settings.seed).start() + Duration::from_secs(10 * 3600);
            Command::New(OrderRequest::new(ten, terms))
        });
        let reasons = play(settings, commands)
            .1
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
    let text = settings.rulebook.text().to_owned();
    let text = changes
        .iter()
        .fold(text, |text, (from, to)| text.replace(from, to));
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
