//! Finished packets that wait to be sent.
//!
//! They are stored as frames: a channel's ID and a length, in two bytes each, and then one or more
//! packets, each of which starts with its own size. The archive is given the same bytes in one
//! copy.

use std::ops::Range;

use super::layout::ChannelDescription;

#[derive(Default)]
pub(super) struct PacketQueue {
    entries: Vec<Entry>,
    frames: Vec<u8>,
}

struct Entry {
    channel: ChannelDescription,
    /// Where its packets are in `frames`.
    packets: Range<usize>,
}

/// Packets of one channel, back to back. All but the last are as long as the first.
pub(super) struct Batch<'a> {
    pub(super) channel: &'a ChannelDescription,
    pub(super) bytes: &'a [u8],
}

impl Batch<'_> {
    #[inline]
    pub(super) fn packet_size(&self) -> usize {
        first_packet_size(self.bytes)
    }
}

pub(super) struct Frame<'a> {
    pub(super) channel_id: u16,
    bytes: &'a [u8],
}

impl<'a> Frame<'a> {
    pub(super) fn packets(&self) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        self.bytes.chunks(first_packet_size(self.bytes))
    }
}

#[inline]
pub(super) fn first_packet_size(packets: &[u8]) -> usize {
    u16::from_le_bytes([packets[0], packets[1]]).into()
}

impl PacketQueue {
    #[inline]
    pub(super) fn push(&mut self, batch: Batch<'_>) {
        let length = u16::try_from(batch.bytes.len()).expect("a batch fits one send");
        self.frames
            .extend_from_slice(&batch.channel.address.id.to_le_bytes());
        self.frames.extend_from_slice(&length.to_le_bytes());
        let start = self.frames.len();
        self.frames.extend_from_slice(batch.bytes);
        self.entries.push(Entry {
            channel: *batch.channel,
            packets: start..self.frames.len(),
        });
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    #[inline]
    pub(super) fn batches(&self) -> impl Iterator<Item = Batch<'_>> {
        self.entries.iter().map(|entry| Batch {
            channel: &entry.channel,
            bytes: &self.frames[entry.packets.clone()],
        })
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
        let (&length, rest) = rest.split_first_chunk()?;
        let (bytes, rest) = rest.split_at(u16::from_le_bytes(length).into());
        frames = rest;
        Some(Frame {
            channel_id: u16::from_le_bytes(channel_id),
            bytes,
        })
    })
}
