//! The refresh channels, each of which repeats snapshots of one real-time channel.

use std::time::{Duration, Instant};

use super::channel::{Channel, send_heartbeat_if_due};
use super::impairment::Impairment;
use super::layout::Layout;
use super::pacer::Pacer;
use super::packets::Packets;
use super::sender::{RecordedNumbers, Sender};
use super::settings::TransportSettings;
use crate::journal::NumbersFile;
use crate::runtime::clock;

/// A channel pauses at least this many times as long as its last snapshot took to make.
const PAUSE_FACTOR: u32 = 20;

enum Cycle {
    /// There is no snapshot before the day's Sequence Reset.
    NotStarted,
    Paused {
        until: Instant,
    },
    Sending {
        /// The position of the snapshot's next packet.
        next: usize,
        pause_after: Duration,
    },
}

struct RefreshChannel {
    real_time_id: u16,
    channel: Channel,
    cycle: Cycle,
    /// The latest snapshot, which is sent again if the real-time channel has said nothing since.
    snapshot: Packets,
}

impl RefreshChannel {
    /// When its next snapshot fell due, if it has.
    fn due_since(&self, now: Instant) -> Option<Instant> {
        match self.cycle {
            Cycle::Paused { until } if until <= now => Some(until),
            _ => None,
        }
    }

    fn is_sending(&self) -> bool {
        matches!(self.cycle, Cycle::Sending { .. })
    }

    fn send_next_packet(&mut self, sender: &mut Sender) {
        let Cycle::Sending { next, pause_after } = &mut self.cycle else {
            return;
        };
        let packets = self.snapshot.as_slice();
        if let Some(packet) = packets.get(*next) {
            self.channel.push_packet(packet, sender);
            *next += 1;
        }
        if *next == packets.len() {
            let until = sender.now() + *pause_after;
            self.cycle = Cycle::Paused { until };
        }
    }
}

pub(super) struct Refresh {
    channels: Vec<RefreshChannel>,
    /// The index from which the next channel with a packet to send is looked for.
    next_to_send: usize,
    sender: Sender,
    pacer: Pacer,
    min_pause: Duration,
    heartbeat_interval: Duration,
}

impl Refresh {
    pub(super) fn new(settings: &TransportSettings, layout: &Layout, sender: Sender) -> Self {
        let channels = layout.channels().iter().filter_map(|pair| {
            Some(RefreshChannel {
                real_time_id: pair.real_time.address.id,
                channel: Channel::new(pair.refresh?),
                cycle: Cycle::NotStarted,
                snapshot: Packets::default(),
            })
        });
        Self {
            channels: channels.collect(),
            next_to_send: 0,
            sender,
            pacer: Pacer::new(settings.refresh_packets_per_second),
            min_pause: settings.refresh_pause,
            heartbeat_interval: settings.heartbeat_interval,
        }
    }

    /// The time of the current poll.
    pub(super) fn now(&self) -> Instant {
        self.sender.now()
    }

    pub(super) fn set_now(&mut self, now: Instant) {
        self.sender.set_now(now);
    }

    pub(super) fn impairment(&mut self) -> &mut Impairment {
        self.sender.impairment()
    }

    /// Follows a real-time channel's Sequence Reset: drops its snapshot, and makes a new one due.
    pub(super) fn start_day(&mut self, real_time_id: u16) {
        let mut channels = self.channels.iter_mut();
        if let Some(refresh) = channels.find(|refresh| refresh.real_time_id == real_time_id) {
            let until = self.sender.now();
            refresh.cycle = Cycle::Paused { until };
            refresh.channel.reset(&mut self.sender);
        }
    }

    /// Drops what a restore has queued, and goes on from the numbers on record.
    pub(super) fn resume(&mut self, recorded: RecordedNumbers) {
        self.sender.divert(|_| {});
        for refresh in &mut self.channels {
            refresh.channel.resume(&recorded.numbers);
        }
        self.sender.record_numbers_in(recorded.file);
    }

    /// Returns the old day's file.
    pub(super) fn record_numbers_in(&mut self, file: NumbersFile) -> Option<NumbersFile> {
        self.sender.record_numbers_in(file)
    }

    /// Whether a snapshot is going out or due.
    pub(super) fn has_work(&self) -> bool {
        let mut channels = self.channels.iter();
        channels.any(|refresh| refresh.is_sending() || refresh.due_since(self.now()).is_some())
    }

    /// Starts at most one snapshot, and sends what the pacer allows. `update` is given a real-time
    /// channel's ID, and its last snapshot to bring up to date.
    pub(super) fn poll(&mut self, update: impl FnOnce(u16, &mut Packets)) {
        self.start_most_overdue(update);
        while let Some(index) = self.next_sending()
            && self.pacer.try_acquire(self.sender.now())
        {
            self.channels[index].send_next_packet(&mut self.sender);
            self.next_to_send = index + 1;
        }
        for refresh in &mut self.channels {
            refresh.channel.flush(&mut self.sender);
        }
        let channels = self.channels.iter_mut().map(|refresh| &mut refresh.channel);
        send_heartbeat_if_due(channels, self.heartbeat_interval, &mut self.sender);
        self.transmit();
        while self.sender.has_packets() {
            self.sender.await_sync();
            self.transmit();
        }
    }

    fn transmit(&mut self) {
        let numbers = self.channels.iter().map(|refresh| refresh.channel.number());
        self.sender.transmit(numbers, |_| {});
    }

    fn start_most_overdue(&mut self, update: impl FnOnce(u16, &mut Packets)) {
        let now = self.now();
        let most_overdue = self
            .channels
            .iter_mut()
            .filter(|refresh| refresh.due_since(now).is_some())
            .min_by_key(|refresh| refresh.due_since(now));
        if let Some(refresh) = most_overdue {
            let began = clock::now();
            update(refresh.real_time_id, &mut refresh.snapshot);
            let took = clock::now() - began;
            refresh.cycle = Cycle::Sending {
                next: 0,
                pause_after: self.min_pause.max(PAUSE_FACTOR * took),
            };
        }
    }

    /// The channels that are sending take turns, a packet each.
    fn next_sending(&self) -> Option<usize> {
        let count = self.channels.len();
        (0..count)
            .map(|offset| (self.next_to_send + offset) % count)
            .find(|&index| self.channels[index].is_sending())
    }
}
