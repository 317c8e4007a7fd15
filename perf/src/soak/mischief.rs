//! The soak's faults: every kind in turn, shuffled, each over in a fraction of a second.

use lionrock_proto::ocgc::CompId;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

/// A site failover makes the handler give up trades, so it is one of many.
const DECK: [&str; 24] = [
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

pub(super) struct Mischief {
    random: ChaCha8Rng,
    deck: Vec<&'static str>,
    sessions: Vec<CompId>,
}

impl Mischief {
    pub(super) fn new(seed: u64, sessions: impl Iterator<Item = CompId>) -> Self {
        Self {
            random: ChaCha8Rng::seed_from_u64(seed),
            deck: Vec::new(),
            sessions: sessions.collect(),
        }
    }

    pub(super) fn next(&mut self) -> Value {
        let random = &mut self.random;
        if self.deck.is_empty() {
            self.deck.extend(DECK);
            self.deck.shuffle(random);
        }
        let (kind, line) = (
            self.deck.pop().unwrap_or_default(),
            ["a", "b", "both", "both"].choose(random),
        );
        let (session, count) = (
            self.sessions.choose(random).map(CompId::to_string),
            random.random_range(1..=20),
        );
        let [time, delay] =
            [20..200, 1..60].map(|range| format!("{}ms", random.random_range(range)));
        let percent = random.random_range(1..=50);
        match kind {
            "drop" | "duplicate" => {
                json!({ "kind": kind, "line": line, "percent": percent, "count": count })
            }
            "reorder" | "delay" => {
                json!({ "kind": kind, "line": line, "percent": percent, "count": count, "delay": delay })
            }
            "silence" => json!({ "kind": kind, "line": line, "for": time }),
            "disconnect" | "half-open" => json!({ "kind": kind, "session": session }),
            "delay-orders" => {
                json!({ "kind": kind, "session": session, "count": count, "delay": delay, "for": time })
            }
            "throttle" => json!({ "kind": kind, "session": session, "rate": count, "for": time }),
            "gateway-failover" | "site-failover" => json!({ "kind": kind, "for": time }),
            _ => json!({ "kind": kind, "session": session, "count": count }),
        }
    }
}
