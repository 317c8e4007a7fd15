//! A client's FIX messages, as the session layer sees them.

use std::time::Duration;

use lionrock_proto::fix::{self, Body, DecodeError, Frame, FrameError, Header, Message, Problem};
use lionrock_proto::ocgc::{
    CompId, GapFill, Logout, PartyEntitlementsRequest, ResendRequest, SequenceReset, Str,
    ThrottleEntitlementRequest,
};
use lionrock_proto::record::Command;

use super::requests;
use crate::config::Account;
use crate::order_entry::business::entitlements;
use crate::order_entry::session::{
    Decoder, HeaderFault, Inbound, InboundHeader, MessageKind, Reference, Reject, Sender,
    SessionMessage,
};
use crate::runtime::clock;

const MSG_TYPE: u32 = 35;
const SENDER_COMP_ID: u32 = 49;
const SENDING_TIME: u32 = 52;
const TARGET_COMP_ID: u32 = 56;
const ORIG_SENDING_TIME: u32 = 122;

/// What one connection's messages are held to.
#[derive(Clone, Copy)]
pub(crate) struct FixDecoder {
    /// As the client's Logon addressed it.
    pub(crate) exchange: CompId,
    /// How far SendingTime may be from this host's.
    pub(crate) tolerance: Option<Duration>,
    pub(crate) ignores_unknown_tags: bool,
}

pub(crate) struct FixInbound<'a> {
    frame: Frame<'a>,
    decoder: FixDecoder,
}

impl Decoder for FixDecoder {
    type Frame<'a> = FixInbound<'a>;
    type Error = FrameError;

    #[inline]
    fn parse(self, bytes: &[u8]) -> Result<Option<FixInbound<'_>>, FrameError> {
        Ok(Frame::parse(bytes)?.map(|mut frame| {
            if self.ignores_unknown_tags {
                frame.ignore_unknown_tags();
            }
            FixInbound {
                frame,
                decoder: self,
            }
        }))
    }
}

impl FixDecoder {
    /// Judges all of a header but its number and who sent it.
    #[inline]
    pub(super) fn check_header(self, frame: &Frame<'_>) -> Result<(), DecodeError> {
        if frame.target() != Some(self.exchange.as_bytes()) {
            return Err(DecodeError::new(TARGET_COMP_ID, Problem::CompId));
        }
        let header = Header::decode(frame)?;
        let sent = fix::timestamp(&header.sending_time)
            .ok_or(DecodeError::new(SENDING_TIME, Problem::Format))?;
        let now = clock::wall();
        if self
            .tolerance
            .is_some_and(|most| now.since(sent).max(sent.since(now)) > most)
        {
            return Err(DecodeError::new(SENDING_TIME, Problem::Inaccurate));
        }
        if header.poss_dup && frame.message_type() != SequenceReset::TYPE {
            let problem = |problem| DecodeError::new(ORIG_SENDING_TIME, problem);
            let Header {
                original_sending_time,
                ..
            } = header;
            let text = original_sending_time.ok_or(problem(Problem::Missing))?;
            if fix::timestamp(&text).ok_or(problem(Problem::Format))? > sent {
                return Err(problem(Problem::AfterSending));
            }
        }
        Ok(())
    }
}

impl Inbound for FixInbound<'_> {
    /// Some engines ask for a resend after every logon that shows a gap.
    const MAY_ASK_DURING_LOGON_REPLAY: bool = true;

    #[inline]
    fn size(&self) -> usize {
        self.frame.as_bytes().len()
    }

    #[inline]
    fn header(&self) -> InboundHeader {
        InboundHeader {
            sequence: self.frame.sequence().unwrap_or(0),
            poss_dup: self.frame.is_poss_dup(),
            comp_id: CompId::new(self.frame.sender().unwrap_or_default()),
        }
    }

    #[inline]
    fn header_fault(&self) -> Option<HeaderFault> {
        if !self.frame.is_fixt() {
            return Some(HeaderFault::Unreadable("BeginString (8) is not FIXT.1.1"));
        }
        if self.frame.sequence().is_none() {
            return Some(HeaderFault::Unreadable(
                "MsgSeqNum (34) is absent or is not a number",
            ));
        }
        let error = self.decoder.check_header(&self.frame).err()?;
        let fatal = |error: DecodeError, cause| HeaderFault::Fatal {
            reject: error.into(),
            cause,
        };
        Some(match (error.tag, error.problem) {
            (SENDER_COMP_ID, Problem::Format) | (_, Problem::CompId) => fatal(
                DecodeError::new(error.tag, Problem::CompId),
                "a header had another Comp ID",
            ),
            (_, Problem::Inaccurate) => fatal(
                error,
                "SendingTime (52) is too far from this host's UTC; see `sending_time_tolerance_s`",
            ),
            (_, Problem::AfterSending) => fatal(
                error,
                "OrigSendingTime (122) is later than SendingTime (52)",
            ),
            _ => HeaderFault::Malformed(error.into()),
        })
    }

    #[inline]
    fn kind(&self) -> MessageKind {
        match self.frame.message_type() {
            ResendRequest::TYPE => MessageKind::ResendRequest,
            Logout::TYPE => MessageKind::Logout,
            fix::Reject::TYPE | fix::BusinessMessageReject::TYPE => MessageKind::Reject,
            ThrottleEntitlementRequest::TYPE | PartyEntitlementsRequest::TYPE => {
                MessageKind::Business
            }
            other if requests::is_for_engine(other) => MessageKind::Business,
            _ => MessageKind::Other,
        }
    }

    #[inline]
    fn command(&self, from: Sender<'_>) -> Option<Result<Command, Reject>> {
        requests::command(&self.frame, from).transpose()
    }

    fn session_message(&self, account: &Account) -> Result<SessionMessage, Reject> {
        let message_type = self.frame.message_type();
        if !Message::is_session_level(message_type) && self.kind() != MessageKind::Business {
            return Err(refuse_type(message_type));
        }
        Ok(match Message::decode(&self.frame)? {
            Message::Heartbeat(_) => SessionMessage::Heartbeat,
            Message::TestRequest(request) => SessionMessage::TestRequest {
                id: request.id.into(),
            },
            Message::ResendRequest(request) => SessionMessage::ResendRequest {
                first: request.start_sequence,
                last: (request.end_sequence != 0).then_some(request.end_sequence),
            },
            Message::SequenceReset(reset) => SessionMessage::SequenceReset {
                is_gap_fill: reset.gap_fill == Some(GapFill::YES),
                new_sequence: reset.new_sequence_number,
            },
            Message::Logon(_) => SessionMessage::Logon,
            Message::Logout(_) => SessionMessage::Logout,
            Message::UserRequest(request) => entitlements::throttle_query(&request, account)?,
            Message::PartyEntitlementsRequest(request) => entitlements::query(&request)?,
            other => unreachable!("a client's {other:?} goes to the engine"),
        })
    }

    fn reference(&self) -> Reference {
        let echo = |text| Str::<21>::new(text).echo().as_bytes().to_vec();
        Reference {
            sequence: self.frame.sequence().unwrap_or(0),
            message_type: echo(self.frame.message_type()),
            request_id: self.frame.client_id().map(echo),
        }
    }
}

/// Any one or two letters or digits are taken for a message type of FIX (an assumption).
fn refuse_type(message_type: &[u8]) -> Reject {
    if matches!(message_type.len(), 1 | 2) && message_type.iter().all(u8::is_ascii_alphanumeric) {
        return Reject::unsupported_type("A client may not send this message type");
    }
    DecodeError::new(MSG_TYPE, Problem::MessageType).into()
}
