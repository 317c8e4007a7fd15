//! Writes a message's fields, its BodyLength and its CheckSum.

use bytes::BytesMut;

use super::forms::{Form, SOH};
use super::frame::{BEGIN_STRING, checksum};
use super::output::Output;
use super::tags::{self, Tag};
use super::visitor::{Group, PARTIES, Role, Visitor, party_entry};
use crate::ocgc::Str;

/// Nearly every BodyLength has so many digits, and then the body need not be moved.
const USUAL_LENGTH: &[u8] = b"000";

pub(super) struct Writer<'b> {
    out: Output<'b>,
    frame_start: usize,
    body_start: usize,
    /// How many entries the current Parties group has so far.
    parties: u8,
}

impl<'b> Writer<'b> {
    /// Starts a message at the end of a buffer.
    #[inline]
    pub(super) fn new(message_type: &[u8], buffer: &'b mut BytesMut) -> Self {
        let out = Output::new(buffer);
        let mut writer = Self {
            frame_start: out.end(),
            body_start: 0,
            out,
            parties: 0,
        };
        writer.put_field(&tags::BEGIN_STRING, BEGIN_STRING);
        writer.put_field(&tags::BODY_LENGTH, USUAL_LENGTH);
        writer.body_start = writer.out.end();
        writer.put_field(&tags::MSG_TYPE, message_type);
        writer
    }

    /// Whole fields, as they are.
    pub(super) fn put_text(&mut self, fields: &[u8]) {
        self.out.put(fields);
    }

    #[inline]
    pub(super) fn finish(mut self) {
        let body = self.body_start..self.out.end();
        let length_at = body.start - 1 - USUAL_LENGTH.len();
        let mut digits = itoa::Buffer::new();
        let length = digits.format(body.len()).as_bytes();
        let new_start = length_at + length.len() + 1;
        if new_start != body.start {
            let end = new_start + body.len();
            self.out.room(length.len());
            self.out.set_end(end.max(body.end));
            self.out.written().copy_within(body, new_start);
            self.out.written()[new_start - 1] = SOH;
            self.out.set_end(end);
        }
        self.out.written()[length_at..][..length.len()].copy_from_slice(length);
        let sum = checksum(&self.out.written()[self.frame_start..]);
        let sum = [sum / 100, sum / 10 % 10, sum % 10].map(|digit| b'0' + digit);
        self.put_field(&tags::CHECK_SUM, &sum);
        self.out.finish();
    }

    #[inline]
    fn put_prefix<F>(&mut self, tag: &Tag<F>) {
        self.out.room(tag.prefix.len()).copy_from_slice(&tag.prefix);
        self.out.set_end(self.out.end() + tag.prefix_length);
    }

    #[inline]
    fn put_field<F>(&mut self, tag: &Tag<F>, text: &[u8]) {
        self.put_prefix(tag);
        self.out.put(text);
        self.out.put(&[SOH]);
    }
}

impl<'a> Visitor<'a> for Writer<'_> {
    #[inline]
    fn required<F: Form<'a, T>, T>(&mut self, tag: &Tag<F>, value: &mut T) {
        let start = self.out.end();
        self.put_prefix(tag);
        F::write(value, &mut self.out);
        if self.out.end() == start + tag.prefix_length {
            self.out.set_end(start);
        } else {
            self.out.put(&[SOH]);
        }
    }

    #[inline(always)]
    fn optional<F: Form<'a, T>, T>(&mut self, tag: &Tag<F>, value: &mut Option<T>) {
        if let Some(value) = value {
            self.required(tag, value);
        }
    }

    #[inline]
    fn group(&mut self, group: &Group, count: &mut usize, mut entry: impl FnMut(&mut Self, usize)) {
        if *count > 0 {
            self.required(&group.count, &mut (*count as u32));
        }
        for index in 0..*count {
            entry(self, index);
        }
    }

    /// The count has one digit, which is filled in afterwards.
    #[inline]
    fn parties(&mut self, roles: impl FnOnce(&mut Self)) {
        self.put_field(&PARTIES.count, b"0");
        let count_at = self.out.end() - 2;
        self.parties = 0;
        roles(self);
        self.out.written()[count_at] += self.parties;
    }

    #[inline]
    fn party<const N: usize>(&mut self, role: Role, id: &mut Option<Str<N>>) {
        if let Some(id) = id.as_mut().filter(|id| !id.is_empty()) {
            party_entry(self, id, &mut (role as u16));
            self.parties += 1;
        }
    }
}
