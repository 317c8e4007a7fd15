//! The feed as a step: it takes the engine's events, and has the products publish them over the
//! transport.

use std::time::{Duration, Instant};

use lionrock_engine::Settings;
use lionrock_proto::omdc::ChannelMap;
use lionrock_proto::record::MarketEvent;
use lionrock_proto::{Security, Timestamp};
use mio::net::TcpListener;

use super::products::{Products, SnapshotState, disaster_recovery_channel};
use super::transport::{
    self, Endpoints, Layout, RecordedNumbers, Sinks, Transport, TransportSettings,
};
use crate::config::Config;
use crate::net::multicast::{MulticastSocket, ReservedPorts};
use crate::net::tap::Tap;
use crate::runtime::log::Log;
use crate::runtime::mailbox::{Address, Mailbox};
use crate::runtime::market_clock::MarketClock;
use crate::runtime::rings::{CAPACITY, Consumer};
use crate::runtime::{Error, clock};

/// How often heartbeats, scheduled news and the disaster recovery signal are checked.
const TIMER_INTERVAL: Duration = Duration::from_millis(5);

/// Serves refresh and retransmission for this feed, from a thread of its own.
pub(crate) type Archive = transport::Archive<SnapshotState>;

pub(crate) struct Feed {
    events: Consumer<MarketEvent>,
    products: Products,
    transport: Transport<SnapshotState>,
    /// `None` until it is started.
    clock: Option<MarketClock>,
    next_timer_check: Instant,
    mailbox: Mailbox<Self>,
    _reserved_ports: Option<ReservedPorts>,
}

/// What joins the feed to the rest of the exchange.
pub(crate) struct Wiring {
    pub(crate) events: Consumer<MarketEvent>,
    /// Without it nobody can ask for a retransmission.
    pub(crate) retransmission: Option<TcpListener>,
    pub(crate) tap: Tap,
    pub(crate) log: Log,
}

/// What the real-time channels have sent on one line, and how many events wait.
pub(crate) struct Traffic {
    pub(crate) messages: u64,
    pub(crate) packets: u64,
    pub(crate) ring_depth: usize,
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
            MulticastSocket::open(config.feed.interface, config.feed.ttl, tap, log)
        };
        let sinks = Sinks {
            real_time: Box::new(open_socket()?),
            refresh: Box::new(open_socket()?),
        };
        let mut feed = Self::with_sinks(config, securities, settings, wiring, &map, sinks)?;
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
            clock: None,
            next_timer_check: clock::now(),
            mailbox: Mailbox::new(None),
            _reserved_ports: None,
        })
    }

    pub(crate) fn address(&self) -> Address<Self> {
        self.mailbox.address()
    }

    /// Hands over the archive, which has work until the feed is dropped.
    pub(crate) fn start(&mut self, clock: MarketClock) -> Archive {
        self.set_clock(clock);
        self.transport.start()
    }

    pub(crate) fn set_clock(&mut self, clock: MarketClock) {
        self.clock = Some(clock);
    }

    pub(crate) fn traffic(&self) -> Traffic {
        let sent = self.transport.publisher().sent();
        Traffic {
            messages: sent.messages,
            packets: sent.packets,
            ring_depth: self.events.depth(),
        }
    }

    /// Returns whether it did anything.
    #[inline]
    pub(crate) fn poll(&mut self, now: Instant) -> bool {
        self.transport.publisher_mut().set_now(now);
        let mut worked = self.take_events();
        worked |= self.products.poll(self.transport.publisher_mut());
        if now >= self.next_timer_check {
            self.check_timers();
        }
        let publisher = self.transport.publisher_mut();
        worked |= publisher.flush_one();
        publisher.transmit();
        if let Some(job) = self.mailbox.take() {
            job(self, &mut ());
        }
        worked
    }

    /// Sends all that the engine has said so far.
    pub(crate) fn catch_up(&mut self) {
        self.take_events();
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

    /// Takes on an event that was published before a restart, and sends nothing.
    pub(crate) fn restore(&mut self, event: &MarketEvent) {
        if let MarketEvent::Injected(fault) = event {
            self.transport.publisher_mut().count_event();
            self.transport.restore_fault(fault);
        } else {
            self.publish(event);
        }
        // No ticker is merged here, so none of their IDs is given out a second time.
        self.products.conflate_all(self.transport.publisher_mut());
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
        self.send_scheduled(now);
        let renumbered = self.transport.resume(real_time, refresh);
        self.products
            .resume(renumbered, self.transport.publisher_mut());
        for event in events {
            self.publish(event);
        }
    }

    /// While the archive is far behind no event is taken, which holds the engine back.
    #[inline]
    fn take_events(&mut self) -> bool {
        if self.transport.publisher().is_back_pressured() {
            return false;
        }
        let mut worked = false;
        for _ in 0..CAPACITY {
            let Some(event) = self.events.pop() else {
                break;
            };
            self.publish(&event);
            worked = true;
        }
        worked
    }

    #[inline]
    fn publish(&mut self, event: &MarketEvent) {
        self.transport.publisher_mut().count_event();
        if let MarketEvent::NewDay(midnight) = event {
            self.transport.start_day(*midnight);
        } else if let MarketEvent::Injected(fault) = event {
            self.transport.inject(*fault);
        }
        self.products.publish(event, self.transport.publisher_mut());
    }

    #[cold]
    fn check_timers(&mut self) {
        let now = self.transport.publisher().now();
        self.next_timer_check = now + TIMER_INTERVAL;
        if let Some(clock) = &self.clock {
            self.send_scheduled(clock.at(now));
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

#[cfg(test)]
impl Feed {
    /// Publishes events, lets so much time pass, and sends all that the products then have.
    pub(crate) fn publish_and_wait(&mut self, events: &[MarketEvent], time: Duration) {
        for event in events {
            self.publish(event);
        }
        let publisher = self.transport.publisher_mut();
        publisher.set_now(publisher.now() + time);
        while self.products.poll(publisher) {}
        publisher.transmit_all();
    }

    pub(super) fn restate(&mut self, stream: lionrock_proto::omdc::Stream) {
        self.products
            .restate(stream, self.transport.publisher_mut());
    }
}
