//! How far a session's cancel on disconnect has got.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cancellation {
    None,
    /// Its delay is running.
    Armed,
    /// The engine has been told. It stays pending on disk until a barrier shows it to be done.
    Sent,
}

impl Cancellation {
    pub(super) fn is_pending(self) -> bool {
        self != Self::None
    }
}
