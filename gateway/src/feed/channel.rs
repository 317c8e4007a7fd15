//! One channel of the feed: its numbering, and the packet that is being filled.

use std::time::Instant;

use lionrock_proto::omdc::{self, Body, PacketBuilder, SequenceReset};

use super::sender::Sender;
use crate::journal::{ChannelNumber, FeedNumbers};
use crate::runtime::clock;

pub(super) struct Channel {
    pub(super) lines: omdc::Channel,
    /// The number of the last message that has been sent.
    last: u32,
    packet: PacketBuilder,
    last_sent: Instant,
}

impl Channel {
    pub(super) fn new(lines: omdc::Channel) -> Self {
        Self {
            lines,
            last: 0,
            packet: PacketBuilder::new(),
            last_sent: clock::now(),
        }
    }

    /// Starts the channel's day with a Sequence Reset, which takes no number.
    pub(super) fn reset(&mut self, sender: &mut Sender) {
        self.flush(sender);
        self.last = 0;
        self.push(&SequenceReset { new_seq_no: 1 }, sender);
        self.flush(sender);
        self.last = 0;
    }

    /// The channel's ID, and the last number that it has given to a message.
    #[inline]
    pub(super) fn numbers(&self) -> ChannelNumber {
        ChannelNumber {
            channel_id: self.lines.id.into(),
            last: self.last.wrapping_add(self.packet.count().into()),
        }
    }

    /// Goes on from the numbers on record, after a restart. Returns whether it was there already.
    pub(super) fn resume(&mut self, numbers: &FeedNumbers) -> bool {
        let last = numbers.last_of(self.lines.id);
        std::mem::replace(&mut self.last, last) == last
    }

    /// Adds a message, first sending the packet if that is full.
    #[inline]
    pub(super) fn push<'a>(&mut self, message: &impl Body<'a>, sender: &mut Sender) {
        if !self.packet.push(message) {
            self.flush(sender);
            assert!(
                self.packet.push(message),
                "every message fits an empty packet"
            );
        }
    }

    /// Sends the packet as it is, if it has anything.
    #[inline]
    pub(super) fn flush(&mut self, sender: &mut Sender) {
        if self.packet.count() > 0 {
            sender.queue(&self.lines, &mut self.packet, self.last.wrapping_add(1));
            self.last = self.last.wrapping_add(self.packet.count().into());
            self.last_sent = sender.now;
            self.packet.clear();
        }
    }

    /// Sends messages that were packed beforehand.
    pub(super) fn send(&mut self, packet: PacketBuilder, sender: &mut Sender) {
        self.flush(sender);
        self.packet = packet;
        self.flush(sender);
    }

    /// Sends at most one heartbeat, so that those of idle channels do not bunch up.
    pub(super) fn keep_alive<'a>(
        channels: impl Iterator<Item = &'a mut Self>,
        sender: &mut Sender,
    ) {
        let quietest = channels
            .filter(|it| it.packet.count() == 0)
            .min_by_key(|it| it.last_sent);
        if let Some(channel) = quietest.filter(|it| sender.now >= it.last_sent + sender.heartbeat) {
            sender.queue(&channel.lines, &mut channel.packet, channel.last.max(1));
            channel.last_sent = sender.now;
        }
    }
}
