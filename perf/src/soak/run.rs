//! Takes the exchange through each day. Its clock stands still, and jumps from stop to stop while
//! requests are in flight. At the end of each session, and after the close, all is compared.

use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::blotter::Shared;
use super::desk::Desk;
use super::ledger::Ledger;
use super::mischief::Mischief;
use super::observer::Observer;
use super::{Plant, Report, Settings};
use crate::Error;
use crate::feed::Market;
use crate::flow::Flow;

/// How long all may take to agree once nothing more is sent.
const PATIENCE: Duration = Duration::from_secs(10);
/// How far resident memory may lie above its level after the first day.
const MEMORY_MARGIN: u64 = 32 << 20;
const FAULT_PAUSE: Duration = Duration::from_millis(150);
/// A session of continuous trading has so many stops, each with this many times an auction's share.
const SESSION_STOPS: u32 = 8;
const SESSION_WEIGHT: u32 = 3;
const DAWN: &str = "08:59:00";

struct Stop {
    /// The second of the day.
    second: u32,
    weight: u32,
    /// Whether all is compared afterwards.
    checks: bool,
}

struct Soak<'a> {
    settings: &'a Settings,
    shared: Shared,
    observer: Observer,
    desks: Vec<Desk>,
    mischief: Mischief,
    next_fault: Instant,
    /// Whether the exchange has a crowd, whose orders and trades are not ours.
    others: bool,
    /// The time that the last day spent on other things than sending.
    overhead: Duration,
    planted: Vec<(Vec<u8>, Option<std::fs::File>)>,
}

/// Runs a soak on an exchange whose day has not opened. `progress` hears of each completed day.
pub fn run(settings: &Settings, mut progress: impl FnMut(&Report)) -> Result<Report, Error> {
    if settings.days == 0
        || settings.rate == 0
        || settings.logins.is_empty()
        || settings.duration.as_secs() > 365 * 86_400
    {
        return Err(Error::Usage(
            "a soak needs a day, a session and a rate, and lasts at most a year".into(),
        ));
    }
    if settings.days == 1 && matches!(settings.plant, Some(Plant::Memory | Plant::Descriptor)) {
        return Err(Error::Usage(
            "that flaw shows only from the second day".into(),
        ));
    }
    let (start, status) = (
        Instant::now(),
        settings.control.post("speed", &json!({ "speed": 0 }))?,
    );
    let observer = Observer::join(&settings.feed)?;
    let flow = Flow::new(
        Market::learn(&settings.feed)?.listed(),
        &settings.part_a,
        settings.seed,
        0,
    )?;
    let (ledger, report) = (
        Ledger::new(settings.logins.iter().map(|it| it.broker).collect()),
        Report {
            seed: settings.seed,
            ..Report::default()
        },
    );
    let mut soak = Soak {
        settings,
        shared: Shared {
            flow,
            ledger,
            report,
            plant: settings.plant,
        },
        observer,
        desks: Vec::new(),
        mischief: Mischief::new(settings.seed, settings.logins.iter().map(|it| it.comp_id)),
        next_fault: start,
        others: !status["crowd"].is_null(),
        overhead: Duration::ZERO,
        planted: Vec::new(),
    };
    soak.agree(|_| None)?;
    for day in 1..=settings.days {
        soak.play_day(
            start
                + settings
                    .duration
                    .mul_f64(f64::from(day) / f64::from(settings.days)),
        )?;
        if soak.shared.report.violations > 0 {
            break;
        }
        soak.shared.report.days = day;
        progress(&soak.shared.report);
    }
    let (counts, duration_s) = (
        soak.observer.handler.counts(),
        start.elapsed().as_millis() as f64 / 1000.0,
    );
    Ok(Report {
        duration_s,
        feed_gaps: counts.gaps,
        feed_refreshes: counts.refreshes,
        ..soak.shared.report
    })
}

/// One stop for each period that lasts at all, and several for a session.
fn stops(status: &Value) -> Vec<Stop> {
    let second = |period: &Value| {
        period["from"]
            .as_str()
            .unwrap_or_default()
            .split(':')
            .fold(0, |sum, it| sum * 60 + it.parse().unwrap_or(0))
    };
    let (periods, mut stops) = (
        status["timetable"]
            .as_array()
            .map_or(&[][..], Vec::as_slice),
        Vec::new(),
    );
    for pair in periods
        .windows(2)
        .skip(1)
        .filter(|pair| second(&pair[0]) < second(&pair[1]))
    {
        let (from, length) = (second(&pair[0]), second(&pair[1]) - second(&pair[0]));
        if pair[0]["period"] == "morning" || pair[0]["period"] == "afternoon" {
            let stop = |at| Stop {
                second: from + length * at / SESSION_STOPS,
                weight: SESSION_WEIGHT,
                checks: at + 1 == SESSION_STOPS,
            };
            stops.extend((0..SESSION_STOPS).map(stop));
        } else {
            stops.push(Stop {
                second: from,
                weight: 1,
                checks: false,
            });
        }
    }
    stops.extend(periods.last().map(|close| Stop {
        second: second(close),
        weight: 1,
        checks: true,
    }));
    stops
}

impl Soak<'_> {
    fn play_day(&mut self, end: Instant) -> Result<(), Error> {
        let (
            Settings {
                control,
                lookup,
                logins,
                ..
            },
            began,
        ) = (self.settings, Instant::now());
        self.desks = logins
            .iter()
            .map(|login| Desk::open(*lookup, login))
            .collect::<Result<_, _>>()?;
        let stops = stops(&control.get("status")?);
        let (time, weights) = (
            end.saturating_duration_since(began + self.overhead),
            stops.iter().map(|it| it.weight).sum::<u32>(),
        );
        let mut sending = Duration::ZERO;
        for (
            at,
            Stop {
                second,
                weight,
                checks,
            },
        ) in stops.iter().enumerate()
        {
            control.post("clock", &json!({ "time": format!("{:02}:{:02}:{:02}", second / 3600, second / 60 % 60, second % 60) }))?;
            sending += self.trade((time / weights).max(Duration::from_millis(2)) * *weight)?;
            if *checks {
                self.check(at + 1 == stops.len())?;
            }
            if self.shared.report.violations > 0 {
                return Ok(());
            }
        }
        self.desks.drain(..).try_for_each(Desk::close)?;
        control.post("next-day", &json!({ "time": DAWN }))?;
        self.check_process()?;
        self.overhead = began.elapsed() - sending;
        Ok(())
    }

    /// Returns how long it took.
    fn trade(&mut self, time: Duration) -> Result<Duration, Error> {
        let (
            Settings {
                control,
                rate,
                faults,
                ..
            },
            start,
            mut sent,
        ) = (self.settings, Instant::now(), 0);
        while start.elapsed() < time {
            let due = (start.elapsed().as_secs_f64() * f64::from(*rate)) as usize + 1;
            for _ in 0..due.saturating_sub(sent).min(1000) {
                let desk = self.shared.flow.below(self.desks.len());
                self.desks[desk].send(&mut self.shared)?;
            }
            sent = due;
            if *faults && Instant::now() >= self.next_fault {
                self.desks
                    .iter_mut()
                    .for_each(|desk| desk.exchange(self.settings, &mut self.shared));
                match control.post("faults", &self.mischief.next()) {
                    // An earlier fault has taken that session's connection already.
                    Err(Error::Declined(409, _)) => {}
                    result => self.shared.report.faults += result.map(|_| 1)?,
                }
                self.next_fault = Instant::now() + FAULT_PAUSE;
            }
            self.exchange()?;
        }
        Ok(start.elapsed())
    }

    fn exchange(&mut self) -> Result<(), Error> {
        self.desks
            .iter_mut()
            .for_each(|desk| desk.exchange(self.settings, &mut self.shared));
        self.observer
            .poll(Duration::from_millis(1), Instant::now, &mut self.shared)
    }

    /// Goes on receiving until nothing is awaited and `problem` finds none, or else notes it.
    fn agree(&mut self, mut problem: impl FnMut(&mut Self) -> Option<String>) -> Result<(), Error> {
        let (start, mut next_look) = (Instant::now(), Instant::now());
        loop {
            self.exchange()?;
            if Instant::now() < next_look {
                continue;
            }
            let (looked, behind) = (Instant::now(), !self.observer.handler.is_current());
            let awaited = self
                .desks
                .iter()
                .find_map(Desk::problem)
                .or(behind.then(|| "the feed handler does not recover".into()));
            match awaited.or_else(|| problem(self)) {
                None => return Ok(()),
                Some(problem) if start.elapsed() >= PATIENCE => {
                    self.shared.report.violation(problem);
                    return Ok(());
                }
                // A comparison of great books must not keep the sockets waiting.
                Some(_) => next_look = Instant::now() + 4 * looked.elapsed(),
            }
        }
    }

    fn check(&mut self, closed: bool) -> Result<(), Error> {
        let (control, turn) = (
            &self.settings.control,
            self.shared.report.book_checks as usize,
        );
        control.post("pause", &json!({}))?;
        if self.settings.faults {
            control.post("faults", &json!({ "kind": "clear" }))?;
        }
        self.agree(
            |Self {
                 desks,
                 shared,
                 observer,
                 others,
                 ..
             }| {
                let blotters = Vec::from_iter(desks.iter().map(|it| &it.blotter));
                let problem = observer.problem(&blotters, shared, [*others, closed]);
                if problem.is_some() || closed {
                    return problem;
                }
                observer
                    .difference_from_engine(control, turn)
                    .unwrap_or_else(|it| Some(it.to_string()))
            },
        )?;
        self.shared.ledger.settle(&mut self.shared.report);
        if !self.settings.faults && self.shared.report.trades_not_on_feed > 0 {
            self.shared
                .report
                .violation("the feed lost trades, though no fault was injected");
        }
        self.shared.report.book_checks += u64::from(!closed);
        control.post("resume", &json!({})).map(drop)
    }

    /// Connections take a moment to close, so the descriptors are given time to return.
    fn check_process(&mut self) -> Result<(), Error> {
        match self.settings.plant {
            Some(Plant::Memory) => self.planted.push((vec![1; 40 << 20], None)),
            Some(Plant::Descriptor) => self
                .planted
                .push((Vec::new(), std::fs::File::open("/dev/null").ok())),
            _ => {}
        }
        let (control, mut latest) = (&self.settings.control, [0; 2]);
        let level = self.shared.report.descriptors.iter().copied().min();
        let settled = Instant::now()
            + if level.is_none() {
                Duration::from_millis(200)
            } else {
                Duration::ZERO
            };
        self.agree(|soak| {
            if Instant::now() < settled {
                return Some("the first day's connections are still closing".into());
            }
            // These come and go, and count as the exchange's when it shares our process.
            soak.observer.handler.leave_refresh_channels();
            let status = control.get("status").unwrap_or_default();
            let Some(readings) = status["resident_bytes"]
                .as_u64()
                .zip(status["descriptors"].as_u64())
            else {
                return Some("control does not tell the memory and the descriptors".into());
            };
            latest = readings.into();
            let high = level.is_some_and(|level| latest[1] > level);
            high.then(|| {
                format!(
                    "{} descriptors are open, where {} were",
                    latest[1],
                    level.unwrap_or(0)
                )
            })
        })?;
        let ([memory, descriptors], report) = (latest, &mut self.shared.report);
        if let Some(first) = report
            .resident_bytes
            .first()
            .filter(|&first| memory > first + MEMORY_MARGIN)
        {
            report.violation(format!(
                "resident memory has grown from {} to {} MiB",
                first >> 20,
                memory >> 20
            ));
        }
        report.resident_bytes.push(memory);
        report.descriptors.push(descriptors);
        Ok(())
    }
}
