//! The messages that the session layer reads and writes by itself, in no wire format.

use std::fmt;
use std::num::NonZeroU32;
use std::time::Duration;

use lionrock_proto::ocgc::{Logout, SessionStatus};

use super::entitlements::EntitlementsReport;
use super::reject::Reject;

/// A value of the client's that an answer repeats. Only the wire format looks inside.
pub(crate) type Echo = Vec<u8>;

/// A client's message that does not go to the engine.
pub(crate) enum SessionMessage {
    Heartbeat,
    TestRequest {
        id: Echo,
    },
    /// With no `last`, it asks for everything from `first` on.
    ResendRequest {
        first: u32,
        last: Option<u32>,
    },
    SequenceReset {
        is_gap_fill: bool,
        new_sequence: u32,
    },
    Logon,
    Logout,
    ThrottleQuery {
        id: Echo,
    },
    EntitlementsQuery {
        id: Echo,
    },
}

/// A message that the session layer sends without the engine.
#[derive(Clone, Copy)]
pub(crate) enum Outbound<'a> {
    Logon {
        next_expected: u32,
        status: SessionStatus,
        text: Option<&'a str>,
        heartbeat: Duration,
        has_reset_numbers: bool,
    },
    Logout {
        status: SessionStatus,
        text: Option<LogoutText<'a>>,
    },
    Heartbeat,
    /// The Heartbeat that answers a Test Request.
    TestReply {
        id: &'a [u8],
    },
    TestRequest,
    /// Asks for everything from this number on.
    ResendRequest {
        first: u32,
    },
    GapFill {
        new_sequence: u32,
    },
    Reject {
        reject: &'a Reject,
        refers_to: &'a Reference,
    },
    /// How many business messages the session may send in a second, if there is a limit.
    Throttle {
        query_id: &'a [u8],
        limit: Option<NonZeroU32>,
    },
    Entitlements {
        query_id: &'a [u8],
        report: EntitlementsReport<'a>,
    },
}

#[derive(Clone, Copy)]
pub(crate) enum LogoutText<'a> {
    Plain(&'a str),
    /// Clients read the number out of this text and the next, so the protocol fixes their words.
    SequenceTooLow {
        expected: u32,
    },
    NextExpectedTooHigh {
        next: u32,
    },
}

impl fmt::Display for LogoutText<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Plain(text) => f.write_str(text),
            Self::SequenceTooLow { expected } => {
                write!(f, "{}{expected}", Logout::SEQUENCE_TOO_LOW)
            }
            Self::NextExpectedTooHigh { next } => {
                write!(f, "{}{next}", Logout::NEXT_EXPECTED_TOO_HIGH)
            }
        }
    }
}

/// What a reject quotes of the message that it refuses.
pub(crate) struct Reference {
    pub(crate) sequence: u32,
    pub(crate) message_type: Echo,
    /// The client's own ID for the request, if one could be found.
    pub(crate) request_id: Option<Echo>,
}
