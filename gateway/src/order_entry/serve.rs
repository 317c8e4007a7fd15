//! One connection's turn: read once, then act on what has arrived.

use std::net::Ipv4Addr;
use std::time::Instant;

use bytes::{Buf, BytesMut};
use lionrock_proto::ocgc::{Frame, Logon, SessionStatus};
use lionrock_proto::record::{Command, SessionId};

use super::connection::State;
use super::session::{LogonRequest, Outcome, Owed};
use super::{Ending, OrderEntry, PAUSE_BACKLOG, lookup};
use crate::log::Note;

/// Why a turn stopped.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Turn {
    /// Nothing is to be done until something happens to the connection.
    Idle,
    /// There is more to do at once.
    Unfinished,
    /// It waits for the engine, or for another connection to go.
    Blocked,
}

impl OrderEntry {
    /// Returns whether anything was done.
    #[inline]
    pub(super) fn serve(&mut self, index: usize, now: Instant) -> bool {
        let Some(connection) = self.connections.get_mut(index) else { return false };
        connection.queued = false;
        let turn = match connection.state {
            State::LoggedOn(session) => self.serve_session(index, usize::from(session.0), now),
            State::Closing(_) => Ok(self.discard_input(index)),
            _ => self.dismissal.map_or_else(|| self.serve_newcomer(index, now), Err),
        };
        match turn {
            Ok(Turn::Idle) => {}
            Ok(_) => self.connections[index].enqueue(index, &mut self.queue),
            Err(ending) => self.end(index, now, ending),
        }
        turn != Ok(Turn::Blocked)
    }

    /// Whether the engine owes a session nothing. If it does, a barrier is sent to find out when.
    pub(super) fn settle(&mut self, session: usize) -> bool {
        let owed = self.sessions[session].owed();
        if owed == Owed::Answers && self.commands.has_room(1) {
            self.commands.push(Command::Barrier(SessionId(session as u16)));
            self.sessions[session].barrier_sent();
        }
        owed == Owed::Nothing
    }

    #[inline]
    fn serve_session(&mut self, index: usize, id: usize, now: Instant) -> Result<Turn, Ending> {
        let stop = match self.dismissal {
            Some(ending) => Some(ending),
            None => match self.take_frames(index, id, now)? {
                Input::Turn(turn) => return Ok(turn),
                Input::Waits => None,
                Input::Over(ending) => Some(ending),
            },
        };
        // What came before the end is answered first.
        match (self.settle(id), stop) {
            (true, Some(ending)) => {
                match ending {
                    Ending::Stopping => self.sessions[id].log_out(
                        now,
                        SessionStatus::OTHER,
                        "The exchange is stopping",
                    ),
                    Ending::DayOver => self.sessions[id].log_out(
                        now,
                        SessionStatus::OTHER,
                        "The trading day has ended",
                    ),
                    _ => {}
                }
                Err(ending)
            }
            _ => Ok(Turn::Blocked),
        }
    }

    #[inline]
    fn take_frames(&mut self, index: usize, id: usize, now: Instant) -> Result<Input, Ending> {
        let (connection, session) = (&mut self.connections[index], &mut self.sessions[id]);
        if session.outbox.len() >= PAUSE_BACKLOG {
            return Ok(Input::Turn(Turn::Idle));
        }
        if session.owed() == Owed::Barrier {
            return Ok(Input::Turn(Turn::Blocked));
        }
        let market_time = self.timekeeper.at(now);
        let mut has_read = false;
        loop {
            let frame = match Frame::parse(&connection.inbox) {
                Ok(Some(frame)) => frame,
                Ok(None) if !has_read => {
                    has_read = true;
                    connection
                        .inbox
                        .extend_from_slice(connection.socket.read(&mut self.read_buffer));
                    continue;
                }
                Ok(None) if connection.socket.may_have_input() => {
                    return Ok(Input::Turn(Turn::Unfinished));
                }
                Ok(None) => {
                    return Ok(connection
                        .socket
                        .ended
                        .map_or(Input::Turn(Turn::Idle), Input::Over));
                }
                Err(error) => return Ok(Input::Over(Ending::BadFrame(error))),
            };
            if !self.commands.has_room(1) {
                return Ok(Input::Turn(Turn::Unfinished));
            }
            let size = frame.as_bytes().len();
            match session.receive(now, market_time, &self.directory, &frame)? {
                Outcome::Command(command) => self.commands.push(command),
                Outcome::Done => connection.mark_unflushed(index, &mut self.unflushed),
                Outcome::Wait => return Ok(Input::Waits),
            }
            connection.inbox.advance(size);
        }
    }

    fn discard_input(&mut self, index: usize) -> Turn {
        let connection = &mut self.connections[index];
        connection.socket.read(&mut self.read_buffer);
        if connection.socket.ended.is_some() {
            connection.mark_unflushed(index, &mut self.unflushed);
        }
        if connection.socket.may_have_input() { Turn::Unfinished } else { Turn::Idle }
    }

    /// Serves a connection that is not logged on yet.
    #[cold]
    fn serve_newcomer(&mut self, index: usize, now: Instant) -> Result<Turn, Ending> {
        let connection = &mut self.connections[index];
        connection.inbox.extend_from_slice(connection.socket.read(&mut self.read_buffer));
        let waiting =
            if connection.socket.may_have_input() { Turn::Unfinished } else { Turn::Idle };
        if let State::LoggingOn(session, _, password) = &connection.state {
            return match (connection.inbox.is_empty(), password) {
                (false, _) => Err(Ending::SpokeTooSoon),
                (true, Some(_)) => {
                    let session = usize::from(session.0);
                    self.log_on(index, session, now)
                }
                (true, None) => Ok(waiting),
            };
        }
        let Some(frame) = Frame::parse(&connection.inbox).map_err(Ending::BadFrame)? else {
            return connection.socket.ended.map_or(Ok(waiting), Err);
        };
        let header = frame.header();
        connection.comp_id = header.comp_id;
        let session = self.session_of.get(&header.comp_id).copied();
        if let State::Lookup = connection.state {
            let local = connection.socket.stream.local_addr();
            let local = local.map_or(Ipv4Addr::LOCALHOST.into(), |address| address.ip());
            let mut response = BytesMut::new();
            let ending =
                lookup::answer(&frame, session.is_some(), self.gateways, local, &mut response);
            self.close(index, now, ending, response);
            return Ok(Turn::Idle);
        }
        let logon: Logon<'_> = frame.decode().map_err(Ending::NotLogon)?;
        let session = session.ok_or(Ending::UnknownCompId)?;
        let password = logon.password.unwrap_or_default();
        if !self.decrypter.submit((index, connection.serial), password.as_bytes()) {
            return Err(Ending::LogonsWaiting);
        }
        let request =
            LogonRequest { sequence: header.sequence, next_expected: logon.next_expected };
        connection.state = State::LoggingOn(session, request, None);
        connection.inbox.advance(frame.as_bytes().len());
        Ok(Turn::Unfinished)
    }

    /// Decides a logon whose password has been decrypted.
    fn log_on(&mut self, index: usize, id: usize, now: Instant) -> Result<Turn, Ending> {
        if let Some(other) = self.connection_of[id] {
            // A client that reconnects at once must not be taken for its own double.
            if self.connections[other].socket.has_hung_up() {
                return Ok(Turn::Blocked);
            }
            self.end(other, now, Ending::LoggedOnTwice);
            return Err(Ending::LoggedOnTwice);
        }
        if !self.settle(id) {
            return Ok(Turn::Blocked);
        }
        let (connection, session) = (&mut self.connections[index], &mut self.sessions[id]);
        let logged_on = State::LoggedOn(SessionId(id as u16));
        let State::LoggingOn(_, request, Some(password)) =
            std::mem::replace(&mut connection.state, logged_on)
        else {
            unreachable!("the caller has seen the password");
        };
        session.log_on(now, self.heartbeat, request, password)?;
        self.connection_of[id] = Some(index);
        self.log.note(Note::LoggedOn(connection.peer, connection.comp_id));
        connection.mark_unflushed(index, &mut self.unflushed);
        Ok(Turn::Unfinished)
    }
}

/// Where a logged-on client's input has got to.
enum Input {
    Turn(Turn),
    /// The next frame must wait for the engine's earlier answers.
    Waits,
    /// No further frame will come.
    Over(Ending),
}
