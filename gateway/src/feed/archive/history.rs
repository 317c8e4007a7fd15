//! A channel's latest messages, for retransmission.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use bytes::{Buf, BytesMut};
use lionrock_proto::omdc::Packet;

use super::packets::Packets;
use crate::runtime::clock;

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
        Self {
            limit,
            bytes: BytesMut::new(),
            packets: VecDeque::new(),
            last: 0,
        }
    }

    /// Forgets everything, and goes on after this number.
    pub(super) fn restart(&mut self, last: u32) {
        *self = Self {
            last,
            ..Self::new(self.limit)
        };
    }

    #[inline]
    pub(super) fn add(&mut self, packet: &Packet<'_>, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
        self.packets.push_back((packet.sequence, bytes.len()));
        self.last = packet.sequence.wrapping_add(u32::from(packet.count) - 1);
        while self
            .packets
            .get(1)
            .is_some_and(|&(second, _)| self.age(second) >= self.limit)
        {
            self.bytes
                .advance(self.packets.pop_front().map_or(0, |(_, size)| size));
        }
    }

    /// How many messages have followed one. Numbers wrap, so only their ages can be compared.
    #[inline]
    fn age(&self, number: u32) -> u32 {
        self.last.wrapping_sub(number)
    }

    pub(super) fn holds(&self, numbers: &RangeInclusive<u32>) -> bool {
        let (oldest, newest) = (self.age(*numbers.start()), self.age(*numbers.end()));
        let kept = self
            .packets
            .front()
            .is_some_and(|&(first, _)| oldest <= self.age(first));
        kept && !numbers.is_empty() && newest <= oldest && oldest < self.limit
    }

    /// Appends packets with these messages, which it holds, under their own numbers.
    pub(super) fn write(&self, numbers: &RangeInclusive<u32>, out: &mut BytesMut) {
        let (oldest, newest) = (self.age(*numbers.start()), self.age(*numbers.end()));
        let (mut rest, mut packets) = (&self.bytes[..], Packets::default());
        for &(first, size) in self
            .packets
            .iter()
            .take_while(|it| self.age(it.0) >= newest)
        {
            let Some(Ok(packet)) = rest.split_off(..size).map(Packet::parse) else {
                break;
            };
            let too_old = self.age(first).saturating_sub(oldest) as usize;
            if too_old < packet.count.into() {
                let wanted = packet
                    .messages()
                    .take((self.age(first) - newest) as usize + 1);
                wanted
                    .skip(too_old)
                    .flatten()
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

#[cfg(test)]
mod tests {
    use lionrock_proto::omdc::{DeleteOrder, Message, PacketBuilder};
    use lionrock_proto::{OrderId, Timestamp};

    use super::*;

    #[test]
    fn both_sides_of_the_end_of_the_numbers_are_served() {
        const END: u32 = u32::MAX;
        let mut history = History::new(100);
        for first in [END - 4, END - 1, 1] {
            let mut packet = PacketBuilder::new();
            for order_id in (0..3).map(|it| OrderId(first.wrapping_add(it).into())) {
                assert!(packet.push(&DeleteOrder {
                    order_id,
                    ..DeleteOrder::default()
                }));
            }
            let bytes = packet.finish(first, Timestamp(0));
            history.add(&Packet::parse(bytes).unwrap(), bytes);
        }
        for numbers in [END - 3..=END, 0..=2, 3..=3] {
            assert!(history.holds(&numbers), "{numbers:?}");
            let mut bytes = BytesMut::new();
            history.write(&numbers, &mut bytes);
            let packet = Packet::parse(&bytes).unwrap();
            let ids = packet.messages().map(|it| match it {
                Ok(Message::DeleteOrder(it)) => it.order_id.0 as u32,
                other => panic!("{other:?}"),
            });
            assert_eq!(
                (packet.sequence, Vec::from_iter(ids)),
                (*numbers.start(), numbers.collect())
            );
        }
        assert!(
            [END - 5..=END, 1..=4, 2..=END]
                .iter()
                .all(|it| !history.holds(it))
        );
    }
}
