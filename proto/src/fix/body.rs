//! What every message type can do: be written as a frame, and be read from one.

use bytes::BytesMut;

use super::error::{DecodeError, Problem};
use super::frame::Frame;
use super::header::Header;
use super::visitor::Layout;
use super::writer::Writer;
use super::{reader, tags};

/// A message type.
pub trait Body<'a>: Layout<'a> {
    /// The MsgType.
    const TYPE: &'static [u8];
    /// FIX's name for it.
    const NAME: &'static str;

    /// Appends the whole message to `out`.
    #[inline]
    fn encode(mut self, header: &Header, out: &mut BytesMut) {
        let mut writer = start(Self::TYPE, *header, out);
        self.visit(&mut writer);
        writer.finish();
    }
}

#[inline]
fn start<'b>(message_type: &[u8], mut header: Header, out: &'b mut BytesMut) -> Writer<'b> {
    let mut writer = Writer::new(message_type, out);
    header.visit(&mut writer);
    writer
}

impl<'a> Frame<'a> {
    /// The header.
    #[inline]
    pub fn header(&self) -> Result<Header, DecodeError> {
        reader::header(self)
    }

    /// The body, as the type that the caller expects.
    #[inline]
    pub fn decode<B: Body<'a>>(&self) -> Result<B, DecodeError> {
        if self.message_type() != B::TYPE {
            return Err(DecodeError::new(
                tags::MSG_TYPE.number.into(),
                Problem::Value,
            ));
        }
        reader::body(self)
    }

    /// Appends the same message under another header to `out`.
    pub fn encode_again(&self, header: &Header, out: &mut BytesMut) {
        let mut writer = start(self.message_type(), *header, out);
        writer.put_text(self.body_text());
        writer.finish();
    }
}
