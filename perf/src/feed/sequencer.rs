//! Puts one channel's messages in order. It has no socket and reads no clock.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::time::{Duration, Instant};

use lionrock_proto::Timestamp;
use lionrock_proto::omdc::{DecodeError, Message, Packet};

use super::snapshot::Collector;
use super::{Counts, Update};

/// How long the other line has to bring what one line missed.
pub(super) const ARBITRATION: Duration = Duration::from_millis(20);
/// How long a gap may stay open before a snapshot is used instead.
pub(super) const PATIENCE: Duration = Duration::from_secs(5);
/// One line's SendTime for a message is within this of the other's.
const LINE_SKEW: Duration = Duration::from_millis(100);
/// HKEX's limits: the messages in one request, and those held.
const MAX_REQUEST: u64 = 10_000;
const HISTORY: u64 = 50_000;
/// With this many packets waiting behind a gap, the oldest is dropped.
const MAX_AHEAD: usize = 1 << 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    /// Line A is 0 and line B is 1.
    Line(usize),
    Retransmission,
}

enum State {
    /// It starts with whatever comes first.
    Listening,
    Refreshing(Collector),
    /// The number of the next message.
    Current(u64),
}

pub(super) struct Sequencer {
    state: State,
    /// Packets that came early, by first number and then the number after their last.
    ahead: BTreeMap<(u64, u64), Vec<u8>>,
    /// The number after the highest that is known to have been sent, and when that was sent.
    frontier: u64,
    frontier_time: Timestamp,
    /// Numbers that one line skipped, and when that was seen.
    holes: VecDeque<(Range<u64>, Instant)>,
    /// The ends of the ranges that have been asked for, and when each is given up.
    asked: VecDeque<(u64, Instant)>,
    /// The SendTime of the day's Sequence Reset, and whether each line has brought it.
    pub(super) reset_at: Timestamp,
    reset_on: [bool; 2],
    /// Whether a heartbeat has said 1.
    idle_since_reset: bool,
    pub(super) counts: Counts,
}

impl Sequencer {
    pub(super) fn new(from_snapshot: bool) -> Self {
        Self {
            state: if from_snapshot {
                State::Refreshing(Collector::default())
            } else {
                State::Listening
            },
            ahead: BTreeMap::new(),
            frontier: 0,
            frontier_time: Timestamp(0),
            holes: VecDeque::new(),
            asked: VecDeque::new(),
            reset_at: Timestamp(0),
            reset_on: [true; 2],
            idle_since_reset: false,
            counts: Counts::default(),
        }
    }

    pub(super) fn is_refreshing(&self) -> bool {
        matches!(self.state, State::Refreshing(_))
    }

    /// A heartbeat says 1 both before and after the day's first message. If that message is lost
    /// and no other follows, only the refresh channel's LastSeqNum shows it.
    pub(super) fn needs_refresh_channel(&self) -> bool {
        self.is_refreshing() || self.idle_since_reset && self.frontier == 1
    }

    /// Whether all that is known to have been sent has been handed over.
    pub(super) fn is_current(&self) -> bool {
        match self.state {
            State::Listening => true,
            State::Refreshing(_) => false,
            State::Current(next) => next >= self.frontier,
        }
    }

    /// Gives up on what is missing, where no snapshot can be had.
    pub(super) fn listen(&mut self) {
        self.state = State::Listening;
        self.ahead.clear();
    }

    /// Gives up on what is missing, and waits for a snapshot.
    pub(super) fn refresh(&mut self, tell: &mut impl FnMut(Update<'_>)) {
        if !self.is_refreshing() {
            tell(Update::Refresh);
        }
        self.state = State::Refreshing(Collector::default());
        self.holes.clear();
        self.asked.clear();
    }

    #[inline]
    pub(super) fn take(
        &mut self,
        origin: Origin,
        bytes: &[u8],
        now: Instant,
        tell: &mut impl FnMut(Update<'_>),
    ) {
        let Ok(packet) = Packet::parse(bytes) else {
            self.counts.malformed += 1;
            return;
        };
        // A heartbeat has the last number sent, but 1 both before and after the first message.
        let first =
            u64::from(packet.sequence) + u64::from(packet.count == 0 && packet.sequence > 1);
        let end = first + u64::from(packet.count);
        if let Origin::Line(line) = origin {
            if !self.is_of_today(line, &packet, tell) {
                return;
            }
            self.idle_since_reset |= end == 1;
            self.note_frontier(first..end, packet.send_time, now, tell);
        }
        if matches!(self.state, State::Listening) && end > 1 {
            self.state = State::Current(first);
        }
        match self.state {
            State::Current(next) if first <= next => {
                self.hand_over(&packet, tell);
                self.catch_up(tell);
            }
            _ if packet.count == 0 => {}
            _ => {
                self.ahead
                    .entry((first, end))
                    .or_insert_with(|| bytes.into());
                if self.ahead.len() > MAX_AHEAD {
                    self.ahead.pop_first();
                    if !self.is_refreshing() {
                        self.refresh(tell);
                    }
                }
            }
        }
    }

    /// Acts on a Sequence Reset, and returns false for it and for whatever was sent before it.
    #[inline]
    fn is_of_today(
        &mut self,
        line: usize,
        packet: &Packet<'_>,
        tell: &mut impl FnMut(Update<'_>),
    ) -> bool {
        let time = packet.send_time;
        if packet.sequence != 1
            || !matches!(
                packet.messages().next(),
                Some(Ok(Message::SequenceReset(_)))
            )
        {
            return time > self.reset_at || time == self.reset_at && self.reset_on[line];
        }
        let copy =
            time <= self.reset_at || !self.reset_on[line] && time <= self.reset_at + LINE_SKEW;
        if !copy {
            let (state, counts) = (State::Current(1), self.counts);
            *self = Self {
                state,
                frontier: 1,
                reset_at: time,
                reset_on: [false; 2],
                counts,
                ..Self::new(false)
            };
            tell(Update::Reset);
        }
        self.reset_on[line] = true;
        false
    }

    #[inline]
    fn note_frontier(
        &mut self,
        numbers: Range<u64>,
        time: Timestamp,
        now: Instant,
        tell: &mut impl FnMut(Update<'_>),
    ) {
        // The numbers have gone back, so both lines lost a Sequence Reset.
        if numbers.end.max(2) < self.frontier && time > self.frontier_time + LINE_SKEW {
            self.counts.gaps += 1;
            self.frontier = 0;
            self.ahead.clear();
            self.refresh(tell);
        }
        if numbers.start > self.frontier && matches!(self.state, State::Current(_)) {
            self.holes.push_back((self.frontier..numbers.start, now));
        }
        if numbers.end > self.frontier {
            (self.frontier, self.frontier_time) = (numbers.end, time);
        }
    }

    #[inline]
    fn hand_over(&mut self, packet: &Packet<'_>, tell: &mut impl FnMut(Update<'_>)) {
        let State::Current(next) = &mut self.state else {
            return;
        };
        let seen = next.saturating_sub(packet.sequence.into());
        if seen >= packet.count.into() {
            return;
        }
        packet.visit(seen as usize, |message| {
            (*next, self.counts.messages) = (*next + 1, self.counts.messages + 1);
            match message {
                Ok(message) => tell(Update::Message(message)),
                Err(DecodeError::Type(_)) => {}
                Err(_) => self.counts.malformed += 1,
            }
        });
    }

    #[inline]
    fn catch_up(&mut self, tell: &mut impl FnMut(Update<'_>)) {
        while let (State::Current(next), Some(early)) = (&self.state, self.ahead.first_entry())
            && early.key().0 <= *next
        {
            Packet::parse(&early.remove())
                .iter()
                .for_each(|packet| self.hand_over(packet, tell));
        }
    }

    /// Takes a packet of the refresh channel.
    pub(super) fn take_refresh(
        &mut self,
        bytes: &[u8],
        now: Instant,
        tell: &mut impl FnMut(Update<'_>),
    ) {
        let Ok(packet) = Packet::parse(bytes) else {
            return;
        };
        let State::Refreshing(collector) = &mut self.state else {
            return self.note_last_number(&packet, now, tell);
        };
        let Some(snapshot) = collector.take(&packet, bytes) else {
            return;
        };
        snapshot.for_each(|message| tell(Update::Message(message)));
        let next = u64::from(snapshot.last_seq_num) + 1;
        self.state = State::Current(next);
        self.counts.refreshes += 1;
        if next > self.frontier {
            (self.frontier, self.frontier_time) = (next, packet.send_time);
        }
        self.holes.push_back((next..self.frontier, now));
        self.catch_up(tell);
    }

    fn note_last_number(
        &mut self,
        packet: &Packet<'_>,
        now: Instant,
        tell: &mut impl FnMut(Update<'_>),
    ) {
        for message in packet.messages().flatten() {
            if let Message::RefreshComplete(end) = message
                && self.needs_refresh_channel()
                && packet.send_time > self.reset_at + LINE_SKEW
            {
                let next = u64::from(end.last_seq_num) + 1;
                self.note_frontier(next..next, packet.send_time, now, tell);
            }
        }
    }

    /// Asks, once, for what both lines have missed. `ask` says whether it can be asked for.
    #[inline]
    pub(super) fn wake(
        &mut self,
        now: Instant,
        mut ask: impl FnMut(u32, u32) -> bool,
        tell: &mut impl FnMut(Update<'_>),
    ) {
        let State::Current(next) = self.state else {
            return;
        };
        while let Some((hole, _)) = self
            .holes
            .front()
            .filter(|it| now >= it.1 + ARBITRATION)
            .cloned()
        {
            self.holes.pop_front();
            for gap in self.missing(hole.start.max(next)..hole.end) {
                self.counts.gaps += 1;
                let held = self.frontier - gap.start <= HISTORY;
                for first in gap.clone().step_by(MAX_REQUEST as usize) {
                    let end = gap.end.min(first + MAX_REQUEST);
                    if !(held && ask(first as u32, (end - 1) as u32)) {
                        return self.refresh(tell);
                    }
                    self.counts.requests += 1;
                    self.asked.push_back((end, now + PATIENCE));
                }
            }
        }
        self.asked.retain(|&(end, _)| end > next);
        if self
            .asked
            .front()
            .is_some_and(|&(_, deadline)| now >= deadline)
        {
            self.refresh(tell);
        }
    }

    /// The runs of these numbers that no waiting packet has.
    fn missing(&self, numbers: Range<u64>) -> Vec<Range<u64>> {
        let (mut from, mut runs) = (numbers.start, Vec::new());
        let held = self
            .ahead
            .range((from.saturating_sub(u8::MAX.into()), 0)..)
            .map(|(&key, _)| key);
        for (first, end) in held
            .take_while(|it| it.0 < numbers.end)
            .chain([(numbers.end, 0)])
        {
            runs.extend((from < first).then_some(from..first));
            from = from.max(end);
        }
        runs
    }
}
