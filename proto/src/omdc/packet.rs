//! A received packet: a header, then messages back to back.

use super::body::{DecodeError, HEADER_SIZE, MAX_PACKET_SIZE, MESSAGE_HEADER_SIZE, RawMessage};
use super::message::Message;
use crate::Timestamp;
use crate::wire::{Field, Reader};

/// A received packet. One with no messages is a heartbeat.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Packet<'a> {
    /// MsgCount.
    pub count: u8,
    /// SeqNum: the number of the first message; in a heartbeat, of the last one sent.
    pub sequence: u32,
    /// SendTime.
    pub send_time: Timestamp,
    body: &'a [u8],
}

impl<'a> Packet<'a> {
    /// The sizes that a packet can have, from a bare header up.
    pub const SIZES: std::ops::RangeInclusive<usize> = HEADER_SIZE..=MAX_PACKET_SIZE;

    /// Reads the header of exactly one packet.
    #[inline]
    pub fn parse(bytes: &'a [u8]) -> Result<Self, DecodeError> {
        let read = |input: &mut Reader<'a>| {
            u16::read(input).filter(|&size| usize::from(size) == bytes.len())?;
            let [count, _filler] = input.array()?;
            let sequence = Field::read(input)?;
            let send_time = Field::read(input)?;
            Some(Self {
                count,
                sequence,
                send_time,
                body: input.rest,
            })
        };
        read(&mut Reader::new(bytes)).ok_or(DecodeError::PacketSize)
    }

    /// Yields `count` results. Bytes after a message's known fields are skipped, since that is
    /// where a later version adds its own.
    #[inline]
    pub fn messages(&self) -> impl Iterator<Item = Result<Message<'a>, DecodeError>> + use<'a> {
        self.raw_messages().map(|raw| {
            let raw = raw?;
            Message::with_decoded(raw.message_type, raw.body, |message| message.copied())
        })
    }

    /// Calls `visit` on each of [`messages`](Self::messages) after the first `skip`. This is
    /// faster, because no message is copied.
    #[inline]
    pub fn visit(&self, skip: usize, mut visit: impl FnMut(Result<&Message<'a>, DecodeError>)) {
        for raw in self.raw_messages().skip(skip) {
            match raw {
                Ok(raw) => Message::with_decoded(raw.message_type, raw.body, &mut visit),
                Err(error) => visit(Err(error)),
            }
        }
    }

    /// Yields `count` results, whatever the messages' types, and decodes none of them.
    #[inline]
    pub fn raw_messages(
        &self,
    ) -> impl Iterator<Item = Result<RawMessage<'a>, DecodeError>> + use<'a> {
        let mut input = Reader::new(self.body);
        let mut next = move || {
            let size = u16::read(&mut input)?;
            let message_type = u16::read(&mut input)?;
            let body_size = usize::from(size).checked_sub(MESSAGE_HEADER_SIZE);
            let Some(body) = body_size.and_then(|size| input.take(size)) else {
                input.rest = &[];
                return None;
            };
            Some(RawMessage { message_type, body })
        };
        (0..self.count).map(move |_| next().ok_or(DecodeError::MessageSize))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::omdc::{PacketBuilder, RefreshComplete, SequenceReset};

    #[test]
    fn a_message_of_an_unknown_type_is_copied_as_it_is() {
        let mut builder = PacketBuilder::new();
        assert!(builder.push(&SequenceReset { new_seq_no: 1 }));
        assert!(builder.push(&SequenceReset { new_seq_no: 2 }));
        let mut bytes = builder.finish(7, Timestamp(0)).to_vec();
        bytes[HEADER_SIZE + 2] = 0xff;
        let packet = Packet::parse(&bytes).unwrap();
        let raw = Vec::from_iter(packet.raw_messages().map(Result::unwrap));
        assert_eq!(raw[0].decode::<SequenceReset>(), None);
        assert_eq!(raw[1].decode::<RefreshComplete>(), None);
        assert_eq!(raw[1].decode(), Some(SequenceReset { new_seq_no: 2 }));

        let mut copy = PacketBuilder::new();
        assert!(raw.into_iter().all(|message| copy.push_raw(message)));
        assert_eq!(copy.finish(7, Timestamp(0)), bytes);
    }

    #[test]
    fn a_packet_takes_no_more_messages_than_its_header_can_count() {
        let empty = RawMessage {
            message_type: 1,
            body: &[],
        };
        let mut builder = PacketBuilder::new();
        assert_eq!((0..300).filter(|_| builder.push_raw(empty)).count(), 255);
    }
}
