//! One worker's sessions with the exchange, and its share of the feed check.

use std::os::fd::AsFd;
use std::sync::atomic::AtomicU64;
use std::time::{Duration, Instant};

use lionrock_proto::omdc::Message;

use super::audit::Audit;
use super::desk::Desk;
use super::pace::{self, Meter, Nanos, Schedule, Target};
use super::report::Tally;
use super::sockets::Sockets;
use crate::feed::Line;
use crate::{Client, Error};

/// How long the feed may lag behind the last answer before it is judged.
const FEED_LAG: Duration = Duration::from_secs(2);

pub(super) struct Trader {
    clients: Vec<Client>,
    /// The FullTick channels, if this worker checks the feed.
    lines: Vec<Line>,
    /// The clients' sockets, then the lines'.
    sockets: Sockets,
    desk: Desk,
}

impl Trader {
    pub(super) fn new(clients: Vec<Client>, lines: Vec<Line>, desk: Desk) -> Result<Self, Error> {
        let all =
            clients.iter().map(AsFd::as_fd).chain(lines.iter().map(|line| line.socket.as_fd()));
        Ok(Self { sockets: Sockets::new(all)?, clients, lines, desk })
    }

    /// Runs the load, judges the feed, and leaves the books as it found them.
    pub(super) fn run(
        mut self,
        schedule: &Schedule,
        start: Instant,
        progress: &AtomicU64,
    ) -> Result<Tally, Error> {
        let (mut meter, before) = (Meter::new(start), self.traffic());
        schedule.run(&mut self, &mut meter, progress)?;
        let after = self.traffic();
        let mut tally = Tally::new(meter);
        tally.traffic = [after[0] - before[0], after[1] - before[1]];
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
        pace::drain(&mut self, &mut untimed)?;
        tally.feed_mismatches = tally.feed_mismatches.max(self.judge_feed(&mut untimed)?);
        tally.feed_gaps = self.lines.iter().map(|line| line.gaps).sum();
        tally.feed_messages = self.lines.iter().map(|line| line.messages).sum();
        tally.feed_latency = self.desk.audit.map(|audit| audit.latency).unwrap_or_default();
        tally.trades = self.desk.trades;
        self.clients.into_iter().try_for_each(Client::log_out)?;
        Ok(tally)
    }

    /// Waits for the feed to agree with the reports, and returns in how many points it does not.
    fn judge_feed(&mut self, meter: &mut Meter) -> Result<u64, Error> {
        let deadline = Instant::now() + FEED_LAG;
        loop {
            self.exchange(meter)?;
            let mismatches = self.desk.audit.as_ref().map_or(0, Audit::mismatches);
            if mismatches == 0 || Instant::now() >= deadline {
                return Ok(mismatches);
            }
            std::thread::yield_now();
        }
    }

    fn traffic(&self) -> [u64; 2] {
        [0, 1].map(|way| self.clients.iter().map(|client| client.traffic()[way]).sum())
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
        let Self { clients, lines, sockets, desk } = self;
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
        for line in readable.clone().filter_map(|(socket, _)| socket.checked_sub(sessions)) {
            loop {
                let mut now = None;
                let more = lines[line].read(|message| {
                    if let Message::Trade(trade) = message {
                        desk.flow.saw_trade(trade.security_code, trade.price);
                    }
                    if let Some(audit) = &mut desk.audit {
                        audit.published(message, *now.get_or_insert_with(|| meter.now()));
                    }
                })?;
                if !more {
                    break;
                }
            }
        }
        Ok(readable.count() > 0)
    }
}
