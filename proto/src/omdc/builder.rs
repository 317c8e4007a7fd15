//! A packet that is being filled.

use std::time::Duration;

use super::body::{Body, HEADER_SIZE, MAX_PACKET_SIZE, MESSAGE_HEADER_SIZE, RawMessage};
use crate::Timestamp;
use crate::wire::{Field, Writer};

/// Fills one packet at a time.
#[derive(Clone, Debug)]
pub struct PacketBuilder {
    size: usize,
    max_size: usize,
    count: u8,
    bytes: [u8; MAX_PACKET_SIZE],
}

impl PacketBuilder {
    /// An empty packet.
    pub const fn new() -> Self {
        Self {
            size: HEADER_SIZE,
            max_size: MAX_PACKET_SIZE,
            count: 0,
            bytes: [0; MAX_PACKET_SIZE],
        }
    }

    /// How many messages it holds.
    #[inline]
    pub fn count(&self) -> u8 {
        self.count
    }

    /// Lets the packet grow to so many bytes at most, until the next [`clear`](Self::clear).
    #[inline]
    pub fn limit_size(&mut self, max_size: usize) {
        self.max_size = max_size.min(MAX_PACKET_SIZE);
    }

    /// Appends a message and returns true, or returns false if it does not fit.
    #[must_use]
    #[inline]
    pub fn push<'a, B: Body<'a>>(&mut self, body: &B) -> bool {
        let Some(mut out) = self.begin_message(B::TYPE, body.size()) else {
            return false;
        };
        body.write(&mut out);
        true
    }

    /// As [`push`](Self::push), for a message from another packet.
    #[must_use]
    pub fn push_raw(&mut self, message: RawMessage<'_>) -> bool {
        let Some(mut out) = self.begin_message(message.message_type, message.body.len()) else {
            return false;
        };
        out.put(message.body);
        true
    }

    /// Writes a message's header and returns the room for its body, if it fits.
    #[inline]
    fn begin_message(&mut self, message_type: u16, body_size: usize) -> Option<Writer<'_>> {
        let size = MESSAGE_HEADER_SIZE + body_size;
        let end = self.size + size;
        if end > self.max_size {
            return None;
        }
        let mut out = Writer(self.bytes.get_mut(self.size..end)?);
        self.count = self.count.checked_add(1)?;
        self.size = end;
        (size as u16).write(&mut out);
        message_type.write(&mut out);
        Some(out)
    }

    /// Writes the header and returns the packet's bytes. The builder keeps its messages until
    /// [`clear`](Self::clear). SendTime is cut to milliseconds, the field's resolution.
    #[inline]
    pub fn finish(&mut self, sequence: u32, send_time: Timestamp) -> &[u8] {
        let out = &mut Writer(&mut self.bytes);
        (self.size as u16).write(out);
        out.put(&[self.count, 0]);
        sequence.write(out);
        send_time.truncated(Duration::from_millis(1)).write(out);
        &self.bytes[..self.size]
    }

    /// Starts the next packet.
    #[inline]
    pub fn clear(&mut self) {
        self.size = HEADER_SIZE;
        self.max_size = MAX_PACKET_SIZE;
        self.count = 0;
    }
}

impl Default for PacketBuilder {
    fn default() -> Self {
        Self::new()
    }
}
