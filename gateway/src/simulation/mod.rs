//! The whole system in one thread, on virtual time, from a seed. `docs/architecture.md` says what
//! it covers and how to run more seeds.

mod client;

mod venue;
mod world;

use std::ops::Range;
use std::panic;

use lionrock_perf::soak::Plant;

use world::{Flaw, Outcome};

/// `LIONROCK_SEEDS` is one seed, or a range such as `0..10000`.
fn chosen_seeds() -> Option<Range<u64>> {
    let text = std::env::var("LIONROCK_SEEDS").ok()?;
    let number = |text: &str| {
        text.parse()
            .expect("LIONROCK_SEEDS is a seed, or FIRST..END")
    };
    Some(match text.split_once("..") {
        Some((first, end)) => number(first)..number(end),
        None => number(&text)..number(&text) + 1,
    })
}

/// The seeds are shared out among threads, each of which has worlds of its own.
fn run_all(seeds: Range<u64>) -> Vec<Result<Outcome, String>> {
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let run = |seed| {
        let result = panic::catch_unwind(|| world::run(seed, None));
        let result = result.unwrap_or_else(|_| Err("it panicked".into()));
        result
            .map_err(|it| format!("seed {seed}: {it}"))
            .inspect(|outcome| println!("seed {seed}: {:08x?}", outcome.digests))
            .inspect_err(|it| println!("{it}"))
    };
    std::thread::scope(|scope| {
        let share = |at| Vec::from_iter(seeds.clone().skip(at).step_by(threads).map(run));
        let workers = Vec::from_iter((0..threads).map(|at| scope.spawn(move || share(at))));
        workers
            .into_iter()
            .flat_map(|it| it.join().unwrap())
            .collect()
    })
}

#[test]
fn nothing_is_lost_or_doubled_whatever_goes_wrong() {
    let results = run_all(chosen_seeds().unwrap_or(0..200));
    let sum = |of: fn(&Outcome) -> u64| results.iter().flatten().map(of).sum::<u64>();
    let met = [
        ("requests", sum(|it| it.report.requests)),
        (
            "of them lost with a connection",
            sum(|it| it.report.undelivered),
        ),
        ("trades", sum(|it| it.report.trades)),
        ("crashes", sum(|it| it.crashes)),
        ("reconnections", sum(|it| it.report.reconnections)),
        ("faults", sum(|it| it.report.faults)),
        ("turns with a full ring", sum(|it| it.full_rings)),
        ("feed gaps", sum(|it| it.report.feed_gaps)),
        ("snapshots", sum(|it| it.report.feed_refreshes)),
    ];
    println!(
        "{} seeds: {}",
        results.len(),
        met.map(|(what, count)| format!("{count} {what}"))
            .join(", ")
    );
    assert_eq!(
        results.iter().filter(|it| it.is_err()).count(),
        0,
        "seeds failed"
    );
    assert!(
        results.len() < 100 || met.iter().all(|&(_, count)| count > 0),
        "some trouble never came"
    );
}

#[test]
fn a_failover_whose_ending_reset_is_lost_in_a_crash_does_not_hold_the_handler() {
    assert_eq!(world::run(4771, None).err(), None);
}

#[test]
fn a_seed_repeats_byte_for_byte() {
    for seed in 0..4 {
        assert_eq!(
            world::run(seed, None).unwrap(),
            world::run(seed, None).unwrap()
        );
    }
}

#[test]
fn each_flaw_is_found() {
    let flaws = [
        (Flaw::Seen(Plant::NoAnswer), "got no answer"),
        (Flaw::Seen(Plant::TwoAnswers), "has been answered"),
        (Flaw::Seen(Plant::Fill), "trade "),
        (Flaw::Seen(Plant::Trade), "the feed disagrees"),
        (Flaw::Seen(Plant::Book), "the book of"),
        (Flaw::Amnesia, "cannot log on again"),
    ];
    for (flaw, words) in flaws {
        // A snapshot can mend a flaw in the feed before it is seen.
        let found = (0..5).find_map(|seed| world::run(seed, Some(flaw)).err());
        assert!(
            found.as_ref().is_some_and(|it| it.contains(words)),
            "{flaw:?}: {found:?}"
        );
    }
}
