//! One thread's sessions with the exchange, and its subscription to the feed.

use std::sync::atomic::AtomicU64;
use std::time::{Duration, Instant};

use lionrock_proto::omdc::Channel;

use super::meter::Meter;
use super::nanos::Nanos;
use super::order_manager::OrderManager;
use super::schedule::{Schedule, Target, await_answers};
use super::sockets::Sockets;
use super::tally::Tally;
use crate::client::Traffic;
use crate::feed::{Extent, Handler, Update};
use crate::{Client, Error};

/// How long the feed may lag behind the last answer before a difference counts. A lost last packet
/// shows only in the next heartbeat.
const MAX_FEED_LAG: Duration = Duration::from_secs(3);
/// The same while the handler is recovering from a gap.
const MAX_RECOVERY_LAG: Duration = Duration::from_secs(9);
/// The feed is read while no answer has come, and at least this often.
const FEED_POLL_INTERVAL: Duration = Duration::from_micros(500);
/// Once packets have waited this long, all are read at once, so that none is lost or goes untimed.
const MAX_FEED_BACKLOG: Duration = Duration::from_millis(10);

pub(super) struct Worker {
    /// By session.
    clients: Vec<Client>,
    feed: Handler,
    /// When it is read next, whether or not there is spare time.
    next_feed_poll: Nanos,
    /// When no packet was last left waiting.
    feed_drained_at: Nanos,
    /// While requests are sent on time, it is read a packet at a time, so that none waits for it.
    is_paced: bool,
    /// The clients'. The feed's are left out, so that its packets never wake this thread.
    sockets: Sockets,
    orders: OrderManager,
}

impl Worker {
    pub(super) fn new(
        clients: Vec<Client>,
        feed: Handler,
        orders: OrderManager,
    ) -> Result<Self, Error> {
        Ok(Self {
            sockets: Sockets::new(&clients)?,
            is_paced: false,
            clients,
            feed,
            next_feed_poll: Nanos::START,
            feed_drained_at: Nanos::START,
            orders,
        })
    }

    /// Runs a load of which nothing is measured, and waits for the feed to show it.
    pub(super) fn warm_up(&mut self, schedule: &Schedule, start: Instant) -> Result<(), Error> {
        let tally = self.send_all(schedule, Meter::new(start, None), &AtomicU64::new(0))?;
        let unanswered = tally.sent - tally.answered();
        if unanswered > 0 {
            return Err(Error::Protocol(format!(
                "{unanswered} requests of the warm-up were never answered"
            )));
        }
        self.await_feed(&mut Meter::new(start, None))?;
        self.orders.forget_counts();
        self.next_feed_poll = Nanos::START;
        self.feed_drained_at = Nanos::START;
        Ok(())
    }

    fn send_all(
        &mut self,
        schedule: &Schedule,
        meter: Meter,
        answer_count: &AtomicU64,
    ) -> Result<Tally, Error> {
        self.is_paced = !schedule.is_flat_out();
        let tally = schedule.run(self, meter, answer_count);
        self.is_paced = false;
        tally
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
        let mut tally = self.send_all(schedule, meter, answer_count)?;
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

    /// Returns whether any packet had come.
    #[inline]
    fn poll_feed(&mut self, meter: &Meter) -> Result<bool, Error> {
        let is_far_behind = meter.now() > self.feed_drained_at + MAX_FEED_BACKLOG;
        let mut arrival = None;
        let receive = |channel: &Channel, update: Update<'_>| {
            let arrival = || *arrival.get_or_insert_with(|| meter.now());
            self.orders.handle_feed_update(channel.id, &update, arrival);
        };
        let extent = if self.is_paced && !is_far_behind {
            Extent::OnePacket
        } else {
            Extent::AllSockets
        };
        let has_packets = self
            .feed
            .poll_with(Instant::now, Duration::ZERO, extent, receive)?;
        let now = meter.now();
        self.next_feed_poll = now + FEED_POLL_INTERVAL;
        if !self.feed.is_behind() {
            self.feed_drained_at = now;
        }
        Ok(has_packets)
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

        for readable in self.sockets.poll_readable() {
            received = true;
            let session = readable.socket;
            let client = &mut self.clients[session];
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
        // Answers come first, and at a fixed rate wait behind one of the feed's packets at most.
        if !self.is_paced {
            received |= self.poll_feed(meter)?;
        } else if !received || meter.now() >= self.next_feed_poll {
            self.poll_feed(meter)?;
            if self.feed.is_behind() {
                self.next_feed_poll = Nanos::START;
            }
        }
        Ok(received)
    }

    #[inline]
    fn use_spare_time(&mut self, meter: &Meter) -> Result<bool, Error> {
        self.poll_feed(meter)
    }
}
