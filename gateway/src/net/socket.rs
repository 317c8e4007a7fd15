//! A client's TCP socket.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, SocketAddr};

use bytes::{Buf, BytesMut};
use mio::event::Event;
use mio::net::TcpStream;

use super::tap::Tap;
use super::trace::{Direction, Trace};

/// The bytes of a connection. Neither reading nor writing may block.
pub(crate) trait Stream: Read + Write + Send {
    /// Tells the client that nothing more will come.
    fn finish_writing(&self);
}

impl Stream for TcpStream {
    fn finish_writing(&self) {
        // This fails only if the client has gone already.
        _ = self.shutdown(Shutdown::Write);
    }
}

/// A socket whose readiness is reported only when it changes, and so must be remembered.
pub(crate) struct Socket {
    stream: Box<dyn Stream>,
    local: SocketAddr,
    peer: SocketAddr,
    tap: Tap,
    trace: Trace,
    readable: bool,
    writable: bool,
    hung_up: bool,
    end_of_input: Option<ErrorKind>,
}

impl Socket {
    pub(crate) fn new(stream: TcpStream, peer: SocketAddr, tap: Tap, trace: Trace) -> Self {
        let local = stream.local_addr().unwrap_or(peer);
        Self::over(Box::new(stream), local, peer, tap, trace)
    }

    /// One that need not be TCP.
    pub(crate) fn over(
        stream: Box<dyn Stream>,
        local: SocketAddr,
        peer: SocketAddr,
        tap: Tap,
        trace: Trace,
    ) -> Self {
        Self {
            stream,
            local,
            peer,
            tap,
            trace,
            readable: true,
            writable: true,
            hung_up: false,
            end_of_input: None,
        }
    }

    /// The address that the client reached.
    pub(crate) fn local(&self) -> SocketAddr {
        self.local
    }

    pub(crate) fn peer(&self) -> SocketAddr {
        self.peer
    }

    pub(crate) fn trace(&self) -> &Trace {
        &self.trace
    }

    pub(crate) fn take_trace(&mut self) -> Trace {
        std::mem::take(&mut self.trace)
    }

    /// Returns whether a socket that was full can be written to again.
    #[inline]
    pub(crate) fn note_readiness(&mut self, event: &Event) -> bool {
        self.hung_up |= event.is_read_closed() || event.is_error();
        self.readable |= event.is_readable() || self.hung_up;
        let has_new_room = !self.writable && (event.is_writable() || event.is_error());
        self.writable |= has_new_room;
        has_new_room
    }

    /// As [`note_readiness`](Self::note_readiness), for a stream of which the kernel knows nothing.
    #[cfg(any(test, feature = "in-memory"))]
    pub(crate) fn note_ready(&mut self) -> bool {
        self.readable = true;
        !std::mem::replace(&mut self.writable, true)
    }

    #[inline]
    pub(crate) fn may_have_input(&self) -> bool {
        self.readable && self.end_of_input.is_none()
    }

    /// Why nothing more will be read; `UnexpectedEof` if the client has closed.
    #[inline]
    pub(crate) fn end_of_input(&self) -> Option<ErrorKind> {
        self.end_of_input
    }

    /// Whether the client has closed its end, though its last bytes may be still unread.
    pub(crate) fn has_hung_up(&self) -> bool {
        self.hung_up || self.end_of_input.is_some()
    }

    /// Reads once, if there may be anything.
    #[inline]
    pub(crate) fn read<'a>(&mut self, buffer: &'a mut [u8]) -> &'a [u8] {
        if !self.may_have_input() {
            return &[];
        }
        match self.stream.read(buffer) {
            Ok(0) => self.end_of_input = Some(ErrorKind::UnexpectedEof),
            Ok(size) => {
                // A short read has emptied the socket, so a second call is not needed to learn so.
                self.readable = size == buffer.len() || self.hung_up;
                let bytes = &buffer[..size];
                self.tap.segment(self.peer, self.local, bytes);
                self.trace.add(Direction::Inbound, bytes);
                return bytes;
            }
            Err(error) if error.kind() == ErrorKind::WouldBlock => self.readable = false,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => self.end_of_input = Some(error.kind()),
        }
        &[]
    }

    /// Writes once, and leaves in `outbox` what the socket has no room for.
    #[inline]
    pub(crate) fn write(&mut self, outbox: &mut BytesMut) -> io::Result<()> {
        while self.writable && !outbox.is_empty() {
            #[cfg(test)]
            crate::runtime::simulated::may_crash();
            match self.stream.write(outbox) {
                Ok(size) => {
                    self.tap.segment(self.local, self.peer, &outbox[..size]);
                    self.trace.add(Direction::Outbound, &outbox[..size]);
                    if size == outbox.len() {
                        outbox.clear();
                    } else {
                        outbox.advance(size);
                        self.writable = false;
                    }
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
        self.stream.finish_writing();
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        self.tap.close(self.local, self.peer);
    }
}
