//! The real-time channels: messages in, numbered packets out.

use std::time::{Duration, Instant};

use lionrock_proto::omdc::{Body, PacketBuilder};

use super::channel::{Channel, send_heartbeat_if_due};
use super::flush_schedule::FlushSchedule;
use super::impairment::Impairment;
use super::layout::{ChannelGroup, ChannelSet, Layout};
use super::sender::{RecordedNumbers, Sender, SentCounts};
use super::settings::TransportSettings;
use crate::journal::{ChannelNumber, FeedNumbers, NumbersFile};
use crate::runtime::byte_queue::ByteQueue;

/// A message is pushed into its channel's packet. Packets are flushed to the sender's queue as the
/// schedule has it, and the queue is transmitted once a poll.
pub(crate) struct Publisher {
    /// In the layout's order.
    channels: Vec<Channel>,
    schedule: FlushSchedule,
    sender: Sender,
    heartbeat_interval: Duration,
    to_archive: ByteQueue,
    is_archive_queue_full: bool,
}

impl Publisher {
    pub(super) fn new(
        settings: &TransportSettings,
        layout: &Layout,
        sender: Sender,
        to_archive: ByteQueue,
    ) -> Self {
        let pairs = layout.channels().iter();
        Self {
            channels: pairs.map(|pair| Channel::new(pair.real_time)).collect(),
            schedule: FlushSchedule::new(settings.max_wait, layout.may_wait(), sender.now()),
            sender,
            heartbeat_interval: settings.heartbeat_interval,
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

    /// While the archive or the disk is this far behind, the caller should take no more events.
    #[inline]
    pub(crate) fn is_back_pressured(&self) -> bool {
        self.is_archive_queue_full || self.sender.is_full()
    }

    /// Counts one of the engine's events as taken. A restart goes on from that count.
    #[inline]
    pub(crate) fn count_event(&mut self) {
        self.sender.set_events(self.sender.events() + 1);
    }

    /// How many of the day's events have been taken.
    pub(crate) fn events(&self) -> u64 {
        self.sender.events()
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
        self.schedule.note_message(index);
    }

    /// Notes that the messages of this poll came from new events.
    #[inline]
    pub(crate) fn note_events(&mut self) {
        self.schedule.note_events(self.now());
    }

    /// Flushes the channels whose turn it is, and returns whether there was one.
    #[inline]
    pub(crate) fn flush_due(&mut self) -> bool {
        let due = self.schedule.take_due(self.now());
        self.flush(due);
        !due.is_empty()
    }

    pub(crate) fn flush_all(&mut self) {
        let all = self.schedule.take_all();
        self.flush(all);
    }

    #[inline]
    fn flush(&mut self, channels: ChannelSet) {
        for index in channels.indices() {
            self.channels[index].flush(&mut self.sender);
        }
    }

    /// Sends the flushed packets. The archive gets each first, so a receiver can ask for whatever
    /// it has seen.
    #[inline]
    pub(crate) fn transmit(&mut self) {
        if self.is_archive_queue_full {
            self.is_archive_queue_full = self.to_archive.append(&[]);
        }
        if !self.sender.is_idle() {
            let numbers = self.channels.iter().map(Channel::number);
            self.sender.transmit(numbers, |frames| {
                self.is_archive_queue_full = self.to_archive.append(frames);
            });
        }
    }

    /// Sends every message that has been pushed. With `--sync` it waits for the disk.
    pub(crate) fn transmit_all(&mut self) {
        self.flush_all();
        self.transmit();
        while self.sender.has_packets() {
            self.sender.await_sync();
            self.transmit();
        }
    }

    /// Hands the flushed packets to `take` as frames, and sends none of them.
    #[inline]
    pub(super) fn divert(&mut self, take: impl FnOnce(&[u8])) {
        self.sender.divert(take);
    }

    /// Counts a new day's events from 0, on record in this file. Returns the old day's.
    pub(super) fn change_day(&mut self, file: Option<NumbersFile>) -> Option<NumbersFile> {
        self.transmit_all();
        self.sender.set_events(0);
        self.sender.record_numbers_in(file?)
    }

    /// Goes on from a checkpoint's numbers.
    pub(super) fn load(&mut self, numbers: &FeedNumbers) {
        self.sender.set_events(numbers.events);
        for channel in &mut self.channels {
            channel.resume(numbers);
        }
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

    /// What has been pushed so far is first sent, or not, as before.
    pub(super) fn set_silent(&mut self, is_silent: bool) {
        self.transmit_all();
        self.sender.set_silent(is_silent);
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
