//! A received message, cut into its fields.

use arrayvec::ArrayVec;

use super::forms::{SOH, whole_number};
use super::tags::{self, Tag};

pub(super) const BEGIN_STRING: &[u8] = b"FIXT.1.1";
/// The highest BodyLength.
const MAX_BODY_LENGTH: u64 = 4096;
/// The most fields from MsgType on, without CheckSum.
pub(super) const MAX_FIELDS: usize = 192;
/// The longest value of BeginString or BodyLength.
const MAX_LEADING_VALUE: usize = 16;
const PLACES: usize = tags::UNKNOWN as usize + 1;
const ABSENT: u8 = u8::MAX;
const TRAILER_SIZE: usize = b"10=000\x01".len();

/// The bytes are not a FIX message, and the stream cannot be read any further.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each has its text")]
pub enum FrameError {
    #[error("a FIX message must start with tags 8, 9 and 35, each ended by byte 0x01")]
    Start,
    #[error("a FIX message's BodyLength (9) is not a number up to {MAX_BODY_LENGTH}")]
    Length,
    #[error("a FIX message's BodyLength (9) does not end at its CheckSum (10)")]
    End,
    #[error("a FIX message's CheckSum (10) should be {0:03}")]
    Checksum(u8),
    #[error("a FIX field is not a number, an equals sign and a value")]
    Garbled,
    #[error("a FIX message has more than {MAX_FIELDS} fields")]
    TooManyFields,
}

/// A field's tag, and where in the frame its value is.
#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    /// A higher number is stored as the highest.
    pub(super) tag: u16,
    start: u16,
    end: u16,
}

/// A whole message with a correct length and checksum, still in the buffer that received it.
#[derive(Clone, Debug)]
pub struct Frame<'a> {
    bytes: &'a [u8],
    begin_string: &'a [u8],
    /// From MsgType on, without CheckSum.
    entries: ArrayVec<Entry, MAX_FIELDS>,
    /// By a tag's place, the index of its first entry, or `ABSENT`.
    first: [u8; PLACES],
}

impl<'a> Frame<'a> {
    /// The message at the front of `bytes`, or `None` until all of it has arrived.
    #[inline]
    pub fn parse(bytes: &'a [u8]) -> Result<Option<Self>, FrameError> {
        let mut rest = bytes;
        let Some(begin_string) = leading_field(b"8=", &mut rest)? else {
            return Ok(None);
        };
        let Some(length) = leading_field(b"9=", &mut rest)? else {
            return Ok(None);
        };
        let length = whole_number(length).filter(|&length| length <= MAX_BODY_LENGTH);
        let body_start = bytes.len() - rest.len();
        let body_end = body_start + length.ok_or(FrameError::Length)? as usize;
        let Some(bytes) = bytes.get(..body_end + TRAILER_SIZE) else {
            return Ok(None);
        };
        check_trailer(bytes, body_end)?;
        if !rest.starts_with(b"35=") {
            return Err(FrameError::Start);
        }
        let mut frame = Self {
            bytes,
            begin_string,
            entries: ArrayVec::new(),
            first: [ABSENT; PLACES],
        };
        let mut start = body_start;
        while start < body_end {
            start = frame.add_field(start)?;
        }
        Ok(Some(frame))
    }

    /// Returns where the next field starts.
    #[inline]
    fn add_field(&mut self, start: usize) -> Result<usize, FrameError> {
        let (tag, digits) = leading_tag(&self.bytes[start..]).ok_or(FrameError::Garbled)?;
        let value_start = start + digits + 1;
        let end = value_start + value_length(&self.bytes[value_start..]);
        self.add(Entry {
            tag: tag.try_into().unwrap_or(u16::MAX),
            start: value_start as u16,
            end: end as u16,
        })?;
        Ok(end + 1)
    }

    #[inline]
    fn add(&mut self, entry: Entry) -> Result<(), FrameError> {
        let first = &mut self.first[usize::from(tags::place_of(entry.tag.into()))];
        *first = (*first).min(self.entries.len() as u8);
        self.entries
            .try_push(entry)
            .map_err(|_| FrameError::TooManyFields)
    }

    /// The message, from BeginString to CheckSum.
    #[inline]
    pub fn as_bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// Whether its BeginString is `FIXT.1.1`.
    #[inline]
    pub fn is_fixt(&self) -> bool {
        self.begin_string == BEGIN_STRING
    }

    /// The MsgType.
    #[inline]
    pub fn message_type(&self) -> &'a [u8] {
        self.value(self.entries[0])
    }

    /// The MsgSeqNum, whatever else is wrong with the message.
    #[inline]
    pub fn sequence(&self) -> Option<u32> {
        whole_number(self.find(&tags::MSG_SEQ_NUM)?)?
            .try_into()
            .ok()
    }

    /// The SenderCompID as it came.
    #[inline]
    pub fn sender(&self) -> Option<&'a [u8]> {
        self.find(&tags::SENDER_COMP_ID)
    }

    /// The TargetCompID as it came.
    #[inline]
    pub fn target(&self) -> Option<&'a [u8]> {
        self.find(&tags::TARGET_COMP_ID)
    }

    /// Whether it has a SendingTime, sound or not.
    pub fn has_sending_time(&self) -> bool {
        self.find(&tags::SENDING_TIME).is_some()
    }

    /// Whether PossDupFlag is `Y`.
    #[inline]
    pub fn is_poss_dup(&self) -> bool {
        self.find(&tags::POSS_DUP_FLAG) == Some(b"Y")
    }

    /// Whether PossResend is `Y`.
    pub fn is_poss_resend(&self) -> bool {
        self.find(&tags::POSS_RESEND) == Some(b"Y")
    }

    /// The client's own ID for a request, which a reject quotes.
    pub fn client_id(&self) -> Option<&'a [u8]> {
        let ids = [
            tags::CL_ORD_ID,
            tags::TRADE_REPORT_ID,
            tags::BID_ID,
            tags::QUOTE_MSG_ID,
            tags::USER_REQUEST_ID,
            tags::ENTITLEMENTS_REQUEST_ID,
        ];
        ids.iter().find_map(|id| self.find(id))
    }

    /// Passes over the tags that the dialect does not have, where decoding would refuse them.
    pub fn ignore_unknown_tags(&mut self) {
        self.first.fill(ABSENT);
        for entry in self.entries.take() {
            if tags::find(entry.tag.into()).is_some() {
                self.add(entry).expect("there was room for it");
            }
        }
    }

    #[inline]
    fn find<F>(&self, tag: &Tag<F>) -> Option<&'a [u8]> {
        Some(self.value(self.entries[self.first_index(tag)?]))
    }

    #[inline]
    pub(super) fn first_index<F>(&self, tag: &Tag<F>) -> Option<usize> {
        let index = self.first[usize::from(tag.place)];
        (index != ABSENT).then_some(index.into())
    }

    #[inline]
    pub(super) fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// How many of the entries are the header.
    #[inline]
    pub(super) fn header_length(&self) -> usize {
        let header = self
            .entries
            .iter()
            .take_while(|entry| tags::is_header(entry.tag));
        header.count()
    }

    #[inline]
    pub(super) fn value(&self, entry: Entry) -> &'a [u8] {
        &self.bytes[entry.start.into()..entry.end.into()]
    }

    /// An entry's tag, however high.
    pub(super) fn whole_tag(&self, entry: Entry) -> u32 {
        let mut fields = self.bytes[..entry.end.into()].rsplit(|&byte| byte == SOH);
        fields
            .next()
            .and_then(split_field)
            .map_or(0, |(tag, _)| tag)
    }

    /// The text of its fields after the header, without CheckSum.
    pub(super) fn body_text(&self) -> &'a [u8] {
        let header_end = usize::from(self.entries[self.header_length() - 1].end);
        &self.bytes[header_end + 1..self.bytes.len() - TRAILER_SIZE]
    }
}

/// The number before the first equals sign, and how many digits it has.
#[inline]
fn leading_tag(field: &[u8]) -> Option<(u32, usize)> {
    const MAX_DIGITS: usize = 9;
    let mut tag = 0;
    for (digits, &byte) in field.iter().enumerate() {
        match byte {
            b'0'..=b'9' if digits < MAX_DIGITS => tag = tag * 10 + u32::from(byte - b'0'),
            b'=' if digits > 0 => return Some((tag, digits)),
            _ => break,
        }
    }
    None
}

/// How many bytes come before the next separator, found eight at a time. A trailer follows the
/// last value, so each separator is in a whole word.
#[inline]
fn value_length(bytes: &[u8]) -> usize {
    const ONES: u64 = 0x0101_0101_0101_0101;
    let mut length = 0;
    for &word in bytes.as_chunks().0 {
        let zero_if_separator = u64::from_le_bytes(word) ^ (ONES * u64::from(SOH));
        let found = zero_if_separator.wrapping_sub(ONES) & !zero_if_separator & (ONES << 7);
        if found != 0 {
            return length + found.trailing_zeros() as usize / 8;
        }
        length += size_of::<u64>();
    }
    unreachable!("the trailer has been checked")
}

/// A field's tag and value. The value may have further equals signs.
pub(super) fn split_field(field: &[u8]) -> Option<(u32, &[u8])> {
    let (tag, digits) = leading_tag(field)?;
    Some((tag, &field[digits + 1..]))
}

/// Takes the field that starts with `prefix`, once it is whole, and gives its value.
#[inline]
fn leading_field<'a>(
    prefix: &[u8; 2],
    rest: &mut &'a [u8],
) -> Result<Option<&'a [u8]>, FrameError> {
    let Some(text) = rest.strip_prefix(prefix) else {
        return prefix
            .starts_with(rest)
            .then_some(None)
            .ok_or(FrameError::Start);
    };
    let Some(end) = text
        .iter()
        .take(MAX_LEADING_VALUE + 1)
        .position(|&byte| byte == SOH)
    else {
        return (text.len() <= MAX_LEADING_VALUE)
            .then_some(None)
            .ok_or(FrameError::Start);
    };
    *rest = &text[end + 1..];
    Ok(Some(&text[..end]))
}

#[inline]
fn check_trailer(frame: &[u8], body_end: usize) -> Result<(), FrameError> {
    let [SOH, b'1', b'0', b'=', digits @ .., SOH] = &frame[body_end - 1..] else {
        return Err(FrameError::End);
    };
    let sum = checksum(&frame[..body_end]);
    if whole_number(digits) != Some(sum.into()) {
        return Err(FrameError::Checksum(sum));
    }
    Ok(())
}

#[inline]
pub(super) fn checksum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, &byte| sum.wrapping_add(byte))
}
