//! The scenario files, and the language that they are written in.

use std::fs;
use std::path::{Path, PathBuf};

use lionrock_engine::scenario::play;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const OWN: &str = "tests/scenarios";

struct ScenarioFile {
    path: PathBuf,
    text: String,
}

/// The scenarios in a folder, which is given relative to this crate.
fn files(folder: &str) -> Vec<ScenarioFile> {
    let entries = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder));
    let mut paths: Vec<_> = entries
        .into_iter()
        .flatten()
        .map(|entry| entry.unwrap().path())
        .collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "scn"));
    paths.sort();
    let read = |path| ScenarioFile {
        text: fs::read_to_string(&path).unwrap(),
        path,
    };
    paths.into_iter().map(read).collect()
}

fn assert_all_pass(files: &[ScenarioFile]) {
    assert!(!files.is_empty());
    for ScenarioFile { path, text } in files {
        let played = play(text).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        assert!(played.cases > 0, "{} has no case", path.display());
        assert!(
            played.differences.is_empty(),
            "{}: {:#?}",
            path.display(),
            played.differences
        );
    }
}

#[test]
fn the_projects_scenarios_pass() {
    assert_all_pass(&files(OWN));
}

#[test]
fn the_cases_beside_the_workspace_pass() {
    match &files("../../shared/cases")[..] {
        [] => println!("skipped: there is no ../shared/cases"),
        shared => {
            assert_all_pass(shared);
            // Corrections wait in a folder of their own, where later ones may fail.
            let mut corrections = files("../../shared/cases/pending");
            corrections.retain(|file| file.path.ends_with("corrections.scn"));
            if !corrections.is_empty() {
                assert_all_pass(&corrections);
            }
        }
    }
}

#[test]
fn the_seed_and_the_date_decide_when_an_auction_ends() {
    let seconds =
        (0..120).map(|second| format!("at 16:{:02}:{:02}\n", 8 + second / 60, second % 60));
    let each_second = seconds.map(|at| at + "show period\n").collect::<String>();
    let length = |setup: String| {
        play(&(setup + &each_second))
            .unwrap()
            .text
            .matches("cas-random")
            .count()
    };
    let by_seed = || [1, 2, 3, 4, 5].map(|seed| length(format!("seed {seed}\n")));
    let by_date = [5, 6, 7, 8, 9].map(|day| length(format!("seed 1\ndate 2026-01-0{day}\n")));
    assert_eq!(by_seed(), by_seed());
    for lengths in [by_seed(), by_date] {
        assert!(lengths.iter().all(|length| (1..120).contains(length)));
        assert_ne!(lengths, [lengths[0]; 5]);
    }
}

#[test]
fn cancelled_fills_are_reported_rightly_long_after_their_orders_have_finished() {
    // These push every finished order, and in the second case every match, out of memory.
    let cancelled = "buy x 1 100@99\ncancel x\n".repeat(20_000);
    let matched = "sell x 1 100@100\nbuy y 1 100@100\n".repeat(1100);
    let unfilled = |lines: String| {
        let text = play(&format!("security 1 lot=100 close=100\nat 10:00\n{lines}"))
            .unwrap()
            .text;
        Vec::from_iter(
            text.lines()
                .filter_map(|line| line.strip_prefix("> unfilled s to "))
                .map(String::from),
        )
    };
    let fills = "sell s 1 400@100\n".to_owned() + &"buy b 1 100@100\n".repeat(4);
    let cancels = "cancel-trade 1 1\ncancel-trade 1 4\ncancel-trade 1 2\n";
    assert_eq!(
        unfilled(fills + &cancelled + cancels),
        ["300", "200", "100"]
    );
    assert_eq!(
        unfilled(format!(
            "sell s 1 50@100 odd\ntake t s\n{matched}cancel-trade 1 1"
        )),
        ["0"]
    );
}

#[test]
fn a_mistake_gets_its_line_and_remedy() {
    for (lines, remedy) in [
        ("bid b1 1 100@10", "start it with one of: case, rules,"),
        (
            "buy b1 1 100",
            "\"100\" is not QTY@PRICE; write `buy ID CODE",
        ),
        (
            "buy b1 1 100@10.0001",
            "is not a price with at most three decimals; write `buy",
        ),
        (
            "buy b1 1 100@10 quickly",
            "\"quickly\" does not belong here; write `buy",
        ),
        ("cancel", "an order's name is missing; write `cancel ID`"),
        ("rules 1999", "write `rules 2005|2016|2023|2026`"),
        ("security 2", "lot=N is missing; write `security CODE lot=N"),
        ("security 1 lot=100", "choose another code"),
        (
            "security 2 lot=100 bull",
            "a contract needs underlying= and call=",
        ),
        ("date 2026-12-25", "choose a trading day"),
        ("broker 10000", "choose a broker number from 1 to 9999"),
        ("show 2 book", "write `security 2 lot=N` first"),
        ("suspend firm F", "write `broker N firm=NAME` first"),
        ("reject m1", "report it first with `manual`"),
        ("take t1 o1", "enter it first, with `odd`"),
        (
            "smp DESK-ALPHA1 cancel-incoming",
            "use at most 9 ASCII characters",
        ),
        (
            "buy b1 1 100@10 smp=DESK-ALPHA1",
            "use at most 9 ASCII characters",
        ),
        (
            "mass-cancel m segment=MAINLAND",
            "use at most 4 ASCII characters",
        ),
        (
            "at 10:00\nmanual m1 1 100@10\nnext-day\nreject m1",
            "report it first with `manual`",
        ),
        ("at 25:00", "is not a time; write `at HH:MM:SS`"),
        (
            "at 10:00\n\nat 09:59:59",
            "give a later time, or write `next-day`",
        ),
        (
            "at 10:00\nhalf-day",
            "move it above the case's first `at` or order",
        ),
    ] {
        let text = format!("# A comment\nsecurity 1 lot=100\n{lines}");
        let error = play(&text).unwrap_err();
        assert_eq!(error.line, text.lines().count(), "{error}");
        assert!(error.problem.contains(remedy), "{error}");
    }
    let error = play("\n> accepted b1").unwrap_err();
    assert_eq!(
        error.to_string(),
        "line 2: an answer comes before any input; remove it"
    );
}

#[test]
fn a_wrong_missing_or_surplus_answer_is_a_difference() {
    let text = "case wrong\nsecurity 1 lot=100\nat 10:00\n> accepted b0\n\
        buy b1 1 100@10\n> rejected b1 tick\nbuy b2 1 100@10\ncancel b1\n>  Cancelled b1 request\n";
    let played = play(text).unwrap();
    let found = played.differences.iter().map(|difference| {
        format!(
            "{} {}: {}: {:?} {:?}",
            difference.case,
            difference.line,
            difference.input,
            difference.expected,
            difference.actual
        )
    });
    let expected = [
        r#"wrong 3: at 10:00: ["accepted b0"] []"#,
        r#"wrong 5: buy b1 1 100@10: ["rejected b1 tick"] ["accepted b1"]"#,
        r#"wrong 7: buy b2 1 100@10: [] ["accepted b2"]"#,
    ];
    assert_eq!(Vec::from_iter(found), expected);
    assert_eq!(play(&played.text).unwrap().differences, []);
}

#[test]
fn damaged_text_is_played_or_refused_and_never_panics() {
    let strange = "0 -1 99999 4294967295 0@0 100@auction 4294967295@4294967.295 100@0.001 @ = > # \
        lot=4294967295 lot=1 close=4294967.295 close=0.001 vcm=100 vcm=0.01 table=B broker=9999 \
        00:00 23:59:59.999999999 2500-12-31 1971-01-01 odd fok overseas \u{0} 股";
    let strange: Vec<_> = strange.split(' ').collect();
    let files = files(OWN);
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let cases: Vec<_> = files
        .iter()
        .flat_map(|file| file.text.split("\ncase ").skip(1))
        .collect();
    let mut played = 0;
    let mut refused = 0;
    for _ in 0..1500 {
        let case = cases.choose(&mut random).unwrap().lines().skip(1);
        let mut lines: Vec<Vec<_>> = case
            .filter(|line| !line.starts_with('>'))
            .map(|line| line.split(' ').collect())
            .collect();
        for _ in 0..random.random_range(1..3) {
            let at = random.random_range(0..lines.len());
            let other = random.random_range(0..lines.len());
            let word = random.random_range(0..lines[at].len());
            let new = *strange.choose(&mut random).unwrap();
            match random.random_range(0..5) {
                0 => lines.swap(at, other),
                1 => lines[at] = lines[other].clone(),
                2 => lines[at].truncate(word + 1),
                3 => lines[at].push(new),
                _ => lines[at][word] = new,
            }
        }
        let text = lines
            .iter()
            .map(|words| words.join(" ") + "\n")
            .collect::<String>();
        let result = std::panic::catch_unwind(|| play(&text)).unwrap_or_else(|_| panic!("{text}"));
        match result {
            Ok(_) => played += 1,
            Err(error) => {
                assert!((1..=lines.len()).contains(&error.line));
                refused += 1;
            }
        }
    }
    assert!(
        refused > 200 && played > 200,
        "{refused} refused, {played} played"
    );
}

#[test]
fn a_year_beyond_the_calendar_is_warned_of_once() {
    assert!(
        play("date 2027-12-31\nat 10:00\n")
            .unwrap()
            .warnings
            .is_empty()
    );
    let warnings = play("date 2027-12-31\nnext-day\nnext-day\n")
        .unwrap()
        .warnings;
    assert!(
        matches!(&warnings[..], [only] if only.contains("2028")),
        "{warnings:?}"
    );
}
