//! One seed's run: a trading day and the next morning, with every kind of failure.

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
use super::venue::{Choices, DROP_COPY, SESSIONS, Venue};
use crate::config::Account;
use crate::config::Protocol;
use crate::faults::FaultRequest;
use crate::journal::day_folder::{ENGINE, FEED, SESSIONS as SESSIONS_JOURNAL};
use crate::recovery::replay;
use crate::runtime::market_clock::Speed;
use crate::runtime::{clock, simulated};
use crate::sequencer::Pace;

/// How long all may take to agree once the failures have stopped.
const AGREEMENT_TIMEOUT: Duration = Duration::from_secs(20);

const TURNS_TO_CHANGE_DAY: u32 = 40;

/// A time that the clock jumps to.
struct Stop {
    /// Counted from the first day, which is 0.
    day: u64,
    hour: u64,
    minute: u64,
    check: Check,
}

/// Whether everything is compared at a stop.
#[derive(Clone, Copy, PartialEq)]
enum Check {
    No,
    WhileOpen,
    AfterClose,
}

const fn stop(day: u64, hour: u64, minute: u64, check: Check) -> Stop {
    Stop {
        day,
        hour,
        minute,
        check,
    }
}

const STOPS: [Stop; 13] = [
    stop(0, 9, 0, Check::No),
    stop(0, 9, 15, Check::No),
    stop(0, 9, 21, Check::No),
    stop(0, 9, 30, Check::No),
    stop(0, 11, 0, Check::WhileOpen),
    stop(0, 12, 30, Check::No),
    stop(0, 15, 0, Check::WhileOpen),
    stop(0, 16, 1, Check::No),
    stop(0, 16, 6, Check::No),
    stop(0, 16, 9, Check::No),
    stop(0, 16, 11, Check::AfterClose),
    stop(1, 9, 0, Check::No),
    stop(1, 10, 0, Check::WhileOpen),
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
    Housekeeper,
    Checkpoints,
    Handler,
    Restart,
    FirstClient,
}

const ACTORS: usize = Actor::FirstClient as usize + SESSIONS.len();

/// A flaw that the checks must find.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Flaw {
    /// In what the auditor sees.
    Planted(Plant),
    /// After each comparison the exchange loses its state folder.
    LostState,
}

#[derive(Debug, PartialEq)]
pub(super) struct Outcome {
    pub(super) report: Report,
    pub(super) crashes: u64,
    /// Turns in which the ring of commands was full.
    pub(super) full_rings: u64,
    pub(super) reloads: u64,
    pub(super) damaged_checkpoints: u64,
    pub(super) removed_days: u64,
    /// Checksums of all that each client was sent, and then of each file in the state folder.
    pub(super) digests: Vec<u32>,
}

struct World {
    random: ChaCha8Rng,
    venue: Venue,
    accounts: Vec<Account>,
    auditor: Auditor,
    clients: Vec<Client>,
    drop_copy: Client,
    /// By actor.
    stalled_until: [Instant; ACTORS],
    /// The market time of the present stop.
    stop_time: Timestamp,
    /// The midnight with which that day began.
    day_start: Timestamp,
    /// While calm, nothing is sent and nothing goes wrong.
    is_calm: bool,
    /// A fault that waits to be handed to the engine.
    next_fault: Option<Value>,
    faults: u64,
    full_rings: u64,
    damaged_checkpoints: u64,
}

pub(super) fn run(seed: u64, flaw: Option<Flaw>) -> Result<Outcome, String> {
    simulated::reset();
    let mut world = World::new(seed, flaw);
    let first_midnight = world.day_start;
    for stop in STOPS {
        world.day_start = first_midnight + Duration::from_secs(24 * 3600 * stop.day);
        world.stop_time =
            world.day_start + Duration::from_secs(3600 * stop.hour + 60 * stop.minute);
        if let Err(problem) = world.play(stop.check) {
            return Err(format!("at {}: {problem}", world.stop_time.hong_kong()));
        }
        if flaw == Some(Flaw::LostState) && stop.check != Check::No {
            world.venue.kill();
            std::fs::remove_dir_all(world.venue.state_folder()).unwrap();
        }
    }
    world.finish()
}

impl World {
    fn new(seed: u64, flaw: Option<Flaw>) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut venue = Venue::new(Choices {
            seed,
            ring_capacity: *[16, 32, 128, 2048].choose(&mut random).unwrap(),
            has_crowd: random.random_ratio(1, 4),
            syncs: random.random_ratio(1, 4),
            checkpoint_bytes: *[8 << 10, 32 << 10, 1 << 30].choose(&mut random).unwrap(),
            keep_days: *[None, Some(0)].choose(&mut random).unwrap(),
        });
        let sessions =
            SESSIONS.map(|session| (CompId::new(session.comp_id), BrokerId(session.broker)));
        let plant = match flaw {
            Some(Flaw::Planted(plant)) => Some(plant),
            _ => None,
        };
        let auditor = Auditor::new(&venue.feed(), venue.securities(), &sessions, (seed, plant));
        let protocols = [Protocol::Binary, Protocol::Fix];
        let mut clients = Vec::new();
        for (place, (comp_id, _)) in sessions.into_iter().enumerate() {
            let protocol = *protocols.choose(&mut random).unwrap();
            clients.push(Client::new(Some(place), comp_id, protocol, random.random()));
        }
        let protocol = *protocols.choose(&mut random).unwrap();
        let drop_copy = Client::new(None, CompId::new(DROP_COPY), protocol, false);
        venue.start().unwrap();
        let sequencer = &venue.parts().unwrap().sequencer;
        Self {
            stop_time: sequencer.market_time(),
            day_start: sequencer.day().start(),
            random,
            accounts: venue.accounts(),
            venue,
            auditor: auditor.unwrap(),
            clients,
            drop_copy,
            stalled_until: [clock::now(); ACTORS],
            is_calm: false,
            next_fault: None,
            faults: 0,
            full_rings: 0,
            damaged_checkpoints: 0,
        }
    }

    fn play(&mut self, check: Check) -> Result<(), String> {
        // A change of day takes many turns, each of which may fail.
        let changes_day = self
            .venue
            .parts()
            .is_none_or(|parts| parts.sequencer.day().start() < self.day_start);
        let extra_turns = if changes_day { TURNS_TO_CHANGE_DAY } else { 0 };
        for _ in 0..extra_turns + self.random.random_range(10..60) {
            self.turn()?;
        }
        match check {
            Check::No => Ok(()),
            _ => self.await_agreement(check),
        }
    }

    /// Lets a little time pass, and gives most actors a turn.
    fn turn(&mut self) -> Result<(), String> {
        let longest_us = if self.is_calm { 10_000 } else { 3000 };
        simulated::advance(Duration::from_micros(
            self.random.random_range(1..longest_us),
        ));
        if !self.is_calm {
            self.inject_failure();
            self.send_requests();
        }
        let now = clock::now();
        let awake = self
            .stalled_until
            .map(|until| now >= until && self.random.random_ratio(7, 8));
        if self.venue.parts().is_none() && awake[Actor::Restart as usize] {
            let crashes_again = !self.is_calm && self.random.random_ratio(1, 4);
            simulated::crash_after(crashes_again.then(|| self.random.random_range(0..20)));
            self.venue.start()?;
        }
        self.poll_exchange(now, |actor| awake[actor as usize]);
        let clients_awake = &awake[Actor::FirstClient as usize..];
        for (client, &reads) in self.clients.iter_mut().zip(clients_awake) {
            if reads && let Some(parts) = self.venue.parts() {
                client.connect(parts, &mut self.auditor);
            }
            client.poll(&mut self.random, reads, &mut self.auditor)?;
        }
        // It stays away for long, so that it has much to catch up with.
        if (self.is_calm || self.random.random_ratio(1, 100))
            && let Some(parts) = self.venue.parts()
        {
            self.drop_copy.connect(parts, &mut self.auditor);
        }
        self.drop_copy
            .poll(&mut self.random, true, &mut self.auditor)?;
        if awake[Actor::Handler as usize] {
            self.auditor
                .listen(now)
                .map_err(|error| error.to_string())?;
        }
        match self.auditor.report().details.into_iter().next() {
            Some(problem) => Err(problem),
            None => Ok(()),
        }
    }

    /// Now and then: a crash, a cut connection, an injected fault, a stalled actor, a reload or a
    /// damaged checkpoint.
    fn inject_failure(&mut self) {
        let random = &mut self.random;
        match random.random_range(0..200) {
            0..2 => {
                let scale = *[4, 40, 400].choose(random).unwrap();
                simulated::crash_after(Some(random.random_range(0..scale)));
            }
            2..6 => self.clients[random.random_range(0..SESSIONS.len())].cut(),
            6..14 => self.next_fault = Some(self.auditor.fault()),
            14..26 => {
                let time = Duration::from_millis(random.random_range(1..80));
                self.stalled_until[random.random_range(0..ACTORS)] = clock::now() + time;
            }
            26 => self.venue.edit_and_reload(),
            27 => self.damaged_checkpoints += u64::from(self.venue.damage_checkpoint()),
            28 => self.drop_copy.cut(),
            _ => {}
        }
    }

    /// A great burst to a stalled reader makes the exchange hold messages in its store.
    fn send_requests(&mut self) {
        let most = match self.random.random_range(0..2000) {
            0 => 1000,
            1..60 => 60,
            _ => 3,
        };
        let client = &mut self.clients[self.random.random_range(0..SESSIONS.len())];
        if client.is_logged_on(self.day_start) {
            for _ in 0..self.random.random_range(most / 2..=most) {
                client.request(&mut self.auditor);
            }
        }
    }

    fn poll_exchange(&mut self, now: Instant, is_awake: impl Fn(Actor) -> bool) {
        let ring_capacity = self.venue.ring_capacity();
        let pace = Pace {
            speed: Speed::default(),
            is_paused: self.is_calm,
        };
        self.venue.work(|parts| {
            let sequencer = &mut parts.sequencer;
            sequencer.jump_to(now, self.stop_time);
            sequencer.set_pace(now, pace);
            if let Some(request) = &self.next_fault {
                let request: FaultRequest = serde_json::from_value(request.clone()).unwrap();
                let mut fault = request.resolve(&self.accounts, self.faults).unwrap();
                fault.time = sequencer.market_time();
                if sequencer.submit(&[Command::Inject(fault)]).is_some() {
                    self.next_fault = None;
                    self.faults += 1;
                }
            }
            if is_awake(Actor::Reading) {
                sequencer.poll(now);
                parts.order_entry.receive(now, sequencer);
            }
            if sequencer.depth() == ring_capacity {
                self.full_rings += 1;
            }
            if is_awake(Actor::Engine) {
                parts.matcher.poll();
            }
            if is_awake(Actor::Writing) {
                parts.order_entry.respond(sequencer);
            }
            if is_awake(Actor::Feed) {
                parts.feed.poll(now);
            }
            if is_awake(Actor::Archive) {
                parts.archive.poll(Duration::ZERO);
            }
            if is_awake(Actor::Passwords) {
                parts.passwords.poll();
            }
            if is_awake(Actor::Housekeeper) {
                parts.housekeeper.poll();
            }
            if is_awake(Actor::Checkpoints)
                && let Some(checkpointer) = &mut parts.checkpointer
            {
                checkpointer.poll();
            }
        });
    }

    /// Ends the failures, and waits until the reports, the feed and the engine agree.
    fn await_agreement(&mut self, check: Check) -> Result<(), String> {
        simulated::crash_after(None);
        self.is_calm = true;
        self.next_fault = Some(json!({ "kind": "clear" }));
        let deadline = clock::now() + AGREEMENT_TIMEOUT;
        loop {
            for _ in 0..4 {
                self.turn()?;
            }
            match self.disagreement(check) {
                Some(problem) if clock::now() >= deadline => return Err(problem),
                Some(_) => {}
                None => break,
            }
        }
        self.is_calm = false;
        Ok(())
    }

    fn disagreement(&mut self, check: Check) -> Option<String> {
        let has_crowd = self.venue.has_crowd();
        let Some(parts) = self.venue.parts() else {
            return Some("the exchange is down".into());
        };
        let engine = parts.matcher.engine();
        let is_idle = self.next_fault.is_none()
            && engine.now() >= self.stop_time
            && !engine.is_busy()
            && parts.sequencer.depth() == 0
            && parts.order_entry.overview().report_ring_depth == 0
            && parts.feed.traffic().ring_depth == 0;
        if !is_idle {
            return Some("the exchange does not finish its work".into());
        }
        for (client, session) in self.clients.iter().zip(SESSIONS) {
            if !client.is_logged_on(self.day_start) {
                return Some(format!("{} cannot log on again", session.comp_id));
            }
        }
        if self.drop_copy.executions() != self.clients[0].executions() {
            return Some("drop copy differs from the reports".into());
        }
        let is_closed = check == Check::AfterClose;
        self.auditor.check([has_crowd, is_closed], |code, side| {
            engine.levels(code, side).collect()
        })
    }

    /// Every connection must be let go, and the journal must replay to the same events.
    fn finish(mut self) -> Result<Outcome, String> {
        for client in self.clients.iter_mut().chain([&mut self.drop_copy]) {
            client.cut();
        }
        self.is_calm = true;
        for _ in 0..30 {
            simulated::advance(Duration::from_millis(100));
            self.poll_exchange(clock::now(), |_| true);
        }
        let open = self
            .venue
            .parts()
            .unwrap()
            .order_entry
            .server()
            .open_connections();
        if open > 0 {
            return Err(format!("{open} connections outlive their clients"));
        }
        self.venue.kill();
        let folder = self.venue.state_folder();
        let replayed = replay(folder, None).map_err(|error| error.to_string())?;
        if let Some(difference) = replayed.first_difference {
            return Err(difference);
        }
        let mut report = self.auditor.report();
        report.faults = self.faults;
        report.reconnections = self.clients.iter().map(|client| client.logons() - 1).sum();
        let mut digests: Vec<_> = self.clients.iter().map(Client::digest).collect();
        let days = self.venue.days();
        for day in &days {
            for name in [ENGINE, SESSIONS_JOURNAL, FEED] {
                digests.push(crc_fast::crc32_iscsi(
                    &std::fs::read(day.file(name)).unwrap(),
                ));
            }
        }
        Ok(Outcome {
            report,
            crashes: self.venue.crashes(),
            full_rings: self.full_rings,
            reloads: self.venue.edits(),
            damaged_checkpoints: self.damaged_checkpoints,
            removed_days: 2 - days.len() as u64,
            digests,
        })
    }
}
