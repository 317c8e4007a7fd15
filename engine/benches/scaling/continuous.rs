//! Continuous trading in markets of several sizes, with the mid-price standing still.

use std::fs::File;
use std::io::Read;
use std::time::Duration;

use lionrock_proto::Tick;

use crate::common::flow::{Flow, Shape};
use crate::common::market::Market;
use crate::common::verdict;
use crate::{LISTED, SEEDS, compare};

const MID: u32 = 20_000;
const ROUNDS: usize = 3;
const LENGTH: usize = 100_000;
const APART: Duration = Duration::from_millis(1);

pub(crate) fn more_orders() {
    let sizes = [50_000, 500_000, 5_000_000];
    scale("Resting orders", sizes, |resting| (100, resting));
}

pub(crate) fn more_securities() {
    let sizes = [176, 1759, LISTED.into()];
    scale("Securities", sizes, |securities| {
        (securities as u16, 200_000)
    });
}

/// What a warm engine should never do.
#[derive(Default)]
struct Lapses {
    allocations: u64,
    /// `None` where the system does not say.
    page_faults: Option<u64>,
}

struct Trial {
    flow: Flow,
    market: Market,
}

impl Trial {
    /// Fills the books, and plays one round unseen.
    fn new((securities, resting): (u16, usize), seed: u64) -> Self {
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
    fn round(&mut self, prefetch: bool, lapses: &mut Lapses) -> f64 {
        self.market.prefetch = prefetch;
        let requests = Vec::from_iter(self.flow.by_ref().take(LENGTH));
        let (before, mut tally) = (page_faults(), Default::default());
        let counted = allocation_counter::measure(|| tally = self.market.play(&requests, APART));
        if let Some((after, before)) = page_faults().zip(before) {
            *lapses.page_faults.get_or_insert(0) += after - before;
        }
        lapses.allocations += counted.count_total;
        assert_eq!(tally.rejected, 0);
        tally.nanos_each(LENGTH)
    }
}

/// `market` gives the securities and the resting orders for a size.
fn scale(what: &str, sizes: [usize; 3], market: fn(usize) -> (u16, usize)) {
    let (mut rounds, mut lapses) = (Vec::new(), Lapses::default());
    // Filling the books takes most of the time, so there are fewer seeds.
    for &seed in &SEEDS[..2] {
        let mut trials = sizes.map(|size| Trial::new(market(size), seed));
        let mut round = || {
            [false, true]
                .map(|prefetch| trials.each_mut().map(|it| it.round(prefetch, &mut lapses)))
        };
        rounds.extend((0..ROUNDS).map(|_| round()));
    }
    for (way, how) in ["", ", with prefetch"].into_iter().enumerate() {
        for step in 0..2 {
            let pairs = Vec::from_iter(rounds.iter().map(|it| [it[way][step], it[way][step + 1]]));
            compare(
                &format!("{what}, {} to {}{how}", sizes[step], sizes[step + 1]),
                &pairs,
            );
        }
    }
    let requests = 2 * rounds.len() * sizes.len() * LENGTH;
    for (lapse, count) in [
        ("Allocations", Some(lapses.allocations)),
        ("Page faults", lapses.page_faults),
    ] {
        let result = count.map_or("unknown | none: not measured".into(), |count| {
            format!("{count} | none: {}", verdict(count == 0))
        });
        println!("| {lapse} in those | {requests} requests | {result} |");
    }
}

/// The minor page faults of this process so far. Reading them allocates nothing.
fn page_faults() -> Option<u64> {
    let mut bytes = [0; 1024];
    let length = File::open("/proc/self/stat").ok()?.read(&mut bytes).ok()?;
    let (_, after_name) = str::from_utf8(&bytes[..length]).ok()?.rsplit_once(')')?;
    after_name.split_whitespace().nth(7)?.parse().ok()
}
