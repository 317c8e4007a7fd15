//! A client's TCP socket.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, SocketAddr};

use bytes::{Buf, BytesMut};
use mio::event::Event;
use mio::net::TcpStream;

use crate::capture::Tap;
use crate::trace::Trace;

/// A socket whose readiness is reported only when it changes, and so must be remembered.
pub(crate) struct Socket {
    stream: TcpStream,
    /// The address that the client reached, and its own.
    pub(crate) local: SocketAddr,
    peer: SocketAddr,
    tap: Tap,
    pub(crate) trace: Trace,
    readable: bool,
    writable: bool,
    hung_up: bool,
    /// Why nothing more will be read; `UnexpectedEof` if the client has closed.
    pub(crate) ended: Option<ErrorKind>,
}

impl Socket {
    pub(crate) fn new(stream: TcpStream, peer: SocketAddr, tap: Tap, trace: Trace) -> Self {
        Self {
            local: stream.local_addr().unwrap_or(peer),
            stream,
            peer,
            tap,
            trace,
            readable: true,
            writable: true,
            hung_up: false,
            ended: None,
        }
    }

    /// Returns whether a socket that was full can be written to again.
    #[inline]
    pub(crate) fn note(&mut self, event: &Event) -> bool {
        self.hung_up |= event.is_read_closed() || event.is_error();
        self.readable |= event.is_readable() || self.hung_up;
        let has_room = event.is_writable() || event.is_error();
        has_room && !std::mem::replace(&mut self.writable, true)
    }

    #[inline]
    pub(crate) fn may_have_input(&self) -> bool {
        self.readable && self.ended.is_none()
    }

    /// Whether the client has closed its end, though its last bytes may be still unread.
    pub(crate) fn has_hung_up(&self) -> bool {
        self.hung_up || self.ended.is_some()
    }

    /// Reads once, if there may be anything.
    #[inline]
    pub(crate) fn read<'a>(&mut self, buffer: &'a mut [u8]) -> &'a [u8] {
        if !self.may_have_input() {
            return &[];
        }
        match self.stream.read(buffer) {
            Ok(0) => self.ended = Some(ErrorKind::UnexpectedEof),
            Ok(size) => {
                // A short read has emptied the socket, so a second call is not needed to learn so.
                self.readable = size == buffer.len() || self.hung_up;
                self.tap.segment([self.peer, self.local], &buffer[..size]);
                self.trace.add(true, &buffer[..size]);
                return &buffer[..size];
            }
            Err(error) if error.kind() == ErrorKind::WouldBlock => self.readable = false,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => self.ended = Some(error.kind()),
        }
        &[]
    }

    /// Writes once, and leaves in `outbox` what the socket has no room for.
    #[inline]
    pub(crate) fn write(&mut self, outbox: &mut BytesMut) -> io::Result<()> {
        while self.writable && !outbox.is_empty() {
            #[cfg(test)]
            crate::simulation::may_crash();
            let written = self.stream.write(outbox).inspect(|&size| {
                self.tap.segment([self.local, self.peer], &outbox[..size]);
                self.trace.add(false, &outbox[..size]);
            });
            match written {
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

    /// Linux reports room only once a third of a full buffer has drained, which can take a slow
    /// reader seconds. A write shows whether it has taken anything at all.
    pub(crate) fn try_writing_again(&mut self) {
        self.writable = true;
    }

    pub(crate) fn finish_writing(&self) {
        // This fails only if the client has gone already.
        _ = self.stream.shutdown(Shutdown::Write);
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        self.tap.close([self.local, self.peer]);
    }
}
