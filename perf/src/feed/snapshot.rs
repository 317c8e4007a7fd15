//! Collects one whole snapshot from a refresh channel's two lines.

use std::collections::BTreeMap;

use lionrock_proto::omdc::{Message, Packet};

/// With this many packets held and no whole snapshot among them, it starts again.
const MAX_PACKETS: usize = 1 << 20;

#[derive(Default)]
pub(super) struct Collector {
    /// By first number and then last. The lines may cut their packets differently.
    packets: BTreeMap<(u64, u64), Vec<u8>>,
    /// The numbers of the last two Refresh Completes, each with its LastSeqNum.
    ends: BTreeMap<u64, u32>,
}

/// Whatever lies between two Refresh Completes.
pub(super) struct Snapshot<'a> {
    collector: &'a Collector,
    numbers: [u64; 2],
    /// The last real-time message that it includes.
    pub(super) last_seq_num: u32,
}

impl Collector {
    /// Returns a snapshot if this packet completes one.
    pub(super) fn take(&mut self, packet: &Packet<'_>, bytes: &[u8]) -> Option<Snapshot<'_>> {
        let first = u64::from(packet.sequence);
        let last = first + u64::from(packet.count.checked_sub(1)?);
        if self.packets.len() >= MAX_PACKETS {
            *self = Self::default();
        }
        for (number, message) in (first..).zip(packet.messages()) {
            match message {
                Ok(Message::SequenceReset(_)) => {
                    *self = Self {
                        ends: [(0, 0)].into(),
                        ..Self::default()
                    };
                    return None;
                }
                Ok(Message::RefreshComplete(end)) => _ = self.ends.insert(number, end.last_seq_num),
                _ => {}
            }
        }
        self.packets.insert((first, last), bytes.into());
        while self.ends.len() > 2 {
            self.ends.pop_first();
        }
        let ((&start, _), (&end, &last_seq_num)) = self
            .ends
            .first_key_value()
            .zip(self.ends.last_key_value())?;
        if start == end || first > end {
            return None;
        }
        self.packets.retain(|&(_, last), _| last > start);
        let covered = self.packets.keys().fold(start, |covered, &(first, last)| {
            if first <= covered + 1 {
                covered.max(last)
            } else {
                covered
            }
        });
        (covered >= end).then_some(Snapshot {
            collector: self,
            numbers: [start, end],
            last_seq_num,
        })
    }
}

impl Snapshot<'_> {
    pub(super) fn for_each(&self, mut visit: impl FnMut(&Message<'_>)) {
        let [mut done, end] = self.numbers;
        for packet in self
            .collector
            .packets
            .values()
            .flat_map(|bytes| Packet::parse(bytes))
        {
            for (number, message) in (u64::from(packet.sequence)..).zip(packet.messages()) {
                if number > done && number < end {
                    done = number;
                    message.iter().for_each(&mut visit);
                }
            }
        }
    }
}
