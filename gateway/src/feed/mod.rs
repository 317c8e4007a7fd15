//! The OMD-C feed: the engine's events in, multicast packets out on lines A and B.

mod channel;
mod definitions;
mod full_tick;
mod reference;
mod sender;
mod status;

use std::time::{Duration, Instant};

use lionrock_proto::omdc::ChannelMap;
use lionrock_proto::record::MarketEvent;
use lionrock_proto::{Security, Timestamp};

use crate::Error;
use crate::config::FeedConfig;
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
    next_tick: Instant,
    next_complaint: Instant,
    log: Log,
}

impl Feed {
    /// Starts the day on every channel.
    pub(crate) fn open(
        config: &FeedConfig,
        securities: &[Security],
        opened: Timestamp,
        events: Consumer<MarketEvent>,
        log: Log,
    ) -> Result<(Self, ChannelMap), Error> {
        let (mut sender, map) = Sender::open(config)?;
        let full_tick = FullTick::new(&map, &mut sender);
        let reference = ReferenceData::new(securities, &map, &mut sender);
        let status = Status::new(opened, &map, &mut sender);
        if let Some(cause) = sender.failure {
            return Err(Error::Feed { interface: config.interface, cause });
        }
        let (next_tick, next_complaint) = (sender.now, sender.now);
        Ok((
            Self { events, sender, full_tick, reference, status, next_tick, next_complaint, log },
            map,
        ))
    }

    /// Returns whether it did anything.
    #[inline]
    pub(crate) fn poll(&mut self, now: Instant) -> bool {
        let sender = &mut self.sender;
        sender.now = now;
        let mut worked = false;
        for event in self.events.drain() {
            self.full_tick.publish(&event, sender);
            worked = true;
        }
        worked |= self.full_tick.flush_one(sender);
        worked |= self.reference.poll(sender) || self.status.poll(sender);
        if now >= self.next_tick {
            self.tick(now);
        }
        worked
    }

    /// Whether the engine has gone, and all that it said has been sent.
    pub(crate) fn is_finished(&mut self) -> bool {
        self.events.is_finished() && !self.full_tick.flush_one(&mut self.sender)
    }

    /// Sends at most one heartbeat, so that those of idle channels do not bunch up.
    #[cold]
    fn tick(&mut self, now: Instant) {
        self.next_tick = now + TICK;
        let Self { reference, status, full_tick, sender, .. } = self;
        let others = [
            &mut reference.real_time,
            &mut reference.refresh,
            &mut status.real_time,
            &mut status.refresh,
        ];
        _ = full_tick.channels.iter_mut().chain(others).any(|channel| channel.keep_alive(sender));
        if let Some(cause) = sender.failure.take_if(|_| now >= self.next_complaint) {
            self.next_complaint = now + COMPLAINT_PAUSE;
            self.log.note(Note::CannotPublish(cause));
        }
    }
}
