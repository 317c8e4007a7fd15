//! One session of the soak: it sends, and survives whatever happens to its connection.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use super::Settings;
use super::blotter::{Blotter, Request, Shared};
use crate::{Client, Error, Login};

/// With requests unanswered and nothing heard for this long, the connection is taken to be dead.
const SILENCE: Duration = Duration::from_millis(400);
const RETRY: Duration = Duration::from_millis(20);

pub(super) struct Desk {
    client: Client,
    login: Login,
    /// While it has no connection, when it tries again.
    retry: Option<Instant>,
    last_heard: Instant,
    pub(super) blotter: Blotter,
}

impl Desk {
    pub(super) fn open(lookup: SocketAddr, login: &Login) -> Result<Self, Error> {
        let client = Client::connect(lookup, login)?;
        Ok(Self {
            client,
            login: login.clone(),
            retry: None,
            last_heard: Instant::now(),
            blotter: Blotter::new(login.comp_id, login.broker),
        })
    }

    pub(super) fn close(self) -> Result<(), Error> {
        self.client.log_out()
    }

    /// What it is still waiting for.
    pub(super) fn problem(&self) -> Option<String> {
        let absent = self
            .retry
            .map(|_| format!("{} cannot log on again", self.login.comp_id));
        absent.or_else(|| self.blotter.problem())
    }

    pub(super) fn send(&mut self, shared: &mut Shared) -> Result<(), Error> {
        if self.retry.is_some() {
            return Ok(());
        }
        if !self.blotter.awaits_answers() {
            self.last_heard = Instant::now();
        }
        self.blotter.send(shared, |request, order| match request {
            Request::New => self.client.new_order(order),
            Request::Amend(original) => self.client.amend(original, order),
            Request::Cancel(original) => self.client.cancel(original, order),
        })
    }

    /// Writes and reads, or tries to log on again.
    pub(super) fn exchange(&mut self, settings: &Settings, shared: &mut Shared) {
        let (client, blotter, login, now) = (
            &mut self.client,
            &mut self.blotter,
            &self.login,
            Instant::now(),
        );
        if self.retry.is_some_and(|retry| now >= retry) {
            self.retry = Some(now + RETRY);
            if let Ok(lost) = client.reconnect(settings.lookup, login) {
                lost.for_each(|number| blotter.lose(number, shared));
                shared.report.reconnections += 1;
                (self.retry, self.last_heard) = (None, Instant::now());
            }
        }
        if self.retry.is_some() {
            return;
        }
        match client
            .flush()
            .and_then(|_| client.poll(|frame| blotter.receive(frame, shared)))
        {
            // With no fault to explain it, a silence is left for the checks to report.
            Ok(0) if !settings.faults => {}
            Ok(0) if !blotter.awaits_answers() || now < self.last_heard + SILENCE => {}
            Ok(1..) => self.last_heard = now,
            Err(error) if !settings.faults || matches!(error, Error::Protocol(_)) => {
                shared
                    .report
                    .violation(format_args!("{}: {error}", login.comp_id));
                self.retry = Some(now);
            }
            _ => self.retry = Some(now),
        }
    }
}
