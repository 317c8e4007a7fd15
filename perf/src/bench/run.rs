//! A bench's rounds, each on an exchange of its own.

use std::num::{NonZeroU8, NonZeroU32};
use std::time::Duration;

use super::report::{Report, Rounds};
use super::venue::{Ran, Venue};
use crate::Error;
use crate::feed::Market;
use crate::host::CpuTicks;
use crate::load::{self, Rate, Settings};

/// With so many rounds at a fixed rate, a bench takes about half a minute.
pub const USUAL_ROUNDS: NonZeroU8 = NonZeroU8::new(9).unwrap();

/// Each load that is compared is preceded by this much, which is not measured.
const WARM_UP: Duration = Duration::from_millis(150);
const SESSIONS: usize = 8;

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
/// each, `progress` hears how many there are in all.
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
    };

    let mut compare = |count: usize, workload| {
        let mut reports = Vec::new();
        for _ in 0..count {
            let report = bench.compare_with_echo(workload);
            progress(all_rounds);
            reports.push(report?);
        }
        Ok::<_, V::Error>(reports)
    };
    let paced = compare(paced_rounds, PACED)?;
    let flat_out = compare(flat_out_rounds, FLAT_OUT)?;
    let result = bench.time_stages(FLAT_OUT);
    progress(all_rounds);
    let (stages_timed, ran) = result?;

    let stolen_percent = match (ticks_before, CpuTicks::read()) {
        (Some(before), Some(after)) => after.stolen_percent_since(before),
        _ => 0.0,
    };
    let rounds = Rounds {
        paced,
        flat_out,
        stages_timed,
    };
    Ok(Report::new(&rounds, &ran, stolen_percent))
}

struct Bench<'a, V> {
    venue: &'a mut V,
    /// Learnt in the first round, and the same in all.
    market: Option<Market>,
}

impl<V: Venue> Bench<'_, V> {
    /// Loads the exchange, and then the echo on the CPU that it has left.
    fn compare_with_echo(&mut self, workload: Workload) -> Result<load::Report, V::Error> {
        let settings = self.start_exchange(workload, false)?;
        let warm_up = Settings {
            duration: WARM_UP,
            ..settings.clone()
        };
        let report = self.load(&warm_up).and_then(|_| self.load(&settings));
        let ran = self.venue.stop()?;
        let mut report = report?;
        // The second result replaces the warm-up's.
        load::compare_with_echo(&warm_up, &mut report, ran.cpu, ran.spins)?;
        load::compare_with_echo(&settings, &mut report, ran.cpu, ran.spins)?;
        Ok(report)
    }

    /// There is no warm-up, since the stages' times would include it.
    fn time_stages(&mut self, workload: Workload) -> Result<(load::Report, Ran), V::Error> {
        let settings = self.start_exchange(workload, true)?;
        let report = self.load(&settings);
        let ran = self.venue.stop()?;
        Ok((report?, ran))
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

    fn load(&mut self, settings: &Settings) -> Result<load::Report, Error> {
        let market = match &mut self.market {
            Some(market) => market,
            unknown @ None => unknown.insert(Market::learn(&settings.feed)?),
        };
        load::run_on(settings, market, |_| {})
    }
}
