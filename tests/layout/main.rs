//! Holds the source to the layout that `docs/architecture.md` describes.

mod sources;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use sources::File;

type Files = BTreeMap<String, File>;

/// The gateway's folders, lowest first. A folder uses only those in lower rows.
const ROWS: [&[&str]; 9] = [
    &["runtime"],
    &["net"],
    &["config", "reference"],
    &["journal", "flow", "faults"],
    &["sequencer"],
    &["order_entry", "matching", "feed"],
    &["control", "recovery"],
    &["exchange"],
    &["fuzzing", "lib.rs"],
];

const MAX_COLUMNS: usize = 100;
const NONE: [&str; 0] = [];

fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The crate whose root file is at this path in the repository.
fn load(root: &str) -> Files {
    let (folder, root) = root.rsplit_once('/').unwrap();
    let folder = repository().join(folder);
    sources::load(root, &|path| fs::read_to_string(folder.join(path)).ok())
}

fn gateway() -> Files {
    load("gateway/src/lib.rs")
}

fn folder_of(file: &str) -> &str {
    file.split('/').next().unwrap()
}

fn row_of(file: &str) -> usize {
    let row = ROWS.iter().position(|row| row.contains(&folder_of(file)));
    row.unwrap_or_else(|| panic!("{file} is in no row"))
}

/// The imports for which `is_wrong` holds, given the importing and the imported file.
fn imports_where(files: &Files, is_wrong: impl Fn(&str, &str) -> bool) -> Vec<String> {
    let mut found = Vec::new();
    for (name, file) in files {
        let wrong = file.imports.iter().filter(|other| is_wrong(name, other));
        found.extend(wrong.map(|other| format!("{name} uses {other}")));
    }
    found
}

fn upward_imports(files: &Files) -> Vec<String> {
    imports_where(files, |from, to| {
        folder_of(from) != folder_of(to) && row_of(to) >= row_of(from)
    })
}

/// Each import that leads back to its own file.
fn circular_imports(files: &Files) -> Vec<String> {
    imports_where(files, |from, to| {
        let mut seen = BTreeSet::new();
        let mut pending = vec![to];
        while let Some(file) = pending.pop() {
            if seen.insert(file) {
                pending.extend(files[file].imports.iter().map(String::as_str));
            }
        }
        seen.contains(from)
    })
}

fn foreign_impls(files: &Files) -> Vec<String> {
    let mut found = Vec::new();
    for (name, file) in files {
        found.extend(
            file.foreign_impls
                .iter()
                .map(|item| format!("{name} has methods of {item}")),
        );
    }
    found
}

/// What the files in a folder use from a module of another crate, by name.
fn names_used(files: &Files, folder: &str, module: &str) -> BTreeSet<String> {
    let in_folder = files.iter().filter(|(name, _)| name.starts_with(folder));
    let paths = in_folder.flat_map(|(_, file)| &file.external);
    let in_module = paths.filter_map(|path| path.strip_prefix(module)?.strip_prefix("::"));
    in_module
        .map(|path| path.split("::").next().unwrap().into())
        .collect()
}

fn imports_between(files: &Files, from_folder: &str, to_folder: &str) -> Vec<String> {
    for folder in [from_folder, to_folder] {
        assert!(
            files.keys().any(|name| name.starts_with(folder)),
            "there is no {folder}"
        );
    }
    imports_where(files, |from, to| {
        from.starts_with(from_folder) && to.starts_with(to_folder)
    })
}

#[test]
fn a_folder_of_the_gateway_uses_only_lower_rows() {
    assert_eq!(upward_imports(&gateway()), NONE);
}

/// `proto` is left out: its frames and its messages are public, and each offers the other.
#[test]
fn no_files_import_each_other() {
    for root in [
        "engine/src/lib.rs",
        "gateway/src/lib.rs",
        "perf/src/lib.rs",
        "src/main.rs",
    ] {
        assert_eq!(circular_imports(&load(root)), NONE, "{root}");
    }
}

#[test]
fn a_types_methods_are_in_the_file_that_defines_it() {
    for root in [
        "proto/src/lib.rs",
        "gateway/src/lib.rs",
        "perf/src/lib.rs",
        "src/main.rs",
    ] {
        assert_eq!(foreign_impls(&load(root)), NONE, "{root}");
    }
}

#[test]
fn the_session_layer_knows_no_wire_format_and_no_socket() {
    let files = gateway();
    let session = "order_entry/session/";
    for other in [
        "order_entry/binary/",
        "order_entry/fix/",
        "order_entry/server/",
        "net/",
    ] {
        assert_eq!(imports_between(&files, session, other), NONE);
    }
    // These mean the same in every encoding of OCG-C.
    let shared = [
        "BusinessRejectCode",
        "CompId",
        "ExecType",
        "Logout",
        "MassCancelScope",
        "MessageRejectCode",
        "OrderStatus",
        "SessionStatus",
    ];
    assert_eq!(
        Vec::from_iter(names_used(&files, session, "lionrock_proto::ocgc")),
        shared
    );
}

#[test]
fn the_feeds_transport_knows_no_product() {
    let files = gateway();
    let transport = "feed/transport/";
    assert_eq!(imports_between(&files, transport, "feed/products/"), NONE);
    let packets = ["Body", "Packet", "PacketBuilder", "RawMessage"];
    let control_messages = [
        "DisasterRecoverySignal",
        "Logon",
        "LogonResponse",
        "RefreshComplete",
        "RetransmissionRequest",
        "RetransmissionResponse",
        "SequenceReset",
    ];
    let mut own = [&packets[..], &control_messages].concat();
    own.sort();
    assert_eq!(
        Vec::from_iter(names_used(&files, transport, "lionrock_proto::omdc")),
        own
    );
}

#[test]
fn controls_api_knows_no_http() {
    let files = gateway();
    assert_eq!(
        imports_between(&files, "control/api/", "control/http/"),
        NONE
    );
    assert_eq!(
        Vec::from_iter(names_used(&files, "control/api/", "hyper")),
        NONE
    );
}

#[test]
fn each_kind_of_breach_is_found() {
    let made_up = BTreeMap::from([
        ("lib.rs", "mod net; mod runtime;"),
        ("net/mod.rs", "mod port; pub use port::Port;"),
        (
            "net/port.rs",
            "use crate::runtime::{self as rt}; pub struct Port(rt::Log);",
        ),
        (
            "runtime/mod.rs",
            "pub struct Log; impl crate::net::Port { g!(mio::Poll::new()); }",
        ),
    ]);
    let read = |path: &Path| made_up.get(path.to_str()?).map(|&text| text.into());
    let files = sources::load("lib.rs", &read);
    let upward = "runtime/mod.rs uses net/port.rs";
    assert_eq!(upward_imports(&files), [upward]);
    assert_eq!(
        circular_imports(&files),
        ["net/port.rs uses runtime/mod.rs", upward]
    );
    assert_eq!(
        foreign_impls(&files),
        ["runtime/mod.rs has methods of crate::net::Port"]
    );
    assert_eq!(imports_between(&files, "runtime/", "net/"), [upward]);
    assert_eq!(
        Vec::from_iter(names_used(&files, "runtime/", "mio")),
        ["Poll"]
    );
}

fn rust_files(folder: &Path, found: &mut Vec<PathBuf>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() && !path.ends_with("target") && !path.ends_with("node_modules") {
            rust_files(&path, found);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            found.push(path);
        }
    }
}

/// rustfmt leaves long comments, strings and macro bodies as they are.
#[test]
fn no_line_is_too_long() {
    let mut files = Vec::new();
    for folder in [
        "proto", "engine", "gateway", "perf", "src", "tests", "examples", "fuzz/src",
    ] {
        rust_files(&repository().join(folder), &mut files);
    }
    let mut too_long = Vec::new();
    for path in files {
        for (line, number) in fs::read_to_string(&path).unwrap().lines().zip(1..) {
            if line.chars().count() > MAX_COLUMNS {
                too_long.push(format!("{}:{number}", path.display()));
            }
        }
    }
    assert_eq!(too_long, NONE);
}
