//! The encoding that one connection speaks.

use bytes::BytesMut;
use lionrock_proto::Timestamp;
use lionrock_proto::ocgc::{Body, Frame, Header};

use super::fix::FixTranslator;
use super::login::Login;
use crate::Error;

#[derive(Debug)]
pub(super) struct Encoding {
    /// Present if it is FIX.
    translator: Option<FixTranslator>,
    /// A message on its way to being translated.
    binary: BytesMut,
}

impl Encoding {
    pub(super) fn of(login: &Login) -> Self {
        Self {
            translator: login.fix.map(|gateway| FixTranslator::new(gateway.comp_id)),
            binary: BytesMut::new(),
        }
    }

    pub(super) fn binary() -> Self {
        Self {
            translator: None,
            binary: BytesMut::new(),
        }
    }

    #[inline]
    pub(super) fn encode<'a>(
        &mut self,
        message: &impl Body<'a>,
        header: &Header,
        out: &mut BytesMut,
    ) -> Result<(), Error> {
        let Some(translator) = &mut self.translator else {
            message.encode(header, out);
            return Ok(());
        };
        self.binary.clear();
        message.encode(header, &mut self.binary);
        translator.to_fix(&self.binary, Timestamp::now(), out)
    }

    /// If it is FIX, moves the whole messages of `inbox` to `frames`, as binary ones. Returns
    /// whether it is.
    #[inline]
    pub(super) fn translate(
        &mut self,
        inbox: &mut Vec<u8>,
        frames: &mut BytesMut,
    ) -> Result<bool, Error> {
        let Some(translator) = &mut self.translator else {
            return Ok(false);
        };
        let taken = translator.to_binary(inbox, frames)?;
        inbox.drain(..taken);
        Ok(true)
    }

    /// Takes one message off `inbox`, as a binary frame.
    pub(super) fn take_one(&mut self, inbox: &mut Vec<u8>) -> Result<Option<Vec<u8>>, Error> {
        let size = match self.translator {
            Some(_) => {
                lionrock_proto::fix::Frame::parse(inbox)?.map(|frame| frame.as_bytes().len())
            }
            None => Frame::parse(inbox)?.map(|frame| frame.as_bytes().len()),
        };
        let Some(size) = size else {
            return Ok(None);
        };
        let mut message: Vec<u8> = inbox.drain(..size).collect();
        let mut frame = BytesMut::new();
        let is_translated = self.translate(&mut message, &mut frame)?;
        Ok(Some(if is_translated { frame.into() } else { message }))
    }
}
