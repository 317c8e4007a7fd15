//! A warm engine allocates nothing.

use lionrock_engine::{Events, Settings};

use crate::flow::{Flow, securities};
use crate::market::{open, small};

fn allocations(settings: &Settings) -> u64 {
    let commands: Vec<_> = Flow::new(1).take(200_000).collect();
    let (mut engine, mut events) = (open(&securities(), settings), Events::default());
    events.client.reserve(10_000);
    events.market.reserve(10_000);
    let counted = allocation_counter::measure(|| {
        for command in &commands {
            events.clear();
            engine.run(&mut [*command].into_iter(), &mut events);
        }
    });
    counted.count_total
}

#[test]
fn within_its_warm_sizes_the_engine_never_allocates() {
    assert_eq!(allocations(&Settings::default()), 0);
}

#[test]
fn beyond_them_its_tables_grow_by_doubling() {
    let count = allocations(&small());
    assert!((1..150).contains(&count), "{count} allocations");
}
