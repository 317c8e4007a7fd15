//! Any message of the dialect.

use bytes::BytesMut;

use super::body::Body;
use super::error::{DecodeError, Problem};
use super::frame::Frame;
use super::header::Header;
use super::visitor::{Layout, Visitor};
use super::{orders, quotes, session, tags, trades};
use crate::ocgc;

/// Each line reads: the MsgType, FIX's name for it, and its body.
macro_rules! messages {
    ($($message_type:literal $name:ident: $body:ty,)*) => {
        /// A decoded message of any type.
        #[derive(Clone, Copy, Debug, PartialEq)]
        #[non_exhaustive]
        pub enum Message<'a> {
            $(#[doc = concat!("MsgType ", stringify!($message_type), ".")]
            $name($body),)*
        }

        $(impl<'a> Body<'a> for $body {
            const TYPE: &'static [u8] = $message_type;
            const NAME: &'static str = stringify!($name);
        })*

        /// Each MsgType, with its name.
        pub(super) const TYPES: &[(&[u8], &str)] = &[$(($message_type, stringify!($name)),)*];

        /// Shows a visitor an empty message of this type.
        pub(super) fn visit_type<'a>(message_type: &[u8], visitor: &mut impl Visitor<'a>) {
            match message_type {
                $($message_type => <$body>::default().visit(visitor),)*
                _ => {}
            }
        }

        impl<'a> Message<'a> {
            /// The body of a frame, whatever its type.
            pub fn decode(frame: &Frame<'a>) -> Result<Self, DecodeError> {
                match frame.message_type() {
                    $($message_type => Body::decode(frame).map(Self::$name),)*
                    _ => Err(DecodeError::new(tags::MSG_TYPE.number.into(), Problem::MessageType)),
                }
            }

            /// Appends the whole message to `out`.
            pub fn encode(self, header: &Header, out: &mut BytesMut) {
                match self {
                    $(Self::$name(body) => body.encode(header, out),)*
                }
            }
        }
    };
}

messages! {
    b"0" Heartbeat: session::Heartbeat<'a>,
    b"1" TestRequest: session::TestRequest<'a>,
    b"2" ResendRequest: ocgc::ResendRequest,
    b"3" Reject: session::Reject<'a>,
    b"4" SequenceReset: ocgc::SequenceReset,
    b"5" Logout: ocgc::Logout<'a>,
    b"A" Logon: session::Logon<'a>,
    b"j" BusinessMessageReject: session::BusinessMessageReject<'a>,
    b"D" NewOrderSingle: ocgc::NewOrder<'a>,
    b"G" OrderCancelReplaceRequest: ocgc::AmendRequest<'a>,
    b"F" OrderCancelRequest: orders::OrderCancelRequest<'a>,
    b"8" ExecutionReport: orders::ExecutionReport<'a>,
    b"9" OrderCancelReject: orders::OrderCancelReject<'a>,
    b"q" OrderMassCancelRequest: orders::OrderMassCancelRequest,
    b"r" OrderMassCancelReport: ocgc::OrderMassCancelReport<'a>,
    b"S" Quote: quotes::Quote<'a>,
    b"Z" QuoteCancel: ocgc::QuoteCancel,
    b"AI" QuoteStatusReport: ocgc::QuoteStatusReport<'a>,
    b"AE" TradeCaptureReport: trades::TradeCaptureReport<'a>,
    b"AR" TradeCaptureReportAck: ocgc::TradeCaptureReportAck<'a>,
    b"BE" UserRequest: ocgc::ThrottleEntitlementRequest,
    b"BF" UserResponse: ocgc::ThrottleEntitlementResponse<'a>,
    b"CU" PartyEntitlementsRequest: ocgc::PartyEntitlementsRequest,
    b"CV" PartyEntitlementsReport: ocgc::PartyEntitlementsReport<'a>,
}

impl Message<'_> {
    /// FIX's name for a MsgType of the dialect.
    pub fn name_of(message_type: &[u8]) -> Option<&'static str> {
        let found = TYPES.iter().find(|&&(known, _)| known == message_type);
        found.map(|&(_, name)| name)
    }

    /// Whether this MsgType is one of the session layer's.
    pub const fn is_session_level(message_type: &[u8]) -> bool {
        matches!(message_type, [b'0'..=b'5' | b'A'])
    }
}
