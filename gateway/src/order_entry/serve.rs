//! One connection's turn: read once, then act on what has arrived.

use bytes::Buf;
use lionrock_proto::ocgc::Frame;
use lionrock_proto::record::{Command, SessionId};

use super::connection::State;
use super::session::{Outcome, Owed};
use super::{Ending, OrderEntry, PAUSE_BACKLOG};

/// Once order entry's own answers come to this much, other connections get their turn.
const TURN_OUTPUT: usize = 64 << 10;

/// Why a turn stopped.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Turn {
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
    pub(super) fn serve(&mut self, index: usize) -> bool {
        let Some(connection) = self.connections.get_mut(index) else {
            return false;
        };
        connection.queued = false;
        let turn = match (&connection.state, self.dismissal.map(|it| it.ending)) {
            (&State::LoggedOn(session), None) => self.serve_session(index, session.0.into()),
            (State::Abandoned, Some(Ending::Stopping)) => {
                self.remove(index);
                return true;
            }
            (State::LoggedOn(_) | State::Closing(_) | State::Abandoned, _) => {
                Ok(self.discard_input(index))
            }
            (_, Some(Ending::Stopping)) => Err(Ending::Stopping),
            _ => self.serve_newcomer(index),
        };
        match turn {
            Ok(Turn::Idle) => {}
            Ok(_) => self.connections[index].enqueue(index, &mut self.queue),
            Err(ending) => self.end(index, ending),
        }
        turn != Ok(Turn::Blocked)
    }

    /// Whether the engine owes a session nothing. If it does, a barrier is sent to find out when.
    pub(super) fn settle(&mut self, session: usize) -> bool {
        let owed = self.register.sessions[session].owed();
        if owed == Owed::Answers && self.sequencer.has_room(1) {
            self.sequencer
                .push(Command::Barrier(SessionId(session as u16)).into());
            self.register.sessions[session].barrier_sent();
        }
        owed == Owed::Nothing
    }

    #[inline]
    fn serve_session(&mut self, index: usize, id: usize) -> Result<Turn, Ending> {
        let stop = match self.take_frames(index, id)? {
            Input::Turn(turn) => return Ok(turn),
            Input::Waits => None,
            Input::Over(ending) => Some(ending),
        };
        // What came before the end is answered first.
        let (true, Some(ending)) = (self.settle(id), stop) else {
            return Ok(Turn::Blocked);
        };
        // A client that has closed only its sending half may still be reading.
        if ending == Ending::Disconnected && self.register.sessions[id].is_behind() {
            return Ok(Turn::Blocked);
        }
        Err(ending)
    }

    #[inline]
    fn take_frames(&mut self, index: usize, id: usize) -> Result<Input, Ending> {
        let (connection, session) = (
            &mut self.connections[index],
            &mut self.register.sessions[id],
        );
        let before = session.backlog();
        if before >= PAUSE_BACKLOG {
            return Ok(Input::Turn(Turn::Idle));
        }
        if session.owed() == Owed::Barrier {
            return Ok(Input::Turn(Turn::Blocked));
        }
        let market_time = self.sequencer.market_time();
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
                        .end_of_input()
                        .map_or(Input::Turn(Turn::Idle), |kind| Input::Over(kind.into())));
                }
                Err(error) => return Ok(Input::Over(Ending::BadFrame(error))),
            };
            if !self.sequencer.has_room(1) {
                return Ok(Input::Turn(Turn::Unfinished));
            }
            if session.holds_back(&connection.inbox, self.cx.now) {
                return Ok(Input::Turn(Turn::Blocked));
            }
            let size = frame.as_bytes().len();
            match session.receive(&mut self.cx, market_time, &frame)? {
                Outcome::Command(input) => {
                    self.sequencer.push(input);
                    connection.asked.get_or_insert((self.cx.now, false));
                }
                Outcome::Done => {
                    connection.mark_unflushed(index, &mut self.unflushed);
                    // A short query can have a long answer.
                    if session.backlog() > before + TURN_OUTPUT {
                        connection.inbox.advance(size);
                        return Ok(Input::Turn(Turn::Unfinished));
                    }
                }
                Outcome::Wait => return Ok(Input::Waits),
            }
            connection.inbox.advance(size);
        }
    }

    fn discard_input(&mut self, index: usize) -> Turn {
        let connection = &mut self.connections[index];
        connection.socket.read(&mut self.read_buffer);
        if connection.socket.end_of_input().is_some() {
            connection.mark_unflushed(index, &mut self.unflushed);
        }
        if connection.socket.may_have_input() {
            Turn::Unfinished
        } else {
            Turn::Idle
        }
    }
}

/// Where a logged-on client's input has got to.
enum Input {
    Turn(Turn),
    /// The next frame must wait until the earlier answers have gone.
    Waits,
    /// No further frame will come.
    Over(Ending),
}
