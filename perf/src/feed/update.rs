//! What a handler delivers to its caller.

use lionrock_proto::omdc::Message;

/// What a handler tells its caller about a channel.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Update<'a> {
    /// The next message, in real time or of a snapshot.
    Message(&'a Message<'a>),
    /// A day begins. All that the channel has said is void.
    Reset,
    /// Messages were missed for good. All that the channel has said is void, and a snapshot
    /// follows; it has no trades.
    Refresh,
}
