//! One session of the soak: it sends, and survives whatever happens to its connection.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use super::blotter::{Blotter, Request};
use super::context::Context;
use super::settings::Settings;
use crate::{Client, Error, Login};

/// With requests unanswered and nothing heard for this long, the connection is taken to be dead.
const ANSWER_TIMEOUT: Duration = Duration::from_millis(400);
const RECONNECT_INTERVAL: Duration = Duration::from_millis(20);

pub(super) struct Session {
    client: Client,
    login: Login,
    /// While it has no connection, when it tries again.
    reconnect_at: Option<Instant>,
    last_heard: Instant,
    blotter: Blotter,
}

impl Session {
    pub(super) fn log_on(lookup: SocketAddr, login: &Login) -> Result<Self, Error> {
        let client = Client::connect(lookup, login)?;
        Ok(Self {
            client,
            login: login.clone(),
            reconnect_at: None,
            last_heard: Instant::now(),
            blotter: Blotter::new(login.comp_id, login.broker),
        })
    }

    pub(super) fn log_out(self) -> Result<(), Error> {
        self.client.log_out()
    }

    pub(super) fn blotter(&self) -> &Blotter {
        &self.blotter
    }

    /// What it is still waiting for.
    pub(super) fn problem(&self) -> Option<String> {
        if !self.is_connected() {
            return Some(format!("{} cannot log on again", self.login.comp_id));
        }
        self.blotter.problem()
    }

    pub(super) fn send(&mut self, context: &mut Context) -> Result<(), Error> {
        if !self.is_connected() {
            return Ok(());
        }
        if !self.blotter.awaits_answers() {
            self.last_heard = Instant::now();
        }
        self.blotter.send(context, |request, order| match request {
            Request::New => self.client.new_order(order),
            Request::Amend(original) => self.client.amend(original, order),
            Request::Cancel(original) => self.client.cancel(original, order),
        })
    }

    /// Writes and reads, or tries to log on again.
    pub(super) fn poll(&mut self, settings: &Settings, context: &mut Context) {
        let now = Instant::now();
        if self.reconnect_at.is_some_and(|time| now >= time) {
            self.reconnect_at = Some(now + RECONNECT_INTERVAL);
            self.try_reconnect(settings.lookup, context);
        }
        if !self.is_connected() {
            return;
        }
        match self.write_and_read(context) {
            Ok(0) => {
                let is_silent =
                    self.blotter.awaits_answers() && now >= self.last_heard + ANSWER_TIMEOUT;
                // With no fault to explain it, a silence is left for the checks to report.
                if is_silent && settings.faults {
                    self.reconnect_at = Some(now);
                }
            }
            Ok(_) => self.last_heard = now,
            Err(error) => {
                if !settings.faults || matches!(error, Error::Protocol(_)) {
                    let detail = format!("{}: {error}", self.login.comp_id);
                    context.report.add_violation(detail);
                }
                self.reconnect_at = Some(now);
            }
        }
    }

    fn is_connected(&self) -> bool {
        self.reconnect_at.is_none()
    }

    /// Returns how many messages came.
    fn write_and_read(&mut self, context: &mut Context) -> Result<usize, Error> {
        self.client.flush()?;
        self.client
            .poll(|frame| self.blotter.handle_frame(frame, context))
    }

    fn try_reconnect(&mut self, lookup: SocketAddr, context: &mut Context) {
        let Ok(undelivered) = self.client.reconnect(lookup, &self.login) else {
            return;
        };
        for number in undelivered {
            self.blotter.mark_undelivered(number, context);
        }
        context.report.reconnections += 1;
        self.reconnect_at = None;
        self.last_heard = Instant::now();
    }
}
