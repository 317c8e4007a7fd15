//! One Comp ID for one trading day, as a state machine that has no socket and reads no clock.
//!
//! It takes frames and the time, and gives commands and an outbox of frames. A session outlives
//! its connections, and so do its sequence numbers.

mod inbound;
mod logon;
#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

use bytes::BytesMut;
use lionrock_proto::ocgc::{
    Body, CompId, Header, Heartbeat, Logout, SessionStatus, TestRequest, TimeFormatter, Var,
};
use lionrock_proto::record::{ClientEvent, SessionId};

use super::Ending;
use super::answers;
use crate::config::Account;
pub(super) use inbound::Outcome;
pub(super) use logon::LogonRequest;

/// Heartbeat intervals of silence before a Test Request, and again before giving up.
const PATIENCE: u32 = 3;

pub(super) struct Session {
    id: SessionId,
    account: Account,
    /// The number expected from the client next.
    next_in: u32,
    /// The number of our next message.
    next_out: u32,
    has_logged_on: bool,
    owed: Owed,
    /// Present while the client is logged on.
    link: Option<Link>,
    /// Frames that wait to be written to the client.
    pub(super) outbox: BytesMut,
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
}

impl Session {
    pub(super) fn new(id: SessionId, account: Account) -> Self {
        Self {
            id,
            account,
            next_in: 1,
            next_out: 1,
            has_logged_on: false,
            owed: Owed::Nothing,
            link: None,
            outbox: BytesMut::new(),
        }
    }

    pub(super) fn comp_id(&self) -> CompId {
        self.account.comp_id
    }

    pub(super) fn expect_answers(&mut self) {
        self.owed = if self.owed == Owed::Nothing { Owed::Answers } else { self.owed };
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

    #[inline]
    pub(super) fn report(&mut self, now: Instant, event: &ClientEvent, times: &mut TimeFormatter) {
        if let Some(link) = &mut self.link {
            let header = Header::new(self.account.comp_id, self.next_out);
            answers::encode(event, &header, self.account.relax, times, &mut self.outbox);
            link.last_sent = now;
        }
        self.next_out = self.next_out.saturating_add(1);
    }

    /// Sequence numbers start again each trading day. The client is not logged on.
    pub(super) fn start_day(&mut self) {
        (self.next_in, self.next_out, self.has_logged_on) = (1, 1, false);
    }

    /// Sends what has fallen due, or ends a silent client's logon.
    pub(super) fn wake(&mut self, now: Instant) -> Result<(), Ending> {
        let Some(link) = &mut self.link else { return Ok(()) };
        let silence = now.saturating_duration_since(link.last_heard);
        if silence > 2 * PATIENCE * link.heartbeat && link.test_request_sent {
            self.log_out(now, SessionStatus::OTHER, "Test Request was not answered");
            return Err(Ending::Silent);
        }
        if silence > PATIENCE * link.heartbeat && !link.test_request_sent {
            // The second wait starts now, however late this call is.
            (link.test_request_sent, link.last_heard) = (true, now - PATIENCE * link.heartbeat);
            // One client reads an ID of 0 as absent.
            let test_request_id = (self.next_out as u16).max(1);
            self.send(now, &TestRequest { test_request_id });
        } else if now.saturating_duration_since(link.last_sent) >= link.heartbeat {
            self.send(now, &Heartbeat::default());
        }
        Ok(())
    }

    pub(super) fn log_out(&mut self, now: Instant, status: SessionStatus, text: &str) {
        let logout_text = Some(Var::new(text)).filter(|_| !text.is_empty());
        self.send(now, &Logout { logout_text, session_status: Some(status) });
    }

    /// Ends the logon, and hands over what has not been written yet.
    pub(super) fn disconnect(&mut self) -> BytesMut {
        self.link = None;
        std::mem::take(&mut self.outbox)
    }

    #[inline]
    fn send<'a>(&mut self, now: Instant, body: &impl Body<'a>) {
        body.encode(&Header::new(self.account.comp_id, self.next_out), &mut self.outbox);
        self.next_out = self.next_out.saturating_add(1);
        if let Some(link) = &mut self.link {
            link.last_sent = now;
        }
    }
}
