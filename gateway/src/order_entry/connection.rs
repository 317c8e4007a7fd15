//! One TCP connection: its buffers, and what is known about its socket.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, SocketAddr};
use std::time::Instant;

use bytes::{Buf, BytesMut};
use lionrock_proto::ocgc::CompId;
use lionrock_proto::record::SessionId;
use mio::event::Event;
use mio::net::TcpStream;

use super::Ending;
use super::password::Decrypted;
use super::session::LogonRequest;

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
}

pub(super) struct Connection {
    pub(super) socket: Socket,
    pub(super) peer: SocketAddr,
    /// Tells it from an earlier connection in the same slot.
    pub(super) serial: u64,
    /// Who it says it is, for the log.
    pub(super) comp_id: CompId,
    pub(super) state: State,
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

impl Connection {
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

/// A socket whose readiness is reported only when it changes, and so must be remembered.
pub(super) struct Socket {
    pub(super) stream: TcpStream,
    readable: bool,
    writable: bool,
    hung_up: bool,
    /// Why nothing more will be read.
    pub(super) ended: Option<Ending>,
}

impl Socket {
    pub(super) fn new(stream: TcpStream) -> Self {
        Self { stream, readable: true, writable: true, hung_up: false, ended: None }
    }

    /// Returns whether a socket that was full can be written to again.
    #[inline]
    pub(super) fn note(&mut self, event: &Event) -> bool {
        self.hung_up |= event.is_read_closed() || event.is_error();
        self.readable |= event.is_readable() || self.hung_up;
        let has_room = event.is_writable() || event.is_error();
        has_room && !std::mem::replace(&mut self.writable, true)
    }

    #[inline]
    pub(super) fn may_have_input(&self) -> bool {
        self.readable && self.ended.is_none()
    }

    /// Whether the client has closed its end, though its last bytes may be still unread.
    pub(super) fn has_hung_up(&self) -> bool {
        self.hung_up || self.ended.is_some()
    }

    /// Reads once, if there may be anything.
    #[inline]
    pub(super) fn read<'a>(&mut self, buffer: &'a mut [u8]) -> &'a [u8] {
        if !self.may_have_input() {
            return &[];
        }
        match self.stream.read(buffer) {
            Ok(0) => self.ended = Some(Ending::Disconnected),
            Ok(size) => {
                // A short read has emptied the socket, so a second call is not needed to learn so.
                self.readable = size == buffer.len() || self.hung_up;
                return &buffer[..size];
            }
            Err(error) if error.kind() == ErrorKind::WouldBlock => self.readable = false,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => self.ended = Some(Ending::Broken(error.kind())),
        }
        &[]
    }

    /// Writes once, and leaves in `outbox` what the socket has no room for.
    #[inline]
    pub(super) fn write(&mut self, outbox: &mut BytesMut) -> io::Result<()> {
        while self.writable && !outbox.is_empty() {
            match self.stream.write(outbox) {
                Ok(size) if size == outbox.len() => outbox.clear(),
                Ok(size) => {
                    outbox.advance(size);
                    self.writable = false;
                }
                Err(error) if error.kind() == ErrorKind::WouldBlock => self.writable = false,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    pub(super) fn finish_writing(&self) {
        // This fails only if the client has gone already.
        _ = self.stream.shutdown(Shutdown::Write);
    }
}
