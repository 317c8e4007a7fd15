//! The fields with which every message starts, after its MsgType.

use bytes::BytesMut;
use jiff::civil::DateTime;
use jiff::tz::Offset;

use super::error::{DecodeError, Problem};
use super::forms::whole_number;
use super::frame::Frame;
use super::visitor::{Layout, Visitor};
use super::writer::Writer;
use super::{reader, tags};
use crate::Timestamp;
use crate::ocgc::{CompId, TransactionTime};

/// FIX 5.0 SP2.
pub(super) const APPLICATION_VERSION: &[u8] = b"9";

/// What a message says about its place in the session.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Header {
    /// SenderCompID.
    pub sender: CompId,
    /// TargetCompID.
    pub target: CompId,
    /// MsgSeqNum.
    pub sequence: u32,
    /// It may have been sent before under this number.
    pub poss_dup: bool,
    /// Its content may have been sent before under another number.
    pub poss_resend: bool,
    /// SendingTime, in real time.
    pub sending_time: TransactionTime,
    /// With `poss_dup`, the first SendingTime.
    pub original_sending_time: Option<TransactionTime>,
}

impl Header {
    /// The header of a message that is sent for the first time.
    #[inline]
    pub fn new(sender: CompId, target: CompId, sequence: u32, time: TransactionTime) -> Self {
        Self {
            sender,
            target,
            sequence,
            sending_time: time,
            ..Self::default()
        }
    }

    /// That of a frame.
    #[inline]
    pub fn decode(frame: &Frame<'_>) -> Result<Self, DecodeError> {
        reader::header(frame)
    }

    /// Appends to `out` another frame's message, under this header.
    pub fn encode_with_body_of(&self, frame: &Frame<'_>, out: &mut BytesMut) {
        let mut writer = self.start(frame.message_type(), out);
        writer.put_text(frame.body_text());
        writer.finish();
    }

    #[inline]
    pub(super) fn start<'b>(mut self, message_type: &[u8], out: &'b mut BytesMut) -> Writer<'b> {
        let mut writer = Writer::new(message_type, out);
        self.visit(&mut writer);
        writer
    }
}

impl<'a> Layout<'a> for Header {
    #[inline]
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        v.required(&tags::SENDER_COMP_ID, &mut self.sender);
        v.required(&tags::TARGET_COMP_ID, &mut self.target);
        v.required(&tags::MSG_SEQ_NUM, &mut self.sequence);
        v.unless_default(&tags::POSS_DUP_FLAG, &mut self.poss_dup);
        v.unless_default(&tags::POSS_RESEND, &mut self.poss_resend);
        v.required(&tags::SENDING_TIME, &mut self.sending_time);
        v.optional(&tags::ORIG_SENDING_TIME, &mut self.original_sending_time);
        let mut version: Option<&'a [u8]> = Some(APPLICATION_VERSION);
        v.optional(&tags::APPL_VER_ID, &mut version);
        if version.is_some_and(|version| version != APPLICATION_VERSION) {
            v.refuse(&tags::APPL_VER_ID, Problem::Version);
        }
    }
}

/// The instant that a time's text names, if it names one.
#[inline]
pub fn timestamp(time: &TransactionTime) -> Option<Timestamp> {
    const FRACTION_AT: usize = 18;
    const LEAP_SECOND: i8 = 60;
    if !time.is_time() {
        return None;
    }
    let text = time.as_bytes();
    let pair = |at: usize| ((text[at] - b'0') * 10 + text[at + 1] - b'0') as i8;
    let year = i16::from(pair(0)) * 100 + i16::from(pair(2));
    let fraction = &text[FRACTION_AT..];
    let nanos = whole_number(fraction)? as i32 * 10_i32.pow(9 - fraction.len() as u32);
    let second = pair(15).min(LEAP_SECOND - 1);
    let civil = DateTime::new(year, pair(4), pair(6), pair(9), pair(12), second, nanos).ok()?;
    let nanoseconds = Offset::UTC.to_timestamp(civil).ok()?.as_nanosecond();
    Some(Timestamp(nanoseconds.clamp(0, u64::MAX.into()) as u64))
}
