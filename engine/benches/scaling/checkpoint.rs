//! Saving and loading the engine late in a busy day.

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
    let megabytes = bytes.len() as f64 / 1e6;
    println!(
        "| A checkpoint after {REQUESTS} requests | {megabytes:.1} MB \
         | {saving:.0} ms to save, {loading:.0} ms to load | |"
    );
}

/// The results are kept until the end, so that no round reuses another's memory.
fn millis<T>(work: impl Fn() -> T) -> f64 {
    let mut results = Vec::new();
    median((0..ROUNDS).map(|_| {
        let start = Instant::now();
        results.push(work());
        1e3 * start.elapsed().as_secs_f64()
    }))
}
