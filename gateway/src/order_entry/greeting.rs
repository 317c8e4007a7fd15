//! A connection's first message: its lookup or its logon.

use bytes::{Buf, BytesMut};
use lionrock_proto::ocgc::{Frame, Logon};
use lionrock_proto::record::SessionId;

use super::connection::State;
use super::serve::Turn;
use super::session::LogonRequest;
use super::{Ending, OrderEntry, lookup};
use crate::runtime::clock;

impl OrderEntry {
    /// Serves a connection that is not logged on yet.
    #[cold]
    pub(super) fn serve_newcomer(&mut self, index: usize) -> Result<Turn, Ending> {
        let connection = &mut self.connections[index];
        connection
            .inbox
            .extend_from_slice(connection.socket.read(&mut self.read_buffer));
        let waiting = if connection.socket.may_have_input() {
            Turn::Unfinished
        } else {
            Turn::Idle
        };
        if let State::LoggingOn(SessionId(session), _, ref passwords) = connection.state {
            return match (connection.inbox.is_empty(), passwords) {
                (false, _) => Err(Ending::SpokeTooSoon),
                (true, Some(_)) => self.log_on(index, session.into()),
                // A client that has closed may still be reading, but others must not wait for that.
                (true, None) => match connection.socket.end_of_input() {
                    Some(kind) if self.decrypter.is_busy() => Err(kind.into()),
                    _ => Ok(waiting),
                },
            };
        }
        let Some(frame) = Frame::parse(&connection.inbox).map_err(Ending::BadFrame)? else {
            return connection
                .socket
                .end_of_input()
                .map_or(Ok(waiting), |kind| Err(kind.into()));
        };
        let header = frame.header();
        connection.comp_id = header.comp_id;
        let known = self
            .session_of
            .get(&header.comp_id)
            .ok_or(Ending::UnknownCompId)
            .and_then(|&id| {
                let account = &self.register.sessions[usize::from(id.0)].account;
                account
                    .admits(connection.peer.ip())
                    .then_some((id, account))
                    .ok_or(Ending::UnregisteredAddress)
            });
        if let State::Lookup = connection.state {
            let local = connection.socket.local().ip();
            let mut response = BytesMut::new();
            let ending = lookup::answer(
                &frame,
                known.map(|(id, it)| {
                    (
                        it.relax,
                        self.register.sessions[usize::from(id.0)].is_locked(),
                    )
                }),
                self.gateways,
                local,
                &mut response,
            );
            self.close(index, ending, response);
            return Ok(Turn::Idle);
        }
        let logon: Logon<'_> = frame.decode().map_err(Ending::NotLogon)?;
        let (session, account) = known?;
        let (real_time, market_time) = (clock::wall(), self.sequencer.market_time());
        let ticket = (index, connection.serial);
        let claim = self
            .decrypter
            .submit(ticket, &logon, account.relax.password, real_time);
        connection.claim = Some(claim.ok_or(Ending::LogonsWaiting)?);
        let request = LogonRequest {
            sequence: header.sequence,
            next_expected: logon.next_expected,
            real_time,
            market_time,
        };
        connection.state = State::LoggingOn(session, request, None);
        connection.inbox.advance(frame.as_bytes().len());
        Ok(Turn::Unfinished)
    }

    /// Decides a logon whose passwords have been decrypted.
    fn log_on(&mut self, index: usize, id: usize) -> Result<Turn, Ending> {
        // A Logon that comes while the day changes belongs to the new one.
        if self.dismissal.is_some() {
            return Ok(Turn::Blocked);
        }
        if let Some(other) = self.connection_of[id] {
            // A client that reconnects at once must not be taken for its own double.
            if self.connections[other].socket.has_hung_up() {
                return Ok(Turn::Blocked);
            }
            self.end(other, Ending::LoggedOnTwice);
            return Err(Ending::LoggedOnTwice);
        }
        // All that the last connection caused gets its numbers first, and so comes by recovery.
        let cancelling = self
            .cancellations
            .iter()
            .any(|&(session, due)| session == id && due <= self.cx.now);
        if cancelling || !self.settle(id) {
            return Ok(Turn::Blocked);
        }
        let (connection, session) = (
            &mut self.connections[index],
            &mut self.register.sessions[id],
        );
        let State::LoggingOn(_, request, Some(passwords)) = &connection.state else {
            unreachable!("the caller has seen the passwords");
        };
        let market_time = request.market_time.max(self.register.day.start());
        let request = LogonRequest {
            market_time,
            ..*request
        };
        if let Err(ending) = session.log_on(&mut self.cx, request, passwords) {
            let logout = session.disconnect();
            self.close(index, ending, logout);
            return Ok(Turn::Idle);
        }
        connection.state = State::LoggedOn(SessionId(id as u16));
        self.connection_of[id] = Some(index);
        self.cancellations.retain(|&(session, _)| session != id);
        self.log.note(format!(
            "{} {}: logged on",
            connection.peer, connection.comp_id
        ));
        connection.mark_unflushed(index, &mut self.unflushed);
        Ok(Turn::Unfinished)
    }
}
