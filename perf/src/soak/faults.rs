//! The soak's faults: every kind in turn, shuffled, each over in a fraction of a second.

use lionrock_proto::ocgc::CompId;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

/// A site failover makes the handler give up trades, so it is one of many.
const KINDS: [&str; 24] = [
    "drop",
    "drop",
    "drop",
    "drop",
    "duplicate",
    "duplicate",
    "reorder",
    "reorder",
    "delay",
    "delay",
    "silence",
    "silence",
    "disconnect",
    "disconnect",
    "half-open",
    "skip-sequence",
    "skip-sequence",
    "poss-resend",
    "poss-resend",
    "delay-orders",
    "reject-orders",
    "throttle",
    "gateway-failover",
    "site-failover",
];

pub(super) struct FaultGenerator {
    random: ChaCha8Rng,
    /// The kinds that are left of this round.
    remaining: Vec<&'static str>,
    sessions: Vec<CompId>,
}

impl FaultGenerator {
    pub(super) fn new(seed: u64, sessions: Vec<CompId>) -> Self {
        Self {
            random: ChaCha8Rng::seed_from_u64(seed),
            remaining: Vec::new(),
            sessions,
        }
    }

    /// The next fault, as the control API takes it.
    pub(super) fn next_fault(&mut self) -> Value {
        let random = &mut self.random;
        if self.remaining.is_empty() {
            self.remaining.extend(KINDS);
            self.remaining.shuffle(random);
        }
        let kind = self.remaining.pop().unwrap_or_default();
        // Every parameter is drawn, whether or not this kind has it.
        let line = ["a", "b", "both", "both"].choose(random);
        let session = self.sessions.choose(random).map(CompId::to_string);
        let count = random.random_range(1..=20);
        let duration = format!("{}ms", random.random_range(20..200));
        let delay = format!("{}ms", random.random_range(1..60));
        let percent = random.random_range(1..=50);
        match kind {
            "drop" | "duplicate" => {
                json!({ "kind": kind, "line": line, "percent": percent, "count": count })
            }
            "reorder" | "delay" => json!({
                "kind": kind,
                "line": line,
                "percent": percent,
                "count": count,
                "delay": delay,
            }),
            "silence" => json!({ "kind": kind, "line": line, "for": duration }),
            "disconnect" | "half-open" => json!({ "kind": kind, "session": session }),
            "delay-orders" => json!({
                "kind": kind,
                "session": session,
                "count": count,
                "delay": delay,
                "for": duration,
            }),
            "throttle" => {
                json!({ "kind": kind, "session": session, "rate": count, "for": duration })
            }
            "gateway-failover" | "site-failover" => json!({ "kind": kind, "for": duration }),
            _ => json!({ "kind": kind, "session": session, "count": count }),
        }
    }
}
