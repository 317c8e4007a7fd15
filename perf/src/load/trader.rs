//! One worker's sessions with the exchange, and its share of the feed check.

use std::os::fd::AsFd;
use std::sync::atomic::AtomicU64;
use std::time::{Duration, Instant};

use lionrock_proto::omdc::{Message, SessionSubId};

use super::desk::Desk;
use super::meter::{Meter, Nanos};
use super::pace::{self, Schedule, Target};
use super::recorder::Recorder;
use super::report::Tally;
use super::sockets::Sockets;
use crate::feed::{Handler, Update};
use crate::{Client, Error};

/// How long the feed may lag behind the last answer before it is judged. A lost last packet shows
/// only in the next heartbeat.
const FEED_LAG: Duration = Duration::from_secs(3);
/// The feed handler is polled at least this often, for its timers.
const FEED_PAUSE: Duration = Duration::from_millis(5);

pub(super) struct Trader {
    clients: Vec<Client>,
    feed: Handler,
    /// When it is polled next, whether or not its sockets call for it.
    feed_due: Nanos,
    /// The clients' sockets, then the handler's.
    sockets: Sockets,
    desk: Desk,
}

impl Trader {
    pub(super) fn new(clients: Vec<Client>, feed: Handler, desk: Desk) -> Result<Self, Error> {
        let all = clients.iter().map(AsFd::as_fd).chain([feed.as_fd()]);
        Ok(Self {
            sockets: Sockets::new(all)?,
            clients,
            feed,
            feed_due: Nanos(0),
            desk,
        })
    }

    /// Runs the load, judges the feed, and leaves the books as it found them.
    pub(super) fn run(
        mut self,
        schedule: &Schedule,
        start: Instant,
        (progress, recorder): (&AtomicU64, Option<Recorder>),
    ) -> Result<Tally, Error> {
        let (mut meter, before) = (Meter::new(start), self.traffic());
        meter.recorder = recorder;
        schedule.run(&mut self, &mut meter, progress)?;
        let end = meter.now().max(schedule.duration.into());
        meter
            .recorder
            .take()
            .into_iter()
            .for_each(|it| it.finish(end));
        let traffic = self.traffic().since(before);
        let mut tally = Tally::new(meter);
        tally.traffic = [traffic.sent, traffic.received];
        tally.rejects = std::mem::take(&mut self.desk.rejects);
        if tally.meter.answered() < tally.meter.sent {
            tally.trades = self.desk.trades;
            return Ok(tally);
        }

        let mut untimed = Meter::new(start);
        tally.feed_mismatches = self.judge_feed(&mut untimed)?;
        for (session, client) in self.clients.iter_mut().enumerate() {
            untimed.sent += self.desk.cancel_all(session, client)?;
            self.sockets.wrote_to(session);
        }
        tally.closing_cancels = untimed.sent;
        pace::drain(&mut self, &mut untimed)?;
        tally.feed_mismatches = tally.feed_mismatches.max(self.judge_feed(&mut untimed)?);
        tally.feed = self.desk.audit.is_some().then(|| self.feed.counts());
        tally.feed_latency = self
            .desk
            .audit
            .map(|audit| audit.latency)
            .unwrap_or_default();
        tally.trades = self.desk.trades;
        self.clients.into_iter().try_for_each(Client::log_out)?;
        Ok(tally)
    }

    /// Waits for the feed to agree with the reports, and returns in how many points it does not.
    fn judge_feed(&mut self, meter: &mut Meter) -> Result<u64, Error> {
        let start = Instant::now();
        loop {
            self.exchange(meter)?;
            let shown = matches!(
                self.desk.flow.period(),
                SessionSubId::CONTINUOUS | SessionSubId::CLOSE | SessionSubId::ORDER_CANCEL
            );
            let mismatches = self
                .desk
                .audit
                .as_ref()
                .map_or(0, |audit| audit.mismatches(shown));
            if mismatches == 0
                || start.elapsed()
                    >= if self.feed.is_current() {
                        FEED_LAG
                    } else {
                        3 * FEED_LAG
                    }
            {
                return Ok(mismatches);
            }
            std::thread::yield_now();
        }
    }

    fn traffic(&self) -> crate::client::Traffic {
        let mut total = crate::client::Traffic::default();
        for client in &self.clients {
            total.add(client.traffic());
        }
        total
    }
}

impl Target for Trader {
    fn sessions(&self) -> usize {
        self.clients.len()
    }

    #[inline]
    fn in_flight(&self, session: usize) -> usize {
        self.desk.in_flight(session)
    }

    #[inline]
    fn send(&mut self, session: usize, due: Nanos) -> Result<(), Error> {
        self.sockets.wrote_to(session);
        self.desk.send(session, &mut self.clients[session], due)
    }

    #[inline]
    fn exchange(&mut self, meter: &mut Meter) -> Result<bool, Error> {
        let Self {
            clients,
            feed,
            feed_due,
            sockets,
            desk,
        } = self;
        sockets.flush(|session| clients[session].flush())?;
        let readable = sockets.readable();
        let sessions = clients.len();
        // Answers first: the feed's packets must not add to their time.
        for (session, closed) in readable.clone().filter(|&(socket, _)| socket < sessions) {
            let (mut now, mut result) = (None, Ok(()));
            // The second read finds the end of a stream that closed behind its last bytes.
            for _ in 0..=u8::from(closed) {
                clients[session].poll(|frame| {
                    let now = *now.get_or_insert_with(|| meter.now());
                    if let Err(error) = desk.receive(session, frame, meter, now) {
                        result = Err(error);
                    }
                })?;
            }
            result?;
        }
        let now = meter.now();
        if now >= *feed_due || readable.clone().any(|(socket, _)| socket == sessions) {
            let mut now = None;
            feed.poll(Duration::ZERO, |channel, update| {
                desk.flow.follow_period(&update);
                if let Update::Message(Message::Trade(trade)) = update {
                    desk.flow.follow_trade(trade.security_code, trade.price);
                }
                match (&mut desk.audit, update) {
                    (Some(audit), Update::Message(message)) => audit.published(
                        channel.id,
                        message,
                        *now.get_or_insert_with(|| meter.now()),
                    ),
                    (Some(audit), _) => audit.forget(channel.id),
                    (None, _) => {}
                }
            })?;
            *feed_due = if feed.is_behind() {
                Nanos(0)
            } else {
                Nanos(meter.now().0 + Nanos::from(FEED_PAUSE).0)
            };
        }
        Ok(readable.count() > 0)
    }
}
