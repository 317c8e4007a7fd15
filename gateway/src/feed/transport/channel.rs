//! One channel: its sequence numbers, and the packets that are being filled.
//!
//! The kernel can send several packets for the price of one, if all but the last have one size. So
//! full packets are gathered into a batch, and none is let grow beyond the batch's first.

use std::time::{Duration, Instant};

use lionrock_proto::omdc::{PacketBuilder, SequenceReset};

use super::layout::ChannelDescription;
use super::packet_queue::{Batch, first_packet_size};
use super::sender::Sender;
use crate::journal::{ChannelNumber, FeedNumbers};
use crate::runtime::clock;

/// A longer batch would keep an order waiting while it is delivered to this host's receivers.
const MAX_BATCH_PACKETS: usize = 8;

pub(super) struct Channel {
    description: ChannelDescription,
    /// The number of the last message in a finished packet.
    last_sequence: u32,
    packet: PacketBuilder,
    /// Finished packets of one size, which have not gone to the sender yet.
    batch: Vec<u8>,
    last_sent_at: Instant,
}

impl Channel {
    pub(super) fn new(description: ChannelDescription) -> Self {
        Self {
            description,
            last_sequence: 0,
            packet: PacketBuilder::new(),
            batch: Vec::new(),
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

    /// Adds the message that `write` appends, in a new packet if this one is full. `write` returns
    /// whether the message fitted.
    #[inline]
    pub(super) fn push_with(
        &mut self,
        sender: &mut Sender,
        write: impl Fn(&mut PacketBuilder) -> bool,
    ) {
        while !write(&mut self.packet) {
            self.make_room(sender);
        }
    }

    /// Gives the sender all its messages.
    #[inline]
    pub(super) fn flush(&mut self, sender: &mut Sender) {
        if self.packet.count() > 0 {
            self.finish_packet(sender);
        }
        self.end_batch(sender);
    }

    /// Adds messages that were packed beforehand, as a packet of their own.
    pub(super) fn push_packet(&mut self, packet: &PacketBuilder, sender: &mut Sender) {
        debug_assert_eq!(self.packet.count(), 0);
        self.packet.clone_from(packet);
        self.finish_packet(sender);
    }

    #[cold]
    fn make_room(&mut self, sender: &mut Sender) {
        if self.packet.count() > 0 {
            self.finish_packet(sender);
        } else {
            assert!(!self.batch.is_empty(), "every message fits an empty packet");
            self.end_batch(sender);
        }
    }

    fn finish_packet(&mut self, sender: &mut Sender) {
        let count = self.packet.count();
        let bytes = self
            .packet
            .finish(self.last_sequence.wrapping_add(1), clock::wall());
        let size = bytes.len();
        if !self.batch.is_empty() && size > first_packet_size(&self.batch) {
            sender.enqueue(Batch {
                channel: &self.description,
                bytes: &self.batch,
            });
            self.batch.clear();
        }
        self.batch.extend_from_slice(bytes);
        sender.count_packet(count);
        self.last_sequence = self.last_sequence.wrapping_add(count.into());
        self.last_sent_at = sender.now();
        self.packet.clear();
        if size < first_packet_size(&self.batch) || self.batch.len() == MAX_BATCH_PACKETS * size {
            self.end_batch(sender);
        } else {
            self.packet.limit_size(size);
        }
    }

    /// The packet that is being filled is empty.
    #[inline]
    fn end_batch(&mut self, sender: &mut Sender) {
        if !self.batch.is_empty() {
            sender.enqueue(Batch {
                channel: &self.description,
                bytes: &self.batch,
            });
            self.batch.clear();
            self.packet.clear();
        }
    }

    fn is_flushed(&self) -> bool {
        self.packet.count() == 0 && self.batch.is_empty()
    }

    fn send_heartbeat(&mut self, sender: &mut Sender) {
        let bytes = self.packet.finish(self.last_sequence.max(1), clock::wall());
        sender.enqueue(Batch {
            channel: &self.description,
            bytes,
        });
        sender.count_packet(0);
        self.last_sent_at = sender.now();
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
        .filter(|channel| channel.is_flushed())
        .min_by_key(|channel| channel.last_sent_at);
    if let Some(channel) = quietest
        && sender.now() >= channel.last_sent_at + interval
    {
        channel.send_heartbeat(sender);
    }
}
