//! Which of a worker's sockets need attention.

use std::io;
use std::os::fd::{AsFd, AsRawFd};
use std::time::Duration;

use mio::unix::SourceFd;
use mio::{Events, Interest, Poll, Token};

pub(super) struct Sockets {
    poll: Poll,
    events: Events,
    /// Sessions with something to write, each once.
    unflushed: Vec<usize>,
    is_unflushed: Vec<bool>,
}

impl Sockets {
    /// Watches the sockets, which are then known by their places in `sockets`.
    pub(super) fn new(sockets: impl IntoIterator<Item = impl AsFd>) -> io::Result<Self> {
        let (poll, mut is_unflushed) = (Poll::new()?, Vec::new());
        for socket in sockets {
            let source = &mut SourceFd(&socket.as_fd().as_raw_fd());
            poll.registry()
                .register(source, Token(is_unflushed.len()), Interest::READABLE)?;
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
    pub(super) fn wrote_to(&mut self, socket: usize) {
        if !std::mem::replace(&mut self.is_unflushed[socket], true) {
            self.unflushed.push(socket);
        }
    }

    /// Calls `flush` for each socket that was written to, until it returns true for it.
    #[inline]
    pub(super) fn flush<E>(
        &mut self,
        mut flush: impl FnMut(usize) -> Result<bool, E>,
    ) -> Result<(), E> {
        let mut result = Ok(());
        self.unflushed.retain(|&socket| {
            let done = flush(socket)
                .map_err(|error| result = Err(error))
                .unwrap_or(true);
            self.is_unflushed[socket] = !done;
            !done
        });
        result
    }

    /// The sockets that have something new to read, each with whether its peer has closed.
    #[inline]
    pub(super) fn readable(&mut self) -> impl Iterator<Item = (usize, bool)> + Clone {
        // The only failure of a sound poll is a signal, and then no event is lost.
        _ = self.poll.poll(&mut self.events, Some(Duration::ZERO));
        self.events
            .iter()
            .map(|event| (event.token().0, event.is_read_closed()))
    }
}
