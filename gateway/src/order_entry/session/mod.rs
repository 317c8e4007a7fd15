//! One Comp ID, as a state machine that has no socket and reads no clock.
//!
//! It takes frames and the time, and gives commands and an outbox of frames. A session outlives
//! its connections, and its sequence numbers last a trading day.

mod credentials;
mod entitlements;
#[cfg(any(test, feature = "fuzzing"))]
mod fuzzing;
mod inbound;
mod logon;
mod outbound;
#[cfg(test)]
mod tests;
mod trouble;

use std::time::{Duration, Instant};

use bytes::BytesMut;
use lionrock_proto::ocgc::{Heartbeat, TestRequest, TimeFormatter};
use lionrock_proto::record::SessionId;

use super::directory::Directory;
use super::spool::{Index, Spool};
use super::{Ending, PAUSE_BACKLOG, Statistics};
use crate::config::{Account, PasswordForm};
use credentials::Credentials;
pub(super) use inbound::Outcome;
pub(super) use logon::LogonRequest;
use outbound::Replay;
use trouble::Trouble;

/// Heartbeat intervals of silence before a Test Request, and again before giving up.
const PATIENCE: u32 = 3;

/// What all sessions share.
pub(super) struct Context {
    /// The real time of the current poll.
    pub(super) now: Instant,
    /// The heartbeat interval of a session that has none of its own.
    pub(super) heartbeat: Duration,
    pub(super) spool: Spool,
    pub(super) directory: Directory,
    pub(super) times: TimeFormatter,
    pub(super) statistics: Statistics,
}

pub(super) struct Session {
    id: SessionId,
    pub(super) account: Account,
    credentials: Credentials,
    /// The number expected from the client next.
    next_in: u32,
    sent: Index,
    owed: Owed,
    cancellation: Cancellation,
    /// When the throttle's current second ends, and how many messages it has let through.
    throttle: Option<(Instant, u32)>,
    /// How often an operator has reset its numbers today.
    pub(super) resets: u16,
    trouble: Option<Box<Trouble>>,
    /// Present while the client is logged on.
    link: Option<Link>,
    /// Frames that wait to be written to the client.
    pub(super) outbox: BytesMut,
}

/// What control shows of a session.
pub(crate) struct Standing {
    pub(crate) next_in: u32,
    pub(crate) next_out: u32,
    pub(crate) locked: bool,
    pub(crate) backlog: usize,
    pub(crate) throttle: Option<std::num::NonZeroU32>,
}

/// What the engine may still owe a session. Whatever order entry answers by itself waits until
/// that is nothing, so that a client's answers come in the order of its messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Owed {
    Nothing,
    Answers,
    /// Answers, and behind them a barrier that will show when they have all come.
    Barrier,
}

/// How far a cancel on disconnect has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cancellation {
    None,
    /// Its delay is running.
    Armed,
    /// The engine has been told. It stays pending on disk until a barrier shows it to be done.
    Sent,
}

/// What lasts for one logon.
struct Link {
    heartbeat: Duration,
    last_heard: Instant,
    last_sent: Instant,
    test_request_sent: bool,
    /// A Resend Request is out, until this number has been passed.
    gap_until: u32,
    /// The client has sent a Logout. It is answered once any gap before it has been filled.
    logout_number: Option<u32>,
    replay: Option<Replay>,
    /// The first message that is in the spool only, because the client is behind.
    held_from: Option<u32>,
}

impl Session {
    pub(super) fn new(id: SessionId, account: Account) -> Self {
        Self {
            id,
            credentials: Credentials::new(&account),
            account,
            next_in: 1,
            sent: Index::default(),
            owed: Owed::Nothing,
            cancellation: Cancellation::None,
            throttle: None,
            resets: 0,
            trouble: None,
            link: None,
            outbox: BytesMut::new(),
        }
    }

    pub(super) fn expect_answers(&mut self) {
        self.owed = if self.owed == Owed::Nothing {
            Owed::Answers
        } else {
            self.owed
        };
    }

    pub(super) fn barrier_sent(&mut self) {
        self.owed = Owed::Barrier;
    }

    pub(super) fn barrier_returned(&mut self) {
        self.owed = Owed::Nothing;
    }

    pub(super) fn owed(&self) -> Owed {
        self.owed
    }

    pub(super) fn cancellation(&self) -> Cancellation {
        self.cancellation
    }

    pub(super) fn set_cancellation(&mut self, cx: &mut Context, state: Cancellation) {
        let pending = state != Cancellation::None;
        if pending != (self.cancellation != Cancellation::None) {
            cx.spool.set_cancellation(self.id, pending);
        }
        self.cancellation = state;
    }

    pub(super) fn restore_cancellation(&mut self, pending: bool) {
        self.cancellation = if pending {
            Cancellation::Armed
        } else {
            Cancellation::None
        };
    }

    pub(super) fn is_locked(&self) -> bool {
        self.account.relax.password != PasswordForm::Unchecked && self.credentials.is_locked()
    }

    /// Sequence numbers start again each trading day. The client is not logged on.
    pub(super) fn start_day(&mut self) {
        self.restore_reset();
        (self.cancellation, self.resets) = (Cancellation::None, 0);
    }

    /// They start again now. The client is not logged on, and the engine owes it nothing.
    pub(super) fn reset(&mut self, cx: &mut Context) {
        cx.spool.reset(self.id);
        self.restore_reset();
    }

    pub(super) fn restore_reset(&mut self) {
        (self.next_in, self.sent, self.resets) = (1, Index::default(), self.resets.wrapping_add(1));
        self.forget_held();
    }

    pub(super) fn unlock(&mut self, cx: &mut Context) {
        self.credentials.unlock();
        cx.spool
            .set_credentials(self.id, &self.credentials.to_json());
    }

    pub(super) fn standing(&self, now: Instant) -> Standing {
        Standing {
            next_in: self.next_in,
            next_out: self.next_out(),
            locked: self.is_locked(),
            backlog: self.backlog(),
            throttle: self.throttle_limit(now),
        }
    }

    /// Returns whether that is the next number.
    pub(super) fn restore_sent(&mut self, number: u32, offset: u64) -> bool {
        self.sent.add(offset);
        self.sent.count == number
    }

    pub(super) fn restore_inbound(&mut self, next: u32) {
        self.next_in = self.next_in.max(next);
    }

    /// The Logon's own number is stored just before its reply, so that one proves nothing.
    pub(super) fn lacks_a_logon(&self) -> bool {
        self.next_in > 2 && self.sent.count == 0
    }

    pub(super) fn restore_credentials(&mut self, json: &[u8]) -> Option<()> {
        self.credentials.restore(json)
    }

    /// A client is not silent while the exchange is not listening.
    pub(super) fn excuse_silence(&mut self, now: Instant) {
        if let Some(link) = &mut self.link {
            (link.last_heard, link.test_request_sent) = (now, false);
        }
    }

    /// Sends what has fallen due, or ends a silent client's logon.
    pub(super) fn wake(&mut self, cx: &mut Context) -> Result<(), Ending> {
        if self.backlog() >= PAUSE_BACKLOG {
            self.excuse_silence(cx.now);
        }
        let Some(link) = &mut self.link else {
            return Ok(());
        };
        let (silence, patience) = (
            cx.now.saturating_duration_since(link.last_heard),
            PATIENCE * link.heartbeat,
        );
        if silence > patience && link.test_request_sent {
            return Err(self.dismiss(cx, Ending::Silent, "Test Request was not answered"));
        }
        if silence > patience {
            // The second wait starts now, however late this call is.
            (link.test_request_sent, link.last_heard) = (true, cx.now);
            // One client reads an ID of 0 as absent.
            let test_request_id = (self.next_out() as u16).max(1);
            self.send(cx, &TestRequest { test_request_id });
        } else if cx.now.saturating_duration_since(link.last_sent) >= link.heartbeat {
            self.send(cx, &Heartbeat::default());
        }
        Ok(())
    }

    /// Ends the logon, and hands over what has not been written yet.
    pub(super) fn disconnect(&mut self) -> BytesMut {
        self.link = None;
        std::mem::take(&mut self.outbox)
    }

    /// Whether the client has sent a Logout that waits for a gap to be filled.
    pub(super) fn has_had_logout(&self) -> bool {
        self.link
            .as_ref()
            .is_some_and(|link| link.logout_number.is_some())
    }

    #[inline]
    fn next_out(&self) -> u32 {
        self.sent.count.saturating_add(1)
    }
}
