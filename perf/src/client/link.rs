//! A TCP connection that never blocks, with a buffer each way.

use std::io::{self, ErrorKind, Write};
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::os::fd::{AsFd, BorrowedFd};
use std::time::{Duration, Instant};

use bytes::{Buf, BytesMut};
use rustix::buffer::spare_capacity;
use rustix::event::{PollFd, PollFlags, Timespec};
use rustix::io::Errno;

use crate::Error;

/// Twice the largest frame, so there is always room behind a partial one.
const INBOX_SIZE: usize = 128 << 10;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

/// Bytes in each direction.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Traffic {
    pub(crate) sent: u64,
    pub(crate) received: u64,
}

impl Traffic {
    pub(crate) fn add(&mut self, other: Self) {
        self.sent += other.sent;
        self.received += other.received;
    }

    pub(crate) fn since(self, earlier: Self) -> Self {
        Self {
            sent: self.sent - earlier.sent,
            received: self.received - earlier.received,
        }
    }
}

/// Its owner takes from the inbox and adds to the outbox.
#[derive(Debug)]
pub(crate) struct Link {
    stream: TcpStream,
    pub(crate) inbox: Vec<u8>,
    pub(crate) outbox: BytesMut,
    traffic: Traffic,
}

impl Link {
    pub(crate) fn connect(address: SocketAddr) -> Result<Self, Error> {
        let stream = TcpStream::connect_timeout(&address, CONNECT_TIMEOUT)
            .map_err(|cause| Error::Connect(address, cause))?;
        Ok(Self::new(stream)?)
    }

    pub(crate) fn new(stream: TcpStream) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        stream.set_nonblocking(true)?;
        Ok(Self {
            stream,
            inbox: Vec::with_capacity(INBOX_SIZE),
            outbox: BytesMut::new(),
            traffic: Traffic::default(),
        })
    }

    pub(crate) fn traffic(&self) -> Traffic {
        self.traffic
    }

    pub(crate) fn shut_down(&self) {
        // It may be closed already.
        _ = self.stream.shutdown(Shutdown::Both);
    }

    /// Reads once, and returns whether there may be more. The end of the stream is an error.
    #[inline]
    pub(crate) fn read(&mut self) -> io::Result<bool> {
        match rustix::io::read(&self.stream, spare_capacity(&mut self.inbox)) {
            Ok(0) => Err(io::Error::new(
                ErrorKind::UnexpectedEof,
                "closed by the other side",
            )),
            Ok(size) => {
                self.traffic.received += size as u64;
                Ok(self.inbox.len() == self.inbox.capacity())
            }
            Err(Errno::AGAIN) => Ok(false),
            Err(Errno::INTR) => Ok(true),
            Err(other) => Err(other.into()),
        }
    }

    /// Writes once, and returns whether the outbox is now empty.
    #[inline]
    pub(crate) fn write(&mut self) -> io::Result<bool> {
        if !self.outbox.is_empty() {
            match self.stream.write(&self.outbox) {
                Ok(size) => {
                    self.traffic.sent += size as u64;
                    self.outbox.advance(size);
                }
                Err(error)
                    if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(self.outbox.is_empty())
    }

    /// Sleeps until there is something to read or room to write what waits. Returns false if the
    /// deadline had passed already.
    pub(crate) fn wait_until(&self, deadline: Instant) -> io::Result<bool> {
        let Some(time) = deadline.checked_duration_since(Instant::now()) else {
            return Ok(false);
        };
        let wanted = if self.outbox.is_empty() {
            PollFlags::IN
        } else {
            PollFlags::IN | PollFlags::OUT
        };
        let time = Timespec::try_from(time).ok();
        match rustix::event::poll(&mut [PollFd::new(&self.stream, wanted)], time.as_ref()) {
            Ok(_) | Err(Errno::INTR) => Ok(true),
            Err(other) => Err(other.into()),
        }
    }
}

impl AsFd for Link {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.stream.as_fd()
    }
}
