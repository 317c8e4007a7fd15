//! When each channel's part-filled packet goes.
//!
//! A send costs microseconds whatever its size, and a request that comes meanwhile waits. So one
//! channel has its turn in each poll, and some channels may be held back to share a packet. A held
//! one is let go straight after the last events that are expected before its time is up, because
//! that is when the next request is furthest off. In a quiet market that is at once.

use std::time::{Duration, Instant};

use super::layout::ChannelSet;

/// The part of the wait that is left for the sending itself.
const SEND_TIME: Duration = Duration::from_micros(20);

pub(super) struct FlushSchedule {
    max_hold: Duration,
    may_wait: ChannelSet,
    /// The channels that have messages to send.
    unflushed: ChannelSet,
    /// Those of them that a poll has seen, and given a deadline.
    timed: ChannelSet,
    /// Those of them that need not wait for their deadline any longer.
    released: ChannelSet,
    /// By channel.
    deadlines: [Instant; ChannelSet::CAPACITY],
    last_events_at: Option<Instant>,
    /// The index from which the next turn is given.
    next_turn: usize,
}

impl FlushSchedule {
    pub(super) fn new(max_wait: Duration, may_wait: ChannelSet, now: Instant) -> Self {
        Self {
            max_hold: max_wait.saturating_sub(SEND_TIME),
            may_wait,
            unflushed: ChannelSet::default(),
            timed: ChannelSet::default(),
            released: ChannelSet::default(),
            deadlines: [now; ChannelSet::CAPACITY],
            last_events_at: None,
            next_turn: 0,
        }
    }

    #[inline]
    pub(super) fn note_message(&mut self, channel: usize) {
        self.unflushed.insert(channel);
    }

    /// Notes that this poll has had events, and expects the next after as long again.
    #[inline]
    pub(super) fn note_events(&mut self, now: Instant) {
        self.set_deadlines(now);
        let last = self.last_events_at.replace(now);
        let gap = last.map_or(self.max_hold, |last| now.saturating_duration_since(last));
        self.released = self.released.with(self.due_by(now + gap));
    }

    /// The channels to flush in this poll: one whose turn it is, and all whose time is up.
    #[inline]
    pub(super) fn take_due(&mut self, now: Instant) -> ChannelSet {
        if self.unflushed.is_empty() {
            self.next_turn = 0;
            return ChannelSet::default();
        }
        self.set_deadlines(now);
        let mut due = self.due_by(now);
        let ready = self.unflushed.without(self.may_wait).with(self.released);
        match ready.first_from(self.next_turn) {
            Some(channel) => {
                due.insert(channel);
                self.next_turn = channel + 1;
            }
            None => self.next_turn = 0,
        }
        self.remove(due);
        due
    }

    pub(super) fn take_all(&mut self) -> ChannelSet {
        let all = self.unflushed;
        self.remove(all);
        all
    }

    #[inline]
    fn set_deadlines(&mut self, now: Instant) {
        for channel in self.unflushed.without(self.timed).indices() {
            self.deadlines[channel] = now + self.max_hold;
        }
        self.timed = self.unflushed;
    }

    #[inline]
    fn due_by(&self, time: Instant) -> ChannelSet {
        let mut due = ChannelSet::default();
        for channel in self.timed.indices() {
            if self.deadlines[channel] <= time {
                due.insert(channel);
            }
        }
        due
    }

    #[inline]
    fn remove(&mut self, channels: ChannelSet) {
        self.unflushed = self.unflushed.without(channels);
        self.timed = self.timed.without(channels);
        self.released = self.released.without(channels);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const URGENT: usize = 0;
    const WAITING: usize = 9;

    /// When each channel is flushed, in microseconds, if both have messages at these times.
    fn flushes(max_wait_us: u64, event_times: &[u64]) -> [Vec<u64>; 2] {
        let start = Instant::now();
        let mut may_wait = ChannelSet::default();
        may_wait.insert(WAITING);
        let mut schedule = FlushSchedule::new(Duration::from_micros(max_wait_us), may_wait, start);
        let mut times = [Vec::new(), Vec::new()];
        for time in 0..2000 {
            let now = start + Duration::from_micros(time);
            if event_times.contains(&time) {
                schedule.note_message(URGENT);
                schedule.note_message(WAITING);
                schedule.note_events(now);
            }
            for channel in schedule.take_due(now).indices() {
                times[usize::from(channel == WAITING)].push(time);
            }
        }
        times
    }

    #[test]
    fn in_a_quiet_market_all_goes_at_once_and_the_urgent_first() {
        assert_eq!(flushes(200, &[0, 500, 700]), [[0, 500, 700], [1, 501, 701]]);
    }

    #[test]
    fn under_load_a_held_channel_follows_the_last_events_before_its_deadline() {
        let events = [0, 50, 100, 150, 200, 250, 300];
        let [urgent, waiting] = flushes(200, &events);
        assert_eq!(urgent, events);
        // No events follow the last, so the deadline sends them.
        assert_eq!(waiting, [1, 201, 430]);
    }

    #[test]
    fn with_no_wait_nothing_is_held() {
        assert_eq!(flushes(0, &[0, 10, 20]), [[0, 10, 20], [0, 10, 20]]);
    }
}
