//! Puts the exchange together, starts it and stops it.

use std::io::{self, Write};
use std::net::{Ipv4Addr, SocketAddrV4};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use jiff::civil::{Date, Time, time};
use lionrock_engine::{Rulebook, Settings, TradingDay};
use lionrock_proto::omdc::ChannelMap;
use lionrock_proto::{SecurityCode, Timestamp};

use crate::capture::Tap;
use crate::clock::MarketClock;
use crate::control::{self, Control, Running};
use crate::crowd::Crowd;
use crate::feed::{self, Feed};
use crate::house::House;
use crate::journal::{Alarm, Folder, Manifest, Recovered, recover};
use crate::log::Log;
use crate::matcher::{Matcher, Outputs};
use crate::order_entry::{Directory, Listeners, OrderEntry, Register, Wiring};
use crate::port::Port;
use crate::reference::Listing;
use crate::rings::ring;
use crate::threads::{StageTimes, Steps, allowed_cpus};
use crate::{Config, CrowdSetting, Error, FaultPlan, Idle, Key, Layout, Placement, Speed};

/// All that an exchange starts from.
#[non_exhaustive]
pub struct Setup {
    /// Addresses, timers and sessions.
    pub config: Config,
    /// The securities.
    pub listing: Listing,
    /// The key for passwords.
    pub key: Key,
    /// The edition of the rules.
    pub rulebook: Rulebook,
    /// The first trading day. By default, the latest by this host's clock.
    pub date: Option<Date>,
    /// Where the market's clock starts on that day, in Hong Kong. By default, 10:00.
    pub at: Time,
    /// How fast it runs.
    pub speed: Speed,
    /// Decides when the auctions end.
    pub seed: u64,
    /// The folder in which everything is journalled. If it holds a day, that is resumed, and
    /// `date`, `at` and `seed` are not used.
    pub state: Option<PathBuf>,
    /// Which of `--date`, `--at` and `--seed` the user gave. Any that is not used draws a warning.
    pub given: Vec<&'static str>,
    /// Whether the journals must reach the disk before anything is sent.
    pub sync: bool,
    /// A file to which all traffic is written, as a pcap capture.
    pub pcap: Option<PathBuf>,
    /// Background participants.
    pub crowd: Option<CrowdSetting>,
    /// Faults that come by themselves.
    pub faults: FaultPlan,
    /// How the steps are shared among threads.
    pub layout: Layout,
    /// What an idle thread does. By default it spins, or yields if no core is left for clients.
    pub idle: Option<Idle>,
    /// Whether [`Exchange::stage_times`] are kept, which costs two clock readings a step.
    pub time_stages: bool,
    /// Where logons, logouts and faults are written. By default, nowhere.
    pub log: Box<dyn Write + Send>,
}

impl Setup {
    /// A setup with the default for all else.
    pub fn new(config: Config, listing: Listing, key: Key) -> Self {
        Self {
            config,
            listing,
            key,
            rulebook: Rulebook::default(),
            date: None,
            at: time(10, 0, 0, 0),
            speed: Speed::default(),
            seed: 1,
            state: None,
            given: Vec::new(),
            sync: false,
            pcap: None,
            crowd: None,
            faults: FaultPlan::default(),
            layout: Layout::Auto,
            idle: None,
            time_stages: false,
            log: Box::new(io::sink()),
        }
    }
}

/// Where a running exchange is found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Addresses {
    /// The lookup service.
    pub lookup: SocketAddrV4,
    /// The primary order entry gateway.
    pub primary: SocketAddrV4,
    /// Its mirror.
    pub mirror: SocketAddrV4,
    /// The interface on which the feed is sent.
    pub feed_interface: Ipv4Addr,
    /// The feed's groups and ports.
    pub feed: ChannelMap,
    /// The retransmission server.
    pub retransmission: SocketAddrV4,
    /// The control port.
    pub control: SocketAddrV4,
}

/// A running exchange. Dropping it stops it.
#[derive(Debug)]
pub struct Exchange {
    addresses: Addresses,
    placement: Placement,
    opened_at: Timestamp,
    resumed: bool,
    warnings: Vec<String>,
    threads: Threads,
    /// Dropped after the threads, so that the lock outlasts their writing.
    _folder: Option<Folder>,
}

impl Exchange {
    /// Starts the feed, the engine and order entry. When this returns, clients can connect.
    pub fn start(setup: Setup) -> Result<Self, Error> {
        let Setup {
            config,
            mut listing,
            key,
            rulebook,
            date,
            at,
            speed,
            seed,
            state,
            given,
            sync,
            pcap,
            crowd,
            faults,
            layout,
            idle,
            time_stages,
            log,
        } = setup;
        let (accounts, mut settings) = (config.accounts(), Settings::default());
        settings.participants = config.apply(&mut listing.securities, &accounts)?;
        (settings.rulebook, settings.seed) = (rulebook, seed);
        listing.securities.sort_by_key(|security| security.code);
        listing.securities.retain(|security| security.code <= SecurityCode::MAX);
        listing.securities.dedup_by_key(|security| security.code);
        let built_in = listing.securities == Listing::built_in().securities;
        let market =
            Manifest::new(first_day(date)?, &settings, listing.securities, built_in, &accounts);
        let (folder, market) = match state {
            Some(path) => {
                Folder::open(&path, market).map(|(folder, stored)| (Some(folder), stored))?
            }
            None => (None, market),
        };
        // The ports are claimed before the feed speaks, so that a second exchange which fails to
        // start has not reset the first one's channels.
        let claimed = Listeners::claim(&config.order_entry)?;
        let port = Port::bind("`address` under [retransmission]", config.retransmission.address)?;
        let control_port = Port::bind("`address` under [control]", config.control.address)?;
        let (retransmission, control_address) = (port.address, control_port.address);
        faults.schedule(&accounts, seed, Timestamp(0))?;

        // Declared before the steps and so dropped after them: a thread ends when its channels do.
        let mut threads = Threads::default();
        let (log, log_thread) = Log::start(log)?;
        threads.handles.push(log_thread);
        let ((to_engine, commands), (client, reports), (to_feed, events)) =
            (ring(), ring(), ring());
        let (tap, capture_thread) =
            pcap.map(|path| Tap::start(&path, log.clone())).transpose()?.unzip();
        threads.handles.extend(capture_thread);
        let tap = tap.unwrap_or_default();
        let wiring = feed::Wiring {
            events,
            retransmission: port.open()?,
            tap: tap.clone(),
            log: log.clone(),
        };
        let (mut feed, channels) =
            Feed::open(&config, &market.securities, &market.settings(), wiring)?;
        let directory = Directory::new(&accounts, &market.securities, config.makers.clone());
        let mut register = Register::new(accounts.clone(), market.day());
        // A start that fails for want of a port or a file must not have fixed the date and seed.
        let was_made = folder.as_ref().is_some_and(|folder| !folder.is_new());
        if let Some(folder) = folder.as_ref().filter(|_| !was_made) {
            folder.create(&market)?;
        }
        let Recovered {
            engine,
            outcomes,
            sessions: journal,
            length,
            syncer,
            undelivered,
            resumed,
            mut warnings,
        } = match &folder {
            Some(folder) => {
                recover(folder, &market, (&mut register, &mut feed), sync, &threads.alarm)?
            }
            None => Recovered::without_state(&market, &threads.alarm)?,
        };
        let ignored = given.into_iter().filter(|&it| if it == "--at" { resumed } else { was_made });
        let ignored = ignored.collect::<Vec<_>>().join(", ");
        if !ignored.is_empty() {
            warnings.push(format!(
                "{ignored} ignored: the state folder has its own day. To start another, give \
                 --state a new folder"
            ));
        }
        let midnight = register.day().start();
        let opened_at = if resumed {
            engine.now().max(midnight)
        } else {
            midnight + at.duration_since(Time::MIN).unsigned_abs()
        };
        let Settings { rulebook, seed, .. } = market.settings();
        let (securities, house) = (Arc::<[_]>::from(market.securities), House::new(&accounts));
        let people = crowd.map(|it| {
            Crowd::new(it.profile, Arc::clone(&securities), &rulebook, house.crowd, seed)
        });
        let matcher =
            Matcher::new(engine, commands, Outputs::new(client, to_feed, outcomes), people);

        let (control_listener, listeners) = (control_port.open()?, claimed.open()?);
        let [lookup, primary, mirror] = listeners.addresses;
        let clock = MarketClock::new(opened_at, speed, Instant::now());
        let wiring = Wiring {
            commands: to_engine,
            reports,
            clock,
            register,
            directory,
            journal,
            length,
            syncer,
            tap,
            log: log.clone(),
        };
        let (mut order_entry, password_thread) = OrderEntry::new(&config, key, listeners, wiring)?;
        order_entry.set_crowd(crowd);
        order_entry.plan = faults.schedule(&accounts, seed, opened_at)?;
        let (archive, archive_thread) = feed.start(clock)?;
        threads.handles.extend([password_thread, archive_thread]);
        let feed_interface = config.feed.interface;
        let control = Control {
            order_entry: order_entry.mailbox.address(),
            matcher: matcher.mailbox.address(),
            feed: feed.mailbox.address(),
            archive,
            config,
            securities,
            accounts,
            house,
            rulebook,
            seed,
            turn: Default::default(),
        };
        let (running, control_thread) = control::start(control, control_listener)?;
        threads.control = Some(running);
        threads.handles.push(control_thread);
        undelivered.iter().for_each(|event| order_entry.deliver(event));

        let placement = Placement::new(layout, idle, &allowed_cpus());
        let steps = Steps {
            order_entry: Some(order_entry),
            matcher: Some(matcher),
            feed: Some(feed),
            times: time_stages.then(|| Arc::clone(&threads.times)),
        };
        steps.start(&placement, &threads.alarm, &log, &mut threads.handles)?;
        let addresses = Addresses {
            lookup,
            primary,
            mirror,
            feed_interface,
            control: control_address,
            feed: channels,
            retransmission,
        };
        Ok(Self { addresses, placement, opened_at, resumed, warnings, threads, _folder: folder })
    }

    /// Where it listens and sends.
    pub fn addresses(&self) -> &Addresses {
        &self.addresses
    }

    /// How its threads are laid out.
    pub fn placement(&self) -> &Placement {
        &self.placement
    }

    /// The time that has gone into reading requests, the engine, writing reports and the feed.
    pub fn stage_times(&self) -> [Duration; 4] {
        self.threads.times.each_ref().map(|time| Duration::from_nanos(time.load(Ordering::Relaxed)))
    }

    /// The market time at which it started.
    pub fn opened_at(&self) -> Timestamp {
        self.opened_at
    }

    /// Whether it went on from a state folder's journal.
    pub fn resumed(&self) -> bool {
        self.resumed
    }

    /// What was amiss in that journal, or was ignored because of it, a line each.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// False once it has stopped by itself. [`stop`](Self::stop) then gives the cause.
    pub fn is_running(&self) -> bool {
        !self.threads.alarm.is_stopping()
    }

    /// Answers what it has read, logs every client out, sends the rest of the feed, and returns.
    pub fn stop(self) -> Result<(), Error> {
        let alarm = Arc::clone(&self.threads.alarm);
        drop(self);
        alarm.fault().map_or(Ok(()), |fault| Err(Error::Stopped(fault.into())))
    }
}

fn first_day(date: Option<Date>) -> Result<TradingDay, Error> {
    let latest = TradingDay::latest(date.unwrap_or_else(|| Timestamp::now().hong_kong().date()));
    match (date, latest) {
        (Some(date), Some(day)) if day.date != date => Err(Error::Setting(format!(
            "the market is closed on {date}; the trading day before it is {}",
            day.date
        ))),
        (_, day) => day.ok_or_else(|| {
            Error::Setting("the date must be from 1971 to 2500; give --date".into())
        }),
    }
}

#[derive(Debug, Default)]
struct Threads {
    alarm: Arc<Alarm>,
    handles: Vec<JoinHandle<()>>,
    control: Option<Running>,
    times: StageTimes,
}

impl Drop for Threads {
    fn drop(&mut self) {
        self.alarm.stop();
        self.control = None;
        for handle in self.handles.drain(..).rev() {
            if let (Err(panic), false) = (handle.join(), std::thread::panicking()) {
                std::panic::resume_unwind(panic);
            }
        }
    }
}
