//! What reading and writing packets share: the sizes, and a message's body, typed or raw.

use crate::wire::{Field, Reader};

/// The size of a packet's header.
pub(super) const HEADER_SIZE: usize = 16;
pub(super) const MESSAGE_HEADER_SIZE: usize = 4;
/// 1,500 bytes less the IPv4 and UDP headers.
pub(super) const MAX_PACKET_SIZE: usize = 1472;

/// A message type.
pub trait Body<'a>: Field<'a> {
    /// The MsgType.
    const TYPE: u16;
    /// The specification's name for it.
    const NAME: &'static str;
}

/// Bytes that are not a packet, or not a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// The header is cut short, or PktSize is not the number of bytes given.
    #[error("a packet's size is not what its header says")]
    PacketSize,
    /// A MsgSize runs past the packet or is too small for its type.
    #[error("a message's size does not fit its packet or its type")]
    MessageSize,
    /// The type is not a securities message. It still takes a sequence number.
    #[error("unknown message type {0}")]
    Type(u16),
}

/// A message of any type, known or not, that has not been decoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RawMessage<'a> {
    pub(super) message_type: u16,
    pub(super) body: &'a [u8],
}

impl<'a> RawMessage<'a> {
    /// The message, if it has this type and is long enough for it.
    #[inline]
    pub fn decode<B: Body<'a>>(&self) -> Option<B> {
        if self.message_type != B::TYPE {
            return None;
        }
        B::read(&mut Reader::new(self.body))
    }
}
