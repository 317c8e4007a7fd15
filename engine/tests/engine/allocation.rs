//! A warm engine allocates nothing.

use lionrock_engine::{Engine, Events, Settings};
use lionrock_proto::record::{Command, Period};

use crate::days;
use crate::flow::{Flow, securities};
use crate::market::{open, small};

fn allocations_of_a_flow(settings: &Settings) -> u64 {
    let commands: Vec<_> = Flow::new(1).take(200_000).collect();
    count_allocations(&mut open(&securities(), settings), &commands)
}

fn count_allocations(engine: &mut Engine, commands: &[Command]) -> u64 {
    let mut events = Events::default();
    events.client.reserve(10_000);
    events.market.reserve(10_000);
    let counted = allocation_counter::measure(|| {
        for command in commands {
            events.clear();
            engine.run(&mut [*command].into_iter(), &mut events);
        }
    });
    counted.count_total
}

#[test]
fn within_its_warm_sizes_the_engine_never_allocates() {
    assert_eq!(allocations_of_a_flow(&Settings::default()), 0);
}

#[test]
fn nor_does_one_that_is_loaded_from_the_checkpoint_of_a_small_one() {
    let commands: Vec<_> = Flow::new(1).take(100_000).collect();
    let (before, after) = commands.split_at(50_000);
    let mut first = open(&securities(), &small());
    first.run(&mut before.iter().copied(), &mut Events::default());
    let mut bytes = Vec::new();
    first.write_checkpoint(&mut bytes).unwrap();
    let mut loaded = Engine::from_checkpoint(&securities(), &Settings::default(), &bytes).unwrap();
    assert_eq!(count_allocations(&mut loaded, after), 0);
}

#[test]
fn beyond_them_its_tables_grow_by_doubling() {
    let count = allocations_of_a_flow(&small());
    assert!((1..150).contains(&count), "{count} allocations");
}

#[test]
fn nor_does_it_allocate_for_the_orders_of_a_day_with_auctions() {
    let usual = Settings::default();
    let mut settings = days::flow::settings("2026", 0);
    settings.warm_orders = usual.warm_orders;
    settings.warm_ids = usual.warm_ids;
    let mut engine = days::flow::engine(&settings);
    let tomorrow = engine.day().next().unwrap().start();
    // The tables of quotes, manual trades and suspensions start empty, and grow when used.
    let commands: Vec<_> = days::flow::Days::new(&settings)
        .take_while(|command| command.time() < tomorrow)
        .filter(|command| {
            !matches!(
                command,
                Command::Quote(_) | Command::Trade(_) | Command::Operate(_)
            )
        })
        .collect();
    assert_eq!(count_allocations(&mut engine, &commands), 0);
    assert_eq!(engine.period(), Period::Closed);
}
