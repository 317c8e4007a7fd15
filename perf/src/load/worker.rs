//! One thread's sessions with the exchange, and its subscription to the feed.

use std::net::SocketAddr;
use std::sync::atomic::AtomicU64;
use std::time::{Duration, Instant};

use lionrock_proto::omdc::{Channel, Message};

use super::halt::Halt;
use super::meter::Meter;
use super::nanos::Nanos;
use super::order_manager::OrderManager;
use super::schedule::{Schedule, Target, await_answers};
use super::sockets::{Readable, Sockets};
use super::tally::Tally;
use super::teardown::Teardown;
use crate::client::Traffic;
use crate::feed::{Extent, Handler, Update};
use crate::grouped::Grouped;
use crate::{Client, Error, Login};

/// How long the feed may lag behind the last answer before a difference counts. A lost last packet
/// shows only in the next heartbeat.
const MAX_FEED_LAG: Duration = Duration::from_secs(3);
/// The same while the handler is recovering from a gap.
const MAX_RECOVERY_LAG: Duration = Duration::from_secs(9);
/// The feed is read while no answer has come, and at least this often.
const FEED_POLL_INTERVAL: Duration = Duration::from_micros(500);
/// Once packets have waited this long, all are read at once, so that none is lost or goes untimed.
const MAX_FEED_BACKLOG: Duration = Duration::from_millis(10);

/// Only a sound session is read.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Health {
    Sound,
    /// Its requests were given up on.
    Stalled,
    Lost,
}

pub(super) struct Session {
    client: Client,
    login: Login,
    health: Health,
}

impl Session {
    pub(super) fn new(client: Client, login: Login) -> Self {
        Self {
            client,
            login,
            health: Health::Sound,
        }
    }

    /// Hands it over with up to so many orders resting.
    pub(super) fn leave(self, teardown: &mut Teardown<'_>, orders: u64) {
        let client = (self.health != Health::Lost).then_some(self.client);
        teardown.add(self.login, client, orders);
    }
}

/// A failure halts the whole run, and the worker goes on to count and to clear up.
pub(super) struct Worker<'a> {
    sessions: Vec<Session>,
    halt: &'a Halt,
    /// The first failure.
    error: Option<Error>,
    feed: Handler,
    /// When it is read next, whether or not there is spare time.
    next_feed_poll: Nanos,
    /// When no packet was last left waiting.
    feed_drained_at: Nanos,
    /// Whether it has had a Disaster Recovery Signal.
    has_failed_over: bool,
    /// While requests are sent on time, it is read a packet at a time, so that none waits for it.
    is_paced: bool,
    /// The clients'. The feed's are left out, so that its packets never wake this thread.
    sockets: Sockets,
    orders: OrderManager,
}

impl<'a> Worker<'a> {
    pub(super) fn new(
        sessions: Vec<Session>,
        feed: Handler,
        orders: OrderManager,
        halt: &'a Halt,
    ) -> Result<Self, Error> {
        Ok(Self {
            sockets: Sockets::new(sessions.iter().map(|session| &session.client))?,
            is_paced: false,
            has_failed_over: false,
            sessions,
            halt,
            error: None,
            feed,
            next_feed_poll: Nanos::START,
            feed_drained_at: Nanos::START,
            orders,
        })
    }

    /// Runs a load of which nothing is measured, and waits for the feed to show it.
    pub(super) fn warm_up(&mut self, schedule: &Schedule, start: Instant) {
        let tally = self.send_all(schedule, Meter::new(start, None), &AtomicU64::new(0));
        self.require_answers(&tally, "requests of the warm-up");
        self.await_feed(&mut Meter::new(start, None));
        self.orders.forget_counts();
        self.next_feed_poll = Nanos::START;
        self.feed_drained_at = Nanos::START;
    }

    fn send_all(&mut self, schedule: &Schedule, meter: Meter, answer_count: &AtomicU64) -> Tally {
        self.is_paced = !schedule.is_flat_out();
        let mut tally = schedule.run(self, meter, self.halt, answer_count);
        self.is_paced = false;
        if let Some(error) = tally.error.take() {
            self.fail(error);
        }
        tally
    }

    /// Runs the load, checks the feed, and leaves the books as it found them.
    pub(super) fn run(
        mut self,
        schedule: &Schedule,
        meter: Meter,
        answer_count: &AtomicU64,
        lookup: SocketAddr,
    ) -> Tally {
        let start = meter.start();
        let traffic_before = self.traffic();
        let mut tally = self.send_all(schedule, meter, answer_count);
        tally.traffic = self.traffic().since(traffic_before);
        tally.rejects = self.orders.take_rejects();

        let mismatches_before = self.await_feed(&mut Meter::new(start, None));
        tally.closing_cancels = self.cancel_all(Meter::new(start, None));
        let mismatches_after = self.await_feed(&mut Meter::new(start, None));
        tally.trades = self.orders.trades();

        let mut teardown = Teardown::new(lookup, self.halt);
        for (index, session) in std::mem::take(&mut self.sessions).into_iter().enumerate() {
            session.leave(&mut teardown, self.orders.open_orders(index));
        }
        let untimed = Meter::new(start, None);
        tally.orders_left = teardown.clear_orders(self.orders.period_takes_cancels(), || {
            self.poll_feed(&untimed);
            self.has_failed_over
        });
        let logout = teardown.log_out();
        tally.error = self.error.or(logout.err());

        if let Some(feed_check) = self.orders.into_feed_check() {
            tally.feed_latency = feed_check.into_latency();
            if let (Some(before), Some(after)) = (mismatches_before, mismatches_after) {
                tally.feed = Some(self.feed.counts());
                tally.feed_mismatches = before.max(after);
            }
        }
        tally
    }

    /// Cancels the sound sessions' orders one by one, and returns how many cancels that took.
    fn cancel_all(&mut self, mut meter: Meter) -> u64 {
        for index in 0..self.sessions.len() {
            let session = &mut self.sessions[index];
            if session.health != Health::Sound {
                continue;
            }
            match self
                .orders
                .cancel_all(index, &mut session.client, &mut meter)
            {
                Ok(()) => self.sockets.schedule_write(index),
                Err(error) => self.lose(index, error, &mut meter),
            }
        }
        if let Err(error) = await_answers(self, &mut meter, self.halt) {
            self.fail(error);
        }
        let tally = meter.finish(Nanos::START);
        self.require_answers(&tally, "closing cancels");
        tally.sent
    }

    /// For requests that are not measured. An interruption may have left them too little time.
    fn require_answers(&mut self, tally: &Tally, requests: &str) {
        if tally.unanswered > 0 && !self.halt.is_interrupted() {
            let count = Grouped(tally.unanswered);
            self.fail(Error::Protocol(format!(
                "{count} {requests} were never answered"
            )));
        }
    }

    /// Waits for the feed to agree with the reports, and returns in how many points it does not.
    /// That is unknown if reports are missing, or if an interruption ends the wait.
    fn await_feed(&mut self, meter: &mut Meter) -> Option<u64> {
        let mut wait = self.halt.wait();
        loop {
            self.poll_all(meter);
            if self.error.is_some() || self.sessions.iter().any(|it| it.health != Health::Sound) {
                return None;
            }
            let mismatches = self.orders.feed_mismatches();
            if mismatches == 0 {
                return Some(0);
            }
            let timeout = if self.feed.is_current() {
                MAX_FEED_LAG
            } else {
                MAX_RECOVERY_LAG
            };
            if wait.is_over(timeout) {
                return (!self.halt.is_interrupted()).then_some(mismatches);
            }
            std::thread::yield_now();
        }
    }

    #[cold]
    fn fail(&mut self, error: Error) {
        self.error.get_or_insert(error);
        self.halt.fail();
    }

    #[cold]
    fn lose(&mut self, session: usize, error: Error, meter: &mut Meter) {
        self.sessions[session].health = Health::Lost;
        self.orders.give_up(session, meter);
        self.fail(error);
    }

    /// Writes what is queued and reads what has come. Returns whether anything had.
    #[inline]
    fn poll_all(&mut self, meter: &mut Meter) -> bool {
        let flushed = self.sockets.flush(|session| {
            let client = &mut self.sessions[session].client;
            client.flush().map_err(|error| (session, error))
        });
        let mut received = false;
        // It allocates only if a session fails.
        let mut failures = Vec::new();
        for readable in self.sockets.poll_readable() {
            let index = readable.socket;
            let session = &mut self.sessions[index];
            if session.health != Health::Sound {
                continue;
            }
            received = true;
            if let Err(error) = read(&mut session.client, readable, &mut self.orders, meter) {
                failures.push((index, error));
            }
        }
        // What was read explains a failure better than the write does.
        if let Err(failure) = flushed {
            failures.push(failure);
        }
        for (session, error) in failures {
            self.lose(session, error, meter);
        }
        // Answers come first, and at a fixed rate wait behind one of the feed's packets at most.
        if !self.is_paced {
            received |= self.poll_feed(meter);
        } else if !received || meter.now() >= self.next_feed_poll {
            self.poll_feed(meter);
            if self.feed.is_behind() {
                self.next_feed_poll = Nanos::START;
            }
        }
        received
    }

    /// Returns whether any packet had come.
    #[inline]
    fn poll_feed(&mut self, meter: &Meter) -> bool {
        let is_far_behind = meter.now() > self.feed_drained_at + MAX_FEED_BACKLOG;
        let mut arrival = None;
        let receive = |channel: &Channel, update: Update<'_>| {
            if matches!(update, Update::Message(Message::DisasterRecoverySignal(_))) {
                self.has_failed_over = true;
            }
            let arrival = || *arrival.get_or_insert_with(|| meter.now());
            self.orders.handle_feed_update(channel.id, &update, arrival);
        };
        let extent = if self.is_paced && !is_far_behind {
            Extent::OnePacket
        } else {
            Extent::AllSockets
        };
        let polled = self
            .feed
            .poll_with(Instant::now, Duration::ZERO, extent, receive);
        let now = meter.now();
        self.next_feed_poll = now + FEED_POLL_INTERVAL;
        if !self.feed.is_behind() {
            self.feed_drained_at = now;
        }
        polled.unwrap_or_else(|error| {
            self.fail(error);
            false
        })
    }

    fn traffic(&self) -> Traffic {
        let mut total = Traffic::default();
        for session in &self.sessions {
            total.add(session.client.traffic());
        }
        total
    }
}

/// Hands a session's frames to the order manager.
#[inline]
fn read(
    client: &mut Client,
    readable: Readable,
    orders: &mut OrderManager,
    meter: &mut Meter,
) -> Result<(), Error> {
    // One reading of the clock serves all the frames that came together.
    let mut arrival = None;
    let mut result = Ok(());
    // The second read finds the end of a stream that closed behind its last bytes.
    let reads = if readable.peer_closed { 2 } else { 1 };
    for _ in 0..reads {
        client.poll(|frame| {
            let now = *arrival.get_or_insert_with(|| meter.now());
            if let Err(error) = orders.handle_frame(readable.socket, frame, meter, now) {
                result = Err(error);
            }
        })?;
    }
    result
}

impl Target for Worker<'_> {
    fn sessions(&self) -> usize {
        self.sessions.len()
    }

    #[inline]
    fn in_flight(&self, session: usize) -> usize {
        self.orders.in_flight(session)
    }

    #[inline]
    fn send(&mut self, session: usize, due: Nanos) -> Result<(), Error> {
        self.sockets.schedule_write(session);
        self.orders
            .send(session, &mut self.sessions[session].client, due)
    }

    #[inline]
    fn poll(&mut self, meter: &mut Meter) -> Result<bool, Error> {
        Ok(self.poll_all(meter))
    }

    fn give_up(&mut self, meter: &mut Meter) {
        for (index, session) in self.sessions.iter_mut().enumerate() {
            if self.orders.in_flight(index) > 0 {
                session.health = Health::Stalled;
                self.orders.give_up(index, meter);
            }
        }
    }
}
