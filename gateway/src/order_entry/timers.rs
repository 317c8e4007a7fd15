//! What the passing of time brings: heartbeats, deadlines, the market's clock, the next day.

use std::time::Duration;

use super::connection::State;
use super::{Ending, OrderEntry};

/// How often timers are looked at.
const TICK: Duration = Duration::from_millis(20);
/// A change of day takes several looks, and a fast market clock runs on meanwhile.
const QUICK_TICK: Duration = Duration::from_millis(1);
/// A client is cut off if it takes nothing for a second while this much waits for it.
const MAX_BACKLOG: usize = 8 << 20;
const BIG_STALL: Duration = Duration::from_secs(1);
/// It is cut off too if it takes nothing for this long, however little waits.
const LONG_STALL: Duration = Duration::from_secs(120);

impl OrderEntry {
    #[cold]
    pub(super) fn tick(&mut self) {
        self.cancel_on_disconnect();
        if self.listeners.is_some() && self.sequencer.is_day_over() {
            self.change_day();
        }
        self.next_tick = self.cx.now
            + if self.dismissal.is_some() {
                QUICK_TICK
            } else {
                TICK
            };
        self.cx.spool.note_length(&self.syncer);
        self.cx.statistics.tick(self.cx.now);
        _ = self.keep_outages();
        if self.accept_blocked {
            self.accept();
        }
        for index in 0..self.connections.capacity() {
            if let Err(ending) = self.wake(index) {
                self.end(index, ending);
            }
        }
    }

    fn wake(&mut self, index: usize) -> Result<(), Ending> {
        let (Some(connection), now) = (self.connections.get_mut(index), self.cx.now) else {
            return Ok(());
        };
        match connection.state {
            State::LoggedOn(session) => {
                let session = &mut self.register.sessions[usize::from(session.0)];
                if session.outbox.is_empty() {
                    connection.last_progress = now;
                }
                let (backlog, stall) = (session.backlog(), now - connection.last_progress);
                let patience = if backlog >= MAX_BACKLOG {
                    BIG_STALL
                } else {
                    LONG_STALL
                };
                if stall >= patience {
                    return Err(Ending::Backlog(backlog));
                } else if stall + BIG_STALL / 2 >= patience {
                    connection.socket.try_writing_again();
                }
                if self.dismissal.is_some() {
                    session.excuse_silence(now);
                }
                session.wake(&mut self.cx)?;
                if !session.outbox.is_empty() {
                    connection.mark_unflushed(index, &mut self.unflushed);
                }
            }
            _ if now < connection.deadline => {}
            State::Closing(_) | State::Abandoned => self.remove(index),
            State::LoggingOn(_, _, None) => return Err(Ending::LogonsWaiting),
            State::LoggingOn(..) => return Err(Ending::SessionBusy),
            _ => return Err(Ending::NeverSpoke),
        }
        Ok(())
    }
}
