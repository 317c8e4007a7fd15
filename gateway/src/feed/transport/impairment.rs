//! Injected faults of the lines: what becomes of each packet that would be sent.

use std::collections::BTreeMap;
use std::net::SocketAddrV4;
use std::time::{Duration, Instant};

use lionrock_proto::omdc::{Packet, PacketBuilder};
use lionrock_proto::record::{FaultKind, Injection};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::layout::{ChannelAddress, ChannelDescription, ChannelKind};
use super::packets::is_sequence_reset;
use crate::faults::{self, FaultWindow, Lines, MILLION};
use crate::net::multicast::{Datagram, DatagramSink};
use crate::runtime::log::Log;

/// With this many in force, the oldest ends.
const MAX_FAULTS: usize = 64;
/// With this many packets held up, further ones go on time.
const MAX_HELD: usize = 1 << 16;
/// A fault's channel, if it names none.
const ALL_CHANNELS: u16 = 0;

struct ActiveFault {
    fault: Injection,
    window: FaultWindow,
    random: ChaCha8Rng,
}

impl ActiveFault {
    /// Whether it chooses this packet, while its window is open.
    fn selects(&mut self, channel: &ChannelDescription, packet: &Packet<'_>) -> bool {
        let is_named = self.fault.channel == channel.address.id;
        let is_for_all = self.fault.channel == ALL_CHANNELS;
        match self.fault.kind {
            FaultKind::SiteFailover => channel.kind != ChannelKind::DisasterRecovery,
            FaultKind::Silence => is_named || is_for_all,
            _ => {
                let is_covered = is_named || is_for_all && channel.kind != ChannelKind::Refresh;
                let per_million = self.fault.per_million.min(MILLION);
                let min_count = if self.fault.kind == FaultKind::Repack {
                    2
                } else {
                    1
                };
                packet.count >= min_count
                    && is_covered
                    && self.random.random_ratio(per_million, MILLION)
            }
        }
    }

    fn lines(&self) -> Lines {
        match self.fault.kind {
            FaultKind::SiteFailover => Lines::BOTH,
            _ => Lines::of(&self.fault),
        }
    }
}

/// What a fault does to a packet on one line.
#[derive(Clone, Copy)]
struct Effect {
    kind: FaultKind,
    delay: Duration,
}

#[derive(Default)]
struct Effects {
    line_a: Option<Effect>,
    line_b: Option<Effect>,
}

/// Orders held packets: by when they go, and then by the order in which they came.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct HeldKey {
    due: Instant,
    serial: u64,
}

struct HeldPacket {
    to: SocketAddrV4,
    bytes: Vec<u8>,
}

impl HeldPacket {
    fn send(&self, sink: &mut dyn DatagramSink) {
        sink.send(Datagram {
            to: self.to,
            bytes: &self.bytes,
        });
    }
}

pub(super) struct Impairment {
    /// The oldest is first.
    faults: Vec<ActiveFault>,
    held: BTreeMap<HeldKey, HeldPacket>,
    /// Of those, the ones that go as soon as another has gone to their destination.
    reordered: BTreeMap<SocketAddrV4, HeldKey>,
    last_serial: u64,
    log: Log,
}

impl Impairment {
    pub(super) fn new(log: Log) -> Self {
        Self {
            faults: Vec::new(),
            held: BTreeMap::new(),
            reordered: BTreeMap::new(),
            last_serial: 0,
            log,
        }
    }

    #[inline]
    pub(super) fn is_idle(&self) -> bool {
        self.faults.is_empty() && self.held.is_empty()
    }

    /// Ignores a fault that is not of the lines.
    pub(super) fn inject(&mut self, fault: &Injection, now: Instant) {
        let lines = Lines::of(fault);
        match fault.kind {
            FaultKind::Clear => self.faults.clear(),
            FaultKind::SiteFailover => {
                self.end_failover();
                self.activate(fault, now);
            }
            _ if lines.a || lines.b => self.activate(fault, now),
            _ => {}
        }
    }

    /// As for order entry and the signal, a site failover ends with the day, or with the next one.
    pub(super) fn end_failover(&mut self) {
        self.faults
            .retain(|active| active.fault.kind != FaultKind::SiteFailover);
    }

    /// Sends a packet as the faults have it. None hits a Sequence Reset.
    pub(super) fn send(
        &mut self,
        channel: &ChannelDescription,
        bytes: &[u8],
        now: Instant,
        sink: &mut dyn DatagramSink,
    ) {
        let effects = match Packet::parse(bytes) {
            Ok(packet) if is_sequence_reset(&packet) => {
                self.release_channel(&channel.address, sink);
                Effects::default()
            }
            Ok(packet) => self.choose_effects(channel, &packet, now),
            Err(_) => Effects::default(),
        };
        let on = |to| Datagram { to, bytes };
        self.send_on_line(on(channel.address.line_a), effects.line_a, now, sink);
        self.send_on_line(on(channel.address.line_b), effects.line_b, now, sink);
    }

    /// Sends the packets whose delay is over, and forgets the faults that are.
    pub(super) fn release_due(&mut self, now: Instant, sink: &mut dyn DatagramSink) {
        self.faults.retain(|active| active.window.is_open(now));
        while let Some(first) = self.held.first_entry()
            && first.key().due <= now
        {
            first.remove().send(sink);
        }
    }

    fn activate(&mut self, fault: &Injection, now: Instant) {
        if self.faults.len() == MAX_FAULTS {
            self.faults.remove(0);
        }
        self.faults.push(ActiveFault {
            fault: *fault,
            window: FaultWindow::new(fault, now),
            random: ChaCha8Rng::seed_from_u64(fault.seed),
        });
    }

    /// On each line the oldest fault that hits the packet counts.
    fn choose_effects(
        &mut self,
        channel: &ChannelDescription,
        packet: &Packet<'_>,
        now: Instant,
    ) -> Effects {
        let mut effects = Effects::default();
        for active in &mut self.faults {
            // Every fault draws, so that its choices do not depend on the older ones.
            let is_selected = active.selects(channel, packet);
            let lines = Lines {
                a: active.lines().a && effects.line_a.is_none(),
                b: active.lines().b && effects.line_b.is_none(),
            };
            if !(is_selected && (lines.a || lines.b) && active.window.hit(now)) {
                continue;
            }
            let effect = Effect {
                kind: active.fault.kind,
                delay: Duration::from_millis(active.fault.delay_ms.into()),
            };
            if lines.a {
                effects.line_a = Some(effect);
            }
            if lines.b {
                effects.line_b = Some(effect);
            }
            if !matches!(
                effect.kind,
                FaultKind::Silence | FaultKind::SiteFailover | FaultKind::Repack
            ) {
                self.log.note(format!(
                    "fault: {} on {} of channel {}, messages {} to {}",
                    faults::word(effect.kind),
                    lines.words().unwrap_or_default(),
                    channel.address.id,
                    packet.sequence,
                    packet.sequence.wrapping_add(u32::from(packet.count) - 1)
                ));
            }
        }
        effects
    }

    fn send_on_line(
        &mut self,
        datagram: Datagram<'_>,
        effect: Option<Effect>,
        now: Instant,
        sink: &mut dyn DatagramSink,
    ) {
        let overtaken = self
            .reordered
            .remove(&datagram.to)
            .and_then(|key| self.held.remove(&key));
        let has_room = self.held.len() < MAX_HELD;
        match effect {
            Some(Effect { kind, delay }) => match kind {
                FaultKind::Drop | FaultKind::Silence | FaultKind::SiteFailover => {}
                FaultKind::Duplicate => {
                    sink.send(datagram);
                    sink.send(datagram);
                }
                FaultKind::Repack => send_in_halves(datagram, sink),
                // A packet that overtakes another is not itself reordered.
                _ if has_room && (kind == FaultKind::Delay || overtaken.is_none()) => {
                    let key = self.hold(datagram, now + delay);
                    if kind == FaultKind::Reorder {
                        self.reordered.insert(datagram.to, key);
                    }
                }
                _ => sink.send(datagram),
            },
            None => sink.send(datagram),
        }
        if let Some(overtaken) = overtaken {
            overtaken.send(sink);
        }
    }

    fn hold(&mut self, datagram: Datagram<'_>, due: Instant) -> HeldKey {
        self.last_serial += 1;
        let key = HeldKey {
            due,
            serial: self.last_serial,
        };
        let packet = HeldPacket {
            to: datagram.to,
            bytes: datagram.bytes.to_vec(),
        };
        self.held.insert(key, packet);
        key
    }

    /// Sends all that is held up for a channel. After a reset it would pass for the new day's.
    fn release_channel(&mut self, channel: &ChannelAddress, sink: &mut dyn DatagramSink) {
        self.held.retain(|_, packet| {
            let is_for_channel = packet.to == channel.line_a || packet.to == channel.line_b;
            if is_for_channel {
                packet.send(sink);
            }
            !is_for_channel
        });
    }
}

/// Sends a packet's messages in two packets, under the same numbers.
fn send_in_halves(Datagram { to, bytes }: Datagram<'_>, sink: &mut dyn DatagramSink) {
    let Ok(packet) = Packet::parse(bytes) else {
        return;
    };
    let mut messages = packet.raw_messages().flatten();
    let mut sequence = packet.sequence;
    for count in [packet.count / 2, packet.count.div_ceil(2)] {
        let mut half = PacketBuilder::new();
        for message in messages.by_ref().take(count.into()) {
            assert!(half.push_raw(message), "they fitted one packet");
        }
        let bytes = half.finish(sequence, packet.send_time);
        sink.send(Datagram { to, bytes });
        sequence = sequence.wrapping_add(count.into());
    }
}

#[cfg(test)]
mod tests {
    use lionrock_proto::Timestamp;
    use lionrock_proto::omdc::{Body, PacketBuilder, RefreshComplete, SequenceReset};

    use super::*;
    use crate::faults::FaultRequest;
    use crate::feed::transport::memory_sink::MemorySink;

    const REAL_TIME: ChannelDescription = channel(30, ChannelKind::RealTime);
    const REFRESH: ChannelDescription = channel(530, ChannelKind::Refresh);
    const SIGNAL: ChannelDescription = channel(9, ChannelKind::DisasterRecovery);
    const ANY_MESSAGE: RefreshComplete = RefreshComplete { last_seq_num: 0 };

    const fn channel(id: u16, kind: ChannelKind) -> ChannelDescription {
        let address = ChannelAddress {
            id,
            line_a: SocketAddrV4::new(std::net::Ipv4Addr::LOCALHOST, 1),
            line_b: SocketAddrV4::new(std::net::Ipv4Addr::LOCALHOST, 2),
        };
        ChannelDescription { address, kind }
    }

    /// One channel under some faults.
    struct ImpairedChannel {
        channel: ChannelDescription,
        impairment: Impairment,
        sink: MemorySink,
        start: Instant,
    }

    /// The sequence numbers that each line has sent.
    struct Received {
        line_a: Vec<u32>,
        line_b: Vec<u32>,
    }

    impl ImpairedChannel {
        fn new(channel: ChannelDescription, faults: &[&str]) -> Self {
            let start = Instant::now();
            let mut impairment = Impairment::new(Log::discarding());
            for settings in faults {
                let request = toml::from_str::<FaultRequest>(settings).unwrap();
                impairment.inject(&request.resolve(&[], 1).unwrap(), start);
            }
            Self {
                channel,
                impairment,
                sink: MemorySink::default(),
                start,
            }
        }

        fn send<'a>(&mut self, message: &impl Body<'a>, sequence: u32, elapsed: Duration) {
            let mut packet = PacketBuilder::new();
            assert!(packet.push(message));
            let bytes = packet.finish(sequence, Timestamp(0));
            self.impairment
                .send(&self.channel, bytes, self.start + elapsed, &mut self.sink);
        }

        fn release_due(&mut self, elapsed: Duration) {
            self.impairment
                .release_due(self.start + elapsed, &mut self.sink);
        }

        fn finish(mut self) -> Received {
            self.release_due(Duration::from_secs(100));
            let sent = self.sink.take();
            let sequences = |line| {
                let on_line = sent.iter().filter(|datagram| datagram.to == line);
                on_line
                    .map(|datagram| Packet::parse(&datagram.bytes).unwrap().sequence)
                    .collect()
            };
            Received {
                line_a: sequences(self.channel.address.line_a),
                line_b: sequences(self.channel.address.line_b),
            }
        }
    }

    /// Sends packets 1 to `count`, 10 ms apart.
    fn send_packets(fault: &str, channel: ChannelDescription, count: u32) -> Received {
        let mut channel = ImpairedChannel::new(channel, &[fault]);
        for sequence in 1..=count {
            let elapsed = Duration::from_millis(10) * (sequence - 1);
            channel.send(&ANY_MESSAGE, sequence, elapsed);
            channel.release_due(elapsed);
        }
        channel.finish()
    }

    #[test]
    fn each_kind_does_to_its_lines_and_channels_what_it_says() {
        let check = |fault, channel, line_a: &[u32], line_b: &[u32]| {
            let received = send_packets(fault, channel, 5);
            assert_eq!(received.line_a, line_a, "line A, {fault}");
            assert_eq!(received.line_b, line_b, "line B, {fault}");
        };
        let all = &[1, 2, 3, 4, 5];
        let drop_two = "kind = 'drop'\nline = 'a'\ncount = 2";
        check(drop_two, REAL_TIME, &[3, 4, 5], all);
        check("kind = 'drop'\nfor = '25ms'", REAL_TIME, &[4, 5], &[4, 5]);
        check("kind = 'drop'\nchannel = 31", REAL_TIME, all, all);
        check("kind = 'drop'", REFRESH, all, all);
        let duplicate_one = "kind = 'duplicate'\nline = 'b'\ncount = 1";
        check(duplicate_one, REAL_TIME, all, &[1, 1, 2, 3, 4, 5]);
        let reorder = "kind = 'reorder'\nline = 'a'";
        check(reorder, REAL_TIME, &[2, 1, 4, 3, 5], all);
        let delay_one = "kind = 'delay'\nline = 'b'\ndelay = '15ms'\ncount = 1";
        check(delay_one, REAL_TIME, all, &[2, 3, 1, 4, 5]);
        check("kind = 'silence'\nline = 'b'", REFRESH, all, &[]);
        check("kind = 'site-failover'", REAL_TIME, &[], &[]);
        check("kind = 'site-failover'", SIGNAL, all, all);
    }

    /// The numbers that line A sends of packet 7, and a second later of a reset.
    fn around_a_reset(faults: &[&str]) -> Vec<u32> {
        let mut channel = ImpairedChannel::new(REAL_TIME, faults);
        channel.send(&ANY_MESSAGE, 7, Duration::from_secs(1));
        channel.send(&SequenceReset { new_seq_no: 1 }, 1, Duration::from_secs(2));
        channel.finish().line_a
    }

    #[test]
    fn no_packet_is_held_past_a_reset_and_a_failover_replaces_the_last() {
        assert_eq!(around_a_reset(&["kind = 'delay'\ndelay = '10s'"]), [7, 1]);
        let long = "kind = 'site-failover'\nfor = '6s'";
        let short = "kind = 'site-failover'\nfor = '200ms'";
        assert_eq!(around_a_reset(&[long]), [1]);
        assert_eq!(around_a_reset(&[long, short]), [7, 1]);
    }

    #[test]
    fn a_seed_chooses_the_same_packets_again_and_on_both_lines() {
        let run = |seed| {
            let fault = format!("kind = 'drop'\npercent = 25\nseed = {seed}");
            send_packets(&fault, REAL_TIME, 1000)
        };
        let received = run(7);
        assert_eq!(received.line_a, received.line_b);
        assert_eq!(received.line_a, run(7).line_a);
        assert_ne!(received.line_a, run(8).line_a);
        assert!((700..800).contains(&received.line_a.len()));
    }
}
