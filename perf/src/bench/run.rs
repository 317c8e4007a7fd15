//! A bench's rounds, each on an exchange of its own.

use std::num::{NonZeroU8, NonZeroU32};
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::fix_report::{FixRound, Measured};
use super::quickfix::QuickFix;
use super::report::{Floor, Report, Round, Rounds};
use super::venue::{Ran, Venue};
use crate::Error;
use crate::feed::Market;
use crate::host::CpuTicks;
use crate::load::{self, Rate, Settings};

/// With so many rounds at a fixed rate, a bench takes a minute or two.
pub const USUAL_ROUNDS: NonZeroU8 = NonZeroU8::new(9).unwrap();

/// Each load that is compared is preceded by this much, which is not measured.
const WARM_UP: Duration = Duration::from_millis(150);
const INTERRUPTED: &str = "the bench was interrupted";
const SESSIONS: usize = 8;
/// An exchange has sent its reference data once it makes fewer sends than this in so long.
const QUIET_SENDS: u64 = 10;
const QUIET_PERIOD: Duration = Duration::from_millis(20);
const MAX_START_TIME: Duration = Duration::from_secs(10);
/// Each packet goes on lines A and B.
const LINES: f64 = 2.0;

#[derive(Clone, Copy)]
struct Workload {
    rate: Rate,
    duration: Duration,
}

const PACED: Workload = Workload {
    rate: Rate::PerSecond(NonZeroU32::new(20_000).unwrap()),
    duration: Duration::from_millis(700),
};
const FLAT_OUT: Workload = Workload {
    rate: Rate::Max,
    duration: Duration::from_millis(500),
};

/// Runs so many rounds at a fixed rate, half as many flat out, and one that times the stages. After
/// each, `progress` hears how many there are in all. A load that is cut short ends the bench, whose
/// report is then of the rounds before it.
pub fn run<V: Venue>(
    venue: &mut V,
    rounds: NonZeroU8,
    mut progress: impl FnMut(usize),
) -> Result<Report, V::Error> {
    let paced_rounds = usize::from(rounds.get());
    let flat_out_rounds = paced_rounds.div_ceil(2);
    let all_rounds = paced_rounds + flat_out_rounds + 1;
    let ticks_before = CpuTicks::read();
    let mut bench = Bench {
        venue,
        market: None,
        ran: Ran::default(),
        cut_short: None,
    };

    let mut compare = |count: usize, workload| {
        let mut rounds = Vec::new();
        while rounds.len() < count && bench.cut_short.is_none() {
            let round = bench.compare_with_echo(workload);
            progress(all_rounds);
            rounds.extend(round?);
        }
        Ok::<_, V::Error>(rounds)
    };
    let paced = compare(paced_rounds, PACED)?;
    let flat_out = compare(flat_out_rounds, FLAT_OUT)?;
    let mut stages_timed = None;
    if bench.cut_short.is_none() {
        let report = bench.time_stages(FLAT_OUT);
        progress(all_rounds);
        stages_timed = report?;
    }

    let stolen_percent = match (ticks_before, CpuTicks::read()) {
        (Some(before), Some(after)) => after.stolen_percent_since(before),
        _ => 0.0,
    };
    let rounds = Rounds {
        paced,
        flat_out,
        stages_timed,
        cut_short: bench.cut_short,
    };
    Ok(Report::new(&rounds, &bench.ran, stolen_percent))
}

struct Bench<'a, V> {
    venue: &'a mut V,
    /// Learnt in the first round, and the same in all.
    market: Option<Market>,
    /// Of the latest round.
    ran: Ran,
    /// Why the bench ends early.
    cut_short: Option<String>,
}

impl<V: Venue> Bench<'_, V> {
    /// Loads the exchange, and then the echo on the CPU that it has left. `None` if it is cut
    /// short.
    fn compare_with_echo(&mut self, workload: Workload) -> Result<Option<Round>, V::Error> {
        let mut settings = self.start_exchange(workload, false)?;
        settings.warmup = WARM_UP;
        let learnt = self.learn_market(&settings);
        let sends_before = self.venue.feed_sends();
        let report = learnt.and_then(|()| self.load(&settings));
        let sends = self.venue.feed_sends().saturating_sub(sends_before);
        self.ran = self.venue.stop()?;
        let Some(mut report) = report? else {
            return Ok(None);
        };
        let fix = self.load_by_fix(workload)?;
        if self.cut_short.is_some() {
            return Ok(None);
        }
        let measured = |report: &load::Report| Measured {
            latency: report.latency_us,
            rate: report.rate,
        };
        let by_fix = FixRound {
            binary: measured(&report),
            fix: fix.as_ref().map(measured),
            quickfix: self.load_quickfix(&settings)?,
        };
        let ran = &self.ran;
        load::compare_with_echo(&settings, &mut report, ran.cpu, ran.spins)?;
        let mut floor = None;
        if let Rate::PerSecond(rate) = workload.rate {
            let requests = f64::from(rate.get()) * (WARM_UP + workload.duration).as_secs_f64();
            let sends_per_request = LINES * sends as f64 / requests;
            let latency =
                load::multicasting_echo(&settings, &report, ran.cpu, ran.spins, sends_per_request)?;
            floor = Some(Floor {
                sends_per_request,
                latency,
            });
        }
        if is_interrupted(&settings) {
            self.cut_short = Some(INTERRUPTED.into());
            return Ok(None);
        }
        let fix_failures = fix.map(|report| report.failures()).unwrap_or_default();
        Ok(Some(Round {
            report,
            floor,
            by_fix,
            fix_failures,
        }))
    }

    /// The same load on a fresh exchange. `None` if that has no FIX, or the load is cut short.
    fn load_by_fix(&mut self, workload: Workload) -> Result<Option<load::Report>, V::Error> {
        let mut settings = self.start_exchange(workload, false)?;
        settings.warmup = WARM_UP;
        let mut report = Ok(None);
        if let Some(gateway) = self.venue.fix_gateway() {
            for login in &mut settings.logins {
                login.fix = Some(gateway);
            }
            report = self
                .learn_market(&settings)
                .and_then(|()| self.load(&settings));
        }
        self.venue.stop()?;
        Ok(report?)
    }

    /// On the CPU that the exchange has left.
    fn load_quickfix(&self, settings: &Settings) -> Result<Option<Measured>, Error> {
        let Some(program) = self.venue.quickfix_acceptor() else {
            return Ok(None);
        };
        let acceptor = QuickFix::start(program, &settings.logins, self.ran.cpu)?;
        let mut settings = settings.clone();
        for login in &mut settings.logins {
            login.fix = Some(acceptor.gateway());
        }
        let (latency, rate) = load::measure_acknowledger(&settings)?;
        Ok(Some(Measured { latency, rate }))
    }

    /// There is no warm-up, since the stages' times would include it.
    fn time_stages(&mut self, workload: Workload) -> Result<Option<load::Report>, V::Error> {
        let settings = self.start_exchange(workload, true)?;
        let report = self
            .learn_market(&settings)
            .and_then(|()| self.load(&settings));
        self.ran = self.venue.stop()?;
        Ok(report?)
    }

    fn start_exchange(
        &mut self,
        workload: Workload,
        time_stages: bool,
    ) -> Result<Settings, V::Error> {
        let mut settings = self.venue.start(SESSIONS, time_stages)?;
        settings.rate = workload.rate;
        settings.duration = workload.duration;

        Ok(settings)
    }

    fn learn_market(&mut self, settings: &Settings) -> Result<(), Error> {
        if self.market.is_none() {
            self.market = load::learn_market(settings)?;
        }
        self.await_reference_data(settings);
        Ok(())
    }

    fn await_reference_data(&self, settings: &Settings) {
        let deadline = Instant::now() + MAX_START_TIME;
        let mut earlier = 0;
        while Instant::now() < deadline && !is_interrupted(settings) {
            std::thread::sleep(QUIET_PERIOD);
            let sends = self.venue.feed_sends();
            if sends < earlier + QUIET_SENDS && earlier > 0 || sends == 0 {
                return;
            }
            earlier = sends;
        }
    }

    /// `None` if it is cut short.
    fn load(&mut self, settings: &Settings) -> Result<Option<load::Report>, Error> {
        let Some(market) = &mut self.market else {
            self.cut_short = Some(INTERRUPTED.into());
            return Ok(None);
        };
        let report = load::run_on(settings, market, |_| {})?;
        if report.cut_short {
            self.cut_short = Some(report.error.unwrap_or_else(|| INTERRUPTED.into()));
            return Ok(None);
        }
        Ok(Some(report))
    }
}

fn is_interrupted(settings: &Settings) -> bool {
    settings.stop.load(Ordering::Relaxed)
}
