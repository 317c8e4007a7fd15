//! Scenarios: one that plays must then agree with its own answers.
#![no_main]

use std::fs;

use lionrock_engine::scenario::play;
use lionrock_fuzz::{in_project, write_seeds};

libfuzzer_sys::fuzz_target!(init: write_seeds("scenario", seeds()), |bytes: &[u8]| {
    if let Ok(played) = play(&String::from_utf8_lossy(bytes)) {
        assert_eq!(play(&played.text).unwrap().differences, []);
    }
});

/// Each case of the engine's tests, without its answers.
fn seeds() -> Vec<String> {
    let files = fs::read_dir(in_project("engine/tests/scenarios")).unwrap();
    let text: String = files
        .map(|file| fs::read_to_string(file.unwrap().path()).unwrap())
        .collect();
    let inputs: Vec<_> = text
        .lines()
        .filter(|line| !line.starts_with(['>', '#']))
        .collect();
    let cases = inputs.split(|line| line.starts_with("case "));
    cases.map(|lines| lines.join("\n")).collect()
}
