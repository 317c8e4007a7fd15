//! What every message type can do: be written as a frame, and be read from one.

use bytes::BytesMut;

use super::error::{DecodeError, Problem};
use super::frame::Frame;
use super::header::Header;
use super::visitor::Layout;
use super::{reader, tags};

/// A message type.
pub trait Body<'a>: Layout<'a> {
    /// The MsgType.
    const TYPE: &'static [u8];
    /// FIX's name for it.
    const NAME: &'static str;

    /// The body of a frame of this type.
    #[inline]
    fn decode(frame: &Frame<'a>) -> Result<Self, DecodeError> {
        if frame.message_type() != Self::TYPE {
            return Err(DecodeError::new(
                tags::MSG_TYPE.number.into(),
                Problem::Value,
            ));
        }
        reader::body(frame)
    }

    /// Appends the whole message to `out`.
    #[inline]
    fn encode(mut self, header: &Header, out: &mut BytesMut) {
        let mut writer = header.start(Self::TYPE, out);
        self.visit(&mut writer);
        writer.finish();
    }
}
