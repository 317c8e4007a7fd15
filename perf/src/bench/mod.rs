//! The exchange against a bare TCP echo, in turns, so that the ratios hold on a noisy host.

mod advice;
mod report;

use std::num::{NonZeroU8, NonZeroU32};
use std::time::Duration;

use crate::feed::Market;
use crate::load::{self, Rate, Settings};
use crate::{Error, host};
pub use report::{Report, Stages};

/// Each load is preceded by this much, which is not measured.
const WARM_UP: Duration = Duration::from_millis(150);
const PACED: Rate = Rate::PerSecond(NonZeroU32::new(20_000).unwrap());
const PACED_TIME: Duration = Duration::from_millis(700);
const FLAT_OUT_TIME: Duration = Duration::from_millis(500);
const SESSIONS: usize = 8;

/// With so many rounds at a fixed rate, a bench takes about half a minute.
pub const USUAL_ROUNDS: NonZeroU8 = NonZeroU8::new(9).unwrap();

/// An exchange that is started for each round, so that the echo can have its CPU afterwards.
pub trait Venue {
    /// Why it could not be started or stopped.
    type Error: From<Error>;

    /// Starts it, and says how so many sessions reach it.
    fn start(&mut self, sessions: usize, time_stages: bool) -> Result<Settings, Self::Error>;
    /// Stops it.
    fn stop(&mut self) -> Result<Ran, Self::Error>;
}

/// How an exchange ran.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Ran {
    /// Its threads, in words.
    pub threads: String,
    /// The engine's CPU.
    pub cpu: usize,
    /// Whether it spun when idle.
    pub spins: bool,
    /// If they were timed: reading requests, the engine, writing reports, and the feed.
    pub stages: [Duration; 4],
}

/// Runs so many rounds at a fixed rate, half as many flat out, and one that times the stages. After
/// each, `progress` hears how many there are in all.
pub fn run<V: Venue>(
    venue: &mut V,
    rounds: NonZeroU8,
    mut progress: impl FnMut(usize),
) -> Result<Report, V::Error> {
    let counts = [rounds.get(), rounds.get().div_ceil(2)].map(usize::from);
    let (mut market, before) = (None, host::ticks());
    let mut round = |rate, duration, time_stages| {
        let result = one_round(venue, &mut market, (rate, duration), time_stages);
        progress(counts[0] + counts[1] + 1);
        result
    };
    let mut rounds = |count, rate, duration| {
        (0..count)
            .map(|_| Ok(round(rate, duration, false)?.0))
            .collect::<Result<Vec<_>, V::Error>>()
    };
    let (paced, flat_out) = (
        rounds(counts[0], PACED, PACED_TIME)?,
        rounds(counts[1], Rate::Max, FLAT_OUT_TIME)?,
    );
    let (timed, ran) = round(Rate::Max, FLAT_OUT_TIME, true)?;
    let stolen = before.zip(host::ticks()).map_or(0.0, |(before, after)| {
        let [all, stolen] = [0, 1].map(|it| after[it].saturating_sub(before[it]));
        (1000 * stolen / all.max(1)) as f64 / 10.0
    });
    Ok(Report::new(&paced, &flat_out, (&timed, &ran), stolen))
}

fn one_round<V: Venue>(
    venue: &mut V,
    market: &mut Option<Market>,
    (rate, duration): (Rate, Duration),
    time_stages: bool,
) -> Result<(load::Report, Ran), V::Error> {
    let mut settings = venue.start(SESSIONS, time_stages)?;
    (settings.rate, settings.duration) = (rate, duration);
    let warm_up = Settings {
        duration: WARM_UP,
        ..settings.clone()
    };
    let mut measure = || {
        let market = match market {
            Some(market) => market,
            None => market.insert(Market::learn(&settings.feed)?),
        };
        if !time_stages {
            load::run_on(&warm_up, market, |_| {})?;
        }
        load::run_on(&settings, market, |_| {})
    };
    let (report, ran) = (measure(), venue.stop()?);
    let mut report = report?;
    if !time_stages {
        [&warm_up, &settings]
            .into_iter()
            .try_for_each(|it| load::compare_with_echo(it, &mut report, ran.cpu, ran.spins))?;
    }
    Ok((report, ran))
}
