//! A bare TCP echo under the same load loop: what the host's network stack costs by itself.
//!
//! Both ends count messages of a fixed size, and do not read what is in them.

use std::collections::VecDeque;
use std::io;
use std::net::{Ipv4Addr, TcpListener};
use std::sync::atomic::AtomicU64;
use std::time::Instant;

use super::halt::Halt;
use super::meter::Meter;
use super::multicaster::Multicaster;
use super::nanos::Nanos;
use super::schedule::{Schedule, Target};
use super::sockets::Sockets;
use super::tally::Tally;
use crate::Error;
use crate::client::Link;

/// In bytes.
#[derive(Clone, Copy)]
pub(super) struct MessageSizes {
    pub(super) request: usize,
    pub(super) reply: usize,
}

/// Both ends of so many loopback connections. The server makes so many multicast sends a reply.
pub(super) fn connect(
    sessions: usize,
    sizes: MessageSizes,
    multicast_sends: f64,
) -> Result<(EchoClient, EchoServer), Error> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let mut client_links = Vec::new();
    let mut server_links = Vec::new();
    for _ in 0..sessions {
        client_links.push(Link::connect(listener.local_addr()?)?);
        let (stream, _) = listener.accept()?;
        server_links.push(Link::new(stream)?);
    }
    let client = EchoClient {
        sockets: Sockets::new(&client_links)?,
        links: client_links,
        sizes,
        due_times: vec![VecDeque::new(); sessions],
    };
    let server = EchoServer {
        sockets: Sockets::new(&server_links)?,
        links: server_links,
        sizes,
        multicaster: (multicast_sends > 0.0)
            .then(|| Multicaster::new(multicast_sends))
            .transpose()?,
    };
    Ok((client, server))
}

pub(super) struct EchoServer {
    links: Vec<Link>,
    sockets: Sockets,
    sizes: MessageSizes,
    multicaster: Option<Multicaster>,
}

impl EchoServer {
    /// Answers until a client closes.
    pub(super) fn run(mut self, spin: bool) -> io::Result<()> {
        let mut blocked = Vec::new();
        loop {
            let mut is_idle = true;
            for readable in self.sockets.poll_readable() {
                if readable.peer_closed {
                    return Ok(());
                }
                let link = &mut self.links[readable.socket];
                let requests = read_messages(link, self.sizes.request)?;
                queue_zeros(link, requests * self.sizes.reply);
                let wrote_all = link.write()?;
                if !wrote_all {
                    blocked.push(readable.socket);
                }
                is_idle = false;
            }
            for socket in blocked.drain(..) {
                self.sockets.schedule_write(socket);
            }
            self.sockets.flush(|socket| self.links[socket].write())?;
            if !is_idle && let Some(multicaster) = &mut self.multicaster {
                multicaster.follow_replies()?;
            }
            if is_idle && !spin {
                std::thread::yield_now();
            }
        }
    }
}

pub(super) struct EchoClient {
    links: Vec<Link>,
    sockets: Sockets,
    sizes: MessageSizes,
    /// Of each session's unanswered requests.
    due_times: Vec<VecDeque<Nanos>>,
}

impl EchoClient {
    pub(super) fn run(&mut self, schedule: &Schedule, halt: &Halt) -> Result<Tally, Error> {
        let meter = Meter::new(Instant::now(), None);
        let mut tally = schedule.run(self, meter, halt, &AtomicU64::new(0));
        tally.error.take().map_or(Ok(tally), Err)
    }
}

impl Target for EchoClient {
    fn sessions(&self) -> usize {
        self.due_times.len()
    }

    #[inline]
    fn in_flight(&self, session: usize) -> usize {
        self.due_times[session].len()
    }

    #[inline]
    fn send(&mut self, session: usize, due: Nanos) -> Result<(), Error> {
        queue_zeros(&mut self.links[session], self.sizes.request);
        self.sockets.schedule_write(session);
        self.due_times[session].push_back(due);
        Ok(())
    }

    #[inline]
    fn poll(&mut self, meter: &mut Meter) -> Result<bool, Error> {
        self.sockets.flush(|session| self.links[session].write())?;
        let mut received = false;
        for readable in self.sockets.poll_readable() {
            let session = readable.socket;
            let replies = read_messages(&mut self.links[session], self.sizes.reply)?;
            let now = meter.now();
            // Some may be to requests that were given up on.
            let replies = replies.min(self.due_times[session].len());
            for due in self.due_times[session].drain(..replies) {
                meter.record_answer(due, now);
            }
            received = true;
        }
        Ok(received)
    }

    fn give_up(&mut self, meter: &mut Meter) {
        let now = meter.now();
        for due in self.due_times.iter_mut().flat_map(|times| times.drain(..)) {
            meter.record_unanswered(due, now);
        }
    }
}

#[inline]
fn queue_zeros(link: &mut Link, count: usize) {
    link.outbox.resize(link.outbox.len() + count, 0);
}

/// Reads all that has come, and returns how many whole messages that makes.
#[inline]
fn read_messages(link: &mut Link, size: usize) -> io::Result<usize> {
    let mut count = 0;
    loop {
        let may_have_more = link.read()?;
        count += link.inbox.len() / size;
        link.inbox.truncate(link.inbox.len() % size);
        if !may_have_more {
            return Ok(count);
        }
    }
}
