//! Sends packets on both lines, once their numbers are on record.

use std::ops::Range;
use std::time::{Duration, Instant};

use lionrock_proto::omdc::{self, PacketBuilder};

use super::channel::Channel;
use super::impairment::Impairment;
use crate::config::FeedConfig;
use crate::journal::{FeedNumbers, NumbersFile};
use crate::net::multicast::{Datagram, DatagramSink, MulticastSocket};
use crate::net::tap::Tap;
use crate::runtime::Error;
use crate::runtime::background;
use crate::runtime::clock;
use crate::runtime::log::Log;

/// Under load, so many packets go in one system call.
const BATCH: usize = 8;

pub(super) struct Sender {
    wire: MulticastSocket,
    /// How long a channel stays silent before a heartbeat.
    pub(super) heartbeat: Duration,
    /// The time of the current poll.
    pub(super) now: Instant,
    /// Each queued packet's channel, and its place in `bytes`.
    queue: Vec<(omdc::Channel, Range<usize>)>,
    /// Each queued packet behind its channel's ID.
    bytes: Vec<u8>,
    pub(super) numbers: FeedNumbers,
    /// Where they are recorded, if there is a state folder.
    pub(super) journal: Option<NumbersFile>,
    pub(super) impairment: Impairment,
    /// Messages and packets so far.
    pub(super) sent: [u64; 2],
    log: Log,
}

impl Sender {
    pub(super) fn open(config: &FeedConfig, tap: Tap, log: Log) -> Result<Self, Error> {
        let (now, numbers) = (clock::now(), FeedNumbers::default());
        Ok(Self {
            wire: MulticastSocket::open(config.interface, config.ttl, tap, log.clone())?,
            now,
            heartbeat: Duration::from_millis(config.heartbeat_ms.get().into()),
            queue: Vec::new(),
            bytes: Vec::new(),
            numbers,
            journal: None,
            impairment: Impairment::default(),
            sent: [0; 2],
            log,
        })
    }

    #[inline]
    pub(super) fn queue(
        &mut self,
        lines: &omdc::Channel,
        packet: &mut PacketBuilder,
        sequence: u32,
    ) {
        self.bytes.extend_from_slice(&lines.id.to_le_bytes());
        let start = self.bytes.len();
        self.bytes
            .extend_from_slice(packet.finish(sequence, clock::wall()));
        self.queue.push((*lines, start..self.bytes.len()));
        self.sent = [self.sent[0] + u64::from(packet.count()), self.sent[1] + 1];
    }

    /// The queued packets, each behind its channel's ID.
    #[inline]
    pub(super) fn queued(&self) -> &[u8] {
        &self.bytes
    }

    /// Records every channel's number, then sends each queued packet on line A and on line B.
    #[inline]
    pub(super) fn transmit<'a>(&mut self, channels: impl Iterator<Item = &'a Channel>) {
        if let Some(file) = self.journal.as_mut().filter(|_| !self.queue.is_empty()) {
            self.numbers.channels.clear();
            self.numbers.channels.extend(channels.map(Channel::numbers));
            if !file.commit(&self.numbers) {
                return self.discard();
            }
        }
        let Self {
            wire,
            queue,
            bytes,
            impairment,
            ..
        } = self;
        if impairment.is_idle() {
            let datagram = |(lines, place): &(omdc::Channel, Range<usize>), line: usize| Datagram {
                to: [lines.line_a, lines.line_b][line],
                bytes: &bytes[place.clone()],
            };
            let (batches, rest) = if background::is_current() {
                (&[][..], &queue[..])
            } else {
                queue.as_chunks::<BATCH>()
            };
            batches.iter().for_each(|batch| {
                wire.send(&std::array::from_fn::<_, { 2 * BATCH }, _>(|at| {
                    datagram(&batch[at / 2], at % 2)
                }))
            });
            for packet in rest {
                background::yield_if_due();
                wire.send(&[0, 1].map(|line| datagram(packet, line)));
            }
        } else {
            let mut send = |line, packet: &[u8]| {
                wire.send(&[Datagram {
                    to: line,
                    bytes: packet,
                }])
            };
            impairment.release(self.now, &mut send);
            queue.iter().for_each(|(lines, place)| {
                impairment.pass(
                    lines,
                    &bytes[place.clone()],
                    (self.now, &self.log),
                    &mut send,
                )
            });
        }
        self.discard();
    }

    #[inline]
    pub(super) fn discard(&mut self) {
        self.queue.clear();
        self.bytes.clear();
    }
}
