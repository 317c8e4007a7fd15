//! The real-time channels: messages in, numbered packets out.

use std::time::{Duration, Instant};

use lionrock_proto::omdc::{Body, PacketBuilder};

use super::channel::{Channel, send_heartbeat_if_due};
use super::impairment::Impairment;
use super::layout::{ChannelGroup, ChannelSet, Layout};
use super::sender::{RecordedNumbers, Sender, SentCounts};
use crate::journal::ChannelNumber;
use crate::runtime::byte_queue::ByteQueue;

/// A message is pushed into its channel's packet. A packet is flushed to the sender's queue when it
/// is full or its turn comes, and the queue is transmitted once a poll.
pub(crate) struct Publisher {
    /// In the layout's order.
    channels: Vec<Channel>,
    /// The channels that may have a part-filled packet.
    unflushed: ChannelSet,
    /// The index from which the next of those is looked for.
    next_to_flush: usize,
    sender: Sender,
    heartbeat_interval: Duration,
    to_archive: ByteQueue,
    is_archive_queue_full: bool,
}

impl Publisher {
    pub(super) fn new(
        layout: &Layout,
        sender: Sender,
        heartbeat_interval: Duration,
        to_archive: ByteQueue,
    ) -> Self {
        let pairs = layout.channels().iter();
        Self {
            channels: pairs.map(|pair| Channel::new(pair.real_time)).collect(),
            unflushed: ChannelSet::default(),
            next_to_flush: 0,
            sender,
            heartbeat_interval,
            to_archive,
            is_archive_queue_full: false,
        }
    }

    /// The time of the current poll.
    #[inline]
    pub(crate) fn now(&self) -> Instant {
        self.sender.now()
    }

    #[inline]
    pub(crate) fn set_now(&mut self, now: Instant) {
        self.sender.set_now(now);
    }

    pub(crate) fn sent(&self) -> SentCounts {
        self.sender.sent()
    }

    /// While the archive is this far behind, the caller should take no more events.
    #[inline]
    pub(crate) fn is_back_pressured(&self) -> bool {
        self.is_archive_queue_full
    }

    /// Counts one of the engine's events as taken. A restart goes on from that count.
    #[inline]
    pub(crate) fn count_event(&mut self) {
        self.sender.count_event();
    }

    /// Adds a message to the channel of the group that carries this instrument.
    #[inline]
    pub(crate) fn push<'a>(
        &mut self,
        group: ChannelGroup,
        instrument: u32,
        message: &impl Body<'a>,
    ) {
        self.push_with(group, instrument, |packet| packet.push(message));
    }

    /// Adds a message that is about no one instrument to the group's first channel.
    pub(crate) fn announce<'a>(&mut self, group: ChannelGroup, message: &impl Body<'a>) {
        self.push(group, 0, message);
    }

    /// As [`push`](Self::push), for the message that `write` appends if it fits.
    #[inline]
    pub(super) fn push_with(
        &mut self,
        group: ChannelGroup,
        instrument: u32,
        write: impl Fn(&mut PacketBuilder) -> bool,
    ) {
        let index = group.index_for(instrument);
        self.channels[index].push_with(&mut self.sender, write);
        self.unflushed.insert(index);
    }

    /// Flushes one channel's part-filled packet, and returns whether there was one. Taking one
    /// channel a poll sends at once when the market is quiet, and lets packets fill when it is not.
    #[inline]
    pub(crate) fn flush_one(&mut self) -> bool {
        let Some(index) = self.unflushed.take_next(self.next_to_flush) else {
            self.next_to_flush = 0;
            return false;
        };
        self.channels[index].flush(&mut self.sender);
        self.next_to_flush = index + 1;
        true
    }

    pub(crate) fn flush_all(&mut self) {
        while self.flush_one() {}
    }

    /// Sends the flushed packets. The archive gets each first, so a receiver can ask for whatever
    /// it has seen.
    #[inline]
    pub(crate) fn transmit(&mut self) {
        if self.sender.is_idle() && !self.is_archive_queue_full {
            return;
        }
        self.is_archive_queue_full = self.to_archive.write(|waiting| {
            waiting.extend_from_slice(self.sender.queued_frames());
            waiting.len() >= ByteQueue::CAPACITY
        });
        self.sender
            .transmit(self.channels.iter().map(Channel::number));
    }

    /// Sends every message that has been pushed.
    pub(crate) fn transmit_all(&mut self) {
        self.flush_all();
        self.transmit();
    }

    /// Hands the flushed packets to `take` as frames, and sends none of them.
    pub(super) fn divert(&mut self, take: impl FnOnce(&[u8])) {
        take(self.sender.queued_frames());
        self.sender.discard_queued();
    }

    pub(super) fn send_heartbeat_if_due(&mut self) {
        let channels = self.channels.iter_mut();
        send_heartbeat_if_due(channels, self.heartbeat_interval, &mut self.sender);
    }

    pub(super) fn reset_channels(&mut self) {
        for channel in &mut self.channels {
            channel.reset(&mut self.sender);
        }
    }

    pub(super) fn reset_sent(&mut self) {
        self.sender.reset_sent();
    }

    pub(super) fn impairment(&mut self) -> &mut Impairment {
        self.sender.impairment()
    }

    /// In the layout's order.
    pub(super) fn numbers(&self) -> impl Iterator<Item = ChannelNumber> {
        self.channels.iter().map(Channel::number)
    }

    /// Goes on from the numbers on record. Returns the channels that had reached other numbers.
    pub(super) fn resume(&mut self, recorded: RecordedNumbers) -> ChannelSet {
        let mut renumbered = ChannelSet::default();
        for (index, channel) in self.channels.iter_mut().enumerate() {
            let reached = channel.number();
            channel.resume(&recorded.numbers);
            if channel.number() != reached {
                renumbered.insert(index);
            }
        }
        self.sender.record_numbers_in(recorded.file);
        renumbered
    }
}
