//! Saving and loading the engine late in a busy day.

use std::hint::black_box;
use std::time::{Duration, Instant};

use lionrock_proto::Tick;

use crate::common::flow::{Flow, Shape};
use crate::common::market::Market;
use crate::common::median;
use crate::comparison::LISTED;

const MID: u32 = 20_000;
const RESTING: usize = 20_000;
const REQUESTS: usize = 10_000_000;
const AT_A_TIME: usize = 100_000;
const ROUNDS: usize = 5;

pub(crate) fn save_and_load() {
    let shape = Shape {
        securities: LISTED,
        resting: RESTING,
        depth: 40,
        path: &[MID],
        length: REQUESTS,
    };
    let mut flow = Flow::new(shape, 1);
    let mut market = Market::new(LISTED, Tick(MID), RESTING, REQUESTS);
    market.advance_to(10, 0);
    for _ in 0..REQUESTS / AT_A_TIME {
        let requests = Vec::from_iter(flow.by_ref().take(AT_A_TIME));
        market.play(&requests, Duration::from_micros(500));
    }
    let bytes = market.checkpoint();
    let saving = millis(|| market.checkpoint());
    let loading = millis(|| market.load(&bytes));
    let starting = millis(|| market.new_engine());
    let megabytes = bytes.len() as f64 / 1e6;
    println!(
        "| A checkpoint after {REQUESTS} requests | {megabytes:.1} MB \
         | {saving:.0} ms to save, {loading:.0} ms to load, {starting:.0} ms for a new engine | |"
    );
}

/// Dropping the result is off the clock.
fn millis<T>(work: impl Fn() -> T) -> f64 {
    median((0..ROUNDS).map(|_| {
        let start = Instant::now();
        let _result = black_box(work());
        1e3 * start.elapsed().as_secs_f64()
    }))
}
