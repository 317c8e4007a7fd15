//! Counts of rejected requests, by the exchange's reason.

use std::collections::BTreeMap;

use lionrock_proto::ocgc::Var;

/// Further reasons are counted together.
const MAX_REASONS: usize = 50;

/// The Reason field of a reject.
pub(super) type Reason<'a> = Var<'a, 75>;

/// Reasons stay bytes until the run is over, so that a worker formats nothing.
#[derive(Default)]
pub(super) struct Rejects(BTreeMap<Vec<u8>, u64>);

impl Rejects {
    pub(super) fn count(&mut self, reason: Reason<'_>) {
        if let Some(count) = self.0.get_mut(reason.as_bytes()) {
            *count += 1;
            return;
        }
        let reason = if self.0.len() < MAX_REASONS {
            reason.as_bytes()
        } else {
            b"Other reasons"
        };
        *self.0.entry(reason.to_vec()).or_default() += 1;
    }

    pub(super) fn add(&mut self, other: Self) {
        for (reason, count) in other.0 {
            *self.0.entry(reason).or_default() += count;
        }
    }

    pub(super) fn total(&self) -> u64 {
        self.0.values().sum()
    }

    pub(super) fn by_reason(&self) -> BTreeMap<String, u64> {
        self.0
            .iter()
            .map(|(reason, &count)| (Reason::new(reason).to_string(), count))
            .collect()
    }
}
