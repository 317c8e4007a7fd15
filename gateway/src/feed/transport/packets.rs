//! Packing and recognising packets, apart from any channel.

use lionrock_proto::omdc::{Body, Packet, PacketBuilder, RawMessage, SequenceReset};

use crate::runtime::background;

/// Messages in as many packets as they need, before their sequence numbers are known.
#[derive(Default)]
pub(crate) struct Packets(Vec<PacketBuilder>);

impl Packets {
    pub(crate) fn push<'a>(&mut self, message: &impl Body<'a>) {
        self.push_with(|packet| packet.push(message));
    }

    pub(crate) fn push_raw(&mut self, message: RawMessage<'_>) {
        self.push_with(|packet| packet.push_raw(message));
    }

    pub(super) fn clear(&mut self) {
        self.0.clear();
    }

    pub(super) fn as_slice(&self) -> &[PacketBuilder] {
        &self.0
    }

    pub(super) fn into_vec(self) -> Vec<PacketBuilder> {
        self.0
    }

    fn push_with(&mut self, write: impl Fn(&mut PacketBuilder) -> bool) {
        while !self.0.last_mut().is_some_and(&write) {
            background::yield_if_due();
            self.0.push(PacketBuilder::new());
        }
    }
}

/// A Sequence Reset always has a packet to itself.
pub(super) fn is_sequence_reset(packet: &Packet<'_>) -> bool {
    let first = packet.raw_messages().next();
    matches!(first, Some(Ok(message)) if message.decode::<SequenceReset>().is_some())
}
