//! A client's mistake that is answered without the engine.

use std::borrow::Cow;
use std::time::Duration;

use lionrock_proto::ocgc::{BusinessRejectCode, MessageRejectCode};

/// Which of the two reject messages is sent. Every wire format has the same codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RejectCode {
    Message(MessageRejectCode),
    Business(BusinessRejectCode),
}

impl RejectCode {
    pub(super) fn meaning(self) -> &'static str {
        let meaning = match self {
            Self::Message(code) => code.meaning(),
            Self::Business(code) => code.meaning(),
        };
        meaning.unwrap_or("other")
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Reject {
    code: RejectCode,
    /// The field at fault, as the specification spells it.
    field: Option<&'static str>,
    /// Its number, where the wire format has found the fault and numbers its fields.
    tag: Option<u32>,
    problem: Problem,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Problem {
    /// Follows the field's name in a sentence.
    OfField(&'static str),
    Sentence(Cow<'static, str>),
    /// How long until the throttle lets messages through again.
    Throttled(Duration),
}

impl Reject {
    /// A Reject. `problem` follows the field's name in a sentence.
    pub(crate) fn message(
        code: MessageRejectCode,
        field: &'static str,
        problem: &'static str,
    ) -> Self {
        Self {
            code: RejectCode::Message(code),
            field: Some(field),
            tag: None,
            problem: Problem::OfField(problem),
        }
    }

    /// A Business Message Reject. `problem` follows the field's name in a sentence.
    pub(crate) fn business(
        code: BusinessRejectCode,
        field: &'static str,
        problem: &'static str,
    ) -> Self {
        Self {
            code: RejectCode::Business(code),
            field: Some(field),
            tag: None,
            problem: Problem::OfField(problem),
        }
    }

    pub(crate) fn wrong_value(field: &'static str, problem: &'static str) -> Self {
        Self::message(MessageRejectCode::WRONG_VALUE, field, problem)
    }

    /// A Reject whose reason is a whole sentence.
    pub(crate) fn with_reason(
        code: MessageRejectCode,
        field: Option<&'static str>,
        reason: impl Into<Cow<'static, str>>,
    ) -> Self {
        Self {
            code: RejectCode::Message(code),
            field,
            tag: None,
            problem: Problem::Sentence(reason.into()),
        }
    }

    /// A Business Message Reject of a message's type.
    pub(crate) fn unsupported_type(reason: &'static str) -> Self {
        Self {
            code: RejectCode::Business(BusinessRejectCode::MESSAGE_TYPE),
            field: None,
            tag: None,
            problem: Problem::Sentence(reason.into()),
        }
    }

    pub(crate) fn at_tag(self, tag: u32) -> Self {
        Self {
            tag: Some(tag),
            ..self
        }
    }

    pub(super) fn throttled(wait: Duration) -> Self {
        Self {
            code: RejectCode::Business(BusinessRejectCode::THROTTLE),
            field: None,
            tag: None,
            problem: Problem::Throttled(wait),
        }
    }

    pub(crate) fn code(&self) -> RejectCode {
        self.code
    }

    pub(crate) fn field(&self) -> Option<&'static str> {
        self.field
    }

    pub(crate) fn tag(&self) -> Option<u32> {
        self.tag
    }

    /// The Reason that the reject carries. The throttle's is only the milliseconds to wait.
    pub(crate) fn reason(&self) -> Cow<'_, str> {
        match &self.problem {
            Problem::OfField(text) => format!("{} {text}", self.field.unwrap_or_default()).into(),
            Problem::Sentence(text) => Cow::Borrowed(text),
            Problem::Throttled(wait) => wait.as_micros().div_ceil(1000).to_string().into(),
        }
    }
}
