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

const SEEDS: [u64; 5] = [1, 2, 3, 4, 5];
const RESTING: usize = 40_000;
const LENGTH: usize = 400_000;
const COMPACT_EVERY: usize = 100_000;
/// The engine plays a flow from 09:45 to 12:00, when volatility control is active.
const MORNING: Duration = Duration::from_secs(134 * 60);

/// Each flow's name, and the ticks that its mid-price goes through.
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
        let mut flow = Flow::new(shape, seed);
        let mut resting = 0;
        let mut requests = Vec::from_iter(flow.by_ref().take(RESTING));
        for _ in 0..LENGTH {
            requests.extend(flow.next());
            resting += flow.resting();
        }
        let orders = requests
            .iter()
            .map(|request| request.order as usize + 1)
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
        let mut book = C::new(self.orders, RESTING);
        let mut digest = 0_u64;
        let mut play = |requests: &[Request]| {
            let start = Instant::now();
            for requests in requests.chunks(COMPACT_EVERY) {
                for request in requests {
                    book.apply(request, |fill| {
                        digest ^= fill.maker + fill.tick * fill.shares
                    });
                }
                book.compact();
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
        let filling = market.play(&self.requests[..RESTING], Duration::ZERO);
        assert_eq!(filling.rejected, 0);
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
            let mut expected = Vec::new();
            let mut fills = Vec::new();
            theirs.apply(request, |fill| expected.push(fill));
            ours.apply(request, |fill| {
                fills.push(Fill {
                    maker: theirs.id_of(fill.maker),
                    ..fill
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
        let count = |action| {
            timed
                .iter()
                .filter(|request| request.action == action)
                .count() as f64
        };
        let limits = count(Action::Limit);
        let immediates = count(Action::Immediate);
        let amends = count(Action::Amend);
        let cancels = count(Action::Cancel);
        let ticks: HashSet<_> = self.requests.iter().map(|request| request.tick).collect();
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
    engine: f64,
    engine_with_prefetch: f64,
    matchcore: f64,
    nanobook: f64,
}

struct Measured {
    flow: &'static str,
    /// Of the seed that had the most rejections.
    description: String,
    /// Of every seed.
    rounds: Vec<Round>,
}

fn measure(flow: &'static str, path: &'static [u32]) -> Measured {
    let mut rounds = Vec::new();
    let mut descriptions = Vec::new();
    for seed in SEEDS {
        let script = Script::new(path, seed);
        let traded = script.check_fills();
        let mut rejected = 0;
        let mut time_engine = |prefetch| {
            let tally = script.play_on_engine(prefetch);
            rejected = tally.rejected;
            assert!(
                rejected > 0 || tally.traded_shares == traded,
                "the engine trades otherwise"
            );
            tally.nanos_each(LENGTH)
        };
        rounds.push(Round {
            book: script.time::<Lionrock>(),
            matchcore: script.time::<Matchcore>(),
            engine: time_engine(false),
            engine_with_prefetch: time_engine(true),
            nanobook: script.time::<Nanobook>(),
        });
        assert!(
            rejected < LENGTH / 100,
            "the engine rejects {rejected} requests of seed {seed}"
        );
        descriptions.push((rejected, script.describe(rejected)));
    }
    let (_, description) = descriptions.into_iter().max().unwrap();
    Measured {
        flow,
        description,
        rounds,
    }
}

fn main() {
    heading("Flow | Resting | Ticks touched | Cancelled | Amended | Immediate | Engine rejects");
    let mut results = Vec::new();
    for (name, path) in FLOWS.into_iter().filter(|(name, _)| is_wanted(name)) {
        let measured = measure(name, path);
        println!("| {name} | {} |", measured.description);
        results.push(measured);
    }
    compare(&results, "Book", |round| round.book, 6.0);
    compare(&results, "Engine", |round| round.engine, 2.0);
    compare(
        &results,
        "Engine with prefetch",
        |round| round.engine_with_prefetch,
        2.0,
    );
}

fn compare(results: &[Measured], name: &str, ours: fn(&Round) -> f64, target: f64) {
    heading(&format!(
        "Flow | matchcore, ns | nanobook, ns | {name}, ns | Speed ratio | Target"
    ));
    for Measured { flow, rounds, .. } in results {
        let matchcore = median(rounds.iter().map(|round| round.matchcore));
        let nanobook = median(rounds.iter().map(|round| round.nanobook));
        let faster_peer = |round: &Round| {
            if nanobook < matchcore {
                round.nanobook
            } else {
                round.matchcore
            }
        };
        let ratio = median(rounds.iter().map(|round| faster_peer(round) / ours(round)));
        let cost = median(rounds.iter().map(ours));
        let result = at_least(ratio, target);
        println!("| {flow} | {matchcore:.0} | {nanobook:.0} | {cost:.0} | {result} |");
    }
}
