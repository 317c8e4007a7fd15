//! Recovery: the refresh channels and the retransmission server, on an unpinned thread.
//!
//! The archive is given every real-time packet before it is sent, and knows nothing else. While it
//! cuts a snapshot, new packets wait in its pipe, so the engine is not held up.

mod history;
mod packets;
mod retransmission;
mod state;

use std::io;
use std::time::{Duration, Instant};

use lionrock_proto::omdc::{ChannelMap, Message, Packet, PacketBuilder};
use mio::net::TcpListener;

use super::channel::Channel;
use super::pace::Pace;
use super::sender::Sender;
use crate::Config;
use crate::net::tap::Tap;
use crate::runtime::background;
use crate::runtime::byte_queue::ByteQueue;
use crate::runtime::clock;
use crate::runtime::log::Log;
use crate::runtime::mailbox::Mailbox;
use history::History;
pub(crate) use retransmission::Served;
use retransmission::Server;
use state::State;

/// How long it sleeps between turns: with snapshots going out or requests waiting, and at most
/// otherwise. On a small host each waking interrupts a pinned thread.
const BUSY_NAP: Duration = Duration::from_millis(1);
const IDLE_NAP: Duration = Duration::from_millis(40);
/// After taking this many bytes it sleeps less, so that a turn stays short and in the cache.
const BUSY_BYTES: usize = 256 << 10;
/// How long a turn may give way to orders: enough for a snapshot of HKEX's whole list.
const PATIENCE: Duration = Duration::from_millis(100);
/// A channel rests at least this many times as long as its last snapshot took to cut.
const REST_FACTOR: u32 = 20;

/// What is kept of one real-time channel.
struct Kept {
    id: u16,
    history: History,
    state: State,
    refresh: Option<Channel>,
    /// What is left to send of the current snapshot.
    snapshot: std::vec::IntoIter<PacketBuilder>,
    /// The rest after it, and when the next is cut. There is none before the day's reset.
    pause: Duration,
    next_snapshot: Option<Instant>,
}

pub(crate) struct Archive {
    pub(crate) mailbox: Mailbox<Self>,
    pub(super) pipe: ByteQueue,
    /// What came through it last.
    bytes: Vec<u8>,
    channels: Vec<Kept>,
    pub(super) sender: Sender,
    server: Server,
    pace: Pace,
    pause: Duration,
    /// The channel that sends a refresh packet next.
    turn: usize,
}

impl Archive {
    pub(super) fn new(
        config: &Config,
        map: &ChannelMap,
        real_time: &[Channel],
        sender: Sender,
        listener: TcpListener,
        tap: Tap,
        log: Log,
    ) -> io::Result<Self> {
        let kept = |channel: &Channel| Kept {
            id: channel.lines.id,
            history: History::new(config.retransmission.history),
            state: State::default(),
            refresh: map.refresh(&channel.lines).map(Channel::new),
            snapshot: Vec::new().into_iter(),
            pause: Duration::ZERO,
            next_snapshot: None,
        };
        let server = Server::new(&config.retransmission, listener, tap, log)?;
        Ok(Self {
            mailbox: Mailbox::new(Some(server.waker()?)),
            pipe: ByteQueue::default(),
            bytes: Vec::new(),
            channels: real_time.iter().map(kept).collect(),
            sender,
            server,
            pace: Pace::new(&config.feed),
            pause: Duration::from_millis(config.feed.refresh_pause_ms.into()),
            turn: 0,
        })
    }

    /// Takes real-time packets, each behind its channel's ID.
    pub(super) fn take(&mut self, mut bytes: &[u8]) {
        while let Some(&[a, b, low, high]) = bytes.first_chunk() {
            let (id, size) = (
                u16::from_le_bytes([a, b]),
                usize::from(u16::from_le_bytes([low, high])),
            );
            let whole = &bytes[2..2 + size];
            bytes = &bytes[2 + size..];
            let kept = self.channels.iter_mut().find(|kept| kept.id == id);
            let (Some(kept), Ok(packet @ Packet { count: 1.., .. })) = (kept, Packet::parse(whole))
            else {
                continue;
            };
            background::yield_if_due();
            kept.history.add(&packet, whole);
            packet.visit(0, |message| match message {
                Ok(Message::SequenceReset(_)) => {
                    kept.history.restart(0);
                    (kept.state, kept.snapshot, kept.next_snapshot) = (
                        State::default(),
                        Vec::new().into_iter(),
                        Some(self.sender.now),
                    );
                    kept.refresh
                        .iter_mut()
                        .for_each(|refresh| refresh.reset(&mut self.sender));
                    self.server.start_day();
                }
                Ok(message) => kept.state.take(message),
                Err(_) => {}
            });
        }
    }

    /// Goes on from the numbers on record after a restart. A history that has been rebuilt with
    /// other numbers is dropped, and receivers then use refresh.
    pub(super) fn resume(&mut self, real_time: &[Channel], refresh: &crate::journal::FeedNumbers) {
        self.sender.discard();
        for (kept, crate::journal::ChannelNumber { last, .. }) in self
            .channels
            .iter_mut()
            .zip(real_time.iter().map(Channel::numbers))
        {
            if kept.history.last != last {
                kept.history.restart(last);
            }
            kept.refresh
                .iter_mut()
                .for_each(|channel| _ = channel.resume(refresh));
        }
    }

    pub(crate) fn served(&self) -> Served {
        self.server.served
    }

    #[cfg(test)]
    pub(super) fn snapshots(&self) -> impl Iterator<Item = (u16, PacketBuilder)> {
        self.channels.iter().flat_map(|kept| {
            kept.state
                .snapshot(kept.history.last)
                .into_iter()
                .map(|it| (kept.id, it))
        })
    }

    /// Runs until the feed has gone.
    pub(crate) fn run(mut self) {
        while self.poll(self.nap()) {}
    }

    fn nap(&self) -> Duration {
        let due = |kept: &Kept| {
            kept.refresh.is_some() && kept.next_snapshot.is_some_and(|it| it <= self.sender.now)
        };
        let busy = self
            .channels
            .iter()
            .any(|kept| kept.snapshot.len() > 0 || due(kept));
        match self.bytes.len() {
            _ if busy || self.server.has_work() => BUSY_NAP,
            BUSY_BYTES.. => IDLE_NAP / 4,
            _ => IDLE_NAP,
        }
    }

    /// Takes a turn, after at most so long a wait for a request. Returns whether the feed is there.
    pub(crate) fn poll(&mut self, nap: Duration) -> bool {
        self.server.wait(nap);
        let urgent = nap.is_zero() || self.bytes.len() >= BUSY_BYTES;
        background::run(if urgent { Duration::ZERO } else { PATIENCE }, || {
            self.take_turn()
        })
    }

    fn take_turn(&mut self) -> bool {
        // Read after the requests, so that all that they can have seen is here.
        let mut bytes = std::mem::take(&mut self.bytes);
        if !self.pipe.read(&mut bytes) {
            return false;
        }
        self.sender.now = clock::now();
        self.take(&bytes);
        self.bytes = bytes;
        while let Some(job) = self.mailbox.take() {
            job(self, &mut ());
        }
        self.server.serve(&self.channels, self.sender.now);
        self.refresh();
        self.sender
            .transmit(self.channels.iter().flat_map(|kept| &kept.refresh));
        true
    }

    /// Cuts the most overdue snapshot, and sends what the pace allows, taking the channels in turn.
    fn refresh(&mut self) {
        let now = self.sender.now;
        if let Some(kept) = self
            .channels
            .iter_mut()
            .filter(|it| it.refresh.is_some() && it.next_snapshot.is_some_and(|due| due <= now))
            .min_by_key(|it| it.next_snapshot)
        {
            let began = clock::now();
            kept.snapshot = kept.state.snapshot(kept.history.last).into_iter();
            (kept.pause, kept.next_snapshot) =
                (self.pause.max(REST_FACTOR * (clock::now() - began)), None);
        }
        let count = self.channels.len();
        while let Some(at) = (0..count)
            .map(|it| (self.turn + it) % count)
            .find(|&at| self.channels[at].snapshot.len() > 0)
            && self.pace.allows(now)
        {
            let kept = &mut self.channels[at];
            if let (Some(channel), Some(packet)) = (&mut kept.refresh, kept.snapshot.next()) {
                channel.send(packet, &mut self.sender);
            }
            if kept.snapshot.len() == 0 {
                (kept.snapshot, kept.next_snapshot) =
                    (Vec::new().into_iter(), Some(now + kept.pause));
            }
            self.turn = at + 1;
        }
        Channel::keep_alive(
            self.channels.iter_mut().flat_map(|kept| &mut kept.refresh),
            &mut self.sender,
        );
    }
}
