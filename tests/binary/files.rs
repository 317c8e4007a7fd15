//! Configuration, fault plans, rulebooks and scenarios mean the same however they were saved.

use std::path::Path;

use encoding_rs::{BIG5, Encoding, GBK};
use lionrock_engine::Rulebook;
use lionrock_gateway::{Config, FaultPlan};
use tempfile::TempDir;

use crate::process::run;
use crate::support::write;

/// In Big5 the second byte of 功 is a backslash.
const NEWS: &str = "[[news]]\nat = 09:00:00\nheadline = \"燈籠科技控股上市成功\"\n";

fn encode(encoding: &'static Encoding, text: &str) -> Vec<u8> {
    let (bytes, ..) = encoding.encode(text);
    bytes.into_owned()
}

/// The text as editors save it.
fn saved(text: &str) -> Vec<Vec<u8>> {
    let windows = text.replace('\n', "\r\n");
    let mut files = vec![
        text.replace('\n', "\r").into(),
        text.replace('\n', "\n\n").into(),
    ];
    files.extend([BIG5, GBK].map(|encoding| encode(encoding, &windows)));
    for mark in ["", "\u{feff}"] {
        let text = format!("{mark}{windows}");
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            files.push(text.encode_utf16().flat_map(order).collect());
        }
        files.push(text.into());
    }
    files
}

/// All that a value holds, less its places in the file and its warnings.
fn meaning(value: impl std::fmt::Debug) -> String {
    let text = format!("{value:#?}");
    let is_place = |line: &&str| line.trim().starts_with("span: ");
    let lines = text.split("warnings: ").next().unwrap().lines();
    lines.filter(|line| !is_place(line)).collect()
}

fn config(folder: &TempDir, bytes: impl AsRef<[u8]>) -> Config {
    Config::read(Path::new(&write(folder, "a.toml", bytes))).unwrap()
}

#[test]
fn a_configuration_may_be_saved_in_any_encoding() {
    let folder = TempDir::new().unwrap();
    let text = format!("{}{NEWS}", include_str!("../../examples/lionrock.toml"));
    let expected = meaning(config(&folder, &text));
    assert!(expected.contains("上市成功"));
    for bytes in saved(&text) {
        assert_eq!(meaning(config(&folder, bytes)), expected);
    }
}

#[test]
fn a_guessed_code_page_is_named_where_it_matters() {
    let folder = TempDir::new().unwrap();
    let key = |bytes: &[u8]| run(&["key", "--config", &write(&folder, "a.toml", bytes)]);
    let guessed = key(&encode(BIG5, NEWS));
    assert!(
        guessed
            .stderr
            .contains("a.toml: not UTF-8, so read as Big5")
    );
    assert_eq!(key(&encode(GBK, "# 灯笼科技控股\n")).stderr, "");

    // An everyday character in both Big5 and GBK.
    let doubtful = key(b"# \xb2\xe8\n[[news]]\nat = 09:00:00\nheadline = '\xb2\xe8'\n");
    doubtful.assert_error(2, "a.toml: line 4: this is not UTF-8");

    let stray = config(&folder, [NEWS.as_bytes(), b"# caf\xe9\n"].concat());
    assert_eq!(meaning(stray), meaning(config(&folder, NEWS)));
    let zip = key(b"PK\x03\x04\x14\0\0\0\x08\0");
    assert!(zip.stderr.contains("not text"));
}

#[test]
fn a_configuration_may_use_any_letter_case_and_a_lists_spellings() {
    let folder = TempDir::new().unwrap();
    let example = include_str!("../../examples/lionrock.toml");
    let mut text = example.to_owned();
    for (from, to) in [
        ("[[session]]", "[[Session]]"),
        ("comp_id =", "Comp_ID\t="),
        ("true", "TRUE"),
        ("\"fulltick\"", "\"FullTick\""),
        ("relax.password = \"clear\"", "Relax.Password = \"Clear\""),
        ("\"incoming\"", "'INCOMING'"),
        ("code = 700", "code = 00700"),
        ("code = 55000", "code = 55000.0"),
        ("[2800, 15000]", "[\"2800.HK\", '15000']"),
        ("[700]", "[0700.HK]"),
        ("size = 10000", "size = 10,000"),
        (
            "\"bull\", underlying = 2800, price = 22.5",
            "\"Bull\", underlying = 02800, price = 22.500001",
        ),
    ] {
        assert!(text.contains(from), "{from}");
        text = text.replace(from, to);
    }
    assert_eq!(
        meaning(config(&folder, text)),
        meaning(config(&folder, example))
    );

    let remote = "[feed]\ninterface = '192.0.2.1'\n\
                  [[SESSION]]\nCOMP_ID = 'Acme'\nPASSWORD = 'True'\nBROKERS = [1]";
    let (comp_id, password, _) = config(&folder, remote).logins().remove(0);
    assert_eq!([comp_id, password], ["Acme", "True"]);
}

#[test]
fn a_fault_plan_may_be_saved_in_any_encoding_and_letter_case() {
    let folder = TempDir::new().unwrap();
    let plan = |bytes: &[u8]| {
        let plan = FaultPlan::read(Path::new(&write(&folder, "plan.toml", bytes))).unwrap();
        // Each fault comes after the number of its line.
        let text = format!("{plan:?}");
        let faults = text.split("FaultRequest").skip(1);
        let without_next_line = |fault: &str| fault[..fault.rfind("} }").unwrap()].to_owned();
        faults.map(without_next_line).collect::<Vec<_>>()
    };
    let text = format!("# 測試計劃\n{}", include_str!("../../examples/faults.toml"));
    let expected = plan(text.as_bytes());
    assert_eq!(expected.len(), 19);
    for bytes in saved(&text.to_uppercase()) {
        assert_eq!(plan(&bytes), expected);
    }
}

#[test]
fn a_rulebook_may_be_saved_in_any_encoding_and_letter_case() {
    let folder = TempDir::new().unwrap();
    let rules = |text: &str| {
        let rulebook = format!("{:?}", Rulebook::parse(text).unwrap());
        let (without_text, _) = rulebook.split_once(", text: ").unwrap();
        without_text.to_owned()
    };
    let original = run(&["rules", "2026"]).stdout;
    let respelt = original.to_uppercase().replace("3000", "3,000");
    for bytes in saved(&format!("# 交易規則\n{respelt}")) {
        let printed = run(&["rules", &write(&folder, "rules.toml", bytes)]);
        assert_eq!(rules(&printed.stdout), rules(&original), "{printed:?}");
    }
}

const SCENARIO: &str = "case 開市前後
security 700 lot=1000 close=461.2
security 5 lot=400
at 10:00
sell 賣盤 700 2000@461.2
> accepted 賣盤
buy 買盤 700 1000@461.2
> accepted 買盤
> trade 700 1000@461.200 買盤 賣盤
show 5 nominal
> nominal 5 none
mass-cancel all security=700
> cancelled 賣盤 mass-cancel
mass-cancel rest segment=MAIN
";

#[test]
fn a_scenario_may_be_saved_and_spelt_in_many_ways() {
    let folder = TempDir::new().unwrap();
    let mut files = saved(SCENARIO);
    files.extend([
        SCENARIO.to_uppercase().into(),
        SCENARIO.to_lowercase().into(),
    ]);
    for (from, spellings) in [
        (" ", "\t|;|; "),
        ("\n", ";;\n;;;\n|\n\u{feff}"),
        ("700", "00700|0700.HK|700.0"),
        ("1000", "1,000|1000.0"),
        ("461.200", "461.2"),
        ("close=461.2", "close=461.20001220703125"),
        (
            "lot=400",
            "lot=400 close=0|lot=400 close=-|lot=400 close=N/A",
        ),
    ] {
        for spelling in spellings.split('|') {
            files.push(SCENARIO.replace(from, spelling).into());
        }
    }
    for bytes in files {
        let played = run(&["scenario", &write(&folder, "a.scn", &bytes)]);
        assert_eq!(
            played.stdout,
            "Cases passed: 1\n",
            "{played:?}\n{}",
            bytes.escape_ascii()
        );
    }
}

#[test]
fn a_doubtful_scenario_is_refused_and_another_number_differs() {
    let folder = TempDir::new().unwrap();
    let play = |bytes: &[u8]| run(&["scenario", &write(&folder, "a.scn", bytes)]);
    for (from, to, message) in [
        (
            "close=461.2",
            "close=461,2",
            "a.scn:2: \"461,2\" is not a price",
        ),
        ("close=461.2", "close=", "a.scn:2: \"\" is not a price"),
        (
            "lot=1000",
            "lot=1.000",
            "a.scn:2: \"1.000\" is not a board lot",
        ),
        ("lot=1000", "lot=0", "a.scn:2: \"0\" is not a board lot"),
        (
            "2000@",
            "20,00@",
            "a.scn:5: \"20,00\" is not a number of shares",
        ),
        ("case", "Monday\ncase", "or # for a note"),
    ] {
        let played = play(SCENARIO.replace(from, to).as_bytes());
        played.assert_error(2, message);
    }
    let doubtful = play(b"case \xb2\xe8\nsecurity 1 lot=1\nbuy \xb2\xe8 1 1@1\n");
    assert!(
        doubtful.stderr.contains("a.scn:3: this is not UTF-8"),
        "{doubtful:?}"
    );

    for trade in [
        "70 1000@461.2",
        "7000 1000@461.2",
        "700 100@461.2",
        "700 1000@461.02",
    ] {
        let played = play(SCENARIO.replace("700 1000@461.200", trade).as_bytes());
        assert_eq!(played.status, Some(1), "{trade}: {played:?}");
    }
}
