//! A channel's latest messages, for retransmission.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use bytes::{Buf, BytesMut};
use lionrock_proto::omdc::Packet;

use super::packets::Packets;
use crate::journal::checkpoint::{Loader, Saver};
use crate::runtime::clock;

pub(crate) struct History {
    /// How many messages can be asked for.
    limit: u32,
    /// Whole packets, back to back.
    bytes: BytesMut,
    packets: VecDeque<StoredPacket>,
    last_sequence: u32,
}

struct StoredPacket {
    first_sequence: u32,
    size: usize,
}

impl History {
    pub(super) fn new(limit: u32) -> Self {
        Self {
            limit,
            bytes: BytesMut::new(),
            packets: VecDeque::new(),
            last_sequence: 0,
        }
    }

    /// The number of the channel's last message.
    pub(super) fn last_sequence(&self) -> u32 {
        self.last_sequence
    }

    /// Forgets everything, and goes on after this number.
    pub(super) fn restart(&mut self, last_sequence: u32) {
        *self = Self {
            last_sequence,
            ..Self::new(self.limit)
        };
    }

    /// Adds a packet that has messages, given both parsed and whole.
    #[inline]
    pub(super) fn add(&mut self, packet: &Packet<'_>, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
        self.packets.push_back(StoredPacket {
            first_sequence: packet.sequence,
            size: bytes.len(),
        });
        self.last_sequence = packet.sequence.wrapping_add(u32::from(packet.count) - 1);
        while let Some(second) = self.packets.get(1)
            && self.age(second.first_sequence) >= self.limit
            && let Some(oldest) = self.packets.pop_front()
        {
            self.bytes.advance(oldest.size);
        }
    }

    pub(super) fn save(&self, out: &mut Saver) {
        out.put(&self.last_sequence);
        out.put_list(&self.bytes);
    }

    pub(super) fn load(&mut self, input: &mut Loader<'_>) -> Option<()> {
        self.restart(input.take()?);
        let mut bytes = input.take_bytes()?;
        while !bytes.is_empty() {
            let size = u16::from_le_bytes(*bytes.first_chunk()?);
            let whole = bytes.split_off(..usize::from(size))?;
            let packet = Packet::parse(whole)
                .ok()
                .filter(|packet| packet.count > 0)?;
            self.add(&packet, whole);
        }
        Some(())
    }

    /// How many messages have followed one. Numbers wrap, so only their ages can be compared.
    #[inline]
    fn age(&self, sequence: u32) -> u32 {
        self.last_sequence.wrapping_sub(sequence)
    }

    pub(super) fn holds(&self, range: &RangeInclusive<u32>) -> bool {
        let oldest = self.age(*range.start());
        let newest = self.age(*range.end());
        let is_stored = self
            .packets
            .front()
            .is_some_and(|first| oldest <= self.age(first.first_sequence));
        is_stored && !range.is_empty() && newest <= oldest && oldest < self.limit
    }

    /// Appends packets with these messages, which it holds, under their own numbers.
    pub(super) fn write(&self, range: &RangeInclusive<u32>, out: &mut BytesMut) {
        let mut sequence = *range.start();
        for mut packet in self.repack(range).into_vec() {
            out.extend_from_slice(packet.finish(sequence, clock::wall()));
            sequence = sequence.wrapping_add(packet.count().into());
        }
    }

    fn repack(&self, range: &RangeInclusive<u32>) -> Packets {
        let oldest = self.age(*range.start());
        let newest = self.age(*range.end());
        let mut packets = Packets::default();
        let mut rest = &self.bytes[..];
        for stored in &self.packets {
            let first = self.age(stored.first_sequence);
            if first < newest {
                break;
            }
            let Some(Ok(packet)) = rest.split_off(..stored.size).map(Packet::parse) else {
                break;
            };
            let before_range = first.saturating_sub(oldest) as usize;
            if before_range < packet.count.into() {
                let up_to_end = packet.raw_messages().take((first - newest) as usize + 1);
                for message in up_to_end.skip(before_range).flatten() {
                    packets.push_raw(message);
                }
            }
        }
        packets
    }
}

#[cfg(test)]
mod tests {
    use lionrock_proto::Timestamp;
    use lionrock_proto::omdc::{PacketBuilder, RefreshComplete};

    use super::*;

    #[test]
    fn both_sides_of_the_end_of_the_numbers_are_served() {
        const END: u32 = u32::MAX;
        let mut history = History::new(100);
        // Each message holds its own sequence number.
        for first in [END - 4, END - 1, 1] {
            let mut packet = PacketBuilder::new();
            for offset in 0..3 {
                let last_seq_num = first.wrapping_add(offset);
                assert!(packet.push(&RefreshComplete { last_seq_num }));
            }
            let bytes = packet.finish(first, Timestamp(0));
            history.add(&Packet::parse(bytes).unwrap(), bytes);
        }
        for range in [END - 3..=END, 0..=2, 3..=3] {
            assert!(history.holds(&range), "{range:?}");
            let mut bytes = BytesMut::new();
            history.write(&range, &mut bytes);
            let packet = Packet::parse(&bytes).unwrap();
            let contents = packet.raw_messages().map(|message| {
                let message: RefreshComplete = message.unwrap().decode().unwrap();
                message.last_seq_num
            });
            assert_eq!(packet.sequence, *range.start());
            assert_eq!(Vec::from_iter(contents), Vec::from_iter(range));
        }
        for range in [END - 5..=END, 1..=4, 2..=END] {
            assert!(!history.holds(&range), "{range:?}");
        }
    }
}
