//! Whether the engine may still have replies for a session.

/// Whatever order entry answers by itself waits until none is pending, so that a client's answers
/// come in the order of its messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PendingReplies {
    None,
    /// Commands have gone to the engine since the last barrier came back.
    Possible,
    /// A barrier has followed them. Its return will show that all their replies have come.
    BehindBarrier,
}
