//! Which of a worker's sockets have something to read or to write.

use std::io;
use std::os::fd::{AsFd, AsRawFd};
use std::time::Duration;

use mio::unix::SourceFd;
use mio::{Events, Interest, Poll, Token};

/// A socket is known by its index among those given to [`new`](Self::new).
pub(super) struct Sockets {
    poll: Poll,
    events: Events,
    /// The sockets with something to write, each once.
    unflushed: Vec<usize>,
    is_unflushed: Vec<bool>,
}

/// A socket that has something new to read.
#[derive(Clone, Copy)]
pub(super) struct Readable {
    pub(super) socket: usize,
    pub(super) peer_closed: bool,
}

impl Sockets {
    pub(super) fn new(sockets: impl IntoIterator<Item = impl AsFd>) -> io::Result<Self> {
        let poll = Poll::new()?;
        let mut is_unflushed = Vec::new();
        for (index, socket) in sockets.into_iter().enumerate() {
            let source = &mut SourceFd(&socket.as_fd().as_raw_fd());
            poll.registry()
                .register(source, Token(index), Interest::READABLE)?;
            is_unflushed.push(false);
        }
        Ok(Self {
            poll,
            events: Events::with_capacity(256),
            unflushed: Vec::new(),
            is_unflushed,
        })
    }

    #[inline]
    pub(super) fn schedule_write(&mut self, socket: usize) {
        if !self.is_unflushed[socket] {
            self.is_unflushed[socket] = true;
            self.unflushed.push(socket);
        }
    }

    /// Calls `write` for each socket that is scheduled. One stays so while that returns false.
    #[inline]
    pub(super) fn flush<E>(
        &mut self,
        mut write: impl FnMut(usize) -> Result<bool, E>,
    ) -> Result<(), E> {
        let mut result = Ok(());
        self.unflushed.retain(|&socket| {
            let has_more = match write(socket) {
                Ok(wrote_all) => !wrote_all,
                Err(error) => {
                    result = Err(error);
                    false
                }
            };
            self.is_unflushed[socket] = has_more;
            has_more
        });
        result
    }

    #[inline]
    pub(super) fn poll_readable(&mut self) -> impl Iterator<Item = Readable> {
        // The only failure of a sound poll is a signal, and then no event is lost.
        _ = self.poll.poll(&mut self.events, Some(Duration::ZERO));
        self.events.iter().map(|event| Readable {
            socket: event.token().0,
            peer_closed: event.is_read_closed(),
        })
    }
}
