//! Any OCG-C message.

use std::fmt;

use bytes::BytesMut;

use super::body::{self, Body, DecodeError, Layout};
use super::header::{Header, TYPE_AT};
use crate::show::{Printer, Shown, write_line};

macro_rules! message_enum {
    ($($name:ident $(<$lt:lifetime>)?,)*) => {
        /// A decoded message of any type.
        #[derive(Clone, Copy, Debug, PartialEq)]
        #[non_exhaustive]
        pub enum Message<'a> {
            $(#[doc = concat!("See [`", stringify!($name), "`](super::", stringify!($name), ").")]
            $name(super::$name $(<$lt>)?),)*
        }

        impl<'a> Message<'a> {
            /// Decodes the body of a whole frame.
            pub(super) fn decode(frame: &'a [u8]) -> Result<Self, DecodeError> {
                match frame[TYPE_AT] {
                    $(super::$name::TYPE => body::decode(frame).map(Self::$name),)*
                    other => Err(DecodeError::Type(other)),
                }
            }

            /// The specification's name for the type.
            pub fn name(&self) -> &'static str {
                match self {
                    $(Self::$name(_) => super::$name::NAME,)*
                }
            }

            /// Appends the whole frame to `out`.
            pub fn encode(&self, header: &Header, out: &mut BytesMut) {
                match self {
                    $(Self::$name(body) => body.encode(header, out),)*
                }
            }

            /// Visits the fields that are present, in wire order.
            pub fn fields(&self, mut visit: impl FnMut(Shown<'_>)) {
                let printer = &mut Printer::new(&mut visit);
                match self {
                    $(Self::$name(body) => body.show_fields(printer),)*
                }
            }
        }
    };
}

message_enum! {
    Heartbeat,
    TestRequest,
    ResendRequest,
    Reject<'a>,
    SequenceReset,
    Logon<'a>,
    Logout<'a>,
    LookupRequest,
    LookupResponse<'a>,
    BusinessMessageReject<'a>,
    ExecutionReport<'a>,
    NewOrder<'a>,
    AmendRequest<'a>,
    CancelRequest<'a>,
    MassCancelRequest,
    OrderMassCancelReport<'a>,
    OboCancelRequest<'a>,
    OboMassCancelRequest,
    Quote<'a>,
    QuoteCancel,
    QuoteStatusReport<'a>,
    TradeCaptureReport<'a>,
    TradeCaptureReportAck<'a>,
    ThrottleEntitlementRequest,
    ThrottleEntitlementResponse<'a>,
    PartyEntitlementsRequest,
    PartyEntitlementsReport<'a>,
}

impl Message<'_> {
    /// Whether this Message Type is one of the session layer's, from Heartbeat to Logout.
    pub const fn is_session_level(message_type: u8) -> bool {
        message_type <= super::Logout::TYPE
    }

    /// Whether a client may send this Message Type to a gateway.
    pub const fn is_from_client(message_type: u8) -> bool {
        // The session layer; orders, amends and cancels; quotes; trade reports; cancels on behalf
        // of another broker; and the two requests for entitlements.
        matches!(message_type, 0..=6 | 11..=14 | 16 | 17 | 21 | 23..=25 | 27)
    }
}

impl fmt::Display for Message<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_line(f, self.name(), |visit| self.fields(visit))
    }
}
