//! The feed as a step: it takes the engine's events, and has the products publish them over the
//! transport.

use std::time::{Duration, Instant};

use crossbeam::channel::Sender;
use lionrock_engine::Settings;
use lionrock_proto::omdc::{ChannelMap, Stream};
use lionrock_proto::record::MarketEvent;
use lionrock_proto::{Security, SecurityCode, Timestamp};

use super::products::{PREFETCH_BATCH, Products, SnapshotState, disaster_recovery_channel};
use super::transport::{
    self, Endpoints, Layout, RecordedNumbers, Sinks, Transport, TransportSettings,
};
use crate::config::Config;
use crate::journal::NumbersFile;
use crate::journal::checkpoint::{Loader, Saver};
use crate::net::feed_claim::FeedClaim;
use crate::net::listener::Listener;
use crate::net::multicast::{Discard, MulticastSocket, ReservedPorts};
use crate::net::tap::Tap;
use crate::runtime::log::Log;
use crate::runtime::mailbox::{Address, Mailbox};
use crate::runtime::market_clock::MarketClock;
use crate::runtime::rings::{Consumer, ring};
use crate::runtime::{Error, clock};

/// How often heartbeats, scheduled news and the disaster recovery signal are checked.
const TIMER_INTERVAL: Duration = Duration::from_millis(5);

/// It prefetches for at least so many events.
const MIN_PREFETCH: usize = 8;
/// A poll with so many events has taken about as long as a message may wait.
const EVENTS_OF_LONG_POLL: usize = 256;

/// Serves refresh and retransmission for this feed, from a thread of its own.
pub(crate) type Archive = transport::Archive<SnapshotState>;

pub(crate) struct Feed {
    events: Consumer<MarketEvent>,
    products: Products,
    transport: Transport<SnapshotState>,
    /// How many events have been taken since the last poll ended.
    fresh_events: usize,
    /// Where it asks for trade tickers to be closed, if the journal must know of that.
    due_tickers: Option<Sender<SecurityCode>>,
    /// `None` until it is started.
    clock: Option<MarketClock>,
    next_timer_check: Instant,
    mailbox: Mailbox<Self>,
    _reserved_ports: Option<ReservedPorts>,
    /// Present if it multicasts on ports that the configuration chose.
    claim: Option<FeedClaim>,
}

/// What joins the feed to the rest of the exchange.
pub(crate) struct Wiring {
    pub(crate) events: Consumer<MarketEvent>,
    /// One for each retransmission server.
    pub(crate) retransmission: Vec<Listener>,
    pub(crate) tap: Tap,
    pub(crate) log: Log,
}

/// What the real-time channels have sent on one line, and how many events wait.
pub(crate) struct Traffic {
    pub(crate) messages: u64,
    pub(crate) packets: u64,
    /// The system calls that took those packets.
    pub(crate) sends: u64,
    pub(crate) ring_depth: usize,
}

/// The products of a market that a feed has not had yet.
pub(crate) struct NewProducts(Products);

impl NewProducts {
    /// `config` is the feed's own.
    pub(crate) fn new(config: &Config, securities: &[Security], settings: &Settings) -> Self {
        // A product knows its channels by their places in the layout, not by their addresses.
        let map = ChannelMap::default();
        Self(Products::new(
            config,
            securities,
            settings,
            &map,
            &mut Layout::default(),
        ))
    }
}

impl Feed {
    /// A feed that multicasts as configured. `securities` are in ascending order of code.
    pub(crate) fn open(
        config: &Config,
        securities: &[Security],
        settings: &Settings,
        wiring: Wiring,
    ) -> Result<(Self, ChannelMap), Error> {
        let reserved_ports = match config.feed.port {
            0 => Some(ReservedPorts::find()?),
            _ => None,
        };
        let first_port = reserved_ports
            .as_ref()
            .map_or(config.feed.port, ReservedPorts::first);
        let map = config.feed.channel_map(first_port)?;
        let open_socket = || {
            let tap = wiring.tap.clone();
            let log = wiring.log.clone();
            MulticastSocket::open(config.feed.socket_settings(), tap, log)
        };
        let sinks = Sinks {
            real_time: Box::new(open_socket()?),
            refresh: Box::new(open_socket()?),
        };
        let mut feed = Self::with_sinks(config, securities, settings, wiring, &map, sinks)?;
        if reserved_ports.is_none()
            && let Some(first) = map.real_time(Stream::Reference).next()
        {
            feed.claim = Some(FeedClaim::new(config.feed.interface, first.line_a));
        }
        feed._reserved_ports = reserved_ports;
        Ok((feed, map))
    }

    /// As [`open`](Self::open), but it opens no socket: packets go to the caller's sinks.
    pub(crate) fn with_sinks(
        config: &Config,
        securities: &[Security],
        settings: &Settings,
        wiring: Wiring,
        map: &ChannelMap,
        sinks: Sinks,
    ) -> Result<Self, Error> {
        let mut layout = Layout::default();
        let products = Products::new(config, securities, settings, map, &mut layout);
        let endpoints = Endpoints {
            sinks,
            retransmission: wiring.retransmission,
            tap: wiring.tap,
            log: wiring.log,
        };
        let transport = Transport::new(
            &TransportSettings::new(config),
            layout,
            disaster_recovery_channel(map),
            endpoints,
        )?;
        Ok(Self {
            events: wiring.events,
            products,
            transport,
            fresh_events: 0,
            due_tickers: None,
            clock: None,
            next_timer_check: clock::now(),
            mailbox: Mailbox::new(None),
            _reserved_ports: None,
            claim: None,
        })
    }

    /// A feed that is only restored and saved, and has no socket.
    pub(crate) fn detached(
        config: &Config,
        securities: &[Security],
        settings: &Settings,
    ) -> Result<Self, Error> {
        let (_, events) = ring(1);
        let wiring = Wiring {
            events,
            retransmission: Vec::new(),
            tap: Tap::default(),
            log: Log::discarding(),
        };
        let sinks = Sinks {
            real_time: Box::new(Discard),
            refresh: Box::new(Discard),
        };
        Self::with_sinks(
            config,
            securities,
            settings,
            wiring,
            &ChannelMap::default(),
            sinks,
        )
    }

    /// Whether another exchange on this host sends to some of its groups and ports.
    pub(crate) fn is_shared(&self) -> bool {
        self.claim.as_ref().is_some_and(FeedClaim::is_shared)
    }

    pub(crate) fn address(&self) -> Address<Self> {
        self.mailbox.address()
    }

    /// Hands over the archive, which has work until the feed is dropped.
    pub(crate) fn start(&mut self, clock: MarketClock) -> Archive {
        self.set_clock(clock);
        self.transport.start()
    }

    pub(crate) fn close_tickers_through(&mut self, sequencer: Sender<SecurityCode>) {
        self.due_tickers = Some(sequencer);
    }

    pub(crate) fn set_clock(&mut self, clock: MarketClock) {
        self.clock = Some(clock);
    }

    pub(crate) fn clear_faults(&mut self) {
        self.transport.clear_faults();
    }

    pub(crate) fn traffic(&self) -> Traffic {
        let sent = self.transport.publisher().sent();
        Traffic {
            messages: sent.messages,
            packets: sent.packets,
            sends: sent.batches,
            ring_depth: self.events.depth(),
        }
    }

    /// Returns whether it did anything.
    #[inline]
    pub(crate) fn poll(&mut self, now: Instant) -> bool {
        self.take_events(now);
        let events = std::mem::take(&mut self.fresh_events);
        let mut worked = events > 0;
        worked |= self.products.poll(
            events,
            self.due_tickers.as_ref(),
            self.transport.publisher_mut(),
        );
        if now >= self.next_timer_check {
            self.check_timers();
        }
        let publisher = self.transport.publisher_mut();
        if events > 0 {
            publisher.note_events();
        }
        if events >= EVENTS_OF_LONG_POLL {
            publisher.flush_all();
        }
        worked |= publisher.flush_due();
        publisher.transmit();
        if let Some(job) = self.mailbox.take() {
            job(self, &mut ());
        }
        worked
    }

    /// Sends all that the engine has said so far.
    pub(crate) fn catch_up(&mut self) {
        self.take_events(self.transport.publisher().now());
        self.check_timers();
        self.transport.publisher_mut().transmit_all();
    }

    /// Whether the engine has gone. If so, all that it said is sent now.
    pub(crate) fn is_finished(&mut self) -> bool {
        let is_finished = self.events.is_finished();
        if is_finished {
            let publisher = self.transport.publisher_mut();
            self.products.conflate_all(publisher);
            publisher.transmit_all();
        }
        is_finished
    }

    /// Sends all that the engine has said so far, and returns whether that could be done.
    pub(crate) fn finish_day(&mut self) -> bool {
        self.catch_up();
        self.events.depth() == 0
    }

    /// Prepares for the events of a new day. Returns what is no longer needed, which takes long
    /// to drop.
    pub(crate) fn change_day(
        &mut self,
        file: Option<NumbersFile>,
        mut products: Option<NewProducts>,
    ) -> impl Send + use<> {
        let old_file = self.transport.change_day(file);
        if let Some(NewProducts(new)) = &mut products {
            std::mem::swap(&mut self.products, new);
        }
        (old_file, products)
    }

    /// How many of the day's events it has taken.
    pub(crate) fn events_taken(&self) -> u64 {
        self.transport.publisher().events()
    }

    /// Writes what [`restore`](Self::restore) has reached.
    pub(crate) fn save(&mut self, out: &mut Saver) {
        self.products.conflate_all(self.transport.publisher_mut());
        self.transport.save(out);
        self.products.save(out);
    }

    /// Reads that back, for the day that starts at this midnight. After a failure it must be
    /// loaded again, or [rewound](Self::rewind).
    pub(crate) fn load(&mut self, midnight: Timestamp, input: &mut Loader<'_>) -> Option<()> {
        self.restore(&MarketEvent::NewDay(midnight));
        self.transport.load(input)?;
        self.products.load(input, self.transport.publisher().now())
    }

    /// Prepares for a restore from the day's first event.
    pub(crate) fn rewind(&mut self) {
        self.transport.change_day(None);
    }

    /// Brings into the cache what these events will use when they are restored.
    #[inline]
    pub(crate) fn prefetch<'a>(&mut self, events: impl Iterator<Item = &'a MarketEvent>) {
        self.products.prefetch(events);
    }

    /// Takes on an event that was published before a restart, and sends nothing.
    pub(crate) fn restore(&mut self, event: &MarketEvent) {
        self.transport.publisher_mut().count_event();
        match event {
            MarketEvent::NewDay(midnight) => self.transport.start_day(*midnight),
            MarketEvent::Injected(fault) => self.transport.restore_fault(fault),
            MarketEvent::Period(change) => self.transport.note_period(change),
            _ => {}
        }
        self.products.publish(event, self.transport.publisher_mut());

        self.products
            .close_unjournalled_ticker(event, self.transport.publisher_mut());
        self.transport.archive_without_sending();
    }

    /// Goes on from the numbers on record, with the events that had not been published.
    pub(crate) fn resume(
        &mut self,
        real_time: RecordedNumbers,
        refresh: RecordedNumbers,
        now: Timestamp,
        events: &[MarketEvent],
    ) {
        self.products.conflate_all(self.transport.publisher_mut());
        self.send_scheduled(now);
        let renumbered = self.transport.resume(real_time, refresh);
        self.transport.keep_hours(now);
        self.products
            .resume(renumbered, self.transport.publisher_mut());
        for event in events {
            self.publish(event);
        }
    }

    /// Makes messages of the events that wait, and sends nothing. While the archive is far behind
    /// no event is taken, which holds the engine back. Returns whether any was.
    #[inline]
    pub(crate) fn take_events(&mut self, now: Instant) -> bool {
        self.transport.publisher_mut().set_now(now);
        if self.events.depth() == 0 || self.transport.publisher().is_back_pressured() {
            return false;
        }
        for _ in 0..=self.events.depth().div_ceil(PREFETCH_BATCH) {
            let count = self.events.take(PREFETCH_BATCH, |events| {
                if events.len() >= MIN_PREFETCH {
                    self.products.prefetch(events.iter());
                }
                for event in events {
                    publish(event, &mut self.products, &mut self.transport);
                }
            });
            if count == 0 {
                break;
            }
            self.fresh_events += count;
        }
        true
    }

    fn publish(&mut self, event: &MarketEvent) {
        publish(event, &mut self.products, &mut self.transport);
    }

    #[cold]
    fn check_timers(&mut self) {
        let now = self.transport.publisher().now();
        self.next_timer_check = now + TIMER_INTERVAL;
        if let Some(clock) = &self.clock {
            let market_time = clock.at(now);
            self.send_scheduled(market_time);
            self.transport.keep_hours(market_time);
        }
        self.transport.send_heartbeat_if_due();
    }

    fn send_scheduled(&mut self, market_time: Timestamp) {
        self.products
            .send_scheduled(market_time, self.transport.publisher_mut());
        self.transport
            .send_disaster_recovery_signal_if_due(market_time);
    }
}

#[inline]
fn publish(event: &MarketEvent, products: &mut Products, transport: &mut Transport<SnapshotState>) {
    if let MarketEvent::NewDay(midnight) = event {
        // No receiver can ask for a Sequence Reset. So each is sent before its event is on record
        // as published, and a restart that finds it unpublished sends them again.
        transport.start_day(*midnight);
        transport.publisher_mut().transmit_all();
    }
    transport.publisher_mut().count_event();
    match event {
        MarketEvent::Injected(fault) => transport.inject(*fault),
        MarketEvent::Period(change) => transport.note_period(change),
        _ => {}
    }
    products.publish(event, transport.publisher_mut());
}

#[cfg(test)]
impl Feed {
    /// Publishes events, lets so much time pass, and sends all that the products then have.
    pub(crate) fn publish_and_wait(&mut self, events: &[MarketEvent], time: Duration) {
        for event in events {
            self.publish(event);
        }
        let publisher = self.transport.publisher_mut();
        publisher.set_now(publisher.now() + time);
        while self.products.poll(0, None, publisher) {}
        publisher.transmit_all();
    }

    pub(super) fn restate(&mut self, stream: Stream) {
        self.products
            .restate(stream, self.transport.publisher_mut());
    }
}
