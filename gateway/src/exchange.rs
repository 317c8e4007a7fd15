//! Puts the exchange together, starts it and stops it.

use std::io::{self, Write};
use std::net::{Ipv4Addr, SocketAddrV4};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::Instant;

use lionrock_engine::{Engine, Settings, TradingDay};
use lionrock_proto::Timestamp;
use lionrock_proto::omdc::ChannelMap;

use crate::clock::MarketClock;
use crate::feed::Feed;
use crate::log::Log;
use crate::matcher::{Matcher, Outputs};
use crate::order_entry::{Listeners, OrderEntry, Wiring};
use crate::reference::Listing;
use crate::rings::ring;
use crate::threads::{Steps, allowed_cpus};
use crate::{Config, Error, Idle, Key, Layout, Placement};

/// All that an exchange starts from.
#[non_exhaustive]
pub struct Setup {
    /// Addresses, timers and sessions.
    pub config: Config,
    /// The securities.
    pub listing: Listing,
    /// The key for passwords.
    pub key: Key,
    /// How the steps are shared among threads.
    pub layout: Layout,
    /// What an idle thread does. By default it spins, or yields if no core is left for clients.
    pub idle: Option<Idle>,
    /// Where logons, logouts and faults are written. By default, nowhere.
    pub log: Box<dyn Write + Send>,
}

impl Setup {
    /// A setup with the default for all else.
    pub fn new(config: Config, listing: Listing, key: Key) -> Self {
        Self { config, listing, key, layout: Layout::Auto, idle: None, log: Box::new(io::sink()) }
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
}

/// A running exchange. Dropping it stops it.
#[derive(Debug)]
pub struct Exchange {
    addresses: Addresses,
    placement: Placement,
    opened_at: Timestamp,
    threads: Threads,
}

impl Exchange {
    /// Starts the feed, the engine and order entry. When this returns, clients can connect.
    pub fn start(setup: Setup) -> Result<Self, Error> {
        let Setup { config, listing, key, layout, idle, log } = setup;
        let placement = Placement::new(layout, idle, &allowed_cpus());
        let day = TradingDay::latest(Timestamp::now().hong_kong().date());
        let at = |hour, minute| {
            day.and_then(|day| Timestamp::from_hong_kong(day.date.at(hour, minute, 0, 0)))
        };
        let (Some(morning), Some(opened_at)) = (at(9, 30), at(10, 0)) else {
            return Err(Error::Setting("this host's date is before 1971; set its clock".into()));
        };

        // Declared first and so dropped last: a thread ends only once its channels have gone.
        let mut threads = Threads::default();
        let (log, log_thread) = Log::start(log)?;
        threads.handles.push(log_thread);
        let (to_engine, commands) = ring();
        let (client, reports) = ring();
        let (market, market_events) = ring();
        let engine = Engine::new(&listing.securities, &Settings::default());
        let matcher = Matcher { engine, commands, outputs: Outputs { client, market } };

        // The ports are claimed before the feed speaks, so that a second exchange which fails to
        // start has not reset the first one's channels.
        let claimed = Listeners::claim(&config.order_entry)?;
        let (feed, channels) =
            Feed::open(&config.feed, &listing.securities, morning, market_events, log.clone())?;
        let listeners = claimed.open()?;
        let [lookup, primary, mirror] = listeners.addresses;
        let clock = MarketClock::new(opened_at, Instant::now());
        let wiring = Wiring { commands: to_engine, reports, clock, log: log.clone() };
        let (order_entry, password_thread) = OrderEntry::new(&config, key, listeners, wiring)?;
        threads.handles.push(password_thread);

        let steps =
            Steps { order_entry: Some(order_entry), matcher: Some(matcher), feed: Some(feed) };
        steps.start(&placement, &threads.stop, &log, &mut threads.handles)?;
        let feed_interface = config.feed.interface;
        let addresses = Addresses { lookup, primary, mirror, feed_interface, feed: channels };
        Ok(Self { addresses, placement, opened_at, threads })
    }

    /// Where it listens and sends.
    pub fn addresses(&self) -> &Addresses {
        &self.addresses
    }

    /// How its threads are laid out.
    pub fn placement(&self) -> &Placement {
        &self.placement
    }

    /// The market time at which it started.
    pub fn opened_at(&self) -> Timestamp {
        self.opened_at
    }

    /// Answers what it has read, logs every client out, sends the rest of the feed, and returns.
    pub fn stop(self) {
        drop(self.threads);
    }
}

#[derive(Debug, Default)]
struct Threads {
    stop: Arc<AtomicBool>,
    handles: Vec<JoinHandle<()>>,
}

impl Drop for Threads {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
        for handle in self.handles.drain(..).rev() {
            if let (Err(panic), false) = (handle.join(), std::thread::panicking()) {
                std::panic::resume_unwind(panic);
            }
        }
    }
}
