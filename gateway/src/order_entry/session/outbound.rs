//! Numbering, storing and resending a session's messages.
//!
//! Every message goes to the spool. It goes to the outbox too, unless the client is away or behind;
//! then it is read back when there is room. So a slow client or a long resend takes no memory.

use std::ops::Range;

use bytes::BytesMut;
use lionrock_proto::ocgc::{
    Body, Frame, GapFill, Header, Heartbeat, Logout, Message, Reject, SequenceReset, SessionStatus,
    TimeFormatter, Var,
};
use lionrock_proto::record::ClientEvent;

use super::{Context, Owed, Session};
use crate::order_entry::spool::Stored;
use crate::order_entry::{Ending, answers};

/// With this much in the outbox, further messages wait in the spool.
const OUTBOX: usize = 256 << 10;
/// The most that one turn reads back, so that other sessions are not kept waiting.
const TURN: usize = 8 << 10;
/// What a message in the spool counts for in a backlog: about an execution report's size.
const MESSAGE_SIZE: usize = 240;

pub(super) struct Replay {
    numbers: Range<u32>,
    /// The start of a run of session messages, for which a gap fill is owed.
    skipped_from: Option<u32>,
}

impl Session {
    /// Sends an event of the engine's.
    #[inline]
    pub(in crate::order_entry) fn report(&mut self, cx: &mut Context, event: &ClientEvent) {
        if self.is_ready(cx) {
            answers::encode(
                event,
                &self.header(self.next_out()),
                self.account.relax,
                &mut cx.times,
                &mut self.outbox,
            );
        }
        cx.spool.add_event(self.id, &mut self.sent, event);
    }

    /// Sends a message of order entry's own.
    pub(super) fn send<'a>(&mut self, cx: &mut Context, body: &impl Body<'a>) {
        let ready = self.is_ready(cx);
        self.number(cx, ready, |header, _, out| body.encode(&header, out));
    }

    /// Numbers and stores a frame, which stays in the outbox if it is to be `written`.
    fn number(
        &mut self,
        cx: &mut Context,
        written: bool,
        encode: impl FnOnce(Header, &mut TimeFormatter, &mut BytesMut),
    ) {
        let start = self.outbox.len();
        encode(
            self.header(self.next_out()),
            &mut cx.times,
            &mut self.outbox,
        );
        // A number counts as used only when the engine has recorded every request before it.
        let next_in = if self.owed == Owed::Nothing {
            self.next_in
        } else {
            0
        };
        cx.spool
            .add_frame(self.id, &mut self.sent, next_in, &self.outbox[start..]);
        if !written {
            self.outbox.truncate(start);
        }
    }

    /// Gives a number to a Heartbeat that is not sent.
    pub(super) fn skip_number(&mut self, cx: &mut Context) {
        self.number(cx, false, |header, _, out| {
            Heartbeat::default().encode(&header, out)
        });
    }

    /// Sends the latest reports, of the latest hundred messages, under new numbers with PossResend.
    pub(super) fn send_again(&mut self, cx: &mut Context, count: u32) {
        let (mut numbers, mut events) = (
            self.next_out().saturating_sub(100).max(1)..self.next_out(),
            Vec::new(),
        );
        while let Some(messages) = self
            .fetch(cx, numbers.clone())
            .ok()
            .filter(|it| !it.is_empty())
        {
            numbers.start += messages.len() as u32;
            events.extend(messages.into_iter().filter_map(|it| {
                if let Stored::Event(event) = it {
                    Some(event)
                } else {
                    None
                }
            }));
        }
        for event in &events[events.len().saturating_sub(count as usize)..] {
            let (ready, relax) = (self.is_ready(cx), self.account.relax);
            self.number(cx, ready, |header, times, out| {
                answers::encode(
                    event,
                    &Header {
                        poss_resend: true,
                        ..header
                    },
                    relax,
                    times,
                    out,
                )
            });
        }
    }

    /// A Logout is the connection's last message, so it does not wait behind any that are held.
    /// The client recovers those at its next logon.
    pub(super) fn log_out(&mut self, cx: &mut Context, status: SessionStatus, text: &str) {
        let logout_text = Some(Var::new(text)).filter(|_| !text.is_empty());
        let logout = Logout {
            logout_text,
            session_status: Some(status),
        };
        self.number(cx, true, |header, _, out| logout.encode(&header, out));
    }

    /// Logs the client out for a reason that has no status of its own.
    pub(in crate::order_entry) fn dismiss(
        &mut self,
        cx: &mut Context,
        ending: Ending,
        text: &str,
    ) -> Ending {
        self.log_out(cx, SessionStatus::OTHER, text);
        ending
    }

    /// Whether the next message can go straight to the outbox. If not, it is noted as held.
    #[inline]
    fn is_ready(&mut self, cx: &Context) -> bool {
        let next = self.next_out();
        let Some(link) = &mut self.link else {
            return false;
        };
        link.last_sent = cx.now;
        if link.replay.is_some() || self.outbox.len() >= OUTBOX {
            link.held_from.get_or_insert(next);
        }
        link.held_from.is_none()
    }

    #[inline]
    fn header(&self, number: u32) -> Header {
        Header::new(self.account.comp_id, number)
    }

    pub(super) fn is_replaying(&self) -> bool {
        self.link.as_ref().is_some_and(|link| link.replay.is_some())
    }

    /// Whether messages for the client wait in the spool.
    #[inline]
    pub(in crate::order_entry) fn is_behind(&self) -> bool {
        self.link
            .as_ref()
            .is_some_and(|link| link.replay.is_some() || link.held_from.is_some())
    }

    /// About how many bytes of new messages the client has yet to be sent.
    #[inline]
    pub(in crate::order_entry) fn backlog(&self) -> usize {
        let held = self.link.as_ref().and_then(|link| link.held_from);
        self.outbox.len()
            + held.map_or(0, |first| (self.next_out() - first) as usize * MESSAGE_SIZE)
    }

    /// Starts to resend these numbers, as far as they have been sent at all.
    pub(super) fn replay(&mut self, first: u32, last: u32) {
        let next = self.next_out();
        if let Some(link) = &mut self.link {
            let end = link.held_from.unwrap_or(next).min(last.saturating_add(1));
            link.replay = Some(Replay {
                numbers: first..end,
                skipped_from: None,
            });
        }
    }

    /// Moves some of what waits in the spool to the outbox, if that has emptied.
    #[cold]
    pub(in crate::order_entry) fn catch_up(&mut self, cx: &mut Context) -> Result<(), Ending> {
        let (next, Some(mut link)) = (self.next_out(), self.link.take()) else {
            return Ok(());
        };
        let mut result = Ok(());
        // A long run of session messages fills no outbox, so the blocks are counted too.
        for _ in 0..4 {
            if self.outbox.len() >= TURN || result.is_err() {
                break;
            }
            match (&mut link.replay, link.held_from) {
                (Some(replay), _) => {
                    result = self.resend_block(cx, replay);
                    link.replay.take_if(|replay| replay.numbers.is_empty());
                }
                (None, Some(first)) => {
                    result = self.fetch(cx, first..next).map(|messages| {
                        link.held_from =
                            Some(first + messages.len() as u32).filter(|&held| held < next);
                        (first..)
                            .zip(messages)
                            .for_each(|(number, it)| self.put(cx, self.header(number), &it));
                    });
                }
                (None, None) => break,
            }
        }
        self.link = Some(link);
        result
    }

    /// Session messages are never resent: one gap fill stands for each run of them.
    fn resend_block(&mut self, cx: &mut Context, replay: &mut Replay) -> Result<(), Ending> {
        for message in self.fetch(cx, replay.numbers.clone())? {
            let number = replay.numbers.start;
            replay.numbers.start += 1;
            if matches!(&message, Stored::Frame(bytes) if is_gap_filled(bytes)) {
                replay.skipped_from.get_or_insert(number);
            } else {
                self.fill_gap(replay.skipped_from.take(), number);
                self.put(
                    cx,
                    Header {
                        poss_dup: true,
                        ..self.header(number)
                    },
                    &message,
                );
            }
        }
        if replay.numbers.is_empty() {
            self.fill_gap(replay.skipped_from.take(), replay.numbers.end);
        }
        Ok(())
    }

    fn fill_gap(&mut self, from: Option<u32>, new_sequence_number: u32) {
        if let Some(number) = from {
            let header = Header {
                poss_dup: true,
                ..self.header(number)
            };
            SequenceReset {
                gap_fill: Some(GapFill::YES),
                new_sequence_number,
            }
            .encode(&header, &mut self.outbox);
        }
    }

    /// The first few of these messages, in order.
    fn fetch(&self, cx: &mut Context, numbers: Range<u32>) -> Result<Vec<Stored>, Ending> {
        if numbers.is_empty() {
            return Ok(Vec::new());
        }
        let messages = cx
            .spool
            .fetch(&self.sent, numbers.start)
            .map_err(|it| Ending::Spool(it.kind()))?;
        Ok(messages.into_iter().rev().take(numbers.len()).collect())
    }

    fn put(&mut self, cx: &mut Context, header: Header, message: &Stored) {
        match message {
            Stored::Event(event) => answers::encode(
                event,
                &header,
                self.account.relax,
                &mut cx.times,
                &mut self.outbox,
            ),
            Stored::Frame(bytes) => {
                let frame = Frame::parse(bytes).ok().flatten();
                let header = Header {
                    poss_resend: frame.is_some_and(|it| it.header().poss_resend),
                    ..header
                };
                frame
                    .iter()
                    .flat_map(Frame::message)
                    .for_each(|it| it.encode(&header, &mut self.outbox));
            }
        }
    }
}

/// Of the session messages only a Reject is resent.
fn is_gap_filled(frame: &[u8]) -> bool {
    let message_type = Frame::parse(frame)
        .ok()
        .flatten()
        .map(|it| it.message_type());
    message_type.is_some_and(|it| Message::is_session_level(it) && it != Reject::TYPE)
}
