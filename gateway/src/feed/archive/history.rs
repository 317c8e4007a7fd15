//! A channel's latest messages, for retransmission.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use bytes::{Buf, BytesMut};
use lionrock_proto::omdc::Packet;

use super::state::Packets;
use crate::clock;

pub(super) struct History {
    /// How many messages can be asked for.
    limit: u32,
    /// Whole packets, back to back.
    bytes: BytesMut,
    /// Each one's first number and size.
    packets: VecDeque<(u32, usize)>,
    /// The number of the last message.
    pub(super) last: u32,
}

impl History {
    pub(super) fn new(limit: u32) -> Self {
        Self { limit, bytes: BytesMut::new(), packets: VecDeque::new(), last: 0 }
    }

    /// Forgets everything, and goes on after this number.
    pub(super) fn restart(&mut self, last: u32) {
        *self = Self { last, ..Self::new(self.limit) };
    }

    #[inline]
    pub(super) fn add(&mut self, packet: &Packet<'_>, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
        self.packets.push_back((packet.sequence, bytes.len()));
        self.last = packet.sequence.wrapping_add(u32::from(packet.count) - 1);
        while self
            .packets
            .get(1)
            .is_some_and(|&(second, _)| self.last.wrapping_sub(second) >= self.limit)
        {
            self.bytes.advance(self.packets.pop_front().map_or(0, |(_, size)| size));
        }
    }

    pub(super) fn holds(&self, numbers: &RangeInclusive<u32>) -> bool {
        let kept = self.packets.front().is_some_and(|&(first, _)| first <= *numbers.start());
        kept && !numbers.is_empty()
            && *numbers.end() <= self.last
            && self.last - numbers.start() < self.limit
    }

    /// Appends packets with these messages under their own numbers.
    pub(super) fn write(&self, numbers: &RangeInclusive<u32>, out: &mut BytesMut) {
        let (mut rest, mut packets) = (&self.bytes[..], Packets::default());
        for &(_, size) in self.packets.iter().take_while(|(first, _)| first <= numbers.end()) {
            let Some(Ok(packet)) = rest.split_off(..size).map(Packet::parse) else { break };
            if packet.sequence.saturating_add(packet.count.into()) > *numbers.start() {
                let wanted = packet
                    .messages()
                    .zip(packet.sequence..)
                    .filter(|(_, number)| numbers.contains(number));
                wanted
                    .filter_map(|(message, _)| message.ok())
                    .for_each(|message| packets.push(&message));
            }
        }
        let mut number = *numbers.start();
        for mut packet in packets.0 {
            out.extend_from_slice(packet.finish(number, clock::wall()));
            number = number.wrapping_add(packet.count().into());
        }
    }
}
