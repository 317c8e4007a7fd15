//! `lionrock soak`, and that each of its checks can fail.

use serde_json::Value;
use tempfile::TempDir;

use crate::process::{Outcome, lionrock, outcome};
use crate::support::write;

struct SoakRun {
    outcome: Outcome,
    report: Value,
}

fn soak(args: &str) -> SoakRun {
    let folder = TempDir::new().unwrap();
    let json = write(&folder, "soak.json", "");
    let mut command = lionrock(&["soak", "--idle", "sleep", "--rate", "1500", "--json", &json]);
    let outcome = outcome(command.args(args.split(' ')));
    let report = serde_json::from_slice(&std::fs::read(json).unwrap())
        .unwrap_or_else(|_| panic!("{outcome:?}"));
    SoakRun { outcome, report }
}

#[test]
fn days_pass_with_faults_a_crowd_and_a_half_day() {
    for args in [
        "--faults --threads dedicated",
        "--faults --crowd crash --date 2026-12-23 --seed 2",
    ] {
        let SoakRun { outcome, report } = soak(&format!("--days 2 --duration 5s {args}"));
        assert!(
            outcome.status == Some(0) && report["days"] == 2 && report["violations"] == 0,
            "{outcome:?}"
        );
        for key in ["faults", "trades", "book_checks", "requests"] {
            assert!(report[key].as_u64().unwrap() >= 3, "{report}");
        }
    }
}

#[test]
fn each_planted_flaw_is_found_and_the_seed_is_printed() {
    std::thread::scope(|scope| {
        for (plant, found) in [
            ("no-answer", "got no answer"),
            ("two-answers", "a request that has been answered"),
            ("fill", "its two sides disagree"),
            ("trade", "the feed disagrees with the fills"),
            ("book", "FullTick has"),
            ("memory", "resident memory has grown"),
            ("descriptor", "descriptors are open"),
        ] {
            scope.spawn(move || {
                let SoakRun { outcome, report } =
                    soak(&format!("--days 2 --duration 1s --seed 77 --plant {plant}"));
                assert!(
                    outcome.status == Some(1) && outcome.stderr.contains("--seed 77"),
                    "{plant}: {outcome:?}"
                );
                assert!(
                    report["details"][0].as_str().unwrap().contains(found),
                    "{plant}: {report}"
                );
            });
        }
    });
}
