//! Order entry: OCG-C connections on one side, the engine's rings on the other.
//!
//! This file is the step that a thread polls. `accept`, `greeting`, `serve` and `flush` are a
//! connection's start, logon, input and output; `timers` is all that time brings; `session` is the
//! protocol; `requests` and `answers` translate between messages and records; and `operator` and
//! `mischief` serve control.

mod accept;
mod answers;
mod cancellation;
mod connection;
mod directory;
mod dismissal;
mod ending;
mod fault;
mod flush;
mod greeting;
mod listeners;
mod lookup;
mod mischief;
mod operator;
mod password;
mod register;
mod requests;
mod serve;
mod session;
mod spool;
mod statistics;

mod timers;

use std::collections::{HashMap, VecDeque};
use std::io;
use std::net::SocketAddrV4;
use std::time::{Duration, Instant};

use lionrock_proto::ocgc::{CompId, TimeFormatter};
use lionrock_proto::record::{ClientEvent, SessionId};
use mio::{Events, Poll};
use slab::Slab;

use crate::faults::{FaultHistory, FaultWindow};
use crate::sequencer::Sequencer;

use crate::journal::{LengthFile, Syncer, Writer};
use crate::net::tap::Tap;
use crate::runtime::clock;
use crate::runtime::log::Log;
use crate::runtime::mailbox::Mailbox;

use crate::runtime::rings::Consumer;
use crate::{Config, Key};
pub(crate) use answers::{describe, recipient};
pub(crate) use connection::Remains;
use connection::{Connection, State};
pub(crate) use directory::Directory;
use dismissal::Dismissal;
pub(crate) use ending::Ending;
pub(crate) use listeners::Listeners;
pub(crate) use operator::Overview;
use password::Decrypter;
pub(crate) use password::Passwords;
pub(crate) use register::Register;
use session::{Cancellation, Context};
use spool::Spool;
pub(crate) use statistics::BUCKETS_US;
use statistics::Statistics;

/// Further clients wait in the kernel's queue until a connection closes.
const MAX_CONNECTIONS: usize = 8192;
/// With this much unsent, a client's own messages are no longer read.
const PAUSE_BACKLOG: usize = 4 << 20;
const READ_SIZE: usize = 32 << 10;

pub(crate) struct OrderEntry {
    poll: Poll,
    events: Events,
    /// `None` once the exchange is stopping.
    listeners: Option<Listeners>,
    /// Accepting has failed, and is tried again at each tick.
    accept_blocked: bool,
    gateways: [SocketAddrV4; 2],
    connections: Slab<Connection>,
    last_serial: u64,
    /// Connections that may have something to read or to finish, served in turn.
    queue: VecDeque<usize>,
    /// Connections with something to write.
    unflushed: VecDeque<usize>,
    read_buffer: Box<[u8]>,

    register: Register,
    cx: Context,
    session_of: HashMap<CompId, SessionId>,
    /// By session, the connection that is logged on to it.
    connection_of: Vec<Option<usize>>,
    decrypter: Decrypter,
    /// Sessions that dropped their connection, and when their orders are cancelled.
    cancellations: Vec<(usize, Instant)>,
    /// Present while every client is being logged out.
    dismissal: Option<Dismissal>,

    pub(crate) sequencer: Sequencer,
    reports: Consumer<ClientEvent>,
    syncer: Syncer,

    next_tick: Instant,
    tap: Tap,
    log: Log,

    pub(crate) mailbox: Mailbox<Self>,
    /// The failure of the primary gateway, and that of the whole site.
    outages: [Option<FaultWindow>; 2],
    faults: FaultHistory,
    closed: VecDeque<Remains>,
    trace_size: usize,
}

/// What joins order entry to the rest of the exchange.
pub(crate) struct Wiring {
    pub(crate) sequencer: Sequencer,
    pub(crate) reports: Consumer<ClientEvent>,

    pub(crate) register: Register,
    pub(crate) directory: Directory,
    pub(crate) journal: Writer,
    /// Present if that is part of a state folder.
    pub(crate) length: Option<LengthFile>,
    pub(crate) syncer: Syncer,
    pub(crate) tap: Tap,
    pub(crate) log: Log,
}

impl OrderEntry {
    /// No Logon is answered until the passwords are given a thread.
    pub(crate) fn new(
        config: &Config,
        key: Key,
        mut listeners: Listeners,
        wiring: Wiring,
    ) -> io::Result<(Self, Passwords)> {
        let Wiring {
            sequencer,
            reports,
            register,
            directory,
            journal,
            length,
            syncer,
            tap,
            log,
        } = wiring;
        let poll = Poll::new()?;
        listeners.register(poll.registry())?;
        let (decrypter, passwords) = Decrypter::new(
            key,
            config.order_entry.password_tolerance(),
            MAX_CONNECTIONS,
        );
        let (now, heartbeat) = (clock::now(), config.order_entry.heartbeat());
        let comp_ids = register
            .sessions
            .iter()
            .map(|session| session.account.comp_id);
        let mut entry = Self {
            poll,
            events: Events::with_capacity(256),
            gateways: [listeners.addresses[1], listeners.addresses[2]],
            listeners: Some(listeners),
            accept_blocked: false,
            connections: Slab::new(),
            last_serial: 0,
            queue: VecDeque::with_capacity(MAX_CONNECTIONS),
            unflushed: VecDeque::with_capacity(MAX_CONNECTIONS),
            read_buffer: vec![0; READ_SIZE].into(),
            session_of: comp_ids.zip((0..).map(SessionId)).collect(),
            connection_of: vec![None; register.sessions.len()],

            register,
            cx: Context {
                now,
                heartbeat,
                spool: Spool::new(journal, length),
                directory,
                times: TimeFormatter::default(),
                statistics: Statistics::default(),
            },
            decrypter,
            cancellations: Vec::new(),
            dismissal: None,
            sequencer,
            reports,
            syncer,
            mailbox: Mailbox::new(None),

            outages: [None; 2],
            faults: FaultHistory::new(log.clone()),
            closed: VecDeque::new(),
            trace_size: usize::from(config.control.trace_kib) << 10,
            next_tick: now,
            tap,
            log,
        };
        entry.resume_cancellations();
        Ok((entry, passwords))
    }

    /// Reads from clients and hands commands to the engine. Returns whether it did anything.
    #[inline]
    pub(crate) fn receive(&mut self, now: Instant) -> bool {
        self.cx.now = now;
        let mut worked = self.gather_events();
        worked |= self.sequencer.poll(now);
        if let Some(job) = self.mailbox.take() {
            job(self, &mut ());
            worked = true;
        }
        for _ in 0..self.queue.len() {
            // While the ring is full nothing is read, and TCP holds the clients back.
            if !self.sequencer.has_room(1) {
                break;
            }
            let Some(index) = self.queue.pop_front() else {
                break;
            };
            worked |= self.serve(index);
        }
        worked
    }

    /// Takes the engine's events and writes to clients, once to each. Returns whether it did
    /// anything.
    #[inline]
    pub(crate) fn respond(&mut self) -> bool {
        let mut worked = !self.unflushed.is_empty();
        for _ in 0..crate::runtime::rings::CAPACITY {
            let Some(event) = self.reports.pop() else {
                break;
            };
            self.deliver(&event);
            worked = true;
        }
        if !self.unflushed.is_empty() && self.syncer.commit() {
            for _ in 0..self.unflushed.len() {
                let index = self
                    .unflushed
                    .pop_front()
                    .expect("none is taken out meanwhile");
                self.flush(index);
            }
        }
        if self.cx.now >= self.next_tick {
            self.tick();
        }
        worked
    }

    /// Numbers and stores one of the engine's events, and queues it if its client is there.
    #[inline]
    pub(crate) fn deliver(&mut self, event: &ClientEvent) {
        if let Some(SessionId(session)) = recipient(event) {
            self.register.sessions[usize::from(session)].report(&mut self.cx, event);
            if let Some(index) = self.connection_of[usize::from(session)] {
                let connection = &mut self.connections[index];
                connection.mark_unflushed(index, &mut self.unflushed);
                connection
                    .asked
                    .iter_mut()
                    .for_each(|(_, answered)| *answered = true);
            }
            self.cx.statistics.count_if_refusal(event);
        } else if let ClientEvent::Barrier(id @ SessionId(session)) = *event
            && id.is_client()
        {
            let session = &mut self.register.sessions[usize::from(session)];
            session.barrier_returned();
            if session.cancellation() == Cancellation::Sent {
                session.set_cancellation(&mut self.cx, Cancellation::None);
            }
        } else {
            self.deliver_to_house(event);
        }
    }

    #[inline]
    fn gather_events(&mut self) -> bool {
        // The only failure of a sound poll is a signal, and then no event is lost.
        _ = self.poll.poll(&mut self.events, Some(Duration::ZERO));
        let mut clients_wait = false;
        for event in &self.events {
            let index = event.token().0;
            clients_wait |= event.token() == listeners::TOKEN;
            if let Some(connection) = self.connections.get_mut(index) {
                if connection.socket.note_readiness(event) {
                    connection.mark_unflushed(index, &mut self.unflushed);
                }
                connection.enqueue(index, &mut self.queue);
            }
        }
        if clients_wait && !self.accept_blocked {
            self.accept();
        }
        while let Some(((index, serial), decrypted)) = self.decrypter.poll() {
            if let Some(connection) = self
                .connections
                .get_mut(index)
                .filter(|it| it.serial == serial)
                && let State::LoggingOn(_, _, passwords) = &mut connection.state
            {
                *passwords = Some(decrypted);
                connection.enqueue(index, &mut self.queue);
            }
        }
        !self.events.is_empty()
    }
}
