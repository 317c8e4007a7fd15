//! Numbers, stores and resends one session's messages.
//!
//! Every message goes to the store. It is encoded for the client too, unless the client is away or
//! behind; then it is read back when there is room. So a slow client or a long resend takes no
//! memory.

use std::ops::Range;
use std::time::Instant;

use bytes::BytesMut;
use lionrock_proto::record::{ClientEvent, Report};

use super::context::Context;
use super::disconnect::Disconnect;
use super::final_reports::{FinalReports, is_incomplete};
use super::message_index::MessageIndex;
use super::messages::Outbound;
use super::reject::Reject;
use super::resend_store::{Content, StoredMessage};
use super::wire_format::{Encoder, OutboundHeader};
use crate::config::{Account, Protocol};
use crate::journal::JournalledEvent;
use crate::runtime::clock;

/// With this many bytes unwritten, further messages wait in the store.
const CAPACITY: usize = 256 << 10;
/// The most that one turn reads back, so that other sessions are not kept waiting. A long run of
/// session messages makes few bytes, so the store's blocks are counted too.
const BYTES_PER_TURN: usize = 8 << 10;
const BLOCKS_PER_TURN: usize = 4;
/// What a message in the store counts for in a backlog: about an execution report's size.
const MESSAGE_SIZE: usize = 240;
/// Reports to send with PossResend are looked for among so many of the latest messages.
const POSS_RESEND_DEPTH: u32 = 100;

pub(super) struct Outbox {
    encoder: Box<dyn Encoder>,
    needs_sending_time: bool,
    index: MessageIndex,
    final_reports: FinalReports,
    /// Frames that wait to be written to the client.
    unwritten: BytesMut,
    /// When the latest message was numbered. `None` while the client is not logged on.
    last_sent: Option<Instant>,
    replay: Option<Replay>,
    /// The first message that is in the store only, because the client is behind.
    held_from: Option<u32>,
    /// While the connection stays open after a Logout, the number that follows that Logout.
    after_logout: Option<u32>,
}

struct Replay {
    numbers: Range<u32>,
    /// The start of a run of session messages, for which a gap fill has yet to be sent.
    skipped_from: Option<u32>,
    cause: ReplayCause,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ReplayCause {
    Request,
    Logon,
    /// Its messages have PossResend too.
    LogonAfterOutage,
}

/// Whether a message that is numbered is also written.
#[derive(Clone, Copy)]
pub(super) enum Delivery {
    /// After all the earlier ones.
    InOrder,
    /// Ahead of any that are held. The client recovers those at its next logon.
    AtOnce,
    Never,
}

impl Outbox {
    pub(super) fn new(index: MessageIndex, encoder: Box<dyn Encoder>) -> Self {
        Self {
            needs_sending_time: encoder.needs_sending_time(),
            encoder,
            final_reports: FinalReports::after(index.count()),
            index,
            unwritten: BytesMut::new(),
            last_sent: None,
            replay: None,
            held_from: None,
            after_logout: None,
        }
    }

    pub(super) fn set_encoder(&mut self, encoder: Box<dyn Encoder>) {
        self.needs_sending_time = encoder.needs_sending_time();
        self.encoder = encoder;
    }

    pub(super) fn set_account(&mut self, account: &Account) {
        self.encoder.set_account(account);
        self.needs_sending_time = self.encoder.needs_sending_time();
    }

    pub(super) fn protocol(&self) -> Protocol {
        self.encoder.protocol()
    }

    pub(super) fn connect(&mut self, now: Instant) {
        self.index.warm();
        self.last_sent = Some(now);
    }

    /// The latest message is a Logout. Nothing new is written after it, but what came before can
    /// still be resent.
    pub(super) fn end_at_logout(&mut self) {
        self.last_sent = None;
        self.replay = None;
        self.held_from = None;
        self.after_logout = Some(self.next_sequence());
    }

    /// Hands over what has not been written yet.
    pub(super) fn disconnect(&mut self) -> BytesMut {
        self.end_at_logout();
        self.after_logout = None;
        std::mem::take(&mut self.unwritten)
    }

    /// Starts the numbers again, within a day.
    pub(super) fn reset(&mut self, cx: &mut Context) {
        cx.store.note_reset(&mut self.index);
        self.final_reports = FinalReports::default();
    }

    pub(super) fn start_day(&mut self) {
        self.index.clear();
        self.final_reports = FinalReports::default();
    }

    #[inline]
    pub(super) fn next_sequence(&self) -> u32 {
        self.index.next_sequence()
    }

    pub(super) fn last_sent(&self) -> Option<Instant> {
        self.last_sent
    }

    #[inline]
    pub(super) fn unwritten(&mut self) -> &mut BytesMut {
        &mut self.unwritten
    }

    #[inline]
    pub(super) fn has_unwritten(&self) -> bool {
        !self.unwritten.is_empty()
    }

    pub(super) fn is_replaying(&self) -> bool {
        self.replay.is_some()
    }

    pub(super) fn is_replaying_unasked(&self) -> bool {
        self.replay
            .as_ref()
            .is_some_and(|replay| replay.cause != ReplayCause::Request)
    }

    /// Whether messages for the client wait in the store.
    #[inline]
    pub(super) fn is_behind(&self) -> bool {
        self.replay.is_some() || self.held_from.is_some()
    }

    /// About how many bytes of new messages the client has yet to be sent.
    #[inline]
    pub(super) fn backlog(&self) -> usize {
        let held = self
            .held_from
            .map_or(0, |first| self.next_sequence() - first);
        self.unwritten.len() + held as usize * MESSAGE_SIZE
    }

    #[inline]
    pub(super) fn send_report(&mut self, cx: &mut Context, report: &JournalledEvent) {
        let header = self.next_header();
        let mut completed = None;
        if let ClientEvent::Report(report) = &report.event {
            self.final_reports.note(header.sequence, report);
            if is_incomplete(report) && self.last_sent.is_some() {
                completed = self.complete_or_hold(cx, *report, header.sequence);
            }
        }
        if self.takes_next(cx.now) {
            let event = completed.as_ref().unwrap_or(&report.event);
            self.encoder
                .encode_report(header, event, &mut self.unwritten);
        }
        cx.store
            .add_report(&mut self.index, header.first_sent, report.position);
    }

    /// Fills in a reject if one read of the store finds its order, as it nearly always does.
    /// Otherwise the reject and all after it wait in the store, which is far slower.
    #[cold]
    fn complete_or_hold(
        &mut self,
        cx: &mut Context,
        mut reject: Report,
        sequence: u32,
    ) -> Option<ClientEvent> {
        if self.held_from.is_none() && self.replay.is_none() {
            let (store, index) = (&mut cx.store, &self.index);
            // An error comes again when the reject is fetched, and is dealt with there.
            if let Ok(true) = self
                .final_reports
                .complete(&mut reject, sequence, store, index)
            {
                return Some(ClientEvent::Report(reject));
            }
        }
        self.held_from.get_or_insert(sequence);
        None
    }

    /// `next_inbound` is stored with the message: see [`ResendStore::add_frame`].
    ///
    /// [`ResendStore::add_frame`]: super::ResendStore::add_frame
    pub(super) fn send(
        &mut self,
        cx: &mut Context,
        message: Outbound<'_>,
        delivery: Delivery,
        next_inbound: Option<u32>,
    ) {
        self.send_frame(cx, delivery, next_inbound, |encoder, header, out| {
            encoder.encode(header, message, out);
        });
    }

    /// Sends so many of the latest reports again, under new numbers and with PossResend.
    pub(super) fn repeat_reports(
        &mut self,
        cx: &mut Context,
        count: u32,
        next_inbound: Option<u32>,
    ) {
        let reports = self.latest_reports(cx);
        let first = reports.len().saturating_sub(count as usize);
        for event in &reports[first..] {
            self.send_frame(
                cx,
                Delivery::InOrder,
                next_inbound,
                |encoder, header, out| {
                    let header = OutboundHeader {
                        poss_resend: true,
                        ..header
                    };
                    encoder.encode_report(header, event, out);
                },
            );
        }
    }

    /// Starts to resend these numbers, as far as they have been sent at all.
    pub(super) fn start_replay(&mut self, first: u32, last: Option<u32>) -> Result<(), Reject> {
        if !(1..=self.index.count()).contains(&first) {
            let problem = "is not a number that was sent";
            return Err(Reject::wrong_value("Start Sequence", problem));
        }
        if last.is_some_and(|last| last < first) {
            return Err(Reject::wrong_value(
                "End Sequence",
                "is below the first number that is asked for",
            ));
        }
        self.replay_from(first, last.unwrap_or(u32::MAX), ReplayCause::Request);
        Ok(())
    }

    /// As [`start_replay`](Self::start_replay), for numbers that are known to be sound.
    pub(super) fn replay_from(&mut self, first: u32, last: u32, cause: ReplayCause) {
        let first_unsent = self
            .held_from
            .or(self.after_logout)
            .unwrap_or(self.next_sequence());
        self.replay = Some(Replay {
            numbers: first..first_unsent.min(last.saturating_add(1)),
            skipped_from: None,
            cause,
        });
    }

    /// Encodes some of what waits in the store, if little is unwritten.
    #[cold]
    pub(super) fn catch_up(&mut self, cx: &mut Context) -> Result<(), Disconnect> {
        for _ in 0..BLOCKS_PER_TURN {
            if self.unwritten.len() >= BYTES_PER_TURN {
                break;
            }
            if let Some(replay) = self.replay.take() {
                self.replay = self.resend_block(cx, replay)?;
            } else if let Some(first) = self.held_from {
                self.held_from = self.send_held_block(cx, first)?;
            }
        }
        Ok(())
    }

    #[inline]
    fn next_header(&self) -> OutboundHeader {
        OutboundHeader {
            sequence: self.next_sequence(),
            poss_dup: false,
            poss_resend: false,
            first_sent: self.needs_sending_time.then(clock::wall),
        }
    }

    /// Whether the next message can be written straight away. If it must wait, it is noted as held.
    #[inline]
    fn takes_next(&mut self, now: Instant) -> bool {
        let Some(last_sent) = &mut self.last_sent else {
            return false;
        };
        *last_sent = now;
        if self.replay.is_some() || self.unwritten.len() >= CAPACITY {
            self.held_from.get_or_insert(self.index.next_sequence());
        }
        self.held_from.is_none()
    }

    fn send_frame(
        &mut self,
        cx: &mut Context,
        delivery: Delivery,
        next_inbound: Option<u32>,
        encode: impl FnOnce(&mut dyn Encoder, OutboundHeader, &mut BytesMut),
    ) {
        let is_written = match delivery {
            Delivery::InOrder => self.takes_next(cx.now),
            Delivery::AtOnce => true,
            Delivery::Never => false,
        };
        let header = self.next_header();
        let start = self.unwritten.len();
        encode(&mut *self.encoder, header, &mut self.unwritten);
        let frame = &self.unwritten[start..];
        cx.store
            .add_frame(&mut self.index, header.first_sent, next_inbound, frame);
        if !is_written {
            self.unwritten.truncate(start);
        }
    }

    fn latest_reports(&self, cx: &mut Context) -> Vec<ClientEvent> {
        let end = self.next_sequence();
        let mut numbers = end.saturating_sub(POSS_RESEND_DEPTH).max(1)..end;
        let mut reports = Vec::new();
        while !numbers.is_empty()
            && let Ok(messages) = self.fetch(cx, numbers.clone())
        {
            numbers.start += messages.len() as u32;
            for message in messages {
                match message.content {
                    Content::Report(ClientEvent::Report(report)) if is_incomplete(&report) => {}
                    Content::Report(event) => reports.push(event),
                    Content::Frame(_) => {}
                }
            }
        }
        reports
    }

    /// Returns the first message that is still held.
    fn send_held_block(&mut self, cx: &mut Context, first: u32) -> Result<Option<u32>, Disconnect> {
        let end = self.next_sequence();
        let mut sequence = first;
        for message in self.fetch_ready(cx, first..end)? {
            self.encode_stored(sequence, None, &message);
            sequence += 1;
        }
        Ok((sequence < end).then_some(sequence))
    }

    /// Session messages are never resent: one gap fill stands for each run of them. Returns what is
    /// left of the replay.
    fn resend_block(
        &mut self,
        cx: &mut Context,
        mut replay: Replay,
    ) -> Result<Option<Replay>, Disconnect> {
        for message in self.fetch_ready(cx, replay.numbers.clone())? {
            let sequence = replay.numbers.start;
            replay.numbers.start += 1;
            if let Content::Frame(frame) = &message.content
                && self.encoder.is_gap_filled(frame)
            {
                replay.skipped_from.get_or_insert(sequence);
                continue;
            }
            if let Some(first) = replay.skipped_from.take() {
                self.fill_gap(first..sequence);
            }
            self.encode_stored(sequence, Some(&replay), &message);
        }
        if !replay.numbers.is_empty() {
            return Ok(Some(replay));
        }
        if let Some(first) = replay.skipped_from {
            self.fill_gap(first..replay.numbers.end);
        }
        Ok(None)
    }

    fn fill_gap(&mut self, numbers: Range<u32>) {
        let header = OutboundHeader {
            sequence: numbers.start,
            poss_dup: true,
            poss_resend: false,
            first_sent: None,
        };
        let message = Outbound::GapFill {
            new_sequence: numbers.end,
        };
        self.encoder.encode(header, message, &mut self.unwritten);
    }

    fn encode_stored(&mut self, sequence: u32, replay: Option<&Replay>, message: &StoredMessage) {
        let header = OutboundHeader {
            sequence,
            poss_dup: replay.is_some(),
            poss_resend: replay.is_some_and(|replay| replay.cause == ReplayCause::LogonAfterOutage),
            first_sent: message.first_sent,
        };
        let out = &mut self.unwritten;
        match &message.content {
            Content::Report(event) => self.encoder.encode_report(header, event, out),
            Content::Frame(frame) => self.encoder.encode_again(header, frame, out),
        }
    }

    /// As [`fetch`](Self::fetch), up to a reject whose order is still being looked up.
    fn fetch_ready(
        &mut self,
        cx: &mut Context,
        numbers: Range<u32>,
    ) -> Result<Vec<StoredMessage>, Disconnect> {
        let mut messages = self.fetch(cx, numbers.clone())?;
        let mut ready = 0;
        for (sequence, message) in numbers.zip(&mut messages) {
            if let Content::Report(ClientEvent::Report(report)) = &mut message.content
                && is_incomplete(report)
                && !self
                    .final_reports
                    .complete(report, sequence, &mut cx.store, &self.index)
                    .map_err(|error| Disconnect::StoreUnreadable(error.kind()))?
            {
                break;
            }
            ready += 1;
        }
        messages.truncate(ready);
        Ok(messages)
    }

    /// The first few of these messages, in order.
    fn fetch(
        &self,
        cx: &mut Context,
        numbers: Range<u32>,
    ) -> Result<Vec<StoredMessage>, Disconnect> {
        if numbers.is_empty() {
            return Ok(Vec::new());
        }
        cx.store
            .fetch(&self.index, numbers.start, numbers.len())
            .map_err(|error| Disconnect::StoreUnreadable(error.kind()))
    }
}
