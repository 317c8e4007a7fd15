//! A bare TCP echo under the same load loop: what the host's network stack costs by itself.

use std::collections::VecDeque;
use std::io;
use std::net::{Ipv4Addr, TcpListener};
use std::sync::atomic::AtomicU64;
use std::time::Instant;

use super::meter::{Meter, Nanos};
use super::pace::{Schedule, Target};
use super::report::Tally;
use super::sockets::Sockets;
use crate::Error;
use crate::client::Link;

/// One end of some connections, which counts fixed-size messages and does not look inside them.
struct Ends {
    links: Vec<Link>,
    sockets: Sockets,
    /// The size of a message that this end sends, and of one that it receives.
    sizes: [usize; 2],
}

impl Ends {
    fn new(links: Vec<Link>, sizes: [usize; 2]) -> io::Result<Self> {
        Ok(Self {
            sockets: Sockets::new(&links)?,
            links,
            sizes,
        })
    }
}

/// Reads all that has come, and returns how many whole messages that makes.
#[inline]
fn count_messages(link: &mut Link, size: usize) -> io::Result<usize> {
    let mut count = 0;
    loop {
        let more = link.read()?;
        count += link.inbox.len() / size;
        link.inbox.truncate(link.inbox.len() % size);
        if !more {
            return Ok(count);
        }
    }
}

pub(super) struct Server(Ends);

impl Server {
    /// Answers until a client closes.
    pub(super) fn run(self, spin: bool) -> io::Result<()> {
        let Ends {
            mut links,
            mut sockets,
            sizes: [reply, request],
        } = self.0;
        let mut blocked = Vec::new();
        loop {
            let mut idle = true;
            for (index, closed) in sockets.readable() {
                if closed {
                    return Ok(());
                }
                let link = &mut links[index];
                let count = count_messages(link, request)?;
                link.outbox.resize(link.outbox.len() + count * reply, 0);
                if !link.write()? {
                    blocked.push(index);
                }
                idle = false;
            }
            blocked.drain(..).for_each(|index| sockets.wrote_to(index));
            sockets.flush(|index| links[index].write())?;
            if idle && !spin {
                std::thread::yield_now();
            }
        }
    }
}

pub(super) struct Caller {
    ends: Ends,
    due: Vec<VecDeque<Nanos>>,
}

impl Caller {
    pub(super) fn run(mut self, schedule: &Schedule, start: Instant) -> Result<Tally, Error> {
        let mut meter = Meter::new(start);
        schedule.run(&mut self, &mut meter, &AtomicU64::new(0))?;
        Ok(Tally::new(meter))
    }
}

/// Both ends of so many loopback connections.
pub(super) fn connect(
    sessions: usize,
    request: usize,
    reply: usize,
) -> Result<(Caller, Server), Error> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let (mut near, mut far) = (Vec::new(), Vec::new());
    for _ in 0..sessions {
        near.push(Link::connect(listener.local_addr()?)?);
        far.push(Link::new(listener.accept()?.0)?);
    }
    let caller = Caller {
        ends: Ends::new(near, [request, reply])?,
        due: vec![VecDeque::new(); sessions],
    };
    Ok((caller, Server(Ends::new(far, [reply, request])?)))
}

impl Target for Caller {
    fn sessions(&self) -> usize {
        self.due.len()
    }

    #[inline]
    fn in_flight(&self, session: usize) -> usize {
        self.due[session].len()
    }

    #[inline]
    fn send(&mut self, session: usize, due: Nanos) -> Result<(), Error> {
        let outbox = &mut self.ends.links[session].outbox;
        outbox.resize(outbox.len() + self.ends.sizes[0], 0);
        self.ends.sockets.wrote_to(session);
        self.due[session].push_back(due);
        Ok(())
    }

    #[inline]
    fn exchange(&mut self, meter: &mut Meter) -> Result<bool, Error> {
        let Ends {
            links,
            sockets,
            sizes,
        } = &mut self.ends;
        sockets.flush(|session| links[session].write())?;
        let mut worked = false;
        for (session, _) in sockets.readable() {
            let count = count_messages(&mut links[session], sizes[1])?;
            let now = meter.now();
            self.due[session]
                .drain(..count)
                .for_each(|due| meter.answer(due, now));
            worked = true;
        }
        Ok(worked)
    }
}
