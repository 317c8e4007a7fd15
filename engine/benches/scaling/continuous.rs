//! Continuous trading in markets of several sizes, with the mid-price standing still.

use std::fs::File;
use std::io::Read;
use std::time::Duration;

use lionrock_proto::Tick;

use crate::common::flow::{Flow, Shape};
use crate::common::market::{Market, Tally};
use crate::common::verdict;
use crate::comparison::{Costs, LISTED, ORDERS_STEP, SECURITIES_STEP, SEEDS, compare};

const MID: u32 = 20_000;
const ROUNDS: usize = 3;
const LENGTH: usize = 100_000;
const APART: Duration = Duration::from_millis(1);

pub(crate) fn more_orders() {
    let sizes = [50_000, 500_000, 5_000_000];
    scale("Resting orders", sizes, ORDERS_STEP, |resting| MarketSize {
        securities: 100,
        resting,
    });
}

pub(crate) fn more_securities() {
    let sizes = [176, 1759, LISTED.into()];
    scale("Securities", sizes, SECURITIES_STEP, |securities| {
        MarketSize {
            securities: securities as u16,
            resting: 200_000,
        }
    });
}

struct MarketSize {
    securities: u16,
    /// How many orders rest, in all securities together.
    resting: usize,
}

/// What a warm engine should never do.
#[derive(Default)]
struct MemoryCounts {
    allocations: u64,
    /// `None` where the system does not say.
    page_faults: Option<u64>,
}

struct Trial {
    flow: Flow,
    market: Market,
}

impl Trial {
    /// Fills the books, and plays one round to warm up.
    fn new(
        MarketSize {
            securities,
            resting,
        }: MarketSize,
        seed: u64,
    ) -> Self {
        let shape = Shape {
            securities,
            resting,
            depth: 40,
            path: &[MID],
            length: LENGTH,
        };
        let mut flow = Flow::new(shape, seed);
        let requests = resting + (2 * ROUNDS + 1) * LENGTH;
        let mut market = Market::new(securities, Tick(MID), resting, requests);
        market.advance_to(10, 0);
        let opening = Vec::from_iter(flow.by_ref().take(resting + LENGTH));
        assert_eq!(market.play(&opening, Duration::ZERO).rejected, 0);
        Self { flow, market }
    }

    /// Nanoseconds a request.
    fn round(&mut self, prefetch: bool, memory: &mut MemoryCounts) -> f64 {
        self.market.prefetch = prefetch;
        let requests = Vec::from_iter(self.flow.by_ref().take(LENGTH));
        let mut tally = Tally::default();
        let before = page_faults();
        let counted = allocation_counter::measure(|| tally = self.market.play(&requests, APART));
        if let Some((after, before)) = page_faults().zip(before) {
            *memory.page_faults.get_or_insert(0) += after - before;
        }
        memory.allocations += counted.count_total;
        assert_eq!(tally.rejected, 0);
        tally.nanos_each(LENGTH)
    }
}

/// `market` gives the market for each of the sizes.
fn scale(what: &str, sizes: [usize; 3], most: f64, market: fn(usize) -> MarketSize) {
    let mut memory = MemoryCounts::default();
    // Each round's nanoseconds a request, for each of the sizes.
    let mut plain = Vec::new();
    let mut prefetched = Vec::new();
    // Filling the books takes most of the time, so there are fewer seeds.
    for &seed in &SEEDS[..2] {
        let mut trials = sizes.map(|size| Trial::new(market(size), seed));
        for _ in 0..ROUNDS {
            plain.push(
                trials
                    .each_mut()
                    .map(|trial| trial.round(false, &mut memory)),
            );
            prefetched.push(
                trials
                    .each_mut()
                    .map(|trial| trial.round(true, &mut memory)),
            );
        }
    }
    for (rounds, how) in [(&plain, ""), (&prefetched, ", with prefetch")] {
        for large in 1..sizes.len() {
            let small = large - 1;
            let costs = rounds.iter().map(|nanos| Costs {
                small: nanos[small],
                large: nanos[large],
            });
            let measure = format!("{what}, {} to {}{how}", sizes[small], sizes[large]);
            compare(&measure, &Vec::from_iter(costs), most);
        }
    }
    let requests = (plain.len() + prefetched.len()) * sizes.len() * LENGTH;
    for (name, count) in [
        ("Allocations", Some(memory.allocations)),
        ("Page faults", memory.page_faults),
    ] {
        let result = count.map_or("unknown | none: not measured".into(), |count| {
            format!("{count} | none: {}", verdict(count == 0))
        });
        println!("| {name} in those | {requests} requests | {result} |");
    }
}

/// The minor page faults of this process so far. Reading them allocates nothing.
fn page_faults() -> Option<u64> {
    let mut bytes = [0; 1024];
    let length = File::open("/proc/self/stat").ok()?.read(&mut bytes).ok()?;
    let (_, after_name) = str::from_utf8(&bytes[..length]).ok()?.rsplit_once(')')?;
    after_name.split_whitespace().nth(7)?.parse().ok()
}
