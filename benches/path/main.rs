//! The pinned thread's work for a request, from bytes in to bytes out, with no socket.
//!
//! Each case is timed. If `valgrind` is installed its instructions are counted too, which gives the
//! same figure however noisy the machine is. An argument chooses the cases with that in their name.

mod case;
mod flow;

use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use case::{Case, Run};
use lionrock_gateway::InMemoryExchange;

const TIMED_REQUESTS: usize = 128 << 10;
const TIMED_TURNS: usize = 7;
const COUNTED_REQUESTS: usize = 64 << 10;
/// With this and a key file in its arguments, it runs one case for Callgrind.
const COUNTING: &str = "--counting";

const SHIPPED: Case = Case {
    name: "shipped",
    securities: 17_589,
    sessions: 20,
    requests_per_read: 64,
    reads_per_poll: 16,
    has_state: false,
    is_full_tick_only: false,
};

const CASES: [Case; 8] = [
    SHIPPED,
    Case {
        name: "one at a time",
        requests_per_read: 1,
        reads_per_poll: 1,
        ..SHIPPED
    },
    Case {
        name: "with --state",
        has_state: true,
        ..SHIPPED
    },
    Case {
        name: "FullTick alone",
        is_full_tick_only: true,
        ..SHIPPED
    },
    Case {
        name: "200 sessions",
        sessions: 200,
        ..SHIPPED
    },
    Case {
        name: "2,000 sessions",
        sessions: 2000,
        ..SHIPPED
    },
    Case {
        name: "1,759 securities",
        securities: 1759,
        ..SHIPPED
    },
    Case {
        name: "176 securities",
        securities: 176,
        ..SHIPPED
    },
];

fn main() {
    let mut arguments: Vec<String> = std::env::args().skip(1).collect();
    arguments.retain(|argument| argument != "--bench");
    if let [flag, name, key] = &arguments[..]
        && flag == COUNTING
    {
        let case = CASES.into_iter().find(|case| case.name == name).unwrap();
        return Run::start(case, Path::new(key)).send(COUNTED_REQUESTS, counted_work);
    }
    let mut cases = CASES.to_vec();
    cases.retain(|case| arguments.iter().all(|word| case.name.contains(word)));
    let folder = tempfile::tempdir().unwrap();
    let key = folder.path().join("key.pem");

    println!(
        "{:<20}{:>8}{:>8}{:>14}",
        "For a request", "ns", "Ratio", "Instructions"
    );
    let times = time_in_turns(&cases, &key);
    for (case, &time) in cases.iter().zip(&times) {
        let count = instructions(case, &key).map_or("-".into(), |count| count.to_string());
        println!(
            "{:<20}{time:>8.0}{:>8.2}{count:>14}",
            case.name,
            time / times[0]
        );
    }
}

/// The median nanoseconds of each case. They take turns, since the machine's speed drifts.
fn time_in_turns(cases: &[Case], key: &Path) -> Vec<f64> {
    let mut runs: Vec<_> = cases.iter().map(|&case| Run::start(case, key)).collect();
    let mut times = vec![Vec::new(); cases.len()];
    for _ in 0..TIMED_TURNS {
        for (run, times) in runs.iter_mut().zip(&mut times) {
            let mut total = Duration::ZERO;
            run.send(TIMED_REQUESTS, |exchange, now| {
                let began = Instant::now();
                counted_work(exchange, now);
                total += began.elapsed();
            });
            times.push(total);
        }
    }
    let median = |mut times: Vec<Duration>| {
        times.sort();
        times[TIMED_TURNS / 2].as_nanos() as f64 / TIMED_REQUESTS as f64
    };
    times.into_iter().map(median).collect()
}

/// Callgrind counts what happens inside this, and finds it by its name.
#[inline(never)]
fn counted_work(exchange: &mut InMemoryExchange, now: Instant) {
    while exchange.poll(now) {}
    // Keeps the compiler from merging it with the warm-up's loop, which is not counted.
    std::hint::black_box(now);
}

/// `None` without `valgrind`.
fn instructions(case: &Case, key: &Path) -> Option<usize> {
    let output = Command::new("valgrind")
        .args(["--tool=callgrind", "--toggle-collect=*counted_work*"])
        .arg(format!(
            "--callgrind-out-file={}",
            key.with_file_name("callgrind.out").display()
        ))
        .arg(std::env::current_exe().ok()?)
        .args([COUNTING, case.name])
        .arg(key)
        .output()
        .ok()?;
    let log = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{log}");
    let (_, rest) = log.split_once("Collected : ")?;
    let total: usize = rest.split_whitespace().next()?.parse().ok()?;
    Some(total / COUNTED_REQUESTS)
}
