//! One seed's run: a trading day and the next morning, with every kind of trouble.

use std::time::{Duration, Instant};

use lionrock_perf::soak::{Auditor, Plant, Report};
use lionrock_proto::ocgc::CompId;
use lionrock_proto::record::Command;
use lionrock_proto::{BrokerId, Timestamp};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use super::client::Client;
use super::venue::{SESSIONS, Venue};
use crate::Speed;
use crate::faults::FaultRequest;
use crate::runtime::clock;
use crate::runtime::simulated;

/// How long all may take to agree once the trouble has stopped.
const PATIENCE: Duration = Duration::from_secs(20);
const DAY: u64 = 24 * 60;

/// The minutes after the first midnight that the clock jumps to. At some all is then compared, and
/// the flag says whether that is after the close.
#[rustfmt::skip]
const STOPS: [(u64, Option<bool>); 13] = [
    (9 * 60, None), (9 * 60 + 15, None), (9 * 60 + 21, None), (9 * 60 + 30, None),
    (11 * 60, Some(false)), (12 * 60 + 30, None), (15 * 60, Some(false)),
    (16 * 60 + 1, None), (16 * 60 + 6, None), (16 * 60 + 9, None), (16 * 60 + 11, Some(true)),
    (DAY + 9 * 60, None), (DAY + 10 * 60, Some(false)),
];

/// What takes turns, and can be kept from them. A client that is stalled does not read.
#[derive(Clone, Copy)]
enum Actor {
    Reading,
    Engine,
    Writing,
    Feed,
    Archive,
    Passwords,
    Handler,
    Restart,
    FirstClient,
}

const ACTORS: usize = Actor::FirstClient as usize + SESSIONS.len();

/// A flaw that the checks must find.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Flaw {
    Seen(Plant),
    /// After each comparison the exchange loses its state folder.
    Amnesia,
}

#[derive(Debug, PartialEq)]
pub(super) struct Outcome {
    pub(super) report: Report,
    pub(super) crashes: u64,
    /// Turns in which the ring of commands was full.
    pub(super) full_rings: u64,
    /// Checksums of all that each client was sent, and then of each file in the state folder.
    pub(super) digests: Vec<u32>,
}

struct World {
    random: ChaCha8Rng,
    venue: Venue,
    auditor: Auditor,
    clients: Vec<Client>,
    stalled_until: [Instant; ACTORS],
    /// The market time of the present stop, and its midnight.
    stop: (Timestamp, Timestamp),
    /// While calm, nothing is sent and nothing goes wrong.
    calm: bool,
    /// A fault that waits to be handed to the engine.
    fault: Option<Value>,
    faults: u64,
    ring_records: usize,
    full_rings: u64,
}

pub(super) fn run(seed: u64, flaw: Option<Flaw>) -> Result<Outcome, String> {
    simulated::reset();
    let mut world = World::new(seed, flaw);
    let first_midnight = world.stop.1;
    for (minute, check) in STOPS {
        let at = |minute: u64| first_midnight + Duration::from_secs(60 * minute);
        world.stop = (at(minute), at(minute / DAY * DAY));
        let mut play = || {
            (0..world.random.random_range(10..60)).try_for_each(|_| world.turn())?;
            check.map_or(Ok(()), |closed| world.agree(closed))
        };
        play().map_err(|it| format!("at {}: {it}", world.stop.0.hong_kong()))?;
        if flaw == Some(Flaw::Amnesia) && check.is_some() {
            world.venue.parts = None;
            std::fs::remove_dir_all(world.venue.state()).unwrap();
        }
    }
    world.finish()
}

impl World {
    fn new(seed: u64, flaw: Option<Flaw>) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let ring_records = *[16, 32, 128, 2048].choose(&mut random).unwrap();
        let mut venue = Venue::new(seed, ring_records, random.random_ratio(1, 4));
        let sessions = SESSIONS.map(|(comp_id, broker)| (CompId::new(comp_id), BrokerId(broker)));
        let plant = flaw.and_then(|it| {
            if let Flaw::Seen(it) = it {
                Some(it)
            } else {
                None
            }
        });
        let auditor = Auditor::new(&venue.feed(), venue.securities(), &sessions, (seed, plant));
        let client = |(at, (comp_id, _))| Client::new(at, comp_id, random.random());
        let clients = sessions.into_iter().enumerate().map(client).collect();
        venue.start().unwrap();
        let (now, midnight, _) = venue.parts.as_ref().unwrap().order_entry.market_time();
        Self {
            random,
            venue,
            auditor: auditor.unwrap(),
            clients,
            stalled_until: [clock::now(); ACTORS],
            stop: (now, midnight),
            calm: false,
            fault: None,
            faults: 0,
            ring_records,
            full_rings: 0,
        }
    }

    /// Lets a little time pass, and gives most actors a turn.
    fn turn(&mut self) -> Result<(), String> {
        let longest = if self.calm { 10_000 } else { 3000 };
        simulated::advance(Duration::from_micros(self.random.random_range(1..longest)));
        if !self.calm {
            self.make_trouble();
            self.send_requests();
        }
        let now = clock::now();
        let awake = self
            .stalled_until
            .map(|until| now >= until && self.random.random_ratio(7, 8));
        if self.venue.parts.is_none() && awake[Actor::Restart as usize] {
            let fuse = (!self.calm && self.random.random_ratio(1, 4))
                .then(|| self.random.random_range(0..20));
            simulated::crash_after(fuse);
            self.venue.start()?;
        }
        self.poll_exchange(now, |actor| awake[actor as usize]);
        for (client, &reads) in self
            .clients
            .iter_mut()
            .zip(&awake[Actor::FirstClient as usize..])
        {
            if let Some(parts) = self.venue.parts.as_mut().filter(|_| reads) {
                client.connect(&mut parts.order_entry, &mut self.auditor);
            }
            client.poll(&mut self.random, reads, &mut self.auditor)?;
        }
        if awake[Actor::Handler as usize] {
            self.auditor.listen(now).map_err(|it| it.to_string())?;
        }
        self.auditor
            .report()
            .details
            .into_iter()
            .next()
            .map_or(Ok(()), Err)
    }

    fn make_trouble(&mut self) {
        let random = &mut self.random;
        match random.random_range(0..200) {
            0..2 => {
                let scale = *[4, 40, 400].choose(random).unwrap();
                simulated::crash_after(Some(random.random_range(0..scale)));
            }
            2..6 => self.clients[random.random_range(0..SESSIONS.len())].cut(),
            6..14 => self.fault = Some(self.auditor.fault()),
            14..26 => {
                let time = Duration::from_millis(random.random_range(1..80));
                self.stalled_until[random.random_range(0..ACTORS)] = clock::now() + time;
            }
            _ => {}
        }
    }

    /// A great burst to a stalled reader overflows the exchange's outbox into its spool.
    fn send_requests(&mut self) {
        let most = match self.random.random_range(0..2000) {
            0 => 1000,
            1..60 => 60,
            _ => 3,
        };
        let at = self.random.random_range(0..SESSIONS.len());
        if self.clients[at].is_logged_on(self.stop.1) {
            (0..self.random.random_range(most / 2..=most))
                .for_each(|_| self.clients[at].request(&mut self.auditor));
        }
    }

    fn poll_exchange(&mut self, now: Instant, awake: impl Fn(Actor) -> bool) {
        let Self {
            venue,
            stop,
            calm,
            fault,
            faults,
            ring_records,
            full_rings,
            ..
        } = self;
        venue.work(|parts| {
            let entry = &mut parts.order_entry;
            entry.sequencer.jump_to(now, stop.0);
            entry.sequencer.set_pace(
                now,
                crate::sequencer::Pace {
                    speed: Speed::default(),
                    is_paused: *calm,
                },
            );
            if let Some(request) = fault {
                let request: FaultRequest = serde_json::from_value(request.clone()).unwrap();
                let mut injection = request.resolve(&parts.control.0.accounts, *faults).unwrap();
                injection.time = entry.market_time().0;
                *faults += u64::from(
                    fault
                        .take_if(|_| {
                            entry
                                .sequencer
                                .submit(&[Command::Inject(injection)])
                                .is_some()
                        })
                        .is_some(),
                );
            }
            _ = awake(Actor::Reading) && entry.receive(now);
            *full_rings += u64::from(entry.overview().ring_depths[0] == *ring_records);
            _ = awake(Actor::Engine) && parts.matcher.poll();
            _ = awake(Actor::Writing) && entry.respond();
            _ = awake(Actor::Feed) && parts.feed.poll(now);
            _ = awake(Actor::Archive) && parts.archive.poll(Duration::ZERO);
            if awake(Actor::Passwords) {
                parts.passwords.poll();
            }
        });
    }

    /// Ends the trouble, and waits until the reports, the feed and the engine agree.
    fn agree(&mut self, closed: bool) -> Result<(), String> {
        simulated::crash_after(None);
        (self.calm, self.fault) = (true, Some(json!({ "kind": "clear" })));
        let deadline = clock::now() + PATIENCE;
        loop {
            (0..4).try_for_each(|_| self.turn())?;
            match self.problem(closed) {
                Some(problem) if clock::now() >= deadline => return Err(problem),
                Some(_) => {}
                None => break,
            }
        }
        self.calm = false;
        Ok(())
    }

    fn problem(&mut self, closed: bool) -> Option<String> {
        let Some(parts) = &self.venue.parts else {
            return Some("the exchange is down".into());
        };
        let engine = parts.matcher.engine();
        let is_idle = self.fault.is_none()
            && engine.now() >= self.stop.0
            && !engine.is_busy()
            && parts.order_entry.overview().ring_depths == [0; 2]
            && parts.feed.traffic().ring_depth == 0;
        if !is_idle {
            return Some("the exchange does not finish its work".into());
        }
        if let Some(at) = self
            .clients
            .iter()
            .position(|it| !it.is_logged_on(self.stop.1))
        {
            return Some(format!("{} cannot log on again", SESSIONS[at].0));
        }
        self.auditor
            .check([self.venue.has_crowd, closed], |code, side| {
                engine.levels(code, side).collect()
            })
    }

    /// Every connection must be let go, and the journal must replay to the same events.
    fn finish(mut self) -> Result<Outcome, String> {
        self.clients.iter_mut().for_each(Client::cut);
        self.calm = true;
        for _ in 0..30 {
            simulated::advance(Duration::from_millis(100));
            self.poll_exchange(clock::now(), |_| true);
        }
        if let open @ 1.. = self
            .venue
            .parts
            .take()
            .unwrap()
            .order_entry
            .open_connections()
        {
            return Err(format!("{open} connections outlive their clients"));
        }
        let replayed = crate::replay(self.venue.state(), None).map_err(|it| it.to_string())?;
        replayed.first_difference.map_or(Ok(()), Err)?;
        let mut report = self.auditor.report();
        (report.faults, report.reconnections) = (
            self.faults,
            self.clients.iter().map(|it| it.logons - 1).sum(),
        );
        let mut digests: Vec<_> = self.clients.iter().map(|it| it.digest).collect();
        for name in [
            "engine.journal",
            "sessions.journal",
            "sessions.length",
            "feed.numbers",
        ] {
            let bytes = std::fs::read(self.venue.state().join(name)).unwrap();
            digests.push(crc_fast::crc32_iscsi(&bytes));
        }
        Ok(Outcome {
            report,
            crashes: self.venue.crashes,
            full_rings: self.full_rings,
            digests,
        })
    }
}
