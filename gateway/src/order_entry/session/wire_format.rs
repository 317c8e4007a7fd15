//! What the session layer needs of a wire format.

use bytes::BytesMut;
use lionrock_proto::Timestamp;
use lionrock_proto::ocgc::CompId;
use lionrock_proto::record::{ClientEvent, Command};

use super::messages::{Outbound, Reference, SessionMessage};
use super::reject::Reject;
use super::sender::Sender;
use crate::config::{Account, Protocol};

/// Cuts a client's bytes into frames.
pub(crate) trait Decoder: Copy {
    type Frame<'a>: Inbound;
    /// The stream cannot be read any further.
    type Error: Copy;

    /// The frame at the front of `bytes`, or `None` until all of it has come.
    fn parse(self, bytes: &[u8]) -> Result<Option<Self::Frame<'_>>, Self::Error>;

    /// The sound frames at the front of some bytes.
    #[inline]
    fn frames(self, mut bytes: &[u8]) -> impl Iterator<Item = Self::Frame<'_>> {
        std::iter::from_fn(move || {
            let frame = self.parse(bytes).ok()??;
            bytes = &bytes[frame.size()..];
            Some(frame)
        })
    }
}

/// A whole frame from a client. Its checksum is right, but its body may be malformed.
pub(crate) trait Inbound {
    /// Whether a Resend Request waits for the replay after a logon. Otherwise it ends the logon.
    const MAY_ASK_DURING_LOGON_REPLAY: bool = false;

    fn size(&self) -> usize;

    fn header(&self) -> InboundHeader;

    /// What else is wrong with its header, than its number or its sender.
    #[inline]
    fn header_fault(&self) -> Option<HeaderFault> {
        None
    }

    fn kind(&self) -> MessageKind;

    /// The command that it asks for, or `None` if its type does not go to the engine.
    fn command(&self, from: Sender<'_>) -> Option<Result<Command, Reject>>;

    /// Decodes a frame whose type does not go to the engine.
    fn session_message(&self, account: &Account) -> Result<SessionMessage, Reject>;

    /// What a reject quotes of it.
    fn reference(&self) -> Reference;
}

#[derive(Clone, Copy)]
pub(crate) struct InboundHeader {
    pub(crate) sequence: u32,
    pub(crate) poss_dup: bool,
    pub(crate) comp_id: CompId,
}

pub(crate) enum HeaderFault {
    /// It cannot even be rejected, so the client is logged out with this text.
    Unreadable(&'static str),
    /// The Reject is followed by a Logout. The cause is for the log.
    Fatal {
        reject: Reject,
        cause: &'static str,
    },
    Malformed(Reject),
}

/// What a frame's type shows, before its body is decoded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum MessageKind {
    /// An order, a query or another business message that a client may send.
    Business,
    ResendRequest,
    Logout,
    Reject,
    Other,
}

/// Writes one session's frames. Each method that takes `out` appends one whole frame to it.
pub(crate) trait Encoder: Send {
    fn protocol(&self) -> Protocol;

    /// Takes on a reloaded configuration.
    fn set_account(&mut self, account: &Account);

    /// Whether a resent message must say when it was first sent. Only then is that time stored.
    fn needs_sending_time(&self) -> bool;

    /// Encodes an event of the engine's that has a [`recipient`](super::recipient).
    fn encode_report(&mut self, header: OutboundHeader, event: &ClientEvent, out: &mut BytesMut);

    fn encode(&mut self, header: OutboundHeader, message: Outbound<'_>, out: &mut BytesMut);

    /// Gives a new header to a frame that it encoded earlier. A PossResend flag stays set.
    fn encode_again(&mut self, header: OutboundHeader, frame: &[u8], out: &mut BytesMut);

    /// Whether a resend has a gap fill in place of this stored frame. So it has for one in the
    /// other wire format, from before the day's first logon.
    fn is_gap_filled(&self, frame: &[u8]) -> bool;
}

#[derive(Clone, Copy)]
pub(crate) struct OutboundHeader {
    pub(crate) sequence: u32,
    /// It may have been sent before under this number.
    pub(crate) poss_dup: bool,
    /// Its content may have been sent before under another number, or an outage has delayed it.
    pub(crate) poss_resend: bool,
    /// The real time at which it got its number, if the encoder needs that. A gap fill has none.
    pub(crate) first_sent: Option<Timestamp>,
}
