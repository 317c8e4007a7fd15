//! What a logged-on session does with each frame.

use std::time::Duration;

use lionrock_proto::Timestamp;
use lionrock_proto::ocgc::{
    Body, BusinessMessageReject, Frame, GapFill, Header, Heartbeat, Logout, Message,
    MessageRejectCode, Reject, ResendRequest, SequenceReset, SessionStatus, Str, Var,
};

use super::{Context, Owed, Session};
use crate::journal::{Input, Origin};
use crate::order_entry::Ending;
use crate::order_entry::fault::{Code, Fault};
use crate::order_entry::requests::{self, Sender};

/// A session ends this far short of the last 32-bit number, which leaves room for the reports
/// that are still to come.
const LAST_NUMBER: u32 = u32::MAX - (1 << 24);

/// What became of a frame.
#[derive(Debug)]
pub(in crate::order_entry) enum Outcome {
    /// It is for the engine.
    Command(Input),
    /// It has been dealt with.
    Done,
    /// Offer it again once the earlier answers have gone.
    Wait,
}

impl Session {
    /// After an error the outbox holds the last frames to send before closing.
    #[inline]
    pub(in crate::order_entry) fn receive(
        &mut self,
        cx: &mut Context,
        market_time: Timestamp,
        frame: &Frame<'_>,
    ) -> Result<Outcome, Ending> {
        if let Some(link) = &mut self.link {
            (link.last_heard, link.test_request_sent) = (cx.now, false);
        }
        let header = frame.header();
        let mut fault = None;
        if header.sequence == self.next_in
            && header.comp_id == self.account.comp_id
            && self.next_in.max(self.next_out()) < LAST_NUMBER
        {
            let sender = Sender {
                session: self.id,
                account: &self.account,
                time: market_time,
                directory: &cx.directory,
            };
            match requests::command(frame, sender).map(|command| (self.throttle_wait(cx), command))
            {
                None => {}
                Some((None, Ok(mut command))) => {
                    self.spoil(&mut command, cx.now);
                    cx.statistics.requests += 1;
                    self.count_for_throttle(cx);
                    self.next_in += 1;
                    self.owed = Owed::Answers;
                    return Ok(Outcome::Command(Input {
                        command,
                        origin: Origin::Client(crate::journal::ClientMessage {
                            session: self.id,
                            sequence: header.sequence.try_into().expect("numbers start at 1"),
                            resets: self.resets,
                        }),
                    }));
                }
                Some(
                    (None, Err(found))
                    | (
                        _,
                        Err(
                            found @ Fault {
                                code: Code::Message(_),
                                ..
                            },
                        ),
                    ),
                ) => fault = Some(found),
                Some((Some(wait), _)) => fault = Some(Fault::throttled(wait)),
            }
        }
        if self.owed != Owed::Nothing || frame.message_type() == Logout::TYPE && self.is_behind() {
            return Ok(Outcome::Wait);
        }
        let before = self.next_in;
        let result = self.answer(cx, frame, fault);
        if self.next_in != before {
            cx.spool.set_inbound(self.id, self.next_in);
        }
        result.map(|()| Outcome::Done)
    }

    /// How long until the throttle lets a business message through, if it would not now. It counts
    /// in windows of a second, each opened by its first message (an assumption).
    #[inline]
    fn throttle_wait(&self, cx: &Context) -> Option<Duration> {
        let (limit, (end, count)) = self.throttle_limit(cx.now).zip(self.throttle)?;
        (cx.now < end && count >= limit.get()).then(|| end - cx.now)
    }

    #[inline]
    fn count_for_throttle(&mut self, cx: &Context) {
        if self.throttle_limit(cx.now).is_some() {
            let window = self.throttle.filter(|&(end, _)| cx.now < end);
            self.throttle = Some(
                window.map_or((cx.now + Duration::from_secs(1), 1), |(end, count)| {
                    (end, count + 1)
                }),
            );
        }
    }

    #[cold]
    fn answer(
        &mut self,
        cx: &mut Context,
        frame: &Frame<'_>,
        fault: Option<Fault>,
    ) -> Result<(), Ending> {
        let Header {
            sequence,
            poss_dup,
            comp_id,
            ..
        } = frame.header();
        self.check_numbers_remain(cx)?;
        if comp_id != self.account.comp_id {
            self.next_in += u32::from(sequence == self.next_in);
            let fault = Fault::message(
                MessageRejectCode::COMP_ID,
                "Comp ID",
                "is not this session's",
            );
            self.reject(cx, frame, &fault);
            return Err(self.dismiss(cx, Ending::WrongCompId, &fault.reason()));
        }
        if sequence < self.next_in {
            return if poss_dup {
                Ok(())
            } else {
                Err(self.refuse_low_number(cx, sequence))
            };
        }
        if frame.message_type() == ResendRequest::TYPE && self.is_replaying() {
            return Err(Ending::ResendDuringReplay);
        }
        if sequence > self.next_in {
            self.beyond_gap(cx, frame);
            return Ok(());
        }
        self.next_in += 1;
        if let Err(fault) = fault.map_or_else(|| self.obey(cx, frame), Err) {
            self.reject(cx, frame, &fault);
        }
        let logout = self.link.as_ref().and_then(|link| link.logout_number);
        if logout.is_some_and(|number| number < self.next_in) {
            self.log_out(cx, SessionStatus::LOGOUT_COMPLETE, "");
            return Err(Ending::LoggedOut);
        }
        Ok(())
    }

    /// Acts on a message that is in sequence and is not an order.
    fn obey(&mut self, cx: &mut Context, frame: &Frame<'_>) -> Result<(), Fault> {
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
                    cx,
                    &Heartbeat {
                        reference_test_request_id: Some(request.test_request_id),
                    },
                );
            }
            Message::ResendRequest(request) => self.serve(request)?,
            Message::SequenceReset(reset) => self.skip_to(reset)?,
            Message::Logout(_) => self.note_logout(frame),
            Message::Logon(_) => return refuse(MessageRejectCode::OTHER, "Already logged on"),
            Message::ThrottleEntitlementRequest(request) => self.tell_throttle(cx, &request)?,
            Message::PartyEntitlementsRequest(request) => self.tell_entitlements(cx, &request)?,
            _ => unreachable!("a client's other messages go to the engine"),
        }
        Ok(())
    }

    /// A message beyond a gap is dropped, since the Resend Request asks for everything from the
    /// gap on. But a client fills over its own Resend Request and Logout, so those count now.
    fn beyond_gap(&mut self, cx: &mut Context, frame: &Frame<'_>) {
        match frame.message() {
            Ok(Message::ResendRequest(request)) => _ = self.serve(request),
            Ok(Message::Logout(_)) => self.note_logout(frame),
            _ => {}
        }
        if let Some(link) = self
            .link
            .as_mut()
            .filter(|link| link.gap_until < self.next_in)
        {
            link.gap_until = frame.header().sequence;
            self.send(
                cx,
                &ResendRequest {
                    start_sequence: self.next_in,
                    end_sequence: 0,
                },
            );
        }
    }

    fn note_logout(&mut self, frame: &Frame<'_>) {
        if let Some(link) = &mut self.link {
            link.logout_number = Some(frame.header().sequence);
        }
    }

    fn skip_to(&mut self, reset: SequenceReset) -> Result<(), Fault> {
        if reset.gap_fill != Some(GapFill::YES) {
            return Err(Fault::wrong_value(
                "Gap Fill",
                "must be Y: a client may not reset",
            ));
        }
        if reset.new_sequence_number < self.next_in {
            return Err(Fault::wrong_value(
                "New Sequence Number",
                "must be above this message's",
            ));
        }
        self.next_in = reset.new_sequence_number;
        Ok(())
    }

    fn serve(&mut self, request: ResendRequest) -> Result<(), Fault> {
        let ResendRequest {
            start_sequence: first,
            end_sequence: end,
        } = request;
        let last_sent = self.sent.count;
        if !(1..=last_sent).contains(&first) {
            return Err(Fault::wrong_value(
                "Start Sequence",
                "is not a number that was sent",
            ));
        }
        if (1..first).contains(&end) {
            return Err(Fault::wrong_value(
                "End Sequence",
                "is below Start Sequence",
            ));
        }
        self.replay(first, if end == 0 { last_sent } else { end });
        Ok(())
    }

    pub(super) fn refuse_low_number(&mut self, cx: &mut Context, got: u32) -> Ending {
        let expected = self.next_in;
        self.dismiss(
            cx,
            Ending::SequenceTooLow { got, expected },
            &format!("{}{expected}", Logout::SEQUENCE_TOO_LOW),
        )
    }

    pub(super) fn check_numbers_remain(&mut self, cx: &mut Context) -> Result<(), Ending> {
        if self.next_in.max(self.next_out()) < LAST_NUMBER {
            return Ok(());
        }
        Err(self.dismiss(
            cx,
            Ending::SequenceExhausted,
            "The day's sequence numbers have run out",
        ))
    }

    fn reject(&mut self, cx: &mut Context, frame: &Frame<'_>, fault: &Fault) {
        cx.statistics.count_reject(fault.code.meaning());
        let text = fault.reason();
        let (reason, reference_field_name) = (Some(Var::new(&*text)), fault.field.map(Str::new));
        let (message_type, sequence) = (frame.message_type(), frame.header().sequence);
        match fault.code {
            Code::Message(message_reject_code) => self.send(
                cx,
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
                cx,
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
