//! The files of a state folder.
#![no_main]

use lionrock_fuzz::write_seeds;
use lionrock_gateway::fuzzing::{journal, journal_seeds};

libfuzzer_sys::fuzz_target!(init: write_seeds("journal", journal_seeds()), |bytes: &[u8]| {
    journal(bytes);
});
