//! A way in for the `handler` target in `fuzz/`. A fault is a panic.

use std::time::{Duration, Instant};

use lionrock_proto::Side;

use super::books::Books;
use super::line::LineId;
use super::sequencer::{Origin, Sequencer, Start};
use super::update::Update;

/// Gives a sequencer packets, each behind a byte: its two low bits are line A, line B,
/// retransmission or refresh, and the rest is the time since the last. Returns how many messages
/// were handed over.
pub fn receive(mut bytes: &[u8]) -> u64 {
    let mut sequencer = Sequencer::new(Start::NextMessage);
    let mut books = Books::default();
    let mut deliver = |update: Update<'_>| books.apply(1, &update);
    let mut now = Instant::now();
    while let Some((&[step, size_low, size_high], _)) = bytes.split_first_chunk()
        && let size = usize::from(u16::from_le_bytes([size_low, size_high]))
        && let Some([_, packet @ ..]) = bytes.split_off(..1 + size)
    {
        match step & 3 {
            0 => sequencer.take(Origin::Line(LineId::A), packet, now, &mut deliver),
            1 => sequencer.take(Origin::Line(LineId::B), packet, now, &mut deliver),
            2 => sequencer.take(Origin::Retransmission, packet, now, &mut deliver),
            _ => sequencer.take_refresh(packet, now, &mut deliver),
        }
        now += Duration::from_millis(u64::from(step >> 2).pow(2));
        let request = |first, last| {
            assert!((0..10_000).contains(&(i64::from(last) - i64::from(first))));
            true
        };
        sequencer.recover_gaps(now, request, &mut deliver);
    }
    for security in books.securities() {
        for side in Side::BOTH {
            books.levels(security, side);
        }
    }
    sequencer.counts().messages
}

#[cfg(test)]
mod tests {
    use lionrock_proto::Timestamp;
    use lionrock_proto::omdc::{AddOrder, PacketBuilder};

    #[test]
    fn numbers_at_either_end_of_32_bits_are_taken() {
        let mut packet = PacketBuilder::new();
        for _ in 0..3 {
            assert!(packet.push(&AddOrder::default()));
        }
        let mut on_line_a = |first| [&[0xfc], packet.finish(first, Timestamp::now())].concat();
        assert_eq!(super::receive(&[1, 4].map(&mut on_line_a).concat()), 6);
        assert_eq!(
            super::receive(&[u32::MAX - 9, u32::MAX, 0].map(&mut on_line_a).concat()),
            3
        );
    }
}
