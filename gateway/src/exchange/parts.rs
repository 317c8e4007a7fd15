//! Puts the steps together, and recovers them from a state folder. Nothing polls them yet.

use std::collections::BTreeSet;
use std::sync::Arc;

use jiff::civil::Date;
use lionrock_engine::{Settings, TradingDay};
use lionrock_proto::{SecurityCode, Timestamp};

use super::{Addresses, Setup};
use crate::control::api::{Control, ControlParts};
use crate::control::http::HttpServer;
use crate::feed::{self, Archive, Feed};
use crate::flow::Crowd;
use crate::flow::InternalBrokers;
use crate::journal::DiskFailure;
use crate::journal::{Folder, Manifest};
use crate::matching::{Matcher, Outputs};
use crate::net::port::Port;
use crate::net::tap::Tap;
use crate::order_entry::{
    BoundPorts, Directory, OrderEntry, PasswordWorker, ResendStore, RestoredSessions, Wiring,
    binary,
};
use crate::recovery::{Recovered, Restorable, recover};
use crate::sequencer::{Sequencer, Timekeeper};

use crate::runtime::Error;
use crate::runtime::clock;
use crate::runtime::log::Log;
use crate::runtime::market_clock::{DEFAULT_START, MarketClock};
use crate::runtime::rings::ring;
use crate::runtime::threads::Threads;

/// They are dropped in this order: a thread ends when its channels do, and the folder's lock
/// outlasts all writing.
pub(crate) struct Parts {
    pub(crate) order_entry: OrderEntry,
    pub(crate) sequencer: Sequencer,
    pub(crate) matcher: Matcher,
    pub(crate) feed: Feed,
    pub(crate) archive: Archive,
    pub(crate) passwords: PasswordWorker,
    pub(super) control: Arc<Control>,
    pub(super) http_server: HttpServer,
    pub(super) addresses: Addresses,
    pub(super) opened_at: Timestamp,
    pub(super) resumed: bool,
    pub(super) warnings: Vec<String>,
    pub(super) log: Log,
    pub(super) disk_failure: DiskFailure,
    pub(super) threads: Threads,
    pub(super) folder: Option<Folder>,
}

impl Parts {
    /// Each ring holds so many records.
    pub(crate) fn new(setup: Setup, records: usize) -> Result<Self, Error> {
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
            sync,
            pcap,
            crowd,
            faults,
            log,
            ..
        } = setup;
        let (accounts, mut settings) = (config.accounts(), Settings::default());
        settings.participants = config.apply(&mut listing.securities, &accounts)?;
        (settings.rulebook, settings.seed) = (rulebook, seed.unwrap_or(settings.seed));
        listing.securities.sort_by_key(|security| security.code);
        listing
            .securities
            .retain(|security| security.code <= SecurityCode::MAX);
        listing.securities.dedup_by_key(|security| security.code);
        let market = Manifest::new(first_day(date)?, &settings, listing.securities, &accounts);
        let folder = state.as_deref().map(Folder::open).transpose()?;
        let stored = match &folder {
            Some(folder) => folder.stored_market(&market)?,
            None => None,
        };
        let was_made = stored.is_some();
        let market = stored.unwrap_or(market);
        // The ports are claimed before the feed speaks, so that a second exchange which fails to
        // start has not reset the first one's channels.
        let claimed = BoundPorts::bind(&config.order_entry)?;
        let port = Port::bind(
            "`address` under [retransmission]",
            config.retransmission.address,
        )?;
        let control_port = Port::bind("`address` under [control]", config.control.address)?;
        let (retransmission, control_address) = (port.address(), control_port.address());
        faults.schedule(&config, &accounts, settings.seed, Timestamp(0))?;

        // Declared before the steps and so dropped after them: a thread ends when its channels do.
        let mut threads = Threads::default();
        let disk_failure = DiskFailure::new(threads.stop_signal().clone());
        let (log, log_thread) = Log::start(log)?;
        threads.add(log_thread);
        let ((to_engine, commands), (client, reports), (to_feed, events)) =
            (ring(records), ring(records), ring(records));
        let (tap, capture_thread) = pcap
            .map(|path| Tap::start(&path, log.clone()))
            .transpose()?
            .unzip();
        if let Some(thread) = capture_thread {
            threads.add(thread);
        }
        let tap = tap.unwrap_or_default();
        let wiring = feed::Wiring {
            events,
            retransmission: Some(port.open()?),
            tap: tap.clone(),
            log: log.clone(),
        };
        let (mut feed, channels) =
            Feed::open(&config, market.securities(), &market.settings(), wiring)?;
        let directory = Directory::new(&accounts, market.securities(), config.makers.clone());
        let mut register = RestoredSessions::new(&accounts, market.day(), binary::encoder);
        // A start that fails for want of a port or a file must not have fixed the date and seed.

        if let Some(folder) = folder.as_ref().filter(|_| !was_made) {
            folder.create(&market)?;
        }
        let Recovered {
            engine,
            engine_journal: outcomes,
            sessions: journal,
            length,
            syncer,
            undelivered,
            resumed,
            mut warnings,
        } = match &folder {
            Some(folder) => recover(
                folder,
                &market,
                Restorable {
                    sessions: &mut register,
                    feed: &mut feed,
                },
                sync,
                &disk_failure,
            )?,
            None => Recovered::without_state(&market, &disk_failure)?,
        };
        let ignored = [
            date.filter(|_| was_made).map(|_| "--date"),
            at.filter(|_| resumed).map(|_| "--at"),
            seed.filter(|_| was_made).map(|_| "--seed"),
        ];
        let ignored = ignored.into_iter().flatten().collect::<Vec<_>>().join(", ");
        if !ignored.is_empty() {
            warnings.push(format!(
                "{ignored} ignored: the state folder has its own day. To start another, give \
                 --state a new folder"
            ));
        }
        let currencies = BTreeSet::from_iter(market.securities().iter().map(|it| it.currency));
        for currency in currencies
            .into_iter()
            .filter(|&it| config.feed.rate(it).is_none())
        {
            warnings.push(format!(
                "{} has no rate, so its turnover counts as no HKD. Give it one in \
                 `currency_rates` under [feed]",
                currency.as_str()
            ));
        }
        let midnight = register.day().start();
        let opened_at = if resumed {
            engine.now().max(midnight)
        } else {
            midnight.at_time(at.unwrap_or(DEFAULT_START))
        };
        let Settings { rulebook, seed, .. } = market.settings();
        let (securities, house) = (
            Arc::<[_]>::from(market.into_securities()),
            InternalBrokers::new(&accounts),
        );
        let people = crowd
            .map(|it| Crowd::new(it.profile, Arc::clone(&securities), &rulebook, &house, seed));
        let matcher = Matcher::new(
            engine,
            commands,
            Outputs::new(client, to_feed, outcomes),
            people,
        );

        let (control_listener, listeners) = (control_port.open()?, claimed.open()?);
        let lookup = listeners.lookup_address();
        let binary::Gateways { primary, mirror } = listeners.gateways();
        let clock = MarketClock::new(opened_at, speed, clock::now());
        let plan = faults.schedule(&config, &accounts, seed, opened_at)?;
        let mut sequencer = Sequencer::new(
            to_engine,
            Timekeeper::new(clock, register.day()),
            plan,
            crowd,
        );
        let wiring = Wiring {
            listeners: Some(listeners),
            reports,
            sessions: register,
            directory,
            store: ResendStore::new(journal, length),
            syncer,
            tap,
            log: log.clone(),
        };
        let (mut order_entry, passwords) = OrderEntry::new(&config, key, wiring)?;
        let archive = feed.start(clock);
        let feed_interface = config.feed.interface;
        let http_server = HttpServer::new(control_listener, config.control.token.clone());
        let control = Control::new(ControlParts {
            order_entry: order_entry.address(),
            sequencer: sequencer.address(),
            matcher: matcher.address(),
            feed: feed.address(),
            archive: archive.address(),
            config,
            securities,
            accounts: accounts.into(),
            internal_brokers: house,
            rulebook,
            seed,
        });
        for event in &undelivered {
            order_entry.deliver(event, &mut sequencer);
        }
        let addresses = Addresses {
            lookup,
            primary,
            mirror,
            feed_interface,
            control: control_address,
            feed: channels,
            retransmission,
        };
        Ok(Self {
            order_entry,
            sequencer,
            matcher,
            feed,
            archive,
            passwords,
            control: Arc::new(control),
            http_server,
            addresses,
            opened_at,
            resumed,
            warnings,
            log,
            disk_failure,
            threads,
            folder,
        })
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
