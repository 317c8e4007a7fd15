//! Moves bytes between a logged-on connection and its session.

use std::time::Duration;

use lionrock_proto::record::SessionId;

use super::close_reason::CloseReason;
use super::connection::Connection;
use super::turn::Turn;
use super::wire::Wire;
use crate::order_entry::binary::BinaryDecoder;
use crate::order_entry::session::{Decoder, Inbound, Outcome, PendingReplies, SessionTable};
use crate::sequencer::Sequencer;

/// Once the session layer's own answers come to this many bytes, other connections get their turn.
const ANSWER_BYTES_PER_TURN: usize = 64 << 10;
/// A client is cut off if it takes nothing for a short while and this many bytes wait for it.
const LARGE_BACKLOG: usize = 8 << 20;
const STALL_TIMEOUT_LARGE_BACKLOG: Duration = Duration::from_secs(1);
/// It is cut off too if it takes nothing for this long, however little waits.
const STALL_TIMEOUT: Duration = Duration::from_secs(120);
/// For this long before that, writes are tried although the kernel has reported no room.
const STALL_PROBING: Duration = Duration::from_millis(500);

/// A connection and the session that it is logged on to, for one turn.
pub(super) struct SessionIo<'a> {
    connection: &'a mut Connection,
    id: SessionId,
    sessions: &'a mut SessionTable,
    wants_write: bool,
}

/// Why no further frame is taken in this turn.
enum Pause {
    Turn(Turn),
    /// The next frame must wait until the earlier answers have gone.
    ForReplies,
    /// No further frame will come.
    EndOfInput(CloseReason),
}

impl<'a> SessionIo<'a> {
    #[inline]
    pub(super) fn new(
        connection: &'a mut Connection,
        id: SessionId,
        sessions: &'a mut SessionTable,
    ) -> Self {
        Self {
            connection,
            id,
            sessions,
            wants_write: false,
        }
    }

    /// Whether the turn has left the session with something to write.
    #[inline]
    pub(super) fn wants_write(&self) -> bool {
        self.wants_write
    }

    /// Reads at most once, through `buffer`, and acts on the frames that have come.
    #[inline]
    pub(super) fn read(
        &mut self,
        buffer: &mut [u8],
        sequencer: &mut Sequencer,
    ) -> Result<Turn, CloseReason> {
        let pause = match self.connection.wire() {
            Wire::Binary => self.take_frames(BinaryDecoder, buffer, sequencer)?,
            Wire::Fix(decoder) => self.take_frames(decoder, buffer, sequencer)?,
        };
        match pause {
            Pause::Turn(turn) => Ok(turn),
            Pause::ForReplies => {
                self.sessions.await_replies(self.id, sequencer);
                Ok(Turn::Blocked)
            }
            Pause::EndOfInput(reason) => {
                // What came before the end is answered first.
                let is_answered = self.sessions.await_replies(self.id, sequencer);
                // A client that has closed only its sending half may still be reading.
                let is_reading =
                    reason == CloseReason::Disconnected && self.sessions.get(self.id).is_behind();
                if is_answered && !is_reading {
                    return Err(reason);
                }
                Ok(Turn::Blocked)
            }
        }
    }

    #[inline]
    fn take_frames(
        &mut self,
        decoder: impl Decoder<Error: Into<CloseReason>>,
        buffer: &mut [u8],
        sequencer: &mut Sequencer,
    ) -> Result<Pause, CloseReason> {
        let connection = &mut *self.connection;
        let (session, cx) = self.sessions.get_mut(self.id);
        if session.is_input_paused() {
            return Ok(Pause::Turn(Turn::Idle));
        }
        if session.pending_replies() == PendingReplies::BehindBarrier {
            return Ok(Pause::Turn(Turn::Blocked));
        }
        let backlog_limit = session.backlog() + ANSWER_BYTES_PER_TURN;
        let market_time = sequencer.market_time();
        let mut has_read = false;
        loop {
            let taken = match &decoder.parse(connection.inbox()) {
                Err(error) => return Ok(Pause::EndOfInput((*error).into())),
                Ok(None) => None,
                Ok(Some(_)) if !sequencer.has_room(1) => return Ok(Pause::Turn(Turn::Unfinished)),
                Ok(Some(_)) if session.delays(decoder.frames(connection.inbox()), cx.now()) => {
                    return Ok(Pause::Turn(Turn::Blocked));
                }
                Ok(Some(frame)) => Some((frame.size(), session.receive(cx, market_time, frame)?)),
            };
            let Some((size, outcome)) = taken else {
                if has_read {
                    return Ok(pause_for_input(connection));
                }
                connection.read(buffer);
                has_read = true;
                continue;
            };
            match outcome {
                Outcome::Command(input) => {
                    sequencer.push(input);
                    connection.consume(size);
                    connection.note_request(cx.now());
                }
                Outcome::Before(command) => sequencer.push(command.into()),
                Outcome::Done => {
                    connection.consume(size);
                    self.wants_write = true;
                    // A short query can have a long answer.
                    if session.backlog() > backlog_limit {
                        return Ok(Pause::Turn(Turn::Unfinished));
                    }
                }
                Outcome::Wait => return Ok(Pause::ForReplies),
            }
        }
    }

    /// As [`read`](Self::read), while no request is taken any more. What cannot be parsed is
    /// dropped.
    pub(super) fn read_while_ending(&mut self, buffer: &mut [u8]) -> Result<Turn, CloseReason> {
        self.connection.read(buffer);
        match self.connection.wire() {
            Wire::Binary => self.take_frames_while_ending(BinaryDecoder),
            Wire::Fix(decoder) => self.take_frames_while_ending(decoder),
        }
    }

    fn take_frames_while_ending(&mut self, decoder: impl Decoder) -> Result<Turn, CloseReason> {
        let connection = &mut *self.connection;
        let (session, cx) = self.sessions.get_mut(self.id);
        loop {
            let size = match decoder.parse(connection.inbox()) {
                Ok(Some(frame)) => {
                    session.receive_while_ending(cx, &frame)?;
                    frame.size()
                }
                Ok(None) => return Ok(Turn::awaiting_input(connection.socket())),
                Err(_) => connection.inbox().len(),
            };
            connection.consume(size);
        }
    }

    /// After a Logout: whether the client has answered it or closed, and has been resent all that
    /// it asked for.
    pub(super) fn is_logout_over(&self) -> bool {
        let session = self.sessions.get(self.id);
        let has_ended =
            session.has_had_logout() || self.connection.socket().end_of_input().is_some();
        has_ended && !session.is_behind()
    }

    /// Writes once.
    #[inline]
    pub(super) fn write(&mut self) -> Result<(), CloseReason> {
        let (session, cx) = self.sessions.get_mut(self.id);
        if session.is_behind() {
            session.catch_up(cx)?;
        }
        self.connection
            .write(session.output(), cx.now())
            .map_err(|error| CloseReason::Broken(error.kind()))?;
        self.wants_write = session.is_behind() && !session.has_output();
        if let Some(latency) = self.connection.take_latency() {
            self.sessions.statistics_mut().record_latency(latency);
        }
        Ok(())
    }

    /// Sends what has fallen due, and cuts off a client that has stopped reading. One whose input
    /// is not `being_read` is not taken for silent.
    pub(super) fn poll_timers(&mut self, being_read: bool) -> Result<(), CloseReason> {
        let (session, cx) = self.sessions.get_mut(self.id);
        let backlog = session.backlog();
        let timeout = match backlog {
            LARGE_BACKLOG.. => STALL_TIMEOUT_LARGE_BACKLOG,
            _ => STALL_TIMEOUT,
        };
        let stall = self.connection.stalled_for(session.has_output(), cx.now());
        if stall >= timeout {
            return Err(CloseReason::Backlog(backlog));
        }
        if stall + STALL_PROBING >= timeout {
            self.connection.socket_mut().try_writing_again();
        }
        if !being_read {
            session.restart_silence(cx.now());
        }
        session.poll_timers(cx)?;
        self.wants_write = session.has_output();
        Ok(())
    }
}

#[inline]
fn pause_for_input(connection: &Connection) -> Pause {
    match connection.socket().end_of_input() {
        Some(kind) => Pause::EndOfInput(kind.into()),
        None => Pause::Turn(Turn::awaiting_input(connection.socket())),
    }
}
