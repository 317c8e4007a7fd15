//! Logged-on sessions, and the engine and the feed behind them.
#![no_main]

use lionrock_fuzz::write_seeds;
use lionrock_gateway::fuzzing::{session, session_seeds};

libfuzzer_sys::fuzz_target!(init: write_seeds("session", session_seeds()), |bytes: &[u8]| {
    session(bytes);
});
