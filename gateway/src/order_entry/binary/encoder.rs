//! Writes a session's messages as binary frames.

use bytes::BytesMut;
use lionrock_proto::ocgc::{
    self, Body, BusinessMessageReject, CompId, Frame, GapFill, Header, Heartbeat, Logon, Logout,
    Message, ResendRequest, SequenceReset, Str, TestRequest, TimeFormatter, Var,
};
use lionrock_proto::record::ClientEvent;

use super::answers::BinaryAnswer;
use crate::config::{Account, CopyFlagBits, Protocol, Relaxations};
use crate::order_entry::business::{answers, entitlements};
use crate::order_entry::session::{
    Encoder, Outbound, OutboundHeader, Reference, Reject, RejectCode,
};

/// The Test Message Indicator of a market that is not the real one.
const TEST_MARKET: u8 = 1;
/// The End Sequence that asks for all further messages.
const TO_THE_END: u32 = 0;

#[derive(Default)]
struct BinaryEncoder {
    comp_id: CompId,
    relaxations: Relaxations,
    is_copy: bool,
    copy_flag: Option<CopyFlagBits>,
    times: TimeFormatter,
}

/// The encoder of this account's session.
pub(crate) fn encoder(account: &Account) -> Box<dyn Encoder> {
    let mut encoder = BinaryEncoder::default();
    encoder.set_account(account);
    Box::new(encoder)
}

impl BinaryEncoder {
    #[inline]
    fn answer<'w>(&self, header: &'w Header, out: &'w mut BytesMut) -> BinaryAnswer<'w> {
        BinaryAnswer {
            header,
            copy_flag: self.copy_flag,
            out,
        }
    }

    #[inline]
    fn header(&self, header: OutboundHeader) -> Header {
        Header {
            sequence: header.sequence,
            poss_dup: header.poss_dup,
            poss_resend: header.poss_resend,
            comp_id: self.comp_id,
        }
    }
}

impl Encoder for BinaryEncoder {
    fn protocol(&self) -> Protocol {
        Protocol::Binary
    }

    fn set_account(&mut self, account: &Account) {
        self.comp_id = account.comp_id;
        self.relaxations = account.relax;
        self.is_copy = account.drop_copy.is_some();
        self.copy_flag = account
            .drop_copy
            .as_ref()
            .and_then(|drop_copy| drop_copy.flag_bits);
    }

    /// A report that has a time is recorded at once. A copy must be, since a restart cannot tell
    /// its number from the engine's journal.
    fn needs_sending_time(&self) -> bool {
        self.is_copy
    }

    fn encode_report(&mut self, header: OutboundHeader, event: &ClientEvent, out: &mut BytesMut) {
        let header = self.header(header);
        let writer = self.answer(&header, out);
        answers::answer(event, self.relaxations, &mut self.times, writer);
    }

    fn encode(&mut self, header: OutboundHeader, message: Outbound<'_>, out: &mut BytesMut) {
        let header = &self.header(header);
        match message {
            Outbound::Logon {
                next_expected,
                status,
                text,
                ..
            } => {
                let logon = Logon {
                    next_expected,
                    session_status: Some(status),
                    text: text.map(Var::new),
                    test_message_indicator: Some(TEST_MARKET),
                    ..Logon::default()
                };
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
            Outbound::Heartbeat => Heartbeat::default().encode(header, out),
            Outbound::TestReply { id } => {
                let reference_test_request_id = id.try_into().ok().map(u16::from_le_bytes);
                Heartbeat {
                    reference_test_request_id,
                }
                .encode(header, out);
            }
            Outbound::TestRequest => {
                // One client reads an ID of 0 as absent.
                let test_request_id = (header.sequence as u16).max(1);
                TestRequest { test_request_id }.encode(header, out);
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
                entitlements::throttle(query_id, self.comp_id, limit, self.answer(header, out));
            }
            Outbound::Entitlements { query_id, report } => {
                entitlements::report(query_id, report, self.answer(header, out));
            }
        }
    }

    fn encode_again(&mut self, header: OutboundHeader, frame: &[u8], out: &mut BytesMut) {
        if let Ok(Some(frame)) = Frame::parse(frame) {
            let header = Header {
                poss_resend: header.poss_resend || frame.header().poss_resend,
                ..self.header(header)
            };
            frame.encode_again(&header, out);
        }
    }

    /// Of the session messages only a Reject is resent.
    fn is_gap_filled(&self, frame: &[u8]) -> bool {
        let Ok(Some(frame)) = Frame::parse(frame) else {
            return true;
        };
        let message_type = frame.message_type();
        Message::is_session_level(message_type) && message_type != ocgc::Reject::TYPE
    }
}

fn encode_reject(reject: &Reject, refers_to: &Reference, header: &Header, out: &mut BytesMut) {
    let text = reject.reason();
    let reason = Some(Var::new(&*text));
    let reference_field_name = reject.field().map(Str::new);
    let message_type = refers_to.message_type.first().copied();
    let request_id = refers_to.request_id.as_ref().map(Str::new);
    match reject.code() {
        RejectCode::Message(message_reject_code) => {
            let message = ocgc::Reject {
                message_reject_code,
                reason,
                reference_message_type: message_type,
                reference_field_name,
                reference_sequence_number: refers_to.sequence,
                client_order_id: request_id,
            };
            message.encode(header, out);
        }
        RejectCode::Business(business_reject_code) => {
            let message = BusinessMessageReject {
                business_reject_code,
                reason,
                reference_message_type: message_type.unwrap_or_default(),
                reference_field_name,
                reference_sequence_number: Some(refers_to.sequence),
                business_reject_reference_id: request_id,
            };
            message.encode(header, out);
        }
    }
}

/// The message for an event that has a recipient, as a line of text.
pub(crate) fn describe(event: &ClientEvent) -> String {
    let mut bytes = BytesMut::new();
    let header = OutboundHeader {
        sequence: 0,
        poss_dup: false,
        poss_resend: false,
        first_sent: None,
    };
    BinaryEncoder::default().encode_report(header, event, &mut bytes);
    let frame = Frame::parse(&bytes).ok().flatten();
    let message = frame.and_then(|frame| frame.message().ok());
    message
        .map(|message| message.to_string())
        .unwrap_or_default()
}
