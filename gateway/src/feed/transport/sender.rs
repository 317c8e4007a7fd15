//! Sends packets on both lines, once their sequence numbers are on record.

use std::time::Instant;

use super::impairment::Impairment;
use super::packet_queue::{Batch, PacketQueue};
use crate::journal::{ChannelNumber, FeedNumbers, NumbersFile, Safety};
use crate::net::multicast::{Datagram, DatagramSink};
use crate::runtime::background;
use crate::runtime::clock;
use crate::runtime::log::Log;

/// With this many bytes queued behind a sync, no more should be added.
const MAX_QUEUED: usize = 4 << 20;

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
    /// The system calls that took them.
    pub(crate) batches: u64,
}

pub(super) struct Sender {
    sink: Box<dyn DatagramSink>,
    /// The time of the current poll.
    now: Instant,
    /// Packets whose numbers have yet to be recorded.
    queue: PacketQueue,
    /// Packets whose numbers have been. Only with `--sync` do they wait here.
    recorded: PacketQueue,
    numbers: FeedNumbers,
    /// Where they are recorded, if there is a state folder.
    numbers_file: Option<NumbersFile>,
    impairment: Impairment,
    /// For the night. Packets are numbered and archived as ever, but not sent.
    is_silent: bool,
    sent: SentCounts,
}

impl Sender {
    pub(super) fn new(sink: Box<dyn DatagramSink>, log: Log) -> Self {
        Self {
            sink,
            now: clock::now(),
            queue: PacketQueue::default(),
            recorded: PacketQueue::default(),
            numbers: FeedNumbers::default(),
            numbers_file: None,
            impairment: Impairment::new(log),
            is_silent: false,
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

    pub(super) fn set_silent(&mut self, is_silent: bool) {
        self.is_silent = is_silent;
    }

    pub(super) fn impairment(&mut self) -> &mut Impairment {
        &mut self.impairment
    }

    /// Returns the file that it had.
    pub(super) fn record_numbers_in(&mut self, file: NumbersFile) -> Option<NumbersFile> {
        self.numbers_file.replace(file)
    }

    /// How many of the day's events have been taken. That is recorded with the numbers, so a
    /// restart knows which were published.
    pub(super) fn events(&self) -> u64 {
        self.numbers.events
    }

    #[inline]
    pub(super) fn set_events(&mut self, events: u64) {
        self.numbers.events = events;
    }

    #[inline]
    pub(super) fn count_packet(&mut self, messages: u8) {
        self.sent.messages += u64::from(messages);
        self.sent.packets += 1;
    }

    #[inline]
    pub(super) fn enqueue(&mut self, batch: Batch<'_>) {
        self.queue.push(batch);
        self.sent.batches += 1;
    }

    /// Whether [`transmit`](Self::transmit) would do nothing.
    #[inline]
    pub(super) fn is_idle(&self) -> bool {
        !self.has_packets() && self.impairment.is_idle()
    }

    #[inline]
    pub(super) fn has_packets(&self) -> bool {
        !(self.queue.is_empty() && self.recorded.is_empty())
    }

    #[inline]
    pub(super) fn is_full(&self) -> bool {
        self.queue.frames().len() >= MAX_QUEUED
    }

    /// Records every channel's number, and sends each queued packet on line A and on line B. While
    /// those numbers are on their way to the disk, it returns with the packets unsent. If they
    /// cannot be recorded, the packets are dropped. `before_sending` is shown the packets as
    /// frames.
    #[inline]
    pub(super) fn transmit(
        &mut self,
        channels: impl Iterator<Item = ChannelNumber>,
        before_sending: impl FnOnce(&[u8]),
    ) {
        if !self.impairment.is_idle() && !self.is_silent {
            self.impairment.release_due(self.now, &mut *self.sink);
        }
        if self.recorded.is_empty() {
            if self.queue.is_empty() {
                return;
            }
            self.record_numbers(channels);
            std::mem::swap(&mut self.queue, &mut self.recorded);
        }
        match self
            .numbers_file
            .as_ref()
            .map_or(Safety::Safe, NumbersFile::safety)
        {
            Safety::Pending => return,
            Safety::Lost => {}
            Safety::Safe => {
                before_sending(self.recorded.frames());
                if !self.is_silent {
                    self.send_recorded();
                }
            }
        }
        self.recorded.clear();
    }

    /// Sleeps while a sync keeps packets from being sent.
    pub(super) fn await_sync(&self) {
        if let Some(file) = &self.numbers_file {
            file.await_sync();
        }
    }

    /// Hands the queued packets to `take` as frames, and sends none of them.
    #[inline]
    pub(super) fn divert(&mut self, take: impl FnOnce(&[u8])) {
        if !self.queue.is_empty() {
            take(self.queue.frames());
            self.queue.clear();
        }
    }

    #[inline]
    fn record_numbers(&mut self, channels: impl Iterator<Item = ChannelNumber>) {
        if let Some(file) = &mut self.numbers_file {
            self.numbers.channels.clear();
            self.numbers.channels.extend(channels);
            file.write(&self.numbers);
        }
    }

    #[inline]
    fn send_recorded(&mut self) {
        let sink = &mut *self.sink;
        for batch in self.recorded.batches() {
            let Batch { channel, bytes } = batch;
            let size = batch.packet_size();
            if !self.impairment.is_idle() {
                for packet in bytes.chunks(size) {
                    self.impairment.send(channel, packet, self.now, sink);
                }
                continue;
            }
            for to in [channel.address.line_a, channel.address.line_b] {
                background::yield_if_due();
                if size == bytes.len() {
                    sink.send(Datagram { to, bytes });
                } else {
                    sink.send_segments(to, bytes, size);
                }
            }
        }
    }
}
