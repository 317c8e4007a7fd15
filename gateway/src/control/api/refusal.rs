//! Why an instruction or a query is not carried out.

use crate::runtime::mailbox::NoReply;

/// Its text is a sentence for the operator.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Refusal {
    /// The request is wrong in itself.
    #[error("{0}")]
    Invalid(String),
    /// It names a security, broker or session that does not exist.
    #[error("{0}")]
    NotFound(String),
    /// The market's rules, state or configuration do not allow it.
    #[error("{0}")]
    Rejected(String),
    /// A step did not answer. An instruction may still take effect.
    #[error("the exchange is stopping, or too busy to answer")]
    Unavailable,
}

impl Refusal {
    pub(super) fn invalid(problem: impl ToString) -> Self {
        Self::Invalid(problem.to_string())
    }

    pub(super) fn rejected(problem: impl ToString) -> Self {
        Self::Rejected(problem.to_string())
    }
}

impl From<NoReply> for Refusal {
    fn from(NoReply: NoReply) -> Self {
        Self::Unavailable
    }
}
