//! The order book, and the engine with every rule, beside other order books on the same flows.

#[path = "../common/mod.rs"]
mod common;
mod contenders;

use std::collections::HashSet;
use std::hint::black_box;
use std::time::{Duration, Instant};

use common::flow::{Action, Flow, Request, Shape};
use common::market::{Market, Tally};
use common::{at_least, heading, is_wanted, median};
use contenders::{Contender, Fill, Lionrock, Matchcore, Nanobook};
use lionrock_proto::Tick;

const SEEDS: [u64; 3] = [1, 2, 3];
const ROUNDS: usize = 2;
const RESTING: usize = 40_000;
const LENGTH: usize = 400_000;
const TIDY_EVERY: usize = 100_000;
/// The engine plays a flow from 09:45 to 12:00, when volatility control is on watch.
const MORNING: Duration = Duration::from_secs(134 * 60);

const FLOWS: [(&str, &[u32]); 5] = [
    ("still", &[20_000]),
    ("drift", &[20_000, 21_000]),
    ("swing-25", &[20_000, 15_000, 20_000]),
    ("swing-40", &[20_000, 12_000, 20_000]),
    ("crash", &[90_000, 52_500]),
];

/// One seed's flow. Only the requests after the first [`RESTING`] are timed.
struct Script {
    requests: Vec<Request>,
    start: Tick,
    orders: usize,
    mean_resting: usize,
}

impl Script {
    fn new(path: &'static [u32], seed: u64) -> Self {
        let shape = Shape {
            securities: 1,
            resting: RESTING,
            depth: 200,
            path,
            length: LENGTH,
        };
        let (mut flow, mut resting) = (Flow::new(shape, seed), 0);
        let mut requests = Vec::from_iter(flow.by_ref().take(RESTING));
        for _ in 0..LENGTH {
            requests.extend(flow.next());
            resting += flow.resting();
        }
        let orders = requests
            .iter()
            .map(|it| it.order as usize + 1)
            .max()
            .unwrap();
        Self {
            requests,
            start: Tick(path[0]),
            orders,
            mean_resting: resting / LENGTH,
        }
    }

    /// Nanoseconds a request.
    #[inline(never)]
    fn time<C: Contender>(&self) -> f64 {
        let (mut book, mut digest) = (C::new(self.orders, RESTING), 0_u64);
        let mut play = |requests: &[Request]| {
            let start = Instant::now();
            for requests in requests.chunks(TIDY_EVERY) {
                for request in requests {
                    book.apply(request, |it| digest ^= it.maker + it.tick * it.shares);
                }
                book.tidy();
            }
            black_box((&book, digest));
            start.elapsed()
        };
        play(&self.requests[..RESTING]);
        play(&self.requests[RESTING..]).as_nanos() as f64 / LENGTH as f64
    }

    fn play_on_engine(&self, prefetch: bool) -> Tally {
        let mut market = Market::new(1, self.start, RESTING, self.requests.len());
        market.prefetch = prefetch;
        market.advance_to(9, 45);
        assert_eq!(
            market
                .play(&self.requests[..RESTING], Duration::ZERO)
                .rejected,
            0
        );
        market.play(&self.requests[RESTING..], MORNING / LENGTH as u32)
    }

    /// Returns the shares traded.
    ///
    /// # Panics
    /// If any request's fills are not nanobook's, in maker, price, shares and order.
    fn check_fills(&self) -> u64 {
        let mut ours = Lionrock::new(self.orders, RESTING);
        let mut theirs = Nanobook::new(self.orders, RESTING);
        let mut traded = 0;
        for request in &self.requests {
            let (mut expected, mut fills) = (Vec::new(), Vec::new());
            theirs.apply(request, |fill| expected.push(fill));
            ours.apply(request, |it| {
                fills.push(Fill {
                    maker: theirs.ids[it.maker as usize].0,
                    ..it
                });
            });
            assert_eq!(
                fills, expected,
                "our fills are not nanobook's after {request:?}"
            );
            traded += fills.iter().map(|fill| fill.shares).sum::<u64>();
        }
        assert!(traded > 0, "the flow has no fill to check");
        traded
    }

    fn describe(&self, rejected: usize) -> String {
        let timed = &self.requests[RESTING..];
        let count = |action| timed.iter().filter(|it| it.action == action).count() as f64;
        let [limits, immediates, amends, cancels] = [
            Action::Limit,
            Action::Immediate,
            Action::Amend,
            Action::Cancel,
        ]
        .map(count);
        let ticks: HashSet<_> = self.requests.iter().map(|it| it.tick).collect();
        format!(
            "{} | {} | {:.1}% | {:.1}% | {:.1}% | {:.2}%",
            self.mean_resting,
            ticks.len(),
            100.0 * cancels / limits,
            100.0 * amends / limits,
            100.0 * immediates / (limits + immediates),
            100.0 * rejected as f64 / LENGTH as f64,
        )
    }
}

/// Nanoseconds a request, taken one after another.
struct Round {
    book: f64,
    /// Without prefetching, and with it.
    engine: [f64; 2],
    peers: [f64; 2],
}

/// Describes the seed that had the most rejections, and returns every seed's rounds.
fn measure(path: &'static [u32]) -> (String, Vec<Round>) {
    let (mut rounds, mut descriptions) = (Vec::new(), Vec::new());
    for seed in SEEDS {
        let script = Script::new(path, seed);
        let (traded, mut rejected) = (script.check_fills(), 0);
        for _ in 0..ROUNDS {
            let (book, matchcore) = (script.time::<Lionrock>(), script.time::<Matchcore>());
            let engine = [false, true].map(|prefetch| {
                let tally = script.play_on_engine(prefetch);
                rejected = tally.rejected;
                assert!(
                    rejected > 0 || tally.traded_shares == traded,
                    "the engine trades otherwise"
                );
                tally.nanos_each(LENGTH)
            });
            let nanobook = script.time::<Nanobook>();
            rounds.push(Round {
                book,
                engine,
                peers: [matchcore, nanobook],
            });
        }
        assert!(
            rejected < LENGTH / 100,
            "the engine rejects {rejected} requests of seed {seed}"
        );
        descriptions.push((rejected, script.describe(rejected)));
    }
    (descriptions.into_iter().max().unwrap().1, rounds)
}

fn main() {
    heading("Flow | Resting | Ticks touched | Cancelled | Amended | Immediate | Engine rejects");
    let mut results = Vec::new();
    for (name, path) in FLOWS.into_iter().filter(|(name, _)| is_wanted(name)) {
        let (description, rounds) = measure(path);
        println!("| {name} | {description} |");
        results.push((name, rounds));
    }
    compare(&results, "Book", |round| round.book, 4.0);
    compare(&results, "Engine", |round| round.engine[0], 2.0);
    compare(
        &results,
        "Engine with prefetch",
        |round| round.engine[1],
        2.0,
    );
}

fn compare(results: &[(&str, Vec<Round>)], name: &str, ours: fn(&Round) -> f64, target: f64) {
    heading(&format!(
        "Flow | matchcore, ns | nanobook, ns | {name}, ns | Speed ratio | Target"
    ));
    for (flow, rounds) in results {
        let peers = [0, 1].map(|peer| median(rounds.iter().map(|it| it.peers[peer])));
        let faster = usize::from(peers[1] < peers[0]);
        let ratio = median(rounds.iter().map(|it| it.peers[faster] / ours(it)));
        let (cost, result) = (median(rounds.iter().map(ours)), at_least(ratio, target));
        println!(
            "| {flow} | {:.0} | {:.0} | {cost:.0} | {result} |",
            peers[0], peers[1]
        );
    }
}
