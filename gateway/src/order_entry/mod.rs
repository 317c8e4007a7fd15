//! Order entry: OCG-C connections on one side, the engine's rings on the other.
//!
//! This file is the loop over sockets. `serve` reads from one connection, `session` is the
//! protocol, and `requests` and `answers` translate between messages and records.

mod answers;
mod connection;
mod directory;
mod ending;
mod fault;
mod listeners;
mod lookup;
mod password;
mod requests;
mod serve;
mod session;
mod timekeeper;

use std::collections::{HashMap, VecDeque};
use std::io;
use std::net::SocketAddrV4;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use bytes::BytesMut;
use lionrock_proto::ocgc::{CompId, TimeFormatter};
use lionrock_proto::record::{ClientEvent, Command, SessionId};
use mio::{Events, Interest, Poll, Token};
use slab::Slab;

use crate::clock::MarketClock;
use crate::config::Account;
use crate::log::{Log, Note};
use crate::rings::{Consumer, Producer};
use crate::{Config, Key};
use connection::{Connection, Socket, State};
pub(crate) use directory::Directory;
pub(crate) use ending::Ending;
use lionrock_engine::TradingDay;
pub(crate) use listeners::Listeners;
use listeners::Service;
use password::Decrypter;
use session::Session;
use timekeeper::Timekeeper;

/// Further clients wait in the kernel's queue until a connection closes.
const MAX_CONNECTIONS: usize = 8192;
/// With this much unsent, a client's own messages are no longer read.
const PAUSE_BACKLOG: usize = 4 << 20;
/// With this much, which only other clients' trades can cause, it is cut off.
const MAX_BACKLOG: usize = 8 << 20;
/// How long a connection may take to log on or look up.
const GREETING_TIME: Duration = Duration::from_secs(30);
/// How long a client has to take its last frames and close.
const CLOSING_TIME: Duration = Duration::from_secs(2);
/// How often timers are looked at.
const TICK: Duration = Duration::from_millis(20);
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
    unflushed: Vec<usize>,
    read_buffer: Box<[u8]>,

    sessions: Vec<Session>,
    session_of: HashMap<CompId, SessionId>,
    /// By session, the connection that is logged on to it.
    connection_of: Vec<Option<usize>>,
    decrypter: Decrypter<(usize, u64)>,
    heartbeat: Duration,

    commands: Producer<Command>,
    reports: Consumer<ClientEvent>,
    timekeeper: Timekeeper,
    /// Why every client is being logged out, while that goes on.
    dismissal: Option<Ending>,
    directory: Directory,
    times: TimeFormatter,
    next_tick: Instant,
    log: Log,
}

/// What joins order entry to the rest of the exchange.
pub(crate) struct Wiring {
    pub(crate) commands: Producer<Command>,
    pub(crate) reports: Consumer<ClientEvent>,
    pub(crate) clock: MarketClock,
    pub(crate) day: TradingDay,
    pub(crate) accounts: Vec<Account>,
    pub(crate) directory: Directory,
    pub(crate) log: Log,
}

impl OrderEntry {
    /// Also starts the thread that decrypts passwords, which ends when order entry is dropped.
    pub(crate) fn new(
        config: &Config,
        key: Key,
        mut listeners: Listeners,
        Wiring { commands, reports, clock, day, accounts, directory, log }: Wiring,
    ) -> io::Result<(Self, JoinHandle<()>)> {
        let poll = Poll::new()?;
        listeners.register(poll.registry())?;
        let ids = || (0..).map(SessionId);
        let sessions: Vec<_> = ids().zip(accounts).map(|(id, it)| Session::new(id, it)).collect();
        let tolerance = config.order_entry.password_tolerance();
        let (decrypter, thread) = Decrypter::start(key, tolerance, MAX_CONNECTIONS)?;
        let entry = Self {
            poll,
            events: Events::with_capacity(256),
            gateways: [listeners.addresses[1], listeners.addresses[2]],
            listeners: Some(listeners),
            accept_blocked: false,
            connections: Slab::new(),
            last_serial: 0,
            queue: VecDeque::with_capacity(MAX_CONNECTIONS),
            unflushed: Vec::with_capacity(MAX_CONNECTIONS),
            read_buffer: vec![0; READ_SIZE].into(),
            session_of: sessions.iter().map(Session::comp_id).zip(ids()).collect(),
            connection_of: vec![None; sessions.len()],
            sessions,
            decrypter,
            heartbeat: config.order_entry.heartbeat(),
            commands,
            reports,
            timekeeper: Timekeeper::new(clock, day),
            dismissal: None,
            directory,
            times: TimeFormatter::default(),
            next_tick: Instant::now(),
            log,
        };
        Ok((entry, thread))
    }

    /// Reads from clients and hands commands to the engine. Returns whether it did anything.
    #[inline]
    pub(crate) fn receive(&mut self, now: Instant) -> bool {
        let mut worked = self.gather_events(now);
        if self.commands.has_room(1)
            && let Some(command) = self.timekeeper.poll(now)
        {
            self.commands.push(command);
        }
        for _ in 0..self.queue.len() {
            // While the ring is full nothing is read, and TCP holds the clients back.
            if !self.commands.has_room(1) {
                break;
            }
            let Some(index) = self.queue.pop_front() else { break };
            worked |= self.serve(index, now);
        }
        worked
    }

    /// Takes the engine's events and writes to clients, once to each. Returns whether it did
    /// anything.
    #[inline]
    pub(crate) fn respond(&mut self, now: Instant) -> bool {
        let mut worked = !self.unflushed.is_empty();
        for event in self.reports.drain() {
            worked = true;
            if let Some(SessionId(session)) = answers::recipient(&event) {
                self.sessions[usize::from(session)].report(now, &event, &mut self.times);
                if let Some(index) = self.connection_of[usize::from(session)] {
                    self.connections[index].mark_unflushed(index, &mut self.unflushed);
                }
            } else if let ClientEvent::Barrier(SessionId(session)) = event {
                self.sessions[usize::from(session)].barrier_returned();
            }
        }
        while let Some(index) = self.unflushed.pop() {
            self.flush(index, now);
        }
        if now >= self.next_tick {
            self.tick(now);
        }
        worked
    }

    /// Closes the ports, and logs each client out once its requests have been answered. Returns
    /// whether all have gone; until then the polling must go on.
    pub(crate) fn stop(&mut self) -> bool {
        self.listeners = None;
        self.dismiss(Ending::Stopping) && self.connections.is_empty()
    }

    /// Logs every client out. Returns whether that is done, and the engine owes nothing more.
    fn dismiss(&mut self, ending: Ending) -> bool {
        if self.dismissal != Some(ending) {
            self.dismissal = Some(ending);
            // What falls due by now is owed too, and any session's barrier will follow it.
            self.sessions[0].expect_answers();
            for (index, connection) in &mut self.connections {
                connection.enqueue(index, &mut self.queue);
            }
        }
        self.connection_of.iter().all(Option::is_none)
            && (0..self.sessions.len()).all(|it| self.settle(it))
    }

    #[inline]
    fn gather_events(&mut self, now: Instant) -> bool {
        // The only failure of a sound poll is a signal, and then no event is lost.
        _ = self.poll.poll(&mut self.events, Some(Duration::ZERO));
        let mut clients_wait = false;
        for event in &self.events {
            let index = event.token().0;
            clients_wait |= event.token() == listeners::TOKEN;
            if let Some(connection) = self.connections.get_mut(index) {
                if connection.socket.note(event) {
                    connection.mark_unflushed(index, &mut self.unflushed);
                }
                connection.enqueue(index, &mut self.queue);
            }
        }
        if clients_wait && !self.accept_blocked {
            self.accept(now);
        }
        while let Some(((index, serial), decrypted)) = self.decrypter.poll() {
            if let Some(connection) =
                self.connections.get_mut(index).filter(|it| it.serial == serial)
                && let State::LoggingOn(_, _, password) = &mut connection.state
            {
                *password = Some(decrypted);
                connection.enqueue(index, &mut self.queue);
            }
        }
        !self.events.is_empty()
    }

    #[cold]
    fn accept(&mut self, now: Instant) {
        let result = loop {
            match self.accept_one(now) {
                Ok(true) => {}
                other => break other,
            }
        };
        let was_blocked = std::mem::replace(&mut self.accept_blocked, result.is_err());
        if let (Err(cause), false) = (result, was_blocked) {
            self.log.note(Note::CannotAccept(cause));
        }
    }

    fn accept_one(&mut self, now: Instant) -> io::Result<bool> {
        let Some(listeners) = &self.listeners else { return Ok(false) };
        if self.connections.len() == MAX_CONNECTIONS {
            return Err(io::Error::other(format!(
                "{MAX_CONNECTIONS} are open, which is the limit"
            )));
        }
        let Some((mut stream, peer, service)) = listeners.accept()? else { return Ok(false) };
        let token = Token(self.connections.vacant_key());
        self.poll.registry().register(
            &mut stream,
            token,
            Interest::READABLE | Interest::WRITABLE,
        )?;
        self.last_serial += 1;
        self.connections.insert(Connection {
            socket: Socket::new(stream),
            peer,
            serial: self.last_serial,
            comp_id: CompId::default(),
            state: if service == Service::Lookup { State::Lookup } else { State::Greeting },
            deadline: now + GREETING_TIME,
            inbox: BytesMut::new(),
            queued: false,
            unflushed: false,
        });
        Ok(true)
    }

    #[inline]
    fn flush(&mut self, index: usize, now: Instant) {
        let Some(connection) = self.connections.get_mut(index) else { return };
        connection.unflushed = false;
        match &mut connection.state {
            State::LoggedOn(session) => {
                let outbox = &mut self.sessions[usize::from(session.0)].outbox;
                let was_paused = outbox.len() >= PAUSE_BACKLOG;
                match (connection.socket.write(outbox), outbox.len()) {
                    (Err(error), _) => self.end(index, now, Ending::Broken(error.kind())),
                    (Ok(()), backlog @ MAX_BACKLOG..) => {
                        self.end(index, now, Ending::Backlog(backlog))
                    }
                    (Ok(()), _) if was_paused => connection.enqueue(index, &mut self.queue),
                    (Ok(()), _) => {}
                }
            }
            State::Closing(last_frames) => {
                let failed = connection.socket.write(last_frames).is_err();
                if failed || last_frames.is_empty() && connection.socket.ended.is_some() {
                    self.connections.remove(index);
                } else if last_frames.is_empty() {
                    connection.socket.finish_writing();
                }
            }
            _ => {}
        }
    }

    #[cold]
    fn tick(&mut self, now: Instant) {
        self.next_tick = now + TICK;
        if self.listeners.is_some()
            && self.timekeeper.is_day_over(now)
            && self.dismiss(Ending::DayOver)
            && self.commands.has_room(1)
        {
            self.sessions.iter_mut().for_each(Session::start_day);
            self.commands.push(self.timekeeper.start_next_day());
            self.dismissal = None;
        }
        if self.accept_blocked {
            self.accept(now);
        }
        for index in 0..self.connections.capacity() {
            let Some(connection) = self.connections.get_mut(index) else { continue };
            match connection.state {
                State::LoggedOn(session) => {
                    let session = &mut self.sessions[usize::from(session.0)];
                    match session.wake(now) {
                        Err(ending) => self.end(index, now, ending),
                        Ok(()) if session.outbox.is_empty() => {}
                        Ok(()) => connection.mark_unflushed(index, &mut self.unflushed),
                    }
                }
                _ if now < connection.deadline => {}
                State::Closing(_) => drop(self.connections.remove(index)),
                State::LoggingOn(..) => self.end(index, now, Ending::LogonsWaiting),
                _ => self.end(index, now, Ending::NeverSpoke),
            }
        }
    }

    /// Ends a connection, and its logon if it has one.
    #[cold]
    fn end(&mut self, index: usize, now: Instant, ending: Ending) {
        let mut last_frames = BytesMut::new();
        if let State::LoggedOn(session) = self.connections[index].state {
            self.connection_of[usize::from(session.0)] = None;
            last_frames = self.sessions[usize::from(session.0)].disconnect();
        }
        self.close(index, now, ending, last_frames);
    }

    /// Closes a connection that is not logged on, after sending its last frames.
    fn close(&mut self, index: usize, now: Instant, ending: Ending, last_frames: BytesMut) {
        let connection = &mut self.connections[index];
        self.log.note(Note::Ended(connection.peer, connection.comp_id, ending));
        if matches!(ending, Ending::Backlog(_) | Ending::Broken(_)) {
            self.connections.remove(index);
            return;
        }
        connection.state = State::Closing(last_frames);
        connection.deadline = now + CLOSING_TIME;
        connection.inbox = BytesMut::new();
        connection.mark_unflushed(index, &mut self.unflushed);
        connection.enqueue(index, &mut self.queue);
    }
}
