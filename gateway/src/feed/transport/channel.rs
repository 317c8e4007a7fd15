//! One channel: its sequence numbers, and the packet that is being filled.

use std::time::{Duration, Instant};

use lionrock_proto::omdc::{PacketBuilder, SequenceReset};

use super::layout::ChannelDescription;
use super::sender::Sender;
use crate::journal::{ChannelNumber, FeedNumbers};
use crate::runtime::clock;

pub(super) struct Channel {
    description: ChannelDescription,
    /// The number of the last message that has gone to the sender.
    last_sequence: u32,
    packet: PacketBuilder,
    last_sent_at: Instant,
}

impl Channel {
    pub(super) fn new(description: ChannelDescription) -> Self {
        Self {
            description,
            last_sequence: 0,
            packet: PacketBuilder::new(),
            last_sent_at: clock::now(),
        }
    }

    /// Starts the channel's day with a Sequence Reset, which has a packet to itself and takes no
    /// number.
    pub(super) fn reset(&mut self, sender: &mut Sender) {
        self.flush(sender);
        self.last_sequence = 0;
        let reset = SequenceReset { new_seq_no: 1 };
        self.push_with(sender, |packet| packet.push(&reset));
        self.flush(sender);
        self.last_sequence = 0;
    }

    /// The channel's ID, and the last number that it has given to a message.
    #[inline]
    pub(super) fn number(&self) -> ChannelNumber {
        ChannelNumber {
            channel_id: self.description.address.id.into(),
            last: self.last_sequence.wrapping_add(self.packet.count().into()),
        }
    }

    /// Goes on from the number on record, after a restart.
    pub(super) fn resume(&mut self, recorded: &FeedNumbers) {
        self.last_sequence = recorded.last_of(self.description.address.id);
    }

    /// Adds the message that `write` appends, first flushing the packet if that is full. `write`
    /// returns whether the message fitted.
    #[inline]
    pub(super) fn push_with(
        &mut self,
        sender: &mut Sender,
        write: impl Fn(&mut PacketBuilder) -> bool,
    ) {
        if !write(&mut self.packet) {
            self.flush(sender);
            let fitted = write(&mut self.packet);
            assert!(fitted, "every message fits an empty packet");
        }
    }

    /// Gives the sender the packet as it is, if it has any message.
    #[inline]
    pub(super) fn flush(&mut self, sender: &mut Sender) {
        if self.packet.count() > 0 {
            let first = self.last_sequence.wrapping_add(1);
            sender.enqueue(&self.description, &mut self.packet, first);
            self.last_sequence = self.last_sequence.wrapping_add(self.packet.count().into());
            self.last_sent_at = sender.now();
            self.packet.clear();
        }
    }

    /// Gives the sender messages that were packed beforehand.
    pub(super) fn send_packet(&mut self, packet: PacketBuilder, sender: &mut Sender) {
        self.flush(sender);
        self.packet = packet;
        self.flush(sender);
    }
}

/// Sends a heartbeat on the channel that has been silent longest, if that is `interval` or more.
/// One at a time keeps the heartbeats of idle channels from bunching up.
pub(super) fn send_heartbeat_if_due<'a>(
    channels: impl Iterator<Item = &'a mut Channel>,
    interval: Duration,
    sender: &mut Sender,
) {
    let quietest = channels
        .filter(|channel| channel.packet.count() == 0)
        .min_by_key(|channel| channel.last_sent_at);
    if let Some(channel) = quietest
        && sender.now() >= channel.last_sent_at + interval
    {
        let sequence = channel.last_sequence.max(1);
        sender.enqueue(&channel.description, &mut channel.packet, sequence);
        channel.last_sent_at = sender.now();
    }
}
