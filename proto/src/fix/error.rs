//! What may be wrong with the fields of a sound frame.

use std::fmt;

use super::tags;
use crate::ocgc::MessageRejectCode;

/// A sound frame whose fields do not follow their message's layout.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub struct DecodeError {
    /// The field at fault.
    pub tag: u32,
    /// What is wrong with it.
    pub problem: Problem,
}

/// What is wrong with a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each has its text")]
pub enum Problem {
    #[error("is required")]
    Missing,
    #[error("must be 1 in one entry of Parties")]
    NoBroker,
    #[error("is not for this message")]
    NotForMessage,
    #[error("is not in OCG-C's dialect of FIX")]
    Unknown,
    #[error("has no value")]
    Empty,
    #[error("has a value that is not allowed")]
    Value,
    #[error("is repeated, or is not for this message")]
    Role,
    #[error("is malformed or too long")]
    Format,
    #[error("is not this session's")]
    CompId,
    #[error("is too far from this host's UTC")]
    Inaccurate,
    #[error("is later than SendingTime")]
    AfterSending,
    #[error("is not a message type of FIX")]
    MessageType,
    #[error("appears twice")]
    Repeated,
    #[error("is a header field, and follows a field of the body")]
    AfterBody,
    #[error("is out of order: each entry of a group opens with the same tag")]
    GroupOrder,
    #[error("is not the number of entries that follow")]
    GroupCount,
    #[error("must be 9")]
    Version,
    #[error("may not be Y: only an operator or a new day resets the numbers")]
    Reset,
}

impl DecodeError {
    /// A problem with this tag.
    pub const fn new(tag: u32, problem: Problem) -> Self {
        Self { tag, problem }
    }

    /// The SessionRejectReason that answers it.
    pub const fn reject_code(self) -> MessageRejectCode {
        use MessageRejectCode as Code;
        match self.problem {
            Problem::Missing | Problem::NoBroker => Code::REQUIRED_FIELD_MISSING,
            Problem::NotForMessage => Code::FIELD_NOT_ALLOWED,
            Problem::Unknown => Code::UNDEFINED_FIELD,
            Problem::Empty => Code::NO_VALUE,
            Problem::Value | Problem::Role | Problem::Reset => Code::WRONG_VALUE,
            Problem::Format => Code::WRONG_FORMAT,
            Problem::CompId => Code::COMP_ID,
            Problem::Inaccurate | Problem::AfterSending => Code::SENDING_TIME,
            Problem::MessageType => Code::MESSAGE_TYPE,
            Problem::Repeated => Code::FIELD_REPEATED,
            Problem::AfterBody => Code::FIELD_ORDER,
            Problem::GroupOrder => Code::GROUP_ORDER,
            Problem::GroupCount => Code::GROUP_COUNT,
            Problem::Version => Code::VERSION,
        }
    }
}

impl fmt::Display for DecodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { tag, problem } = *self;
        match tags::find(tag) {
            Some(known) => write!(f, "{} ({tag}) {problem}", known.name),
            None => write!(f, "Tag {tag} {problem}"),
        }
    }
}
