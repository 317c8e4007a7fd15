//! The end of a worker's sessions: a mass cancel for each that may still have orders, and a Logout.
//!
//! Every wait has a bound, since the exchange may be stalled or gone.

use std::net::SocketAddr;
use std::thread;
use std::time::{Duration, Instant};

use lionrock_proto::ocgc::{BusinessRejectCode, Logout, Message};

use super::halt::{Halt, abandonable};
use crate::{Client, Error, Login};

/// How long a mass cancel is awaited before its connection is taken for dead.
const OLD_CONNECTION_TIMEOUT: Duration = Duration::from_secs(2);
const NEW_CONNECTION_TIMEOUT: Duration = Duration::from_secs(3);
/// This outlasts a usual site failover.
const LOGON_TIMEOUT: Duration = Duration::from_secs(7);
/// How long the feed has to say that a site failover is why nothing listens.
const FAILOVER_SIGNAL_TIMEOUT: Duration = Duration::from_millis(300);
const LOGOUT_TIMEOUT: Duration = Duration::from_secs(10);
/// After a refused logon, or a mass cancel that was over the throttle.
const RETRY_INTERVAL: Duration = Duration::from_millis(200);
const POLL_INTERVAL: Duration = Duration::from_millis(1);
/// The Mass Cancel Response of a refusal.
const REFUSED: u8 = 0;

#[derive(Clone, Copy, PartialEq, Eq)]
enum MassCancel {
    NotNeeded,
    Due(Instant),
    Sent { sequence: u32 },
    Accepted,
    Refused,
}

struct Session {
    login: Login,
    /// `None` without a connection.
    client: Option<Client>,
    /// The most that may rest.
    orders: u64,
    mass_cancel: MassCancel,
}

impl Session {
    fn awaits_mass_cancel(&self) -> bool {
        matches!(
            self.mass_cancel,
            MassCancel::Due(_) | MassCancel::Sent { .. }
        )
    }

    /// Sends the mass cancel if it is due, and looks for its answer.
    fn poll_mass_cancel(&mut self) -> Result<(), Error> {
        let Some(client) = &mut self.client else {
            return Ok(());
        };
        if matches!(self.mass_cancel, MassCancel::Due(time) if time <= Instant::now()) {
            let sequence = client.mass_cancel()?.0;
            self.mass_cancel = MassCancel::Sent { sequence };
        }
        client.flush()?;
        client.poll(|frame| {
            let MassCancel::Sent { sequence } = self.mass_cancel else {
                return;
            };
            self.mass_cancel = match frame.message() {
                Ok(Message::OrderMassCancelReport(report)) => match report.mass_cancel_response {
                    REFUSED => MassCancel::Refused,
                    _ => MassCancel::Accepted,
                },
                Ok(Message::BusinessMessageReject(reject))
                    if reject.reference_sequence_number == Some(sequence) =>
                {
                    if reject.business_reject_code == BusinessRejectCode::THROTTLE {
                        MassCancel::Due(Instant::now() + RETRY_INTERVAL)
                    } else {
                        MassCancel::Refused
                    }
                }
                _ => return,
            };
        })?;
        Ok(())
    }
}

pub(super) struct Teardown<'a> {
    lookup: SocketAddr,
    halt: &'a Halt,
    sessions: Vec<Session>,
}

impl<'a> Teardown<'a> {
    pub(super) fn new(lookup: SocketAddr, halt: &'a Halt) -> Self {
        Self {
            lookup,
            halt,
            sessions: Vec::new(),
        }
    }

    /// Adds a session of which up to so many orders rest. A lost one has no client.
    pub(super) fn add(&mut self, login: Login, client: Option<Client>, orders: u64) {
        let mass_cancel = match orders {
            0 => MassCancel::NotNeeded,
            _ => MassCancel::Due(Instant::now()),
        };
        self.sessions.push(Session {
            login,
            client,
            orders,
            mass_cancel,
        });
    }

    /// Returns how many orders may still rest. In a period that takes no cancels, a mass cancel is
    /// accepted and spares them. `has_failed_over` tells whether the feed has announced a failover.
    pub(super) fn clear_orders(
        &mut self,
        period_takes_cancels: bool,
        mut has_failed_over: impl FnMut() -> bool,
    ) -> u64 {
        self.await_mass_cancels(OLD_CONNECTION_TIMEOUT);
        self.log_on_again(&mut has_failed_over);
        self.await_mass_cancels(NEW_CONNECTION_TIMEOUT);
        let is_cleared =
            |it: &Session| period_takes_cancels && it.mass_cancel == MassCancel::Accepted;
        let uncleared = self.sessions.iter().filter(|it| !is_cleared(it));
        uncleared.map(|session| session.orders).sum()
    }

    /// Logs all out together. Fails if a Logout goes unanswered, unless the run was interrupted.
    pub(super) fn log_out(self) -> Result<(), Error> {
        let mut clients: Vec<_> = self
            .sessions
            .into_iter()
            .filter_map(|it| it.client)
            .collect();
        clients.retain_mut(|client| client.send(&Logout::default()).is_ok());
        let mut wait = self.halt.wait();
        loop {
            // The answer ends the session, which the client gives as an error.
            clients.retain_mut(|client| client.wait(Duration::ZERO, |_| {}).is_ok());
            if clients.is_empty() || wait.is_over(LOGOUT_TIMEOUT) {
                break;
            }
            thread::sleep(POLL_INTERVAL);
        }
        if clients.is_empty() || self.halt.is_interrupted() {
            return Ok(());
        }
        Err(Error::Protocol("a Logout was not answered".into()))
    }

    /// Closes each connection on which no answer comes.
    fn await_mass_cancels(&mut self, timeout: Duration) {
        let mut wait = self.halt.wait();
        let is_waiting = |it: &Session| it.client.is_some() && it.awaits_mass_cancel();
        while self.sessions.iter().any(is_waiting) {
            let is_over = wait.is_over(timeout);
            for session in self.sessions.iter_mut().filter(|it| is_waiting(it)) {
                let result = session.poll_mass_cancel();
                if result.is_err() || (is_over && session.awaits_mass_cancel()) {
                    session.client = None;
                }
            }
            thread::sleep(POLL_INTERVAL);
        }
    }

    /// Gives up on the rest once one session has failed, so that many do not wait in turn.
    fn log_on_again(&mut self, has_failed_over: &mut impl FnMut() -> bool) {
        for session in self
            .sessions
            .iter_mut()
            .filter(|it| it.awaits_mass_cancel())
        {
            session.client = log_on(self.lookup, &session.login, self.halt, has_failed_over);
            if session.client.is_none() {
                return;
            }
            session.mass_cancel = MassCancel::Due(Instant::now());
        }
    }
}

/// Tries until the timeout, unless the exchange has gone.
fn log_on(
    lookup: SocketAddr,
    login: &Login,
    halt: &Halt,
    has_failed_over: &mut impl FnMut() -> bool,
) -> Option<Client> {
    let mut wait = halt.wait();
    while !wait.is_over(LOGON_TIMEOUT) {
        let login = login.clone();
        let connect = move || Client::connect(lookup, &login);
        match abandonable(connect, || wait.is_over(LOGON_TIMEOUT)) {
            Ok(client) => return client,
            Err(Error::Connect(address, _)) if address == lookup => {
                if wait.is_over(FAILOVER_SIGNAL_TIMEOUT) && !has_failed_over() {
                    return None;
                }
            }
            Err(_) => {}
        }
        thread::sleep(RETRY_INTERVAL);
    }
    None
}
