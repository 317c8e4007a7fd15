//! Finished packets that wait to be sent.
//!
//! They are stored as frames: a channel's ID in two bytes, then the packet, which starts with its
//! own size. The archive is given the same bytes in one copy.

use std::ops::Range;

use super::layout::ChannelDescription;

#[derive(Default)]
pub(super) struct PacketQueue {
    entries: Vec<Entry>,
    frames: Vec<u8>,
}

struct Entry {
    channel: ChannelDescription,
    /// Where the packet is in `frames`.
    packet: Range<usize>,
}

pub(super) struct QueuedPacket<'a> {
    pub(super) channel: &'a ChannelDescription,
    pub(super) bytes: &'a [u8],
}

pub(super) struct Frame<'a> {
    pub(super) channel_id: u16,
    pub(super) packet: &'a [u8],
}

impl PacketQueue {
    #[inline]
    pub(super) fn push(&mut self, channel: &ChannelDescription, packet: &[u8]) {
        let id = channel.address.id;
        self.frames.extend_from_slice(&id.to_le_bytes());
        let start = self.frames.len();
        self.frames.extend_from_slice(packet);
        self.entries.push(Entry {
            channel: *channel,
            packet: start..self.frames.len(),
        });
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    #[inline]
    pub(super) fn get(&self, position: usize) -> QueuedPacket<'_> {
        let entry = &self.entries[position];
        QueuedPacket {
            channel: &entry.channel,
            bytes: &self.frames[entry.packet.clone()],
        }
    }

    /// Every packet, in the form that [`split_frames`] reads.
    #[inline]
    pub(super) fn frames(&self) -> &[u8] {
        &self.frames
    }

    #[inline]
    pub(super) fn clear(&mut self) {
        self.entries.clear();
        self.frames.clear();
    }
}

pub(super) fn split_frames(mut frames: &[u8]) -> impl Iterator<Item = Frame<'_>> {
    std::iter::from_fn(move || {
        let (&channel_id, rest) = frames.split_first_chunk()?;
        let size = u16::from_le_bytes(*rest.first_chunk()?);
        let (packet, rest) = rest.split_at(size.into());
        frames = rest;
        Some(Frame {
            channel_id: u16::from_le_bytes(channel_id),
            packet,
        })
    })
}
