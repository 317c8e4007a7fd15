//! Takes the exchange through each day. Its clock stands still, and jumps from stop to stop while
//! requests are in flight. At the end of each session, and after the close, all is compared.

use std::fs::File;
use std::time::{Duration, Instant};

use serde_json::json;

use super::context::Context;
use super::faults::FaultGenerator;
use super::observer::{Conditions, Observer};
use super::plant::Plant;
use super::report::Report;
use super::session::Session;
use super::settings::Settings;
use super::timetable;
use crate::feed::Market;
use crate::flow::Flow;
use crate::{Control, Error};

/// How long all may take to agree once nothing more is sent.
const AGREEMENT_TIMEOUT: Duration = Duration::from_secs(10);
/// How long the first day's connections are given to close before descriptors are counted.
const FIRST_CLOSE_DELAY: Duration = Duration::from_millis(200);
/// How far resident memory may lie above its level after the first day.
const MEMORY_MARGIN: u64 = 32 << 20;
const FAULT_INTERVAL: Duration = Duration::from_millis(150);
/// A stop gets at least this much real time for each unit of its weight.
const MIN_TIME_PER_WEIGHT: Duration = Duration::from_millis(2);
/// After a delay, the requests that are overdue beyond these are left out.
const MAX_SENDS_PER_POLL: usize = 1000;
const START_OF_DAY: &str = "08:59:00";

/// Runs a soak on an exchange whose day has not opened. `progress` hears of each completed day.
pub fn run(settings: &Settings, mut progress: impl FnMut(&Report)) -> Result<Report, Error> {
    settings.validate()?;
    let start = Instant::now();
    let mut soak = Soak::start(settings)?;
    for day in 1..=settings.days {
        let share = f64::from(day) / f64::from(settings.days);
        soak.run_day(start + settings.duration.mul_f64(share))?;
        let report = &mut soak.context.report;
        if report.violations > 0 {
            break;
        }
        report.days = day;
        progress(report);
    }
    let counts = soak.observer.counts();
    Ok(Report {
        duration_s: start.elapsed().as_millis() as f64 / 1000.0,
        feed_gaps: counts.gaps,
        feed_refreshes: counts.refreshes,
        ..soak.context.report
    })
}

struct Soak<'a> {
    settings: &'a Settings,
    context: Context,
    observer: Observer,
    sessions: Vec<Session>,
    faults: FaultGenerator,
    next_fault: Instant,
    /// Whether the exchange has a crowd, whose orders and trades are not ours.
    has_crowd: bool,
    /// The time that the last day spent on other things than sending.
    overhead: Duration,
    /// What a planted flaw has leaked.
    leaked_memory: Vec<Vec<u8>>,
    leaked_files: Vec<File>,
}

impl<'a> Soak<'a> {
    /// Stops the exchange's clock, joins its feed, and waits until the handler is current.
    fn start(settings: &'a Settings) -> Result<Self, Error> {
        let status = settings.control.post("speed", &json!({ "speed": 0 }))?;
        let observer = Observer::join(&settings.feed)?;
        let market = Market::learn(&settings.feed)?;
        let flow = Flow::new(market.listed(), &settings.part_a, settings.seed, 0)?;
        // Its sockets are not needed again.
        drop(market);
        let brokers = settings.logins.iter().map(|login| login.broker).collect();
        let comp_ids = settings.logins.iter().map(|login| login.comp_id).collect();
        let mut soak = Self {
            settings,
            context: Context::new(flow, brokers, settings.seed, settings.plant),
            observer,
            sessions: Vec::new(),
            faults: FaultGenerator::new(settings.seed, comp_ids),
            next_fault: Instant::now(),
            has_crowd: !status["crowd"].is_null(),
            overhead: Duration::ZERO,
            leaked_memory: Vec::new(),
            leaked_files: Vec::new(),
        };
        soak.await_agreement(|_| None)?;
        Ok(soak)
    }

    /// Aims to be done at `end`. A violation cuts the day short.
    fn run_day(&mut self, end: Instant) -> Result<(), Error> {
        let control = &self.settings.control;
        let began = Instant::now();
        for login in &self.settings.logins {
            self.sessions
                .push(Session::log_on(self.settings.lookup, login)?);
        }
        let stops = timetable::stops(&control.get("status")?);
        let available = end.saturating_duration_since(began + self.overhead);
        let total_weight: u32 = stops.iter().map(|stop| stop.weight).sum();
        let mut time_sending = Duration::ZERO;
        for (index, stop) in stops.iter().enumerate() {
            control.post("clock", &json!({ "time": stop.time() }))?;
            let duration = (available / total_weight).max(MIN_TIME_PER_WEIGHT) * stop.weight;
            time_sending += self.trade(duration)?;
            if stop.is_checked {
                self.check_market(Conditions {
                    others_trade: self.has_crowd,
                    is_closed: index + 1 == stops.len(),
                })?;
            }
            if self.context.report.violations > 0 {
                return Ok(());
            }
        }
        for session in self.sessions.drain(..) {
            session.log_out()?;
        }
        control.post("next-day", &json!({ "time": START_OF_DAY }))?;
        self.plant_leak();
        self.check_for_leaks()?;
        self.overhead = began.elapsed() - time_sending;
        Ok(())
    }

    /// Sends requests and injects faults for a while, and returns how long that really took.
    fn trade(&mut self, duration: Duration) -> Result<Duration, Error> {
        let start = Instant::now();
        let mut sent = 0;
        while start.elapsed() < duration {
            let due = (start.elapsed().as_secs_f64() * f64::from(self.settings.rate)) as usize + 1;
            for _ in 0..due.saturating_sub(sent).min(MAX_SENDS_PER_POLL) {
                let session = self.context.flow.below(self.sessions.len());
                self.sessions[session].send(&mut self.context)?;
            }
            sent = due;
            if self.settings.faults && Instant::now() >= self.next_fault {
                // The fault is to meet these requests in flight.
                self.poll_sessions();
                self.inject_fault()?;
            }
            self.poll()?;
        }
        Ok(start.elapsed())
    }

    fn inject_fault(&mut self) -> Result<(), Error> {
        let fault = self.faults.next_fault();
        match self.settings.control.post("faults", &fault) {
            Ok(_) => self.context.report.faults += 1,
            // An earlier fault has taken that session's connection already.
            Err(Error::Declined(409, _)) => {}
            Err(error) => return Err(error),
        }
        self.next_fault = Instant::now() + FAULT_INTERVAL;
        Ok(())
    }

    fn poll_sessions(&mut self) {
        for session in &mut self.sessions {
            session.poll(self.settings, &mut self.context);
        }
    }

    fn poll(&mut self) -> Result<(), Error> {
        self.poll_sessions();
        self.observer
            .poll(Duration::from_millis(1), Instant::now, &mut self.context)
    }

    /// Goes on receiving until nothing is awaited and `find_problem` finds none. One that outlasts
    /// the timeout is a violation.
    fn await_agreement(
        &mut self,
        mut find_problem: impl FnMut(&mut Self) -> Option<String>,
    ) -> Result<(), Error> {
        let start = Instant::now();
        let mut next_check = start;
        loop {
            self.poll()?;
            let check_began = Instant::now();
            if check_began < next_check {
                continue;
            }
            let problem = self
                .sessions
                .iter()
                .find_map(Session::problem)
                .or_else(|| self.observer.recovery_problem())
                .or_else(|| find_problem(self));
            let Some(problem) = problem else {
                return Ok(());
            };
            if start.elapsed() >= AGREEMENT_TIMEOUT {
                self.context.report.add_violation(problem);
                return Ok(());
            }
            // A comparison of large books must not keep the sockets waiting.
            next_check = Instant::now() + 4 * check_began.elapsed();
        }
    }

    /// Pauses the exchange, and compares the reports, the feed and the engine.
    fn check_market(&mut self, conditions: Conditions) -> Result<(), Error> {
        let control = &self.settings.control;
        control.post("pause", &json!({}))?;
        if self.settings.faults {
            control.post("faults", &json!({ "kind": "clear" }))?;
        }
        self.await_agreement(|soak| soak.difference(conditions))?;
        let report = &mut self.context.report;
        self.context.ledger.count_and_clear(report);
        if !self.settings.faults && report.trades_not_on_feed > 0 {
            report.add_violation("the feed lost trades, though no fault was injected");
        }
        if !conditions.is_closed {
            report.book_checks += 1;
        }
        control.post("resume", &json!({}))?;
        Ok(())
    }

    fn difference(&self, conditions: Conditions) -> Option<String> {
        let blotters = self.sessions.iter().map(Session::blotter);
        let difference = self
            .observer
            .difference_from_reports(blotters, &self.context, conditions);
        if difference.is_some() || conditions.is_closed {
            return difference;
        }
        let round = self.context.report.book_checks as usize;
        self.observer
            .difference_from_engine(&self.settings.control, round)
            .unwrap_or_else(|error| Some(error.to_string()))
    }

    fn plant_leak(&mut self) {
        match self.settings.plant {
            Some(Plant::Memory) => self.leaked_memory.push(vec![1; 40 << 20]),
            Some(Plant::Descriptor) => self.leaked_files.extend(File::open("/dev/null").ok()),
            _ => {}
        }
    }

    /// Connections take a moment to close, so the descriptors are given time to return.
    fn check_for_leaks(&mut self) -> Result<(), Error> {
        let fewest = self.context.report.descriptors.iter().copied().min();
        let began = Instant::now();
        let mut usage = ResourceUsage::default();
        self.await_agreement(|soak| {
            if fewest.is_none() && began.elapsed() < FIRST_CLOSE_DELAY {
                return Some("the first day's connections are still closing".into());
            }
            // These come and go, and count as the exchange's when it shares our process.
            soak.observer.leave_refresh_channels();
            let Some(latest) = ResourceUsage::query(&soak.settings.control) else {
                return Some("control does not tell the memory and the descriptors".into());
            };
            usage = latest;
            let fewest = fewest?;
            let open = usage.descriptors;
            (open > fewest).then(|| format!("{open} descriptors are open, where {fewest} were"))
        })?;
        let report = &mut self.context.report;
        if let Some(&first) = report.resident_bytes.first()
            && usage.resident_bytes > first + MEMORY_MARGIN
        {
            report.add_violation(format!(
                "resident memory has grown from {} to {} MiB",
                first >> 20,
                usage.resident_bytes >> 20
            ));
        }
        report.resident_bytes.push(usage.resident_bytes);
        report.descriptors.push(usage.descriptors);
        report.disk_bytes.push(usage.disk_bytes);
        Ok(())
    }
}

/// Of the exchange's process.
#[derive(Default)]
struct ResourceUsage {
    resident_bytes: u64,
    descriptors: u64,
    disk_bytes: u64,
}

impl ResourceUsage {
    fn query(control: &Control) -> Option<Self> {
        let status = control.get("status").ok()?;
        Some(Self {
            resident_bytes: status["resident_bytes"].as_u64()?,
            descriptors: status["descriptors"].as_u64()?,
            // An earlier release does not tell.
            disk_bytes: status["disk"]["used_bytes"].as_u64().unwrap_or(0),
        })
    }
}
