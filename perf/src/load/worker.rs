//! One thread's sessions with the exchange, and its subscription to the feed.

use std::os::fd::AsFd;
use std::sync::atomic::AtomicU64;
use std::time::{Duration, Instant};

use super::meter::Meter;
use super::nanos::Nanos;
use super::order_manager::OrderManager;
use super::schedule::{Schedule, Target, await_answers};
use super::sockets::Sockets;
use super::tally::Tally;
use crate::client::Traffic;
use crate::feed::Handler;
use crate::{Client, Error};

/// How long the feed may lag behind the last answer before a difference counts. A lost last packet
/// shows only in the next heartbeat.
const MAX_FEED_LAG: Duration = Duration::from_secs(3);
/// The same while the handler is recovering from a gap.
const MAX_RECOVERY_LAG: Duration = Duration::from_secs(9);
/// The feed handler is polled at least this often, for its timers.
const FEED_POLL_INTERVAL: Duration = Duration::from_millis(5);

pub(super) struct Worker {
    /// By session.
    clients: Vec<Client>,
    feed: Handler,
    /// When it is polled next, whether or not its sockets call for it.
    next_feed_poll: Nanos,
    /// The clients' sockets, then the handler's.
    sockets: Sockets,
    orders: OrderManager,
}

impl Worker {
    pub(super) fn new(
        clients: Vec<Client>,
        feed: Handler,
        orders: OrderManager,
    ) -> Result<Self, Error> {
        let all = clients.iter().map(AsFd::as_fd).chain([feed.as_fd()]);
        Ok(Self {
            sockets: Sockets::new(all)?,
            clients,
            feed,
            next_feed_poll: Nanos::START,
            orders,
        })
    }

    /// Runs the load, checks the feed, and leaves the books as it found them.
    pub(super) fn run(
        mut self,
        schedule: &Schedule,
        meter: Meter,
        answer_count: &AtomicU64,
    ) -> Result<Tally, Error> {
        let start = meter.start();
        let traffic_before = self.traffic();
        let mut tally = schedule.run(&mut self, meter, answer_count)?;
        tally.traffic = self.traffic().since(traffic_before);
        tally.rejects = self.orders.take_rejects();
        if tally.answered() < tally.sent {
            tally.trades = self.orders.trades();
            return Ok(tally);
        }

        let mut untimed = Meter::new(start, None);
        let mismatches_before = self.await_feed(&mut untimed)?;
        self.cancel_all(&mut untimed)?;
        let mismatches_after = self.await_feed(&mut untimed)?;
        tally.closing_cancels = untimed.sent();
        tally.feed_mismatches = mismatches_before.max(mismatches_after);
        tally.trades = self.orders.trades();
        if let Some(feed_check) = self.orders.into_feed_check() {
            tally.feed = Some(self.feed.counts());
            tally.feed_latency = feed_check.into_latency();
        }
        for client in self.clients {
            client.log_out()?;
        }
        Ok(tally)
    }

    fn cancel_all(&mut self, meter: &mut Meter) -> Result<(), Error> {
        for (session, client) in self.clients.iter_mut().enumerate() {
            let cancels = self.orders.cancel_all(session, client)?;
            meter.count_sent(cancels);
            self.sockets.schedule_write(session);
        }
        await_answers(self, meter)
    }

    /// Waits for the feed to agree with the reports, and returns in how many points it does not.
    fn await_feed(&mut self, meter: &mut Meter) -> Result<u64, Error> {
        let start = Instant::now();
        loop {
            self.poll(meter)?;
            let mismatches = self.orders.feed_mismatches();
            let timeout = if self.feed.is_current() {
                MAX_FEED_LAG
            } else {
                MAX_RECOVERY_LAG
            };
            if mismatches == 0 || start.elapsed() >= timeout {
                return Ok(mismatches);
            }
            std::thread::yield_now();
        }
    }

    #[inline]
    fn poll_feed(&mut self, meter: &Meter) -> Result<(), Error> {
        let mut arrival = None;
        self.feed.poll(Duration::ZERO, |channel, update| {
            let arrival = || *arrival.get_or_insert_with(|| meter.now());
            self.orders.handle_feed_update(channel.id, &update, arrival);
        })?;
        self.next_feed_poll = if self.feed.is_behind() {
            Nanos::START
        } else {
            meter.now() + FEED_POLL_INTERVAL
        };
        Ok(())
    }

    fn traffic(&self) -> Traffic {
        let mut total = Traffic::default();
        for client in &self.clients {
            total.add(client.traffic());
        }
        total
    }
}

impl Target for Worker {
    fn sessions(&self) -> usize {
        self.clients.len()
    }

    #[inline]
    fn in_flight(&self, session: usize) -> usize {
        self.orders.in_flight(session)
    }

    #[inline]
    fn send(&mut self, session: usize, due: Nanos) -> Result<(), Error> {
        self.sockets.schedule_write(session);
        self.orders.send(session, &mut self.clients[session], due)
    }

    #[inline]
    fn poll(&mut self, meter: &mut Meter) -> Result<bool, Error> {
        self.sockets
            .flush(|session| self.clients[session].flush())?;
        let mut received = false;
        let mut feed_is_readable = false;
        // Answers first: the feed's packets must not add to their time.
        for readable in self.sockets.poll_readable() {
            received = true;
            let session = readable.socket;
            let Some(client) = self.clients.get_mut(session) else {
                feed_is_readable = true;
                continue;
            };
            // One reading of the clock serves all the frames that came together.
            let mut arrival = None;
            let mut result = Ok(());
            // The second read finds the end of a stream that closed behind its last bytes.
            let reads = if readable.peer_closed { 2 } else { 1 };
            for _ in 0..reads {
                client.poll(|frame| {
                    let now = *arrival.get_or_insert_with(|| meter.now());
                    if let Err(error) = self.orders.handle_frame(session, frame, meter, now) {
                        result = Err(error);
                    }
                })?;
            }
            result?;
        }
        if feed_is_readable || meter.now() >= self.next_feed_poll {
            self.poll_feed(meter)?;
        }
        Ok(received)
    }
}
