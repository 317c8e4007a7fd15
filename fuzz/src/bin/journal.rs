//! The files of a state folder.
#![no_main]

use lionrock_fuzz::sow;
use lionrock_gateway::fuzzing::{journal, journal_seeds};

libfuzzer_sys::fuzz_target!(init: sow("journal", journal_seeds()), |bytes: &[u8]| journal(bytes));
