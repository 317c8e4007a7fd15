//! Lets a client that thinks in binary frames speak FIX.

use std::net::SocketAddr;

use bytes::BytesMut;
use lionrock_proto::fix::{self, Body as _};
use lionrock_proto::ocgc::{self, CompId, Frame, Message, Str, TimeFormatter, Var};
use lionrock_proto::{Quantity, Timestamp};

use crate::Error;

const HEARTBEAT_S: u32 = 20;
/// A cancel's OrderQty is required, and is not compared with the order.
const ANY_QUANTITY: Quantity = Quantity(1);

/// Where a session logs on by FIX, which has no lookup.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FixGateway {
    /// The gateway that is tried first.
    pub primary: SocketAddr,
    /// Its mirror.
    pub mirror: SocketAddr,
    /// The exchange's Comp ID.
    pub comp_id: CompId,
}

impl FixGateway {
    /// With the exchange's usual Comp ID.
    pub fn new(primary: SocketAddr, mirror: SocketAddr) -> Self {
        Self {
            primary,
            mirror,
            comp_id: CompId::new(fix::EXCHANGE_COMP_ID),
        }
    }
}

/// Translates one connection's messages, for a client.
///
/// FIX's OrderCancelReject becomes an Execution Report with no security, side, quantities or
/// Execution ID, and the answers to entitlement queries lose their blocks.
#[derive(Clone, Debug)]
pub struct FixTranslator {
    exchange: CompId,
    times: TimeFormatter,
    /// The latest TestReqID, which may be any text.
    test_request: Vec<u8>,
}

impl FixTranslator {
    /// For an exchange with this Comp ID.
    pub fn new(exchange: CompId) -> Self {
        Self {
            exchange,
            times: TimeFormatter::default(),
            test_request: Vec::new(),
        }
    }

    /// Appends to `out` the FIX form of a client's whole binary frames, as sent `now`.
    pub fn to_fix(
        &mut self,
        mut frames: &[u8],
        now: Timestamp,
        out: &mut BytesMut,
    ) -> Result<(), Error> {
        let time = self.times.format(now);
        while let Some(frame) = Frame::parse(frames)? {
            frames = &frames[frame.as_bytes().len()..];
            let binary = frame.header();
            let mut header = fix::Header::new(binary.comp_id, self.exchange, binary.sequence, time);
            header.poss_dup = binary.poss_dup;
            header.poss_resend = binary.poss_resend;
            header.original_sending_time = binary.poss_dup.then_some(time);
            self.write_fix(frame.message()?, &header, out)?;
        }
        Ok(())
    }

    #[inline]
    fn write_fix(
        &self,
        message: Message<'_>,
        header: &fix::Header,
        out: &mut BytesMut,
    ) -> Result<(), Error> {
        match message {
            Message::NewOrder(order) => order.encode(header, out),
            Message::AmendRequest(amend) => amend.encode(header, out),
            Message::CancelRequest(request) => {
                let cancel = fix::OrderCancelRequest {
                    request,
                    entering_broker: None,
                    order_quantity: ANY_QUANTITY.into(),
                };
                cancel.encode(header, out);
            }
            Message::MassCancelRequest(request) => {
                let entering_broker = None;
                fix::OrderMassCancelRequest {
                    request,
                    entering_broker,
                }
                .encode(header, out);
            }
            Message::Quote(quote) => fix::Quote::from(quote).encode(header, out),
            Message::QuoteCancel(cancel) => cancel.encode(header, out),
            Message::TradeCaptureReport(report) => {
                fix::TradeCaptureReport::from(report).encode(header, out)
            }
            Message::ThrottleEntitlementRequest(request) => request.encode(header, out),
            Message::PartyEntitlementsRequest(request) => request.encode(header, out),
            Message::Heartbeat(heartbeat) => {
                let id = heartbeat
                    .reference_test_request_id
                    .map(|_| &self.test_request[..]);
                fix::Heartbeat { id }.encode(header, out);
            }
            Message::TestRequest(request) => {
                let id = request.test_request_id.to_string();
                fix::TestRequest { id: id.as_bytes() }.encode(header, out);
            }
            Message::ResendRequest(request) => request.encode(header, out),
            Message::SequenceReset(reset) => reset.encode(header, out),
            Message::Logon(binary) => {
                let mut logon = fix::Logon::default();
                logon.heartbeat_s = HEARTBEAT_S;
                logon.next_expected = Some(binary.next_expected);
                logon.password_method = Some(fix::Logon::RSA);
                logon.password = binary.password;
                logon.new_password = binary.new_password;
                logon.encode(header, out);
            }
            Message::Logout(logout) => logout.encode(header, out),
            other => {
                return Err(Error::Usage(format!(
                    "this client sends no {} by FIX",
                    other.name()
                )));
            }
        }
        Ok(())
    }

    /// Appends to `out` the binary form of the exchange's whole FIX messages at the front of
    /// `bytes`. Returns how many bytes those were.
    pub fn to_binary(&mut self, bytes: &[u8], out: &mut BytesMut) -> Result<usize, Error> {
        let mut taken = 0;
        while let Some(frame) = &fix::Frame::parse(&bytes[taken..])? {
            taken += frame.as_bytes().len();
            let fix = fix::Header::decode(frame)?;
            let header = ocgc::Header {
                sequence: fix.sequence,
                poss_dup: fix.poss_dup,
                poss_resend: fix.poss_resend,
                comp_id: fix.target,
            };
            if frame.message_type() == fix::ExecutionReport::TYPE {
                let message = fix::ExecutionReport::decode(frame)?;
                ocgc::Body::encode(&message.report, &header, out);
            } else {
                self.binary_form(fix::Message::decode(frame)?)?
                    .encode(&header, out);
            }
        }
        Ok(taken)
    }

    #[cold]
    fn binary_form<'a>(&mut self, message: fix::Message<'a>) -> Result<Message<'a>, Error> {
        use fix::Message as Fix;
        let number = |id: &[u8]| Str::<6>::new(id).id().and_then(|id| id.try_into().ok());
        Ok(match message {
            Fix::OrderCancelReject(reject) => Message::ExecutionReport(reject.0),
            Fix::OrderMassCancelReport(report) => Message::OrderMassCancelReport(report),
            Fix::QuoteStatusReport(report) => Message::QuoteStatusReport(report),
            Fix::TradeCaptureReport(report) => {
                Message::TradeCaptureReport(report.as_sent_by(|_| true))
            }
            Fix::TradeCaptureReportAck(ack) => Message::TradeCaptureReportAck(ack),
            Fix::UserResponse(response) => Message::ThrottleEntitlementResponse(response),
            Fix::PartyEntitlementsReport(report) => Message::PartyEntitlementsReport(report),
            Fix::Heartbeat(heartbeat) => Message::Heartbeat(ocgc::Heartbeat {
                reference_test_request_id: heartbeat.id.and_then(number),
            }),
            Fix::TestRequest(request) => {
                self.test_request = request.id.into();
                let test_request_id = number(request.id).unwrap_or(1);
                Message::TestRequest(ocgc::TestRequest { test_request_id })
            }
            Fix::ResendRequest(request) => Message::ResendRequest(request),
            Fix::SequenceReset(reset) => Message::SequenceReset(reset),
            Fix::Logon(logon) => Message::Logon(ocgc::Logon {
                // A plain FIXT engine does not say, and asks for what it lacks.
                next_expected: logon.next_expected.unwrap_or(u32::MAX),
                session_status: logon.session_status,
                text: logon.text.map(Var::new),
                ..ocgc::Logon::default()
            }),
            Fix::Logout(logout) => Message::Logout(logout),
            Fix::Reject(reject) => Message::Reject(ocgc::Reject {
                message_reject_code: reject.code.unwrap_or_default(),
                reason: reject.text.map(Var::new),
                reference_sequence_number: reject.sequence,
                ..ocgc::Reject::default()
            }),
            Fix::BusinessMessageReject(reject) => {
                Message::BusinessMessageReject(ocgc::BusinessMessageReject {
                    business_reject_code: reject.code,
                    reason: reject.text.map(Var::new),
                    reference_sequence_number: reject.sequence,
                    business_reject_reference_id: reject.request_id.map(Str::new),
                    ..ocgc::BusinessMessageReject::default()
                })
            }
            _ => {
                return Err(Error::Protocol(
                    "it sent a message that only a client sends".into(),
                ));
            }
        })
    }
}
