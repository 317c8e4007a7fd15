//! A client's binary frames, as the session layer sees them.

use lionrock_proto::ocgc::{
    self, Body, DecodeError, Frame, FrameError, GapFill, Logout, Message, MessageRejectCode,
    ResendRequest,
};
use lionrock_proto::record::Command;

use super::requests;
use crate::config::Account;
use crate::order_entry::business::entitlements;
use crate::order_entry::session::{
    Decoder, Inbound, InboundHeader, MessageKind, Reference, Reject, Sender, SessionMessage,
};

#[derive(Clone, Copy)]
pub(crate) struct BinaryDecoder;

impl Decoder for BinaryDecoder {
    type Frame<'a> = Frame<'a>;
    type Error = FrameError;

    #[inline]
    fn parse(self, bytes: &[u8]) -> Result<Option<Frame<'_>>, FrameError> {
        Frame::parse(bytes)
    }
}

impl Inbound for Frame<'_> {
    #[inline]
    fn size(&self) -> usize {
        self.as_bytes().len()
    }

    #[inline]
    fn header(&self) -> InboundHeader {
        let header = Frame::header(self);
        InboundHeader {
            sequence: header.sequence,
            poss_dup: header.poss_dup,
            comp_id: header.comp_id,
        }
    }

    #[inline]
    fn kind(&self) -> MessageKind {
        match self.message_type() {
            ResendRequest::TYPE => MessageKind::ResendRequest,
            Logout::TYPE => MessageKind::Logout,
            ocgc::Reject::TYPE => MessageKind::Reject,
            other if Message::is_from_client(other) && !Message::is_session_level(other) => {
                MessageKind::Business
            }
            _ => MessageKind::Other,
        }
    }

    #[inline]
    fn command(&self, from: Sender<'_>) -> Option<Result<Command, Reject>> {
        requests::command(self, from).transpose()
    }

    fn session_message(&self, account: &Account) -> Result<SessionMessage, Reject> {
        if !Message::is_from_client(self.message_type()) {
            let reason = "A client may not send this message type";
            return Err(Reject::with_reason(
                MessageRejectCode::MESSAGE_TYPE,
                None,
                reason,
            ));
        }
        Ok(match self.message()? {
            Message::Heartbeat(_) => SessionMessage::Heartbeat,
            Message::TestRequest(request) => SessionMessage::TestRequest {
                id: request.test_request_id.to_le_bytes().into(),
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
            Message::ThrottleEntitlementRequest(request) => {
                entitlements::throttle_query(&request, account)?
            }
            Message::PartyEntitlementsRequest(request) => entitlements::query(&request)?,
            other => unreachable!("a client's {} goes to the engine", other.name()),
        })
    }

    fn reference(&self) -> Reference {
        Reference {
            sequence: Frame::header(self).sequence,
            message_type: vec![self.message_type()],
            request_id: self.client_id().map(|id| id.as_bytes().into()),
        }
    }
}

impl From<DecodeError> for Reject {
    #[cold]
    fn from(error: DecodeError) -> Self {
        let (code, field) = match error {
            DecodeError::Type(_) => (MessageRejectCode::MESSAGE_TYPE, None),
            DecodeError::UnassignedBit(_) => (MessageRejectCode::UNDEFINED_FIELD, None),
            DecodeError::Missing(field) => (MessageRejectCode::REQUIRED_FIELD_MISSING, Some(field)),
            _ => (MessageRejectCode::OTHER, None),
        };
        Self::with_reason(code, field, error.to_string())
    }
}
