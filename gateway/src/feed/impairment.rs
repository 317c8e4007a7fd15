//! Injected faults of the lines: what becomes of each packet that would be sent.

use std::collections::BTreeMap;
use std::net::SocketAddrV4;
use std::time::{Duration, Instant};

use lionrock_proto::omdc::{Channel, Message, Packet, Stream};
use lionrock_proto::record::{FaultKind, Injection};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::faults::{FaultWindow, MILLION};
use crate::runtime::log::Log;

/// With this many in force, the oldest ends.
const MAX_FAULTS: usize = 64;
/// With this many packets held up, further ones go on time.
const MAX_HELD: usize = 1 << 16;

struct Active {
    fault: Injection,
    spell: FaultWindow,
    random: ChaCha8Rng,
}

#[derive(Default)]
pub(super) struct Impairment {
    faults: Vec<Active>,
    /// By when they go, and then by the order in which they came.
    held: BTreeMap<(Instant, u64), (SocketAddrV4, Vec<u8>)>,
    /// Of those, the ones that go as soon as another has gone to their destination.
    overtaken: BTreeMap<SocketAddrV4, (Instant, u64)>,
    serial: u64,
}

impl Impairment {
    #[inline]
    pub(super) fn is_idle(&self) -> bool {
        self.faults.is_empty() && self.held.is_empty()
    }

    pub(super) fn inject(&mut self, fault: &Injection, now: Instant) {
        if fault.kind == FaultKind::Clear {
            self.faults.clear();
        } else if fault.lines != [false; 2] || fault.kind == FaultKind::SiteFailover {
            if fault.kind == FaultKind::SiteFailover {
                self.end_failover();
            }
            self.faults
                .drain(..self.faults.len().saturating_sub(MAX_FAULTS - 1));
            self.faults.push(Active {
                fault: *fault,
                spell: FaultWindow::new(fault, now),
                random: ChaCha8Rng::seed_from_u64(fault.seed),
            });
        }
    }

    /// As for order entry and the signal, a site failover ends with the day, or with the next one.
    pub(super) fn end_failover(&mut self) {
        self.faults
            .retain(|it| it.fault.kind != FaultKind::SiteFailover);
    }

    /// Sends a packet as the faults have it. On each line the oldest fault that hits it counts.
    pub(super) fn pass(
        &mut self,
        channel: &Channel,
        bytes: &[u8],
        (now, log): (Instant, &Log),
        send: &mut impl FnMut(SocketAddrV4, &[u8]),
    ) {
        let mut fates = [None; 2];
        let packet = Packet::parse(bytes).ok();
        let is_reset =
            |it: &Packet<'_>| matches!(it.messages().next(), Some(Ok(Message::SequenceReset(_))));
        if packet.as_ref().is_some_and(is_reset) {
            self.release_all(channel, send);
        } else if let Some(packet) = packet {
            for Active {
                fault,
                spell,
                random,
            } in &mut self.faults
            {
                let named = fault.channel == channel.id;
                let (hit, lines) = match fault.kind {
                    FaultKind::SiteFailover => (
                        channel.stream != Stream::DisasterRecovery,
                        [crate::faults::Lines::BOTH.a; 2],
                    ),
                    FaultKind::Silence => (named || fault.channel == 0, fault.lines),
                    _ => {
                        let covered = packet.count > 0
                            && (named || fault.channel == 0 && !channel.is_refresh());
                        (
                            covered && random.random_ratio(fault.per_million.min(MILLION), MILLION),
                            fault.lines,
                        )
                    }
                };
                let lines = [0, 1].map(|line| lines[line] && fates[line].is_none());
                if hit && lines != [false; 2] && spell.hit(now) {
                    fates = [0, 1].map(|line| {
                        fates[line].or(lines[line].then_some((fault.kind, fault.delay_ms)))
                    });
                    if !matches!(fault.kind, FaultKind::Silence | FaultKind::SiteFailover) {
                        log.note(format!(
                            "fault: {} on {} of channel {}, messages {} to {}",
                            crate::faults::word(fault.kind),
                            crate::faults::Lines {
                                a: lines[0],
                                b: lines[1]
                            }
                            .words()
                            .unwrap_or_default(),
                            channel.id,
                            packet.sequence,
                            packet.sequence.wrapping_add(u32::from(packet.count) - 1)
                        ));
                    }
                }
            }
        }
        for (destination, fate) in [channel.line_a, channel.line_b].into_iter().zip(fates) {
            let overtaken = self
                .overtaken
                .remove(&destination)
                .and_then(|key| self.held.remove(&key));
            match fate {
                Some((FaultKind::Drop | FaultKind::Silence | FaultKind::SiteFailover, _)) => {}
                Some((FaultKind::Duplicate, _)) => (0..2).for_each(|_| send(destination, bytes)),
                Some((kind, delay_ms))
                    if self.held.len() < MAX_HELD
                        && (kind == FaultKind::Delay || overtaken.is_none()) =>
                {
                    self.serial += 1;
                    let key = (now + Duration::from_millis(delay_ms.into()), self.serial);
                    self.held.insert(key, (destination, bytes.into()));
                    self.overtaken
                        .extend((kind == FaultKind::Reorder).then_some((destination, key)));
                }
                _ => send(destination, bytes),
            }
            overtaken
                .iter()
                .for_each(|(destination, bytes)| send(*destination, bytes));
        }
    }

    /// Sends all that is held up for a channel. After a reset it would pass for the new day's.
    fn release_all(&mut self, channel: &Channel, send: &mut impl FnMut(SocketAddrV4, &[u8])) {
        self.held.retain(|_, (destination, bytes)| {
            let goes = [channel.line_a, channel.line_b].contains(destination);
            if goes {
                send(*destination, bytes);
            }
            !goes
        });
    }

    /// Sends the packets whose delay is over, and forgets the faults that are.
    pub(super) fn release(&mut self, now: Instant, send: &mut impl FnMut(SocketAddrV4, &[u8])) {
        self.faults.retain(|active| active.spell.is_open(now));
        while let Some(due) = self.held.first_entry().filter(|it| it.key().0 <= now) {
            let (destination, bytes) = due.remove();
            send(destination, &bytes);
        }
    }
}

#[cfg(test)]
mod tests {
    use lionrock_proto::Timestamp;
    use lionrock_proto::omdc::{ChannelMap, DeleteOrder, PacketBuilder, SequenceReset};

    use super::*;
    use crate::faults::FaultRequest;

    /// What each line sends of packets 1 to `count`, which are 10 ms apart.
    fn lines(settings: &str, channel: u16, count: u32) -> [Vec<u32>; 2] {
        let fault = toml::from_str::<FaultRequest>(settings)
            .unwrap()
            .resolve(&[], 1)
            .unwrap();
        let (mut impairment, start) = (Impairment::default(), Instant::now());
        let (channel, log) = (
            ChannelMap::default().get(channel).unwrap(),
            Log::discarding(),
        );
        let mut sent = [Vec::new(), Vec::new()];
        let mut send = |to, bytes: &[u8]| {
            sent[usize::from(to == channel.line_b)].push(Packet::parse(bytes).unwrap().sequence)
        };
        impairment.inject(&fault, start);
        for number in 1..=count {
            let (mut packet, now) = (
                PacketBuilder::new(),
                start + Duration::from_millis(10) * (number - 1),
            );
            assert!(packet.push(&DeleteOrder::default()));
            impairment.pass(
                &channel,
                packet.finish(number, Timestamp(0)),
                (now, &log),
                &mut send,
            );
            impairment.release(now, &mut send);
        }
        impairment.release(start + Duration::from_secs(100), &mut send);
        sent
    }

    #[test]
    fn each_kind_does_to_its_lines_and_channels_what_it_says() {
        let all: &[u32] = &[1, 2, 3, 4, 5];
        for (settings, channel, expected) in [
            (
                "kind = 'drop'\nline = 'a'\ncount = 2",
                30,
                [&[3, 4, 5], all],
            ),
            ("kind = 'drop'\nfor = '25ms'", 30, [&[4, 5], &[4, 5]]),
            ("kind = 'drop'\nchannel = 31", 30, [all, all]),
            ("kind = 'drop'", 530, [all, all]),
            (
                "kind = 'duplicate'\nline = 'b'\ncount = 1",
                30,
                [all, &[1, 1, 2, 3, 4, 5]],
            ),
            ("kind = 'reorder'\nline = 'a'", 30, [&[2, 1, 4, 3, 5], all]),
            (
                "kind = 'delay'\nline = 'b'\ndelay = '15ms'\ncount = 1",
                30,
                [all, &[2, 3, 1, 4, 5]],
            ),
            ("kind = 'silence'\nline = 'b'", 530, [all, &[]]),
            ("kind = 'site-failover'", 30, [&[], &[]]),
            ("kind = 'site-failover'", 9, [all, all]),
        ] {
            assert_eq!(lines(settings, channel, 5), expected, "{settings}");
        }
    }

    /// The numbers that line A of channel 30 sends of packet 7, and a second later of a reset.
    fn around_a_reset(faults: &[&str]) -> Vec<u32> {
        let (mut impairment, start, mut sent) = (Impairment::default(), Instant::now(), Vec::new());
        let channel = ChannelMap::default().get(30).unwrap();
        let log = Log::discarding();
        for settings in faults {
            let request = toml::from_str::<FaultRequest>(settings).unwrap();
            impairment.inject(&request.resolve(&[], 1).unwrap(), start);
        }
        let (mut order, mut reset) = (PacketBuilder::new(), PacketBuilder::new());
        assert!(
            order.push(&DeleteOrder::default()) && reset.push(&SequenceReset { new_seq_no: 1 })
        );
        let mut send = |to, bytes: &[u8]| {
            sent.extend((to == channel.line_a).then(|| Packet::parse(bytes).unwrap().sequence))
        };
        for (mut packet, number, seconds) in [(order, 7, 1), (reset, 1, 2)] {
            let now = start + Duration::from_secs(seconds);
            impairment.pass(
                &channel,
                packet.finish(number, Timestamp(0)),
                (now, &log),
                &mut send,
            );
        }
        impairment.release(start + Duration::from_secs(100), &mut send);
        sent
    }

    #[test]
    fn no_packet_is_held_past_a_reset_and_a_failover_replaces_the_last() {
        assert_eq!(around_a_reset(&["kind = 'delay'\ndelay = '10s'"]), [7, 1]);
        let long = "kind = 'site-failover'\nfor = '6s'";
        assert_eq!(around_a_reset(&[long]), [1]);
        assert_eq!(
            around_a_reset(&[long, "kind = 'site-failover'\nfor = '200ms'"]),
            [7, 1]
        );
    }

    #[test]
    fn a_seed_chooses_the_same_packets_again_and_on_both_lines() {
        let run = |seed| {
            lines(
                &format!("kind = 'drop'\npercent = 25\nseed = {seed}"),
                30,
                1000,
            )
        };
        let [a, b] = run(7);
        assert!(a == b && a == run(7)[0] && a != run(8)[0] && (700..800).contains(&a.len()));
    }
}
