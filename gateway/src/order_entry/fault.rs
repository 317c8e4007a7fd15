//! A client's mistake that is answered without the engine.

use std::borrow::Cow;

use lionrock_proto::ocgc::{BusinessRejectCode, DecodeError, MessageRejectCode, Str};

/// Which of the two rejects answers a fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Code {
    Message(MessageRejectCode),
    Business(BusinessRejectCode),
}

impl Code {
    pub(super) fn meaning(self) -> &'static str {
        match self {
            Self::Message(code) => code.meaning(),
            Self::Business(code) => code.meaning(),
        }
        .unwrap_or("other")
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Fault {
    pub(super) code: Code,
    /// The field at fault, as the specification spells it.
    pub(super) field: Option<&'static str>,
    problem: Problem,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Problem {
    Layout(DecodeError),
    /// Follows the field's name in a sentence.
    Text(&'static str),
    /// The milliseconds until the throttle lets messages through again.
    Wait(u128),
}

impl Fault {
    pub(super) fn message(
        code: MessageRejectCode,
        field: &'static str,
        problem: &'static str,
    ) -> Self {
        Self {
            code: Code::Message(code),
            field: Some(field),
            problem: Problem::Text(problem),
        }
    }

    pub(super) fn business(
        code: BusinessRejectCode,
        field: &'static str,
        problem: &'static str,
    ) -> Self {
        Self {
            code: Code::Business(code),
            field: Some(field),
            problem: Problem::Text(problem),
        }
    }

    /// A fault of the whole message.
    pub(super) fn general(code: Code, problem: &'static str) -> Self {
        Self {
            code,
            field: None,
            problem: Problem::Text(problem),
        }
    }

    pub(super) fn throttled(wait: std::time::Duration) -> Self {
        let problem = Problem::Wait(wait.as_micros().div_ceil(1000));
        Self {
            code: Code::Business(BusinessRejectCode::THROTTLE),
            field: None,
            problem,
        }
    }

    pub(super) fn wrong_value(field: &'static str, problem: &'static str) -> Self {
        Self::message(MessageRejectCode::WRONG_VALUE, field, problem)
    }

    /// The Reason that the reject carries.
    pub(super) fn reason(&self) -> Cow<'static, str> {
        match (&self.problem, self.field) {
            (Problem::Wait(milliseconds), _) => milliseconds.to_string().into(),
            (Problem::Layout(error), _) => error.to_string().into(),
            (Problem::Text(text), Some(field)) => format!("{field} {text}").into(),
            (Problem::Text(text), None) => (*text).into(),
        }
    }
}

impl From<DecodeError> for Fault {
    fn from(error: DecodeError) -> Self {
        let (code, field) = match error {
            DecodeError::Type(_) => (MessageRejectCode::MESSAGE_TYPE, None),
            DecodeError::UnassignedBit(_) => (MessageRejectCode::UNDEFINED_FIELD, None),
            DecodeError::Missing(field) => (MessageRejectCode::REQUIRED_FIELD_MISSING, Some(field)),
            _ => (MessageRejectCode::OTHER, None),
        };
        Self {
            code: Code::Message(code),
            field,
            problem: Problem::Layout(error),
        }
    }
}

/// A required string must have some text.
#[inline]
pub(super) fn not_empty<const N: usize>(text: &Str<N>, field: &'static str) -> Result<(), Fault> {
    match text.is_empty() {
        true => Err(Fault::message(
            MessageRejectCode::NO_VALUE,
            field,
            "is empty",
        )),
        false => Ok(()),
    }
}
