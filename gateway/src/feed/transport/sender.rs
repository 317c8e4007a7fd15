//! Sends packets on both lines, once their sequence numbers are on record.

use std::time::Instant;

use lionrock_proto::omdc::PacketBuilder;

use super::impairment::Impairment;
use super::layout::ChannelDescription;
use super::packet_queue::PacketQueue;
use crate::journal::{ChannelNumber, FeedNumbers, NumbersFile};
use crate::net::multicast::{Datagram, DatagramSink, MAX_BATCH};
use crate::runtime::background;
use crate::runtime::clock;
use crate::runtime::log::Log;

/// Under load, so many packets go in one system call, each on both lines.
const PACKETS_PER_BATCH: usize = MAX_BATCH / 2;

/// The numbers on record for some channels, and where they go on being recorded.
pub(crate) struct RecordedNumbers {
    pub(crate) numbers: FeedNumbers,
    pub(crate) file: NumbersFile,
}

/// What has been sent on one line.
#[derive(Clone, Copy, Default)]
pub(crate) struct SentCounts {
    pub(crate) messages: u64,
    pub(crate) packets: u64,
}

pub(super) struct Sender {
    sink: Box<dyn DatagramSink>,
    /// The time of the current poll.
    now: Instant,
    queue: PacketQueue,
    numbers: FeedNumbers,
    /// Where they are recorded, if there is a state folder.
    numbers_file: Option<NumbersFile>,
    impairment: Impairment,
    sent: SentCounts,
}

impl Sender {
    pub(super) fn new(sink: Box<dyn DatagramSink>, log: Log) -> Self {
        Self {
            sink,
            now: clock::now(),
            queue: PacketQueue::default(),
            numbers: FeedNumbers::default(),
            numbers_file: None,
            impairment: Impairment::new(log),
            sent: SentCounts::default(),
        }
    }

    #[inline]
    pub(super) fn now(&self) -> Instant {
        self.now
    }

    #[inline]
    pub(super) fn set_now(&mut self, now: Instant) {
        self.now = now;
    }

    pub(super) fn sent(&self) -> SentCounts {
        self.sent
    }

    pub(super) fn reset_sent(&mut self) {
        self.sent = SentCounts::default();
    }

    pub(super) fn impairment(&mut self) -> &mut Impairment {
        &mut self.impairment
    }

    pub(super) fn record_numbers_in(&mut self, file: NumbersFile) {
        self.numbers_file = Some(file);
    }

    /// The count is recorded with the numbers, so a restart knows which events were published.
    #[inline]
    pub(super) fn count_event(&mut self) {
        self.numbers.events += 1;
    }

    #[inline]
    pub(super) fn enqueue(
        &mut self,
        channel: &ChannelDescription,
        packet: &mut PacketBuilder,
        sequence: u32,
    ) {
        let bytes = packet.finish(sequence, clock::wall());
        self.queue.push(channel, bytes);
        self.sent.messages += u64::from(packet.count());
        self.sent.packets += 1;
    }

    #[inline]
    pub(super) fn queued_frames(&self) -> &[u8] {
        self.queue.frames()
    }

    /// Whether [`transmit`](Self::transmit) would do nothing.
    #[inline]
    pub(super) fn is_idle(&self) -> bool {
        self.queue.is_empty() && self.impairment.is_idle()
    }

    /// Records every channel's number, then sends each queued packet on line A and on line B. If
    /// the numbers cannot be recorded, the packets are dropped.
    #[inline]
    pub(super) fn transmit(&mut self, channels: impl Iterator<Item = ChannelNumber>) {
        if self.record_numbers(channels) {
            if self.impairment.is_idle() {
                self.send_in_batches();
            } else {
                self.send_impaired();
            }
        }
        self.discard_queued();
    }

    #[inline]
    pub(super) fn discard_queued(&mut self) {
        self.queue.clear();
    }

    /// Returns whether the queued packets may be sent.
    #[inline]
    fn record_numbers(&mut self, channels: impl Iterator<Item = ChannelNumber>) -> bool {
        match &mut self.numbers_file {
            Some(file) if !self.queue.is_empty() => {
                self.numbers.channels.clear();
                self.numbers.channels.extend(channels);
                file.commit(&self.numbers)
            }
            _ => true,
        }
    }

    #[inline]
    fn send_in_batches(&mut self) {
        let on_both_lines = |position| {
            let packet = self.queue.get(position);
            let address = packet.channel.address;
            let bytes = packet.bytes;
            [address.line_a, address.line_b].map(|to| Datagram { to, bytes })
        };
        // Background work sends one packet at a time, so that it can yield between them.
        let may_batch = !background::is_current();
        let mut next = 0;
        while may_batch && next + PACKETS_PER_BATCH <= self.queue.len() {
            let batch: [_; PACKETS_PER_BATCH] =
                std::array::from_fn(|offset| on_both_lines(next + offset));
            self.sink.send(batch.as_flattened());
            next += PACKETS_PER_BATCH;
        }
        for position in next..self.queue.len() {
            background::yield_if_due();
            self.sink.send(&on_both_lines(position));
        }
    }

    fn send_impaired(&mut self) {
        let sink = &mut *self.sink;
        self.impairment.release_due(self.now, sink);
        for position in 0..self.queue.len() {
            let packet = self.queue.get(position);
            self.impairment
                .send(packet.channel, packet.bytes, self.now, sink);
        }
    }
}
