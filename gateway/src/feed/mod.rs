//! The OMD-C feed: the engine's events in, multicast packets out on lines A and B.

mod channel;
mod definitions;
mod full_tick;
mod reference;
mod sender;
mod status;
mod withheld;

use std::time::{Duration, Instant};

use channel::Channel;
use lionrock_engine::Rulebook;
use lionrock_proto::Security;
use lionrock_proto::omdc::ChannelMap;
use lionrock_proto::record::MarketEvent;

use crate::Error;
use crate::config::FeedConfig;
use crate::journal::{FeedNumbers, NumbersFile, Syncer};
use crate::log::{Log, Note};
use crate::rings::Consumer;
use full_tick::FullTick;
use reference::ReferenceData;
use sender::Sender;
use status::Status;

/// The rest between one snapshot and the next on a refresh channel.
const REFRESH_PAUSE: Duration = Duration::from_secs(1);
/// How often heartbeats are looked at.
const TICK: Duration = Duration::from_millis(5);
/// How often a failure to send is logged.
const COMPLAINT_PAUSE: Duration = Duration::from_secs(10);

pub(crate) struct Feed {
    events: Consumer<MarketEvent>,
    sender: Sender,
    full_tick: FullTick,
    reference: ReferenceData,
    status: Status,
    numbers: FeedNumbers,
    /// Where they are recorded before anything is sent, if there is a state folder.
    journal: Option<(NumbersFile, Syncer)>,
    next_tick: Instant,
    next_complaint: Instant,
    log: Log,
}

impl Feed {
    pub(crate) fn open(
        config: &FeedConfig,
        securities: &[Security],
        rules: &Rulebook,
        events: Consumer<MarketEvent>,
        log: Log,
    ) -> Result<(Self, ChannelMap), Error> {
        let (sender, map) = Sender::open(config)?;
        let (full_tick, status) = (FullTick::new(&map), Status::new(&map));
        let reference = ReferenceData::new(securities, rules, &map);
        let (next_tick, next_complaint) = (sender.now, sender.now);
        Ok((
            Self {
                events,
                sender,
                full_tick,
                reference,
                status,
                numbers: FeedNumbers::default(),
                journal: None,
                next_tick,
                next_complaint,
                log,
            },
            map,
        ))
    }

    /// Returns whether it did anything.
    #[inline]
    pub(crate) fn poll(&mut self, now: Instant) -> bool {
        self.sender.now = now;
        let mut worked = false;
        for _ in 0..crate::rings::CAPACITY {
            let Some(event) = self.events.pop() else { break };
            self.publish(&event);
            worked = true;
        }
        let sender = &mut self.sender;
        worked |= self.full_tick.flush_one(sender);
        worked |= self.reference.poll(sender) || self.status.poll(sender);
        if now >= self.next_tick {
            self.tick(now);
        }
        self.transmit();
        worked
    }

    /// Takes on an event that was published before a restart, and sends nothing.
    pub(crate) fn restore(&mut self, event: &MarketEvent) {
        self.publish(event);
        self.sender.discard();
    }

    /// Goes on from the numbers on record, with the events that had not been published.
    pub(crate) fn resume(
        &mut self,
        numbers: &FeedNumbers,
        file: NumbersFile,
        syncer: Syncer,
        events: &[MarketEvent],
    ) {
        self.each_channel(|channel, _| {
            channel.resume(&numbers.channels);
            false
        });
        self.journal = Some((file, syncer));
        events.iter().for_each(|event| self.publish(event));
    }

    #[inline]
    fn transmit(&mut self) {
        if !self.sender.has_queued() {
            return;
        }
        if let Some((mut file, syncer)) = self.journal.take() {
            let mut channels = std::mem::take(&mut self.numbers.channels);
            channels.clear();
            self.each_channel(|channel, _| {
                channels.push(channel.numbers());
                false
            });
            self.numbers.channels = channels;
            file.write(&self.numbers);
            if !syncer.may_send() {
                self.sender.discard();
            }
            self.journal = Some((file, syncer));
        }
        self.sender.transmit();
    }

    /// Whether the engine has gone, and all that it said has been sent.
    pub(crate) fn is_finished(&mut self) -> bool {
        self.events.is_finished()
            && !self.full_tick.flush_one(&mut self.sender)
            && !self.sender.has_queued()
    }

    #[inline]
    fn publish(&mut self, event: &MarketEvent) {
        self.numbers.events += 1;
        match event {
            MarketEvent::NewDay(_) => {
                self.each_channel(|channel, sender| {
                    channel.reset(sender);
                    false
                });
                self.full_tick.start_day();
                self.reference.start_day();
                self.status.start_day();
            }
            MarketEvent::Listed(prices) => self.reference.set_prices(prices),
            MarketEvent::Period(change) => {
                // Receivers expect a period's own messages before the news of the next.
                while self.full_tick.flush_one(&mut self.sender) {}
                self.reference.begin(self.sender.now);
                self.status.publish(change, &mut self.sender);
            }
            _ => self.full_tick.publish(event, &mut self.sender),
        }
    }

    /// Visits the channels until `visit` returns true.
    fn each_channel(&mut self, mut visit: impl FnMut(&mut Channel, &mut Sender) -> bool) {
        let Self { reference, status, full_tick, sender, .. } = self;
        let others = [
            &mut reference.real_time,
            &mut reference.refresh,
            &mut status.real_time,
            &mut status.refresh,
        ];
        _ = full_tick.channels.iter_mut().chain(others).any(|channel| visit(channel, sender));
    }

    /// Sends at most one heartbeat, so that those of idle channels do not bunch up.
    #[cold]
    fn tick(&mut self, now: Instant) {
        self.next_tick = now + TICK;
        self.each_channel(Channel::keep_alive);
        let sender = &mut self.sender;
        if let Some(cause) = sender.failure.take_if(|_| now >= self.next_complaint) {
            self.next_complaint = now + COMPLAINT_PAUSE;
            self.log.note(Note::CannotPublish(cause));
        }
    }
}
