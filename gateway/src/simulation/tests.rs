//! Runs seeds, and checks the checks.

use std::ops::Range;
use std::{panic, thread};

use lionrock_perf::soak::Plant;

use super::world::{self, Flaw, Outcome};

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

/// Prints the outcome's digests, or what went wrong.
fn run_one(seed: u64) -> Option<Outcome> {
    let result = panic::catch_unwind(|| world::run(seed, None));
    let result = result.unwrap_or_else(|_| Err("it panicked".into()));
    match &result {
        Ok(outcome) => println!("seed {seed}: {:08x?}", outcome.digests),
        Err(problem) => println!("seed {seed}: {problem}"),
    }
    result.ok()
}

/// The seeds are shared out among threads, each of which has worlds of its own.
fn run_all(seeds: Range<u64>) -> Vec<Option<Outcome>> {
    let threads = thread::available_parallelism().map_or(1, usize::from);
    thread::scope(|scope| {
        let mut workers = Vec::new();
        for first in 0..threads {
            let share = seeds.clone().skip(first).step_by(threads);
            workers.push(scope.spawn(move || Vec::from_iter(share.map(run_one))));
        }
        let outcomes = workers.into_iter().map(|worker| worker.join().unwrap());
        outcomes.flatten().collect()
    })
}

#[test]
fn nothing_is_lost_or_doubled_whatever_goes_wrong() {
    let results = run_all(chosen_seeds().unwrap_or(0..200));
    let sum = |of: fn(&Outcome) -> u64| results.iter().flatten().map(of).sum::<u64>();
    let totals = [
        ("requests", sum(|run| run.report.requests)),
        (
            "of them lost with a connection",
            sum(|run| run.report.undelivered),
        ),
        ("trades", sum(|run| run.report.trades)),
        ("crashes", sum(|run| run.crashes)),
        ("reconnections", sum(|run| run.report.reconnections)),
        ("faults", sum(|run| run.report.faults)),
        ("turns with a full ring", sum(|run| run.full_rings)),
        ("reloads", sum(|run| run.reloads)),
        ("damaged checkpoints", sum(|run| run.damaged_checkpoints)),
        ("days removed", sum(|run| run.removed_days)),
        ("feed gaps", sum(|run| run.report.feed_gaps)),
        ("snapshots", sum(|run| run.report.feed_refreshes)),
    ];
    let words = totals.map(|(what, count)| format!("{count} {what}"));
    println!("{} seeds: {}", results.len(), words.join(", "));
    let failed = results.iter().filter(|outcome| outcome.is_none()).count();
    assert_eq!(failed, 0, "seeds failed");
    assert!(
        results.len() < 100 || totals.iter().all(|&(_, count)| count > 0),
        "some kind of failure never came"
    );
}

#[test]
fn a_failover_whose_ending_reset_is_lost_in_a_crash_does_not_hold_the_handler() {
    assert_eq!(world::run(4771, None).err(), None);
}

#[test]
fn a_crash_among_the_days_sequence_resets_leaves_no_channel_in_yesterday() {
    assert_eq!(world::run(535, None).err(), None);
}

#[test]
fn a_trade_that_is_retransmitted_after_a_comparison_is_not_taken_for_a_new_one() {
    assert_eq!(world::run(2382, None).err(), None);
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
        (Flaw::Planted(Plant::NoAnswer), "got no answer"),
        (Flaw::Planted(Plant::TwoAnswers), "has been answered"),
        (Flaw::Planted(Plant::Fill), "trade "),
        (Flaw::Planted(Plant::Trade), "the feed disagrees"),
        (Flaw::Planted(Plant::Book), "the book of"),
        (Flaw::LostState, "cannot log on again"),
    ];
    for (flaw, words) in flaws {
        // A snapshot can repair a flaw in the feed before it is seen.
        let found = (0..5).find_map(|seed| world::run(seed, Some(flaw)).err());
        assert!(
            found
                .as_ref()
                .is_some_and(|problem| problem.contains(words)),
            "{flaw:?}: {found:?}"
        );
    }
}
