//! What a logged-on session does with each frame.

use std::time::Instant;

use lionrock_proto::Timestamp;
use lionrock_proto::ocgc::{
    Body, BusinessMessageReject, BusinessRejectCode, Frame, GapFill, Header, Heartbeat, Logout,
    Message, MessageRejectCode, Reject, ResendRequest, SequenceReset, SessionStatus, Str, Var,
};
use lionrock_proto::record::Command;

use super::{Owed, Session};
use crate::order_entry::Ending;
use crate::order_entry::directory::Directory;
use crate::order_entry::fault::{Code, Fault};
use crate::order_entry::requests::{self, Sender};

/// A session ends this far short of the last 32-bit number, which leaves room for the reports
/// that are still to come.
const LAST_NUMBER: u32 = u32::MAX - (1 << 24);

/// What became of a frame.
#[derive(Debug, PartialEq, Eq)]
pub(in crate::order_entry) enum Outcome {
    /// It is for the engine.
    Command(Command),
    /// It has been dealt with.
    Done,
    /// Offer it again once a barrier has come back.
    Wait,
}

impl Session {
    /// After an error the outbox holds the last frames to send before closing.
    #[inline]
    pub(in crate::order_entry) fn receive(
        &mut self,
        now: Instant,
        market_time: Timestamp,
        directory: &Directory,
        frame: &Frame<'_>,
    ) -> Result<Outcome, Ending> {
        if let Some(link) = &mut self.link {
            (link.last_heard, link.test_request_sent) = (now, false);
        }
        let header = frame.header();
        let mut fault = None;
        if header.sequence == self.next_in
            && header.comp_id == self.account.comp_id
            && self.next_in.max(self.next_out) < LAST_NUMBER
        {
            let sender =
                Sender { session: self.id, account: &self.account, time: market_time, directory };
            match requests::command(frame, sender) {
                Some(Ok(command)) => {
                    self.next_in += 1;
                    self.owed = Owed::Answers;
                    return Ok(Outcome::Command(command));
                }
                Some(Err(found)) => fault = Some(found),
                None => {}
            }
        }
        if self.owed != Owed::Nothing {
            return Ok(Outcome::Wait);
        }
        self.answer(now, frame, fault).map(|()| Outcome::Done)
    }

    #[cold]
    fn answer(
        &mut self,
        now: Instant,
        frame: &Frame<'_>,
        fault: Option<Fault>,
    ) -> Result<(), Ending> {
        let Header { sequence, poss_dup, comp_id, .. } = frame.header();
        self.check_numbers_remain(now)?;
        if comp_id != self.account.comp_id {
            self.next_in += u32::from(sequence == self.next_in);
            let fault =
                Fault::message(MessageRejectCode::COMP_ID, "Comp ID", "is not this session's");
            self.reject(now, frame, &fault);
            self.log_out(now, SessionStatus::OTHER, &fault.reason());
            return Err(Ending::WrongCompId);
        }
        if sequence < self.next_in {
            return if poss_dup { Ok(()) } else { Err(self.refuse_low_number(now, sequence)) };
        }
        if sequence > self.next_in {
            self.beyond_gap(now, frame);
            return Ok(());
        }
        self.next_in += 1;
        if let Err(fault) = fault.map_or_else(|| self.obey(now, frame), Err) {
            self.reject(now, frame, &fault);
        }
        let logout = self.link.as_ref().and_then(|link| link.logout_number);
        if logout.is_some_and(|number| number < self.next_in) {
            self.log_out(now, SessionStatus::LOGOUT_COMPLETE, "");
            return Err(Ending::LoggedOut);
        }
        Ok(())
    }

    /// Acts on a message that is in sequence and is not an order.
    fn obey(&mut self, now: Instant, frame: &Frame<'_>) -> Result<(), Fault> {
        if frame.message_type() == Reject::TYPE {
            // Answering a Reject with a Reject could go on for ever.
            return Ok(());
        }
        let refuse = |code, problem| Err(Fault::general(Code::Message(code), problem));
        if !Message::is_from_client(frame.message_type()) {
            return refuse(
                MessageRejectCode::MESSAGE_TYPE,
                "A client may not send this message type",
            );
        }
        match frame.message()? {
            Message::Heartbeat(_) => {}
            Message::TestRequest(request) => {
                self.send(
                    now,
                    &Heartbeat { reference_test_request_id: Some(request.test_request_id) },
                );
            }
            Message::ResendRequest(request) => self.serve(request)?,
            Message::SequenceReset(reset) => self.skip_to(reset)?,
            Message::Logout(_) => self.note_logout(frame),
            Message::Logon(_) => return refuse(MessageRejectCode::OTHER, "Already logged on"),
            _ => {
                let code = Code::Business(BusinessRejectCode::MESSAGE_TYPE);
                return Err(Fault::general(code, "This message type is not supported"));
            }
        }
        Ok(())
    }

    /// A message beyond a gap is dropped, since the Resend Request asks for everything from the
    /// gap on. But a client fills over its own Resend Request and Logout, so those count now.
    fn beyond_gap(&mut self, now: Instant, frame: &Frame<'_>) {
        match frame.message() {
            Ok(Message::ResendRequest(request)) => _ = self.serve(request),
            Ok(Message::Logout(_)) => self.note_logout(frame),
            _ => {}
        }
        if let Some(link) = self.link.as_mut().filter(|link| link.gap_until < self.next_in) {
            link.gap_until = frame.header().sequence;
            self.send(now, &ResendRequest { start_sequence: self.next_in, end_sequence: 0 });
        }
    }

    fn note_logout(&mut self, frame: &Frame<'_>) {
        if let Some(link) = &mut self.link {
            link.logout_number = Some(frame.header().sequence);
        }
    }

    fn skip_to(&mut self, reset: SequenceReset) -> Result<(), Fault> {
        if reset.gap_fill != Some(GapFill::YES) {
            return Err(Fault::wrong_value("Gap Fill", "must be Y: a client may not reset"));
        }
        if reset.new_sequence_number < self.next_in {
            return Err(Fault::wrong_value("New Sequence Number", "must be above this message's"));
        }
        self.next_in = reset.new_sequence_number;
        Ok(())
    }

    fn serve(&mut self, request: ResendRequest) -> Result<(), Fault> {
        let ResendRequest { start_sequence: first, end_sequence: end } = request;
        let last_sent = self.next_out - 1;
        if !(1..=last_sent).contains(&first) {
            return Err(Fault::wrong_value("Start Sequence", "is not a number that was sent"));
        }
        if (1..first).contains(&end) {
            return Err(Fault::wrong_value("End Sequence", "is below Start Sequence"));
        }
        self.resend(first, if end == 0 { last_sent } else { end.min(last_sent) });
        Ok(())
    }

    /// Sent messages are not kept, so one gap fill stands for the whole range.
    pub(super) fn resend(&mut self, first: u32, last: u32) {
        let header = Header { poss_dup: true, ..Header::new(self.account.comp_id, first) };
        SequenceReset { gap_fill: Some(GapFill::YES), new_sequence_number: last + 1 }
            .encode(&header, &mut self.outbox);
    }

    pub(super) fn refuse_low_number(&mut self, now: Instant, got: u32) -> Ending {
        let expected = self.next_in;
        self.log_out(now, SessionStatus::OTHER, &format!("{}{expected}", Logout::SEQUENCE_TOO_LOW));
        Ending::SequenceTooLow { got, expected }
    }

    pub(super) fn check_numbers_remain(&mut self, now: Instant) -> Result<(), Ending> {
        if self.next_in.max(self.next_out) < LAST_NUMBER {
            return Ok(());
        }
        self.log_out(now, SessionStatus::OTHER, "The day's sequence numbers have run out");
        Err(Ending::SequenceExhausted)
    }

    fn reject(&mut self, now: Instant, frame: &Frame<'_>, fault: &Fault) {
        let text = fault.reason();
        let (reason, reference_field_name) = (Some(Var::new(&*text)), fault.field.map(Str::new));
        let (message_type, sequence) = (frame.message_type(), frame.header().sequence);
        match fault.code {
            Code::Message(message_reject_code) => self.send(
                now,
                &Reject {
                    message_reject_code,
                    reason,
                    reference_message_type: Some(message_type),
                    reference_field_name,
                    reference_sequence_number: sequence,
                    client_order_id: frame.client_id(),
                },
            ),
            Code::Business(business_reject_code) => self.send(
                now,
                &BusinessMessageReject {
                    business_reject_code,
                    reason,
                    reference_message_type: message_type,
                    reference_field_name,
                    reference_sequence_number: Some(sequence),
                    business_reject_reference_id: frame.client_id(),
                },
            ),
        }
    }
}
