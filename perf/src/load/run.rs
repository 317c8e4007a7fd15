//! Sets up the workers of a load, runs each on its own thread, and adds up what they measured.

use std::net::SocketAddr;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread::{self, ScopedJoinHandle};
use std::time::{Duration, Instant, UNIX_EPOCH};

use core_affinity::CoreId;
use lionrock_proto::omdc::Stream;

use super::echo::{self, MessageSizes};
use super::feed_check::FeedCheck;
use super::halt::{Halt, abandonable};
use super::meter::Meter;
use super::order_manager::OrderManager;
use super::recorder;
use super::report::Report;
use super::schedule::Schedule;
use super::settings::Settings;
use super::tally::Tally;
use super::teardown::Teardown;
use super::threads::{join, nth_cpu, spawn};
use super::worker::{Session, Worker};
use crate::client::check_address;
use crate::feed::{Handler, Market, announced_period};
use crate::flow::Flow;
use crate::latency::Latency;
use crate::timeline::Timeline;
use crate::{Client, Error, Login};

/// Workers start together after this long, by when they are spawned, pinned and ready.
const START_DELAY: Duration = Duration::from_millis(20);
const PROGRESS_INTERVAL: Duration = Duration::from_millis(200);

/// How far a run has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// It waits for the reference data.
    Learning,
    /// So many sessions have logged on.
    LoggingOn(usize),
    /// It is sending, and not yet measuring.
    WarmingUp,
    /// It has been sending for so long, and has had so many answers.
    Sending(Duration, u64),
}

/// Learns the market from the feed, logs on, sends, checks the feed, cancels what still rests and
/// logs out. `progress` is called on this thread a few times a second.
///
/// An error means that no request was sent. What goes wrong later is among the report's
/// [failures](Report::failures).
pub fn run(settings: &Settings, mut progress: impl FnMut(Progress)) -> Result<Report, Error> {
    settings.validate()?;
    progress(Progress::Learning);
    match learn_market(settings)? {
        Some(mut market) => run_on(settings, &mut market, progress),
        None => Ok(Report::new(settings, 0, &Tally::default())),
    }
}

/// `None` if it is interrupted.
pub(crate) fn learn_market(settings: &Settings) -> Result<Option<Market>, Error> {
    let halt = Halt::new(&settings.stop);
    let settings = settings.clone();
    let learn = move || {
        // A wrong address is reported at once, and not as a silent feed.
        if let Some(login) = settings.logins.first() {
            check_address(settings.lookup, login)?;
        }
        Market::learn(&settings.feed)
    };
    abandonable(learn, || halt.is_interrupted())
}

/// The same as [`run`] on a market that is known already.
pub(crate) fn run_on(
    settings: &Settings,
    market: &mut Market,
    mut progress: impl FnMut(Progress),
) -> Result<Report, Error> {
    let halt = Halt::new(&settings.stop);
    let securities = market.listed().len();
    let Some(mut workers) = set_up_workers(settings, market, &halt, &mut progress)? else {
        return Ok(Report::new(settings, securities, &Tally::default()));
    };
    if !settings.warmup.is_zero() {
        progress(Progress::WarmingUp);
        warm_up(settings, &mut workers)?;
    }
    let mut timeline = Timeline::default();
    let tally = run_workers(settings, workers, &mut timeline, progress)?;
    let mut report = Report::new(settings, securities, &tally);
    report.timeline = timeline;
    Ok(report)
}

/// Runs the same load, from one thread, against a bare TCP echo with the report's message sizes,
/// and adds the result to the report. The echo runs on `cpu`, spinning or else yielding when idle.
pub fn compare_with_echo(
    settings: &Settings,
    report: &mut Report,
    cpu: usize,
    spin: bool,
) -> Result<(), Error> {
    let tally = run_echo(settings, report, cpu, spin, 0.0)?;
    report.add_echo(settings, &tally);
    Ok(())
}

/// The latency of an echo that also makes so many multicast sends after each reply, on average.
pub(crate) fn multicasting_echo(
    settings: &Settings,
    report: &Report,
    cpu: usize,
    spin: bool,
    sends: f64,
) -> Result<Latency, Error> {
    Ok(Latency::from(
        &run_echo(settings, report, cpu, spin, sends)?.latency,
    ))
}

fn run_echo(
    settings: &Settings,
    report: &Report,
    cpu: usize,
    spin: bool,
    sends: f64,
) -> Result<Tally, Error> {
    settings.validate()?;
    let size = |mean: u64| mean.clamp(1, 65_535) as usize;
    let sizes = MessageSizes {
        request: size(report.request_bytes),
        reply: size(report.reply_bytes),
    };
    let (mut client, server) = echo::connect(settings.logins.len(), sizes, sends)?;
    let schedule = Schedule::new(settings, 0, 1);
    let warm_up = schedule.warm_up(settings.warmup);
    let halt = &Halt::new(&settings.stop);
    thread::scope(|scope| {
        // If the server fails, the client learns of it from its sockets.
        let server_cpu = Some(CoreId { id: cpu });
        spawn(scope, server_cpu, Instant::now(), move || server.run(spin))?;
        let client = spawn(scope, nth_cpu(0), Instant::now() + START_DELAY, move || {
            client.run(&warm_up, halt)?;
            client.run(&schedule, halt)
        })?;
        join(client)
    })
}

/// Joins the feed for each worker, and logs on the sessions, dealing them out in turn. `None` if
/// it is interrupted.
fn set_up_workers<'a>(
    settings: &Settings,
    market: &mut Market,
    halt: &'a Halt,
    progress: &mut impl FnMut(Progress),
) -> Result<Option<Vec<Worker<'a>>>, Error> {
    let checks_feed = |worker: usize| worker == 0 && settings.check_feed;
    let mut feeds = Vec::new();
    for worker in 0..settings.workers {
        let streams: &[Stream] = if checks_feed(worker) {
            &[Stream::Status, Stream::FullTick]
        } else {
            &[Stream::Status]
        };
        feeds.push(Handler::join_from_now(&settings.feed, streams)?);
    }
    let mut period = market.period()?;

    let mut sessions: Vec<Vec<Session>> = (0..settings.workers).map(|_| Vec::new()).collect();
    for (count, login) in settings.logins.iter().enumerate() {
        progress(Progress::LoggingOn(count));
        let Some(session) = log_on(settings.lookup, login.clone(), halt)? else {
            let mut teardown = Teardown::new(settings.lookup, halt);
            for session in sessions.into_iter().flatten() {
                session.leave(&mut teardown, 0);
            }
            teardown.log_out()?;
            return Ok(None);
        };
        sessions[count % settings.workers].push(session);
        // Many logons take long enough for the feed's sockets to fill and the period to change.
        for feed in &mut feeds {
            while feed.poll(Duration::ZERO, |_, update| {
                period = announced_period(&update).unwrap_or(period);
            })? {}
        }
    }

    let mut workers = Vec::new();
    for (worker, (sessions, feed)) in sessions.into_iter().zip(feeds).enumerate() {
        let mut flow = Flow::new(
            market.listed(),
            &settings.part_a,
            settings.seed,
            worker as u64,
        )?;
        flow.set_period(period);
        let brokers = settings.logins.iter().map(|login| login.broker).collect();
        let feed_check = checks_feed(worker).then(FeedCheck::default);
        let orders = OrderManager::new(flow, sessions.len(), brokers, feed_check);
        workers.push(Worker::new(sessions, feed, orders, halt)?);
    }
    Ok(Some(workers))
}

/// `None` if it is interrupted.
fn log_on(lookup: SocketAddr, login: Login, halt: &Halt) -> Result<Option<Session>, Error> {
    let connect = move || Ok(Session::new(Client::connect(lookup, &login)?, login));
    abandonable(connect, || halt.is_interrupted())
}

fn warm_up(settings: &Settings, workers: &mut [Worker<'_>]) -> Result<(), Error> {
    let start = Instant::now() + START_DELAY;
    thread::scope(|scope| {
        let mut threads = Vec::new();
        for (index, worker) in workers.iter_mut().enumerate() {
            let schedule =
                Schedule::new(settings, index, settings.workers).warm_up(settings.warmup);
            threads.push(spawn(scope, nth_cpu(index), start, move || {
                worker.warm_up(&schedule, start);
            })?);
        }
        for thread in threads {
            join(thread);
        }
        Ok(())
    })
}

/// While the workers send, this thread reports progress and fills the timeline.
fn run_workers(
    settings: &Settings,
    workers: Vec<Worker<'_>>,
    timeline: &mut Timeline,
    mut progress: impl FnMut(Progress),
) -> Result<Tally, Error> {
    let answer_counts: Vec<AtomicU64> = workers.iter().map(|_| AtomicU64::new(0)).collect();
    let mut recorders = Vec::new();
    let mut collectors = Vec::new();
    if settings.keep_timeline {
        for _ in &workers {
            let (recorder, collector) = recorder::pair(settings.duration);
            recorders.push(recorder);
            collectors.push(collector);
        }
    }
    let start = Instant::now() + START_DELAY;
    let start_since_1970 = UNIX_EPOCH.elapsed().unwrap_or_default() + START_DELAY;
    let mut collect_intervals = || {
        for collector in &collectors {
            collector.collect(start_since_1970, timeline);
        }
    };

    let tallies = thread::scope(|scope| {
        let mut threads = Vec::new();
        let mut recorders = recorders.into_iter();
        for (index, worker) in workers.into_iter().enumerate() {
            let schedule = Schedule::new(settings, index, settings.workers);
            let recorder = recorders.next();
            let answer_count = &answer_counts[index];
            let work = move || {
                let meter = Meter::new(start, recorder);
                worker.run(&schedule, meter, answer_count, settings.lookup)
            };
            threads.push(spawn(scope, nth_cpu(index), start, work)?);
        }
        while start.elapsed() < settings.duration
            && !threads.iter().all(ScopedJoinHandle::is_finished)
        {
            let answered = answer_counts.iter().map(|it| it.load(Ordering::Relaxed));
            progress(Progress::Sending(start.elapsed(), answered.sum()));
            collect_intervals();
            thread::sleep(PROGRESS_INTERVAL);
        }
        Ok::<Vec<_>, Error>(threads.into_iter().map(join).collect())
    })?;
    collect_intervals();
    let total = tallies.into_iter().reduce(Tally::merged);
    Ok(total.expect("there is a worker"))
}
