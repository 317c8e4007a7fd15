//! Writes a session's messages as FIX messages.

use std::time::Duration;

use bytes::BytesMut;
use lionrock_proto::fix::{self, Body, Frame, Header, Message};
use lionrock_proto::ocgc::{
    CompId, GapFill, Logout, MessageRejectCode, ResendRequest, SequenceReset, TimeFormatter, Var,
};
use lionrock_proto::record::ClientEvent;

use super::answers::FixAnswer;
use crate::config::{Account, Protocol, Relaxations};
use crate::order_entry::business::{answers, entitlements};
use crate::order_entry::session::{
    Encoder, Outbound, OutboundHeader, Reference, Reject, RejectCode,
};
use crate::runtime::clock;

/// The EndSeqNo that asks for all further messages.
const TO_THE_END: u32 = 0;
/// A message that has waited longer for a slow client gets a new SendingTime, since engines refuse
/// one that is far from their clock.
const MAX_SENDING_TIME_AGE: Duration = Duration::from_secs(10);

struct FixEncoder {
    exchange: CompId,
    client: CompId,
    relaxations: Relaxations,
    is_copy: bool,
    real_times: TimeFormatter,
    market_times: TimeFormatter,
}

/// The encoder of this account's session, in which the exchange has this Comp ID.
pub(crate) fn encoder(account: &Account, exchange: CompId) -> Box<dyn Encoder> {
    Box::new(FixEncoder {
        exchange,
        client: account.comp_id,
        relaxations: account.relax,
        is_copy: account.drop_copy.is_some(),
        real_times: TimeFormatter::default(),
        market_times: TimeFormatter::default(),
    })
}

impl FixEncoder {
    #[inline]
    fn header(&mut self, header: OutboundHeader) -> Header {
        let now = clock::wall();
        let first_sent = header.first_sent.map_or(now, |time| time.min(now));
        let is_fresh = !header.poss_dup && now.since(first_sent) < MAX_SENDING_TIME_AGE;
        let time = self
            .real_times
            .format(if is_fresh { first_sent } else { now });
        let mut fix = Header::new(self.exchange, self.client, header.sequence, time);
        fix.poss_dup = header.poss_dup;
        fix.poss_resend = header.poss_resend;
        fix.original_sending_time = header.poss_dup.then(|| self.real_times.format(first_sent));
        fix
    }

    #[inline]
    fn answer<'w>(&self, header: &'w Header, out: &'w mut BytesMut) -> FixAnswer<'w> {
        FixAnswer {
            header,
            is_copy: self.is_copy,
            out,
        }
    }
}

impl Encoder for FixEncoder {
    fn protocol(&self) -> Protocol {
        Protocol::Fix
    }

    fn set_account(&mut self, account: &Account) {
        self.relaxations = account.relax;
        self.is_copy = account.drop_copy.is_some();
    }

    fn needs_sending_time(&self) -> bool {
        true
    }

    fn encode_report(&mut self, header: OutboundHeader, event: &ClientEvent, out: &mut BytesMut) {
        let header = self.header(header);
        let writer = self.answer(&header, out);
        answers::answer(event, self.relaxations, &mut self.market_times, writer);
    }

    fn encode(&mut self, header: OutboundHeader, message: Outbound<'_>, out: &mut BytesMut) {
        let header = &self.header(header);
        match message {
            Outbound::Logon {
                next_expected,
                status,
                text,
                heartbeat,
                has_reset_numbers,
            } => {
                let mut logon = fix::Logon::default();
                logon.heartbeat_s = heartbeat.as_secs() as u32;
                logon.resets_numbers = has_reset_numbers;
                logon.next_expected = Some(next_expected);
                logon.session_status = Some(status);
                logon.is_test = Some(true);
                logon.text = text.map(str::as_bytes);
                logon.encode(header, out);
            }
            Outbound::Logout { status, text } => {
                let text = text.map(|text| text.to_string());
                let logout = Logout {
                    logout_text: text.as_ref().map(Var::new),
                    session_status: Some(status),
                };
                logout.encode(header, out);
            }
            Outbound::Heartbeat => fix::Heartbeat::default().encode(header, out),
            Outbound::TestReply { id } => fix::Heartbeat { id: Some(id) }.encode(header, out),
            Outbound::TestRequest => {
                let id = header.sequence.to_string();
                fix::TestRequest { id: id.as_bytes() }.encode(header, out);
            }
            Outbound::ResendRequest { first } => {
                let request = ResendRequest {
                    start_sequence: first,
                    end_sequence: TO_THE_END,
                };
                request.encode(header, out);
            }
            Outbound::GapFill { new_sequence } => {
                let reset = SequenceReset {
                    gap_fill: Some(GapFill::YES),
                    new_sequence_number: new_sequence,
                };
                reset.encode(header, out);
            }
            Outbound::Reject { reject, refers_to } => encode_reject(reject, refers_to, header, out),
            Outbound::Throttle { query_id, limit } => {
                entitlements::throttle(query_id, self.client, limit, self.answer(header, out));
            }
            Outbound::Entitlements { query_id, report } => {
                entitlements::report(query_id, report, self.answer(header, out));
            }
        }
    }

    fn encode_again(&mut self, mut header: OutboundHeader, frame: &[u8], out: &mut BytesMut) {
        if let Ok(Some(frame)) = Frame::parse(frame) {
            header.poss_resend |= frame.is_poss_resend();
            self.header(header).encode_with_body_of(&frame, out);
        }
    }

    /// Of the session messages only a Reject is resent.
    fn is_gap_filled(&self, frame: &[u8]) -> bool {
        let Ok(Some(frame)) = Frame::parse(frame) else {
            return true;
        };
        let message_type = frame.message_type();
        Message::is_session_level(message_type) && message_type != fix::Reject::TYPE
    }
}

fn encode_reject(reject: &Reject, refers_to: &Reference, header: &Header, out: &mut BytesMut) {
    let (tag, text) = in_fix_terms(reject);
    let message_type = &refers_to.message_type[..];
    match reject.code() {
        RejectCode::Message(code) => {
            let message = fix::Reject {
                sequence: refers_to.sequence,
                tag,
                message_type: Some(message_type),
                code: Some(code),
                text: Some(text.as_bytes()),
            };
            message.encode(header, out);
        }
        RejectCode::Business(code) => {
            let message = fix::BusinessMessageReject {
                sequence: Some(refers_to.sequence),
                message_type,
                request_id: refers_to.request_id.as_deref(),
                code,
                text: Some(text.as_bytes()),
            };
            message.encode(header, out);
        }
    }
}

/// The tag at fault, and the reason with FIX's name for that field.
fn in_fix_terms(reject: &Reject) -> (Option<u32>, String) {
    let reason = reject.reason();
    let is_missing =
        reject.code() == RejectCode::Message(MessageRejectCode::REQUIRED_FIELD_MISSING);
    if let Some(field) = reject.field()
        && let Some((tag, name)) = fix::describe_binary_field(field, is_missing)
    {
        return (Some(tag), reason.replacen(field, &name, 1));
    }
    (reject.tag(), reason.into())
}
