//! What comes with an installation: completions, the systemd unit, and other people's code.

use std::collections::BTreeSet;
use std::process::Command;

use rustix::process::Signal;
use spdx::{Expression, Licensee, ParseMode};

use crate::process::{outcome, run};
use crate::server::Server;

/// Licences that ask nothing of whoever ships the binary but to keep their notices.
const PERMITTED: [&str; 7] = [
    "Apache-2.0",
    "BSD-2-Clause",
    "BSD-3-Clause",
    "ISC",
    "MIT",
    "Unicode-3.0",
    "Zlib",
];

/// Whether an SPDX expression can be met with permitted licences alone.
fn is_permitted(licence: &str) -> bool {
    let permitted = PERMITTED.map(|name| Licensee::parse(name).unwrap());
    // Old crates write `MIT/Apache-2.0`.
    let mode = ParseMode {
        allow_slash_as_or_operator: true,
        ..ParseMode::STRICT
    };
    Expression::parse_mode(licence, mode).is_ok_and(|expression| {
        expression.evaluate(|required| permitted.iter().any(|it| it.satisfies(required)))
    })
}

#[test]
fn every_dependency_has_a_permitted_licence() {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(env!("CARGO_MANIFEST_DIR"));
    cargo.args("tree --workspace --frozen --color never --prefix none --format {l}|{p}".split(' '));
    let tree = outcome(&mut cargo);
    assert_eq!(tree.status, Some(0), "{}", tree.stderr);

    let lines = tree
        .stdout
        .lines()
        .map(|line| line.trim_end_matches(" (*)"));
    let crates: BTreeSet<_> = lines.filter_map(|line| line.split_once('|')).collect();
    assert!(
        crates
            .iter()
            .any(|(_, name)| name.starts_with("encoding_rs ")),
        "{crates:?}"
    );
    let refused: Vec<_> = crates
        .iter()
        .filter(|(licence, _)| !is_permitted(licence))
        .collect();
    assert!(
        refused.is_empty(),
        "replace these, or add to PERMITTED: {refused:#?}"
    );
}

#[test]
fn a_licence_is_read_as_an_expression() {
    for (licence, permitted) in [
        ("MIT OR GPL-3.0-only", true),
        ("Unlicense/MIT", true),
        ("(Apache-2.0 OR MIT) AND BSD-3-Clause", true),
        ("MIT OR Zlib AND GPL-3.0-only", true),
        ("(MIT OR Zlib) AND GPL-3.0-only", false),
        ("AGPL-3.0-or-later", false),
        ("MIT-advertising", false),
        ("LicenseRef-MIT", false),
        ("", false),
    ] {
        assert_eq!(is_permitted(licence), permitted, "{licence}");
    }
}

#[test]
fn each_shell_gets_its_completions() {
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        let script = run(&["completions", shell]);
        assert_eq!(script.status, Some(0), "{shell}");
        assert!(script.stdout.contains("crowd-rate"), "{shell}");
    }
    let unknown = run(&["completions", "csh"]);
    unknown.assert_error(2, "bash");
}

#[test]
fn bash_completes_a_flag() {
    let script = r#"eval "$("$0" completions bash)"
        COMP_WORDS=(lionrock serve --secu) COMP_CWORD=2
        _lionrock lionrock --secu serve
        echo "${COMPREPLY[@]}""#;
    let completed =
        outcome(Command::new("bash").args(["-c", script, env!("CARGO_BIN_EXE_lionrock")]));
    assert_eq!(completed.stdout, "--securities\n", "{completed:?}");
}

#[test]
fn the_systemd_units_command_serves() {
    let unit = include_str!("../../examples/lionrock.service");
    let flags = unit
        .lines()
        .find_map(|line| line.strip_prefix("ExecStart=/usr/local/bin/lionrock serve "));
    // Every test's exchange has that flag already.
    let flags = flags.unwrap().replace("--idle sleep", "");
    let flags: Vec<_> = flags.split_whitespace().collect();
    let mut server = Server::start(&flags, "");
    server.signal(Signal::TERM);
    assert_eq!(server.wait().code(), Some(0));
}
