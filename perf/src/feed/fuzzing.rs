//! A way in for the `handler` target in `fuzz/`. A fault is a panic.

use std::time::{Duration, Instant};

use lionrock_proto::Side;

use super::sequencer::{Origin, Sequencer};
use super::{Books, Update};

/// Gives a sequencer packets, each behind a byte: its two low bits are line A, line B,
/// retransmission or refresh, and the rest is the time since the last. Returns how many messages
/// were handed over.
pub fn receive(mut bytes: &[u8]) -> u64 {
    let (mut sequencer, mut books) = (Sequencer::new(false), Books::default());
    let (mut tell, mut now) = (|update: Update<'_>| books.apply(1, &update), Instant::now());
    while let Some((&[step, low, high], _)) = bytes.split_first_chunk()
        && let Some([_, packet @ ..]) =
            bytes.split_off(..1 + usize::from(u16::from_le_bytes([low, high])))
    {
        match step & 3 {
            line @ 0..2 => sequencer.take(Origin::Line(line.into()), packet, now, &mut tell),
            2 => sequencer.take(Origin::Retransmission, packet, now, &mut tell),
            _ => sequencer.take_refresh(packet, now, &mut tell),
        }
        now += Duration::from_millis(u64::from(step >> 2).pow(2));
        let ask = |first, last| {
            assert!((0..10_000).contains(&(i64::from(last) - i64::from(first))));
            true
        };
        sequencer.wake(now, ask, &mut tell);
    }
    for security in books.securities() {
        _ = [Side::Buy, Side::Sell].map(|side| books.levels(security, side));
    }
    sequencer.counts.messages
}

#[cfg(test)]
mod tests {
    use lionrock_proto::Timestamp;
    use lionrock_proto::omdc::{AddOrder, PacketBuilder};

    #[test]
    fn numbers_at_either_end_of_32_bits_are_taken() {
        let mut packet = PacketBuilder::new();
        assert!((0..3).all(|_| packet.push(&AddOrder::default())));
        let mut on_line_a = |first| [&[0xfc], packet.finish(first, Timestamp::now())].concat();
        assert_eq!(super::receive(&[1, 4].map(&mut on_line_a).concat()), 6);
        assert_eq!(
            super::receive(&[u32::MAX - 9, u32::MAX, 0].map(&mut on_line_a).concat()),
            3
        );
    }
}
