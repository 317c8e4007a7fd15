//! The load generator: many sessions, a seeded mix of requests, and a check of the feed.

mod audit;
mod desk;
mod echo;
mod id_map;
mod limits;
mod meter;
mod pace;
mod recorder;
mod report;
mod sockets;
mod sweep;
mod trader;

use std::net::SocketAddr;
use std::num::NonZeroU32;
use std::str::FromStr;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::{Duration, Instant, UNIX_EPOCH};

use core_affinity::CoreId;
use lionrock_proto::omdc::Stream;
use lionrock_proto::{SpreadCode, SpreadTable};

use crate::client::look_up;
use crate::feed::{self, Handler, Market, Source};
use crate::flow::Flow;
use crate::report::Timeline;
use crate::{Client, Error, Login};
use audit::Audit;
use desk::Desk;
pub use limits::Limits;
pub(crate) use meter::Samples;
use pace::Schedule;
use report::Tally;
pub use report::{Echo, Latency, Report};
pub use sweep::Sweep;
use trader::Trader;

/// Workers start together this long after they are spawned, pinned and ready.
const HEAD_START: Duration = Duration::from_millis(20);
const PROGRESS_PAUSE: Duration = Duration::from_millis(200);
const MAX_DURATION: Duration = Duration::from_secs(7 * 24 * 3600);

/// How fast requests are sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rate {
    /// Evenly, over all sessions together.
    PerSecond(NonZeroU32),
    /// As fast as they are answered.
    Max,
}

impl FromStr for Rate {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.eq_ignore_ascii_case("max") {
            return Ok(Self::Max);
        }
        let rate = text.replace(['_', ','], "").parse().map(Self::PerSecond);
        rate.map_err(|_| "give a whole number of requests a second, such as 20000, or max".into())
    }
}

/// What to run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The exchange's lookup address.
    pub lookup: SocketAddr,
    /// The sessions that send.
    pub logins: Vec<Login>,
    /// Where the feed is.
    pub feed: Source,
    /// Whether FullTick is checked against the execution reports.
    pub check_feed: bool,
    /// Part A of the spread table, which differs between rulebooks and is not on the feed.
    pub part_a: SpreadTable,
    /// How fast.
    pub rate: Rate,
    /// How many requests in a row are due together, at a fixed rate.
    pub burst: NonZeroU32,
    /// Whether the report has a timeline.
    pub keep_timeline: bool,
    /// For how long.
    pub duration: Duration,
    /// Seeds the choice of requests.
    pub seed: u64,
    /// How many threads share the sessions. They are pinned from the lowest CPU up, and the first
    /// also checks the feed against its own sessions' reports.
    pub workers: usize,
}

impl Settings {
    /// 10,000 requests a second for 10 seconds from one thread, with the feed at its defaults.
    pub fn new(lookup: SocketAddr, logins: Vec<Login>) -> Self {
        Self {
            lookup,
            logins,
            feed: Source::default(),
            check_feed: true,
            part_a: SpreadCode::PartA.table(),
            rate: Rate::PerSecond(const { NonZeroU32::new(10_000).unwrap() }),
            duration: Duration::from_secs(10),
            seed: 1,
            burst: NonZeroU32::MIN,
            keep_timeline: false,
            workers: 1,
        }
    }

    fn check(&self) -> Result<(), Error> {
        let sessions = self.logins.len();
        if !(1..=sessions).contains(&self.workers) {
            return Err(Error::Usage(format!(
                "there must be from 1 worker to one for each session ({sessions})"
            )));
        }
        if self.duration.is_zero() || self.duration > MAX_DURATION {
            return Err(Error::Usage(
                "the duration must be above zero and at most a week".into(),
            ));
        }
        Ok(())
    }

    fn schedule(&self, worker: usize, workers: usize) -> Schedule {
        Schedule {
            rate: self.rate,
            duration: self.duration,
            burst: self.burst.get().into(),
            worker: worker as u64,
            workers: workers as u64,
        }
    }
}

/// How far a run has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// It waits for the reference data.
    Learning,
    /// So many sessions have logged on.
    LoggingOn(usize),
    /// It has been sending for so long, and has had so many answers.
    Sending(Duration, u64),
}

/// Learns the market from the feed, logs on, sends, checks the feed, cancels what still rests and
/// logs out. `progress` is called on this thread a few times a second.
pub fn run(settings: &Settings, mut progress: impl FnMut(Progress)) -> Result<Report, Error> {
    settings.check()?;
    look_up(settings.lookup, settings.logins[0].comp_id)?;
    progress(Progress::Learning);
    run_on(settings, &mut Market::learn(&settings.feed)?, progress)
}

pub(crate) fn run_on(
    settings: &Settings,
    market: &mut Market,
    mut progress: impl FnMut(Progress),
) -> Result<Report, Error> {
    let checks = |worker| worker == 0 && settings.check_feed;
    let streams = |worker| &[Stream::Status, Stream::FullTick][..1 + usize::from(checks(worker))];
    let feeds =
        (0..settings.workers).map(|worker| Handler::join_from_now(&settings.feed, streams(worker)));
    let mut feeds: Vec<_> = feeds.collect::<Result<_, _>>()?;
    let mut period = market.period()?;

    let mut shares: Vec<Vec<Client>> = (0..settings.workers).map(|_| Vec::new()).collect();
    for (count, login) in settings.logins.iter().enumerate() {
        progress(Progress::LoggingOn(count));
        shares[count % settings.workers].push(Client::connect(settings.lookup, login)?);
        for feed in &mut feeds {
            while feed.poll(Duration::ZERO, |_, update| {
                period = feed::announced_period(&update).unwrap_or(period)
            })? {}
        }
    }
    let mut traders = Vec::new();
    for (worker, (clients, feed)) in shares.into_iter().zip(feeds).enumerate() {
        let mut flow = Flow::new(
            market.listed(),
            &settings.part_a,
            settings.seed,
            worker as u64,
        )?;
        flow.set_period(period);
        let brokers = settings.logins.iter().map(|login| login.broker).collect();
        let desk = Desk::new(
            flow,
            clients.len(),
            brokers,
            checks(worker).then(Audit::default),
        );
        traders.push(Trader::new(clients, feed, desk)?);
    }

    let answered: Vec<AtomicU64> = traders.iter().map(|_| AtomicU64::new(0)).collect();
    let recorders = traders.iter().map(|_| {
        settings
            .keep_timeline
            .then(|| recorder::recorder(settings.duration))
            .unzip()
    });
    let ((recorders, packers), mut timeline): ((Vec<_>, Vec<_>), _) =
        (recorders.unzip(), Timeline::default());
    let (start, since_1970) = (
        Instant::now() + HEAD_START,
        UNIX_EPOCH.elapsed().unwrap_or_default() + HEAD_START,
    );
    let mut pack = || {
        packers
            .iter()
            .flatten()
            .for_each(|it| it.pack(since_1970, &mut timeline))
    };
    let tallies = thread::scope(|scope| {
        let mut workers = Vec::new();
        for (worker, (trader, outputs)) in traders
            .into_iter()
            .zip(answered.iter().zip(recorders))
            .enumerate()
        {
            let schedule = settings.schedule(worker, settings.workers);
            workers.push(spawn(scope, nth_cpu(worker), start, move || {
                trader.run(&schedule, start, outputs)
            })?);
        }
        while start.elapsed() < settings.duration
            && !workers.iter().all(ScopedJoinHandle::is_finished)
        {
            let count = answered.iter().map(|it| it.load(Ordering::Relaxed)).sum();
            progress(Progress::Sending(start.elapsed(), count));
            pack();
            thread::sleep(PROGRESS_PAUSE);
        }
        workers.into_iter().map(join).collect::<Result<Vec<_>, _>>()
    })?;
    let tally = tallies
        .into_iter()
        .reduce(Tally::merged)
        .expect("there is a worker");
    pack();
    Ok(Report {
        timeline,
        ..Report::new(settings, market.listed().len(), &tally)
    })
}

/// Runs the same load, from one thread, against a bare TCP echo with the report's message sizes,
/// and adds the result to the report. The echo runs on `cpu`, spinning or else yielding when idle.
pub fn compare_with_echo(
    settings: &Settings,
    report: &mut Report,
    cpu: usize,
    spin: bool,
) -> Result<(), Error> {
    settings.check()?;
    let [request, reply] =
        [report.request_bytes, report.reply_bytes].map(|it| it.clamp(1, 65_535) as usize);
    let (caller, server) = echo::connect(settings.logins.len(), request, reply)?;
    let (schedule, start) = (settings.schedule(0, 1), Instant::now() + HEAD_START);
    let tally = thread::scope(|scope| {
        // If the server fails, the caller learns of it from its sockets.
        spawn(scope, Some(CoreId { id: cpu }), Instant::now(), move || {
            server.run(spin)
        })?;
        join(spawn(scope, nth_cpu(0), start, move || {
            caller.run(&schedule, start)
        })?)
    })?;
    report.add_echo(settings.duration, &tally);
    Ok(())
}

fn nth_cpu(n: usize) -> Option<CoreId> {
    core_affinity::get_core_ids()?.into_iter().cycle().nth(n)
}

fn spawn<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    cpu: Option<CoreId>,
    start: Instant,
    work: impl FnOnce() -> T + Send + 'scope,
) -> std::io::Result<ScopedJoinHandle<'scope, T>> {
    thread::Builder::new()
        .name("load".into())
        .spawn_scoped(scope, move || {
            // An unpinned worker measures the same thing, with more jitter.
            _ = cpu.map(core_affinity::set_for_current);
            while Instant::now() < start {
                thread::yield_now();
            }
            work()
        })
}

fn join<T>(worker: ScopedJoinHandle<'_, T>) -> T {
    worker
        .join()
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
