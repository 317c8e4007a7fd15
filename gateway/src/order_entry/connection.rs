//! One TCP connection: its state and its buffers.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Instant;

use bytes::BytesMut;
use lionrock_proto::Timestamp;
use lionrock_proto::ocgc::{Body, CompId, Frame, Logout};
use lionrock_proto::record::SessionId;

use super::Ending;
use super::listeners::Service;
use super::password::Decrypted;
use super::session::LogonRequest;
use crate::net::socket::Socket;
use crate::net::trace::Trace;

pub(super) enum State {
    /// On the lookup port, before the request.
    Lookup,
    /// On a gateway port, before the Logon.
    Greeting,
    /// Its password is with the decrypter, or is back and waits for its turn.
    LoggingOn(SessionId, LogonRequest, Option<Decrypted>),
    LoggedOn(SessionId),
    /// Its last frames go out, and then it waits for the client to close. Closing first, with
    /// input unread, would reset the connection and could destroy those frames.
    Closing(BytesMut),
    /// An injected fault has left it open, with nobody at this end.
    Abandoned,
}

pub(super) struct Connection {
    pub(super) socket: Socket,
    pub(super) peer: SocketAddr,
    /// Tells it from an earlier connection in the same slot.
    pub(super) serial: u64,
    /// Who it says it is, for the log.
    pub(super) comp_id: CompId,
    pub(super) state: State,
    /// Keeps its password in the decrypter's queue.
    pub(super) claim: Option<Arc<()>>,
    pub(super) service: Service,
    /// When and why it began to close.
    pub(super) ending: Option<(Timestamp, Ending)>,
    /// When its oldest unanswered request was read, and whether an answer is in the outbox.
    pub(super) asked: Option<(Instant, bool)>,
    /// When it is closed, unless it is logged on.
    pub(super) deadline: Instant,
    /// When the client last took some of its output, or had none to take.
    pub(super) last_progress: Instant,
    /// What has been read and not yet acted on: at most a frame and one read.
    pub(super) inbox: BytesMut,
    /// Whether it is in the queue of those to serve, and in the list of those to write to.
    pub(super) queued: bool,
    pub(super) unflushed: bool,
}

/// What is kept of a connection for control.
#[derive(Clone)]
pub(crate) struct Remains {
    pub(super) serial: u64,
    pub(super) comp_id: CompId,
    pub(crate) peer: SocketAddr,
    pub(crate) trace: Trace,
    pub(crate) ending: Option<(Timestamp, Ending)>,
}

impl Connection {
    /// Whether a Logout is among the frames that have come and not been acted on.
    pub(super) fn has_unread_logout(&self) -> bool {
        frames(&self.inbox).any(|frame| frame.message_type() == Logout::TYPE)
    }

    pub(super) fn remains(&self, trace: Trace) -> Remains {
        Remains {
            serial: self.serial,
            comp_id: self.comp_id,
            peer: self.peer,
            trace,
            ending: self.ending,
        }
    }

    #[inline]
    pub(super) fn enqueue(&mut self, index: usize, queue: &mut VecDeque<usize>) {
        if !std::mem::replace(&mut self.queued, true) {
            queue.push_back(index);
        }
    }

    #[inline]
    pub(super) fn mark_unflushed(&mut self, index: usize, list: &mut VecDeque<usize>) {
        if !std::mem::replace(&mut self.unflushed, true) {
            list.push_back(index);
        }
    }
}

/// The sound frames at the front of some bytes.
pub(super) fn frames(mut bytes: &[u8]) -> impl Iterator<Item = Frame<'_>> {
    std::iter::from_fn(move || {
        let frame = Frame::parse(bytes).ok()??;
        bytes = &bytes[frame.as_bytes().len()..];
        Some(frame)
    })
}
