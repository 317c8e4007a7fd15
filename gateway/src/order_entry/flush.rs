//! A connection's output, and its end.

use std::time::Duration;

use bytes::BytesMut;
use lionrock_proto::Timestamp;

use super::connection::State;
use super::{Ending, OrderEntry, PAUSE_BACKLOG};

/// How long a client has to take its last frames and close.
const CLOSING_TIME: Duration = Duration::from_secs(2);
/// How many closed connections are remembered for control.
const KEPT_CONNECTIONS: usize = 256;

impl OrderEntry {
    /// Writes once.
    #[inline]
    pub(super) fn flush(&mut self, index: usize) {
        let Some(connection) = self.connections.get_mut(index) else {
            return;
        };
        connection.unflushed = false;
        match &mut connection.state {
            &mut State::LoggedOn(session) => {
                if let Err(ending) = self.flush_session(index, session.0.into()) {
                    self.end(index, ending);
                }
            }
            State::Closing(last_frames) => {
                let failed = connection.socket.write(last_frames).is_err();
                if failed || last_frames.is_empty() && connection.socket.end_of_input().is_some() {
                    self.remove(index);
                } else if last_frames.is_empty() {
                    connection.socket.finish_writing();
                }
            }
            State::Abandoned if connection.socket.end_of_input().is_some() => self.remove(index),
            _ => {}
        }
    }

    #[inline]
    fn flush_session(&mut self, index: usize, id: usize) -> Result<(), Ending> {
        let (connection, session) = (
            &mut self.connections[index],
            &mut self.register.sessions[id],
        );
        let was_paused = session.backlog() >= PAUSE_BACKLOG;
        if session.is_behind() {
            session.catch_up(&mut self.cx)?;
        }
        let before = session.outbox.len();
        connection
            .socket
            .write(&mut session.outbox)
            .map_err(|error| Ending::Broken(error.kind()))?;
        if let Some((asked, _)) = connection.asked.take_if(|(_, answered)| *answered) {
            self.cx.statistics.time_answer(asked.elapsed());
        }
        if session.outbox.len() < before || before == 0 {
            connection.last_progress = self.cx.now;
        }
        if session.is_behind() && session.outbox.is_empty() {
            connection.mark_unflushed(index, &mut self.unflushed);
        }
        if was_paused {
            connection.enqueue(index, &mut self.queue);
        }
        Ok(())
    }

    /// Ends a connection, and its logon if it has one.
    #[cold]
    pub(super) fn end(&mut self, index: usize, ending: Ending) {
        let mut last_frames = BytesMut::new();
        if let State::LoggedOn(session) = self.connections[index].state {
            let id = usize::from(session.0);
            let session = &mut self.register.sessions[id];
            // A client need not wait for the answer to its Logout.
            let took_leave = matches!(ending, Ending::Broken(_) | Ending::Disconnected)
                && (session.has_had_logout() || self.connections[index].has_unread_logout());
            (self.connection_of[id], last_frames) = (None, session.disconnect());
            if ending.is_disconnect() && !took_leave {
                self.arm_cancellation(id);
            }
        }
        self.close(index, ending, last_frames);
    }

    /// Closes a connection that is not logged on, after sending its last frames.
    pub(super) fn close(&mut self, index: usize, ending: Ending, last_frames: BytesMut) {
        let connection = &mut self.connections[index];
        self.log.note(if connection.comp_id.is_empty() {
            format!("{}: {ending}", connection.peer)
        } else {
            format!("{} {}: {ending}", connection.peer, connection.comp_id)
        });
        connection.ending = Some((Timestamp::now(), ending));
        (connection.state, connection.deadline) = match ending {
            Ending::Backlog(_) | Ending::Broken(_) | Ending::Injected | Ending::Failover => {
                return self.remove(index);
            }
            Ending::Abandoned(time) => (State::Abandoned, self.cx.now + time),
            _ => (State::Closing(last_frames), self.cx.now + CLOSING_TIME),
        };
        connection.inbox = BytesMut::new();
        connection.mark_unflushed(index, &mut self.unflushed);
        connection.enqueue(index, &mut self.queue);
    }

    pub(super) fn remove(&mut self, index: usize) {
        let mut connection = self.connections.remove(index);
        let trace = connection.socket.take_trace();
        self.closed
            .drain(..self.closed.len().saturating_sub(KEPT_CONNECTIONS - 1));
        self.closed.push_back(connection.remains(trace));
    }
}
