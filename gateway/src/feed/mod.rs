//! The OMD-C feed: the engine's events in, multicast packets out on lines A and B.
//!
//! This step sends the real-time channels. `products` makes their messages about securities, and
//! `archive` serves recovery from a thread of its own.

mod archive;
mod channel;
mod definitions;
mod impairment;
mod notices;
mod outlet;
mod pace;
mod products;
mod reference;
mod sender;
#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

use lionrock_engine::Settings;
use lionrock_proto::omdc::{ChannelMap, Stream};
use lionrock_proto::record::MarketEvent;
use lionrock_proto::{Security, Timestamp};
use mio::net::TcpListener;

use crate::journal::{FeedNumbers, NumbersFile};
use crate::net::multicast::ReservedPorts;
use crate::net::tap::Tap;
use crate::runtime::byte_queue::ByteQueue;
use crate::runtime::clock;
use crate::runtime::log::Log;
use crate::runtime::mailbox::{Address, Mailbox};
use crate::runtime::market_clock::MarketClock;
use crate::runtime::rings::{CAPACITY, Consumer};
use crate::{Config, Error};
pub(crate) use archive::Archive;
use notices::Notices;
use outlet::Outlet;
use products::Products;
use reference::ReferenceData;
use sender::Sender;

/// How often heartbeats and notices are looked at.
const TICK: Duration = Duration::from_millis(5);

pub(crate) struct Feed {
    events: Consumer<MarketEvent>,
    out: Outlet,
    products: Products,
    reference: ReferenceData,
    notices: Notices,
    /// Here until [`start`](Self::start) hands it over, and then behind the pipe.
    archive: Option<Archive>,
    pipe: ByteQueue,
    /// While the pipe is full no event is taken, which holds the engine back.
    pipe_full: bool,
    clock: Option<MarketClock>,
    next_tick: Instant,
    pub(crate) mailbox: Mailbox<Self>,
    to_archive: Address<Archive>,
    _reserved: Option<ReservedPorts>,
}

/// What joins the feed to the rest of the exchange.
pub(crate) struct Wiring {
    pub(crate) events: Consumer<MarketEvent>,
    pub(crate) retransmission: TcpListener,
    pub(crate) tap: Tap,
    pub(crate) log: Log,
}

/// What the real-time channels have sent on one line, and how many events wait.
pub(crate) struct Traffic {
    pub(crate) messages: u64,
    pub(crate) packets: u64,
    pub(crate) ring_depth: usize,
}

/// The numbers on record for some channels, and where they go on being recorded.
pub(crate) struct RecordedNumbers {
    pub(crate) numbers: FeedNumbers,
    pub(crate) file: NumbersFile,
}

impl Feed {
    /// `securities` are in ascending order of code.
    pub(crate) fn open(
        config: &Config,
        securities: &[Security],
        settings: &Settings,
        wiring: Wiring,
    ) -> Result<(Self, ChannelMap), Error> {
        let (
            Wiring {
                events,
                retransmission,
                tap,
                log,
            },
            feed,
        ) = (wiring, &config.feed);
        let sender = || Sender::open(feed, tap.clone(), log.clone());
        let reserved = (feed.port == 0).then(ReservedPorts::find).transpose()?;
        let port = reserved.as_ref().map_or(feed.port, ReservedPorts::first);
        let map = feed.channel_map(port)?;
        let (out, refresh_sender) = (Outlet::new(feed, &map, sender()?), sender()?);
        let archive = Archive::new(
            config,
            &map,
            &out.channels,
            refresh_sender,
            retransmission,
            tap,
            log,
        )?;
        let this = Self {
            events,
            mailbox: Mailbox::new(None),
            to_archive: archive.mailbox.address(),
            pipe: archive.pipe.clone(),
            archive: Some(archive),
            out,
            products: Products::new(securities, &settings.rulebook, feed),
            reference: ReferenceData::new(securities, settings, feed),
            notices: Notices::new(&config.news, feed.failover),
            pipe_full: false,
            clock: None,
            next_tick: clock::now(),
            _reserved: reserved,
        };
        Ok((this, map))
    }

    /// Hands over the archive, which has work until the feed is dropped.
    pub(crate) fn start(&mut self, clock: MarketClock) -> Archive {
        (self.clock, self.out.sender.sent) = (Some(clock), [0; 2]);
        self.archive.take().expect("a feed is started once")
    }

    pub(crate) fn set_clock(&mut self, clock: MarketClock) {
        self.clock = Some(clock);
    }

    pub(crate) fn traffic(&self) -> Traffic {
        let [messages, packets] = self.out.sender.sent;
        Traffic {
            messages,
            packets,
            ring_depth: self.events.depth(),
        }
    }

    /// Sends all that the engine has said so far.
    pub(crate) fn catch_up(&mut self) {
        self.take_events();
        self.tick(self.out.sender.now);
        self.out.flush_all();
        self.transmit();
    }

    #[inline]
    fn take_events(&mut self) -> bool {
        let mut worked = false;
        for _ in 0..if self.pipe_full { 0 } else { CAPACITY } {
            let Some(event) = self.events.pop() else {
                break;
            };
            self.publish(&event);
            worked = true;
        }
        worked
    }

    /// Returns whether it did anything.
    #[inline]
    pub(crate) fn poll(&mut self, now: Instant) -> bool {
        self.out.sender.now = now;
        let mut worked = self.take_events();
        worked |= self.reference.poll(&mut self.out) | self.products.poll(&mut self.out);
        if now >= self.next_tick {
            self.tick(now);
        }
        worked |= self.out.flush_one();
        self.transmit();
        if let Some(job) = self.mailbox.take() {
            job(self, &mut ());
        }
        worked
    }

    /// Whether the engine has gone. If so, all that it said is sent now.
    pub(crate) fn is_finished(&mut self) -> bool {
        let finished = self.events.is_finished();
        if finished {
            self.products.catch_up(&mut self.out);
            self.out.flush_all();
            self.transmit();
        }
        finished
    }

    /// Takes on an event that was published before a restart, and sends nothing.
    pub(crate) fn restore(&mut self, event: &MarketEvent) {
        match event {
            MarketEvent::Injected(fault) => {
                self.out.sender.numbers.events += 1;
                self.notices.inject(fault, false, self.out.sender.now);
            }
            _ => self.publish(event),
        }
        // No ticker is merged here, so none of their IDs is given out a second time.
        self.products.catch_up(&mut self.out);
        self.archive_silently();
    }

    /// Goes on from the numbers on record, with the events that had not been published.
    pub(crate) fn resume(
        &mut self,
        real_time: RecordedNumbers,
        refresh: RecordedNumbers,
        now: Timestamp,
        events: &[MarketEvent],
    ) {
        self.notices.poll(now, &mut self.out);
        self.out.flush_all();
        self.archive_silently();
        let mut restated = vec![Stream::Standard, Stream::BrokerQueue];
        for channel in &mut self.out.channels {
            if !channel.resume(&real_time.numbers)
                && channel.lines.stream == Stream::Premium
                && restated.len() == 2
            {
                restated.push(Stream::Premium);
            }
        }
        self.out.sender.journal = Some(real_time.file);
        if let Some(archive) = &mut self.archive {
            archive.resume(&self.out.channels, &refresh.numbers);
            archive.sender.journal = Some(refresh.file);
        }
        restated
            .into_iter()
            .for_each(|stream| self.products.restate(stream, &mut self.out));
        events.iter().for_each(|event| self.publish(event));
    }

    fn archive_silently(&mut self) {
        self.archive
            .iter_mut()
            .for_each(|archive| archive.take(self.out.sender.queued()));
        self.out.sender.discard();
    }

    /// The archive gets each packet first, so a receiver can ask for whatever it has seen.
    #[inline]
    fn transmit(&mut self) {
        let Outlet {
            channels, sender, ..
        } = &mut self.out;
        if !sender.queued().is_empty() || self.pipe_full || !sender.impairment.is_idle() {
            self.pipe_full = self.pipe.write(|waiting| {
                waiting.extend_from_slice(sender.queued());
                waiting.len() >= ByteQueue::CAPACITY
            });
            sender.transmit(channels.iter());
        }
    }

    #[inline]
    fn publish(&mut self, event: &MarketEvent) {
        let out = &mut self.out;
        out.sender.numbers.events += 1;
        match event {
            MarketEvent::NewDay(midnight) => {
                out.channels
                    .iter_mut()
                    .for_each(|channel| channel.reset(&mut out.sender));
                self.products.start_day();
                self.reference.start_day();
                self.notices.start_day(*midnight);
                out.sender.impairment.end_failover();
                self.to_archive
                    .tell(|it| it.sender.impairment.end_failover());
            }
            MarketEvent::Period(change) => {
                // A period's own messages go out before the news of the next.
                self.products.enter(change.period, out);
                out.flush_all();
                notices::announce_period(change, out);
                out.flush_all();
                self.reference.begin();
            }
            MarketEvent::Listed(prices) => {
                self.reference.set_prices(prices);
                self.products.publish(event, out);
            }
            MarketEvent::News(part) => self.notices.take_news(part, out),
            &MarketEvent::Injected(fault) => {
                // What came before the fault is not hit by it.
                out.flush_all();
                self.transmit();
                let Sender {
                    impairment, now, ..
                } = &mut self.out.sender;
                impairment.inject(&fault, *now);
                self.notices.inject(&fault, true, *now);
                self.to_archive
                    .tell(move |it| it.sender.impairment.inject(&fault, clock::now()));
            }
            _ => self.products.publish(event, out),
        }
    }

    #[cold]
    fn tick(&mut self, now: Instant) {
        self.next_tick = now + TICK;
        self.clock
            .iter()
            .for_each(|clock| self.notices.poll(clock.at(now), &mut self.out));
        let Outlet {
            channels, sender, ..
        } = &mut self.out;
        channel::Channel::keep_alive(channels.iter_mut(), sender);
    }
}
