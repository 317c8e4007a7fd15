//! Messages that are packed before their numbers are known.

use lionrock_proto::omdc::{Message, PacketBuilder};

use crate::runtime::background;

/// Packs messages into as many packets as they need.
#[derive(Default)]
pub(super) struct Packets(pub(super) Vec<PacketBuilder>);

impl Packets {
    pub(super) fn push(&mut self, message: &Message<'_>) {
        while !self
            .0
            .last_mut()
            .is_some_and(|packet| message.push_to(packet))
        {
            background::yield_if_due();
            self.0.push(PacketBuilder::new());
        }
    }
}
