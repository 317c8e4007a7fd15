//! Collects one whole snapshot from a refresh channel's two lines.

use std::collections::BTreeMap;

use lionrock_proto::omdc::{Message, Packet};

use super::span::Span;

/// With this many packets held and no whole snapshot among them, it starts again.
const MAX_PACKETS: usize = 1 << 20;

#[derive(Default)]
pub(super) struct Collector {
    packets: BTreeMap<Span, Vec<u8>>,
    /// The LastSeqNum of each of the last two Refresh Completes, by its own number.
    completes: BTreeMap<u64, u32>,
}

/// Whatever lies between two Refresh Completes.
pub(super) struct Snapshot<'a> {
    packets: &'a BTreeMap<Span, Vec<u8>>,
    /// The number of the Refresh Complete before it.
    opened_by: u64,
    /// The number of its own.
    closed_by: u64,
    last_seq_num: u32,
}

impl Collector {
    /// Returns a snapshot if this packet completes one.
    pub(super) fn take(&mut self, packet: &Packet<'_>, bytes: &[u8]) -> Option<Snapshot<'_>> {
        if packet.count == 0 {
            return None;
        }
        if self.packets.len() >= MAX_PACKETS {
            *self = Self::default();
        }
        let span = Span::of(packet);
        for (number, message) in (span.first..).zip(packet.messages()) {
            match message {
                Ok(Message::SequenceReset(_)) => {
                    // The day's first snapshot starts at 1, as if a Refresh Complete had been 0.
                    *self = Self::default();
                    self.completes.insert(0, 0);
                    return None;
                }
                Ok(Message::RefreshComplete(complete)) => {
                    self.completes.insert(number, complete.last_seq_num);
                }
                _ => {}
            }
        }
        self.packets.insert(span, bytes.into());
        while self.completes.len() > 2 {
            self.completes.pop_first();
        }
        let (&opened_by, _) = self.completes.first_key_value()?;
        let (&closed_by, &last_seq_num) = self.completes.last_key_value()?;
        if opened_by == closed_by || span.first > closed_by {
            return None;
        }
        let first = opened_by + 1;
        self.packets.retain(|span, _| span.end > first);
        (self.first_missing(first) > closed_by).then_some(Snapshot {
            packets: &self.packets,
            opened_by,
            closed_by,
            last_seq_num,
        })
    }

    /// The lowest number from `from` on that no packet has.
    fn first_missing(&self, from: u64) -> u64 {
        let mut missing = from;
        for span in self.packets.keys() {
            if span.first <= missing {
                missing = missing.max(span.end);
            }
        }
        missing
    }
}

impl Snapshot<'_> {
    /// The last real-time message that it includes.
    pub(super) fn last_seq_num(&self) -> u32 {
        self.last_seq_num
    }

    /// Each of its messages, once and in order.
    pub(super) fn visit(&self, mut visit: impl FnMut(&Message<'_>)) {
        let mut last_visited = self.opened_by;
        for packet in self.packets.values().flat_map(|bytes| Packet::parse(bytes)) {
            for (number, message) in (u64::from(packet.sequence)..).zip(packet.messages()) {
                if number <= last_visited || number >= self.closed_by {
                    continue;
                }
                last_visited = number;
                if let Ok(message) = &message {
                    visit(message);
                }
            }
        }
    }
}
