//! The account of a capture's packets. Each is counted once.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;

/// This many kinds of packet are named under each heading. Further ones are counted together.
const MAX_KINDS: usize = 12;

/// A kind of packet, in the words that the user reads.
pub(super) type Kind = Cow<'static, str>;

/// What became of a packet.
pub(super) enum Verdict {
    Shown,
    /// A handshake, an acknowledgement or a repeat.
    NothingNew,
    NotOurs(Kind),
    /// It may hold OCG-C or OMD-C that could not be reached.
    NotUnderstood(Kind),
    /// It is not understood because its link type or tunnel is not read.
    Unsupported(Kind),
}

/// What became of the packets of the captures that were read. `Display` says it in one line.
#[derive(Clone, Debug, Default)]
pub struct Summary {
    shown: u64,
    nothing_new: u64,
    not_ours: Kinds,
    not_understood: Kinds,
    /// How many of those are of a link type or tunnel that is not read.
    unsupported: u64,
    missing_bytes: u64,
}

impl Summary {
    /// Whether any packet was passed over, or any bytes of a connection are missing.
    pub fn has_omissions(&self) -> bool {
        self.not_ours.total() > 0 || self.not_understood.total() > 0 || self.missing_bytes > 0
    }

    /// Whether all packets that could be OCG-C or OMD-C are of link types or in tunnels that are
    /// not read, and there are some.
    pub fn is_unsupported(&self) -> bool {
        self.unsupported > 0 && self.unsupported == self.shown + self.not_understood.total()
    }

    pub(super) fn count(&mut self, packets: u64, verdict: Verdict) {
        match verdict {
            Verdict::Shown => self.shown += packets,
            Verdict::NothingNew => self.nothing_new += packets,
            Verdict::NotOurs(kind) => self.not_ours.count(packets, kind),
            Verdict::NotUnderstood(kind) => self.not_understood.count(packets, kind),
            Verdict::Unsupported(kind) => {
                self.unsupported += packets;
                self.not_understood.count(packets, kind);
            }
        }
    }

    pub(super) fn count_missing(&mut self, bytes: u64) {
        self.missing_bytes = self.missing_bytes.saturating_add(bytes);
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let passed_over = self.not_ours.total() + self.not_understood.total();
        let total = self.shown + self.nothing_new + passed_over;
        let noun = if total == 1 { "packet" } else { "packets" };
        write!(f, "{total} {noun}: {} shown", self.shown)?;
        if self.nothing_new > 0 {
            write!(f, ", {} with no new data", self.nothing_new)?;
        }
        self.not_ours.describe("not ours", f)?;
        self.not_understood.describe("not understood", f)?;
        if self.missing_bytes > 0 {
            write!(f, "; {} bytes of TCP are missing", self.missing_bytes)?;
        }
        Ok(())
    }
}

#[derive(Clone, Debug, Default)]
struct Kinds(BTreeMap<Kind, u64>);

impl Kinds {
    fn count(&mut self, packets: u64, kind: Kind) {
        if packets == 0 {
            return;
        }
        let has_room = self.0.len() < MAX_KINDS || self.0.contains_key(&kind);
        let kind = if has_room { kind } else { "other".into() };
        *self.0.entry(kind).or_default() += packets;
    }

    fn total(&self) -> u64 {
        self.0.values().sum()
    }

    fn describe(&self, heading: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0.is_empty() {
            return Ok(());
        }
        let kinds = Vec::from_iter(
            self.0
                .iter()
                .map(|(kind, count)| format!("{kind}: {count}")),
        );
        write!(f, ", {} {heading} ({})", self.total(), kinds.join(", "))
    }
}
