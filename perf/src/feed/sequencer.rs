//! Puts one channel's messages in order. It has no socket and reads no clock.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::time::{Duration, Instant};

use lionrock_proto::Timestamp;
use lionrock_proto::omdc::{DecodeError, Message, Packet};

use super::counts::Counts;
use super::line::LineId;
use super::snapshot::Collector;
use super::span::Span;
use super::update::Update;

/// How long the other line has to bring what one line missed.
pub(super) const ARBITRATION_WINDOW: Duration = Duration::from_millis(20);
/// How long a gap may stay open before a snapshot is used instead.
pub(super) const RETRANSMISSION_TIMEOUT: Duration = Duration::from_secs(5);
/// One line's SendTime for a message is within this of the other's.
const LINE_SKEW: Duration = Duration::from_millis(100);
/// HKEX's limit on the messages in one request.
const MAX_REQUEST: u64 = 10_000;
/// HKEX retransmits only so many of a channel's latest messages.
const RETRANSMISSION_HISTORY: u64 = 50_000;
/// With this many packets waiting behind a gap, the oldest is dropped.
const MAX_EARLY: usize = 1 << 16;

/// Where a channel's messages begin, unless the day's reset comes first.
#[derive(Clone, Copy)]
pub(super) enum Start {
    Snapshot,
    NextMessage,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    Line(LineId),
    Retransmission,
}

enum State {
    /// It starts with whatever comes first.
    Listening,
    Refreshing(Collector),
    InSequence {
        next: u64,
    },
}

/// Numbers that one line skipped. They are a gap unless the other line brings them in time.
struct Skipped {
    numbers: Range<u64>,
    seen_at: Instant,
}

/// A retransmission that has been asked for.
struct Requested {
    /// The number after its last.
    end: u64,
    deadline: Instant,
}

pub(super) struct Sequencer {
    state: State,
    /// Packets that wait behind a gap, or for a snapshot.
    early: BTreeMap<Span, Vec<u8>>,
    /// The number after the highest that is known to have been sent.
    high_water: u64,
    /// The SendTime of the packet that raised it.
    high_water_time: Timestamp,
    skipped: VecDeque<Skipped>,
    requested: VecDeque<Requested>,
    /// The SendTime of the day's Sequence Reset.
    reset_at: Timestamp,
    /// Whether each line has brought that reset, by [`LineId`].
    has_reset: [bool; 2],
    /// Whether a heartbeat has said 1.
    idle_since_reset: bool,
    counts: Counts,
}

impl Sequencer {
    pub(super) fn new(start: Start) -> Self {
        Self {
            state: match start {
                Start::Snapshot => State::Refreshing(Collector::default()),
                Start::NextMessage => State::Listening,
            },
            early: BTreeMap::new(),
            high_water: 0,
            high_water_time: Timestamp(0),
            skipped: VecDeque::new(),
            requested: VecDeque::new(),
            reset_at: Timestamp(0),
            has_reset: [true; 2],
            idle_since_reset: false,
            counts: Counts::default(),
        }
    }

    pub(super) fn counts(&self) -> Counts {
        self.counts
    }

    /// The SendTime of the last Sequence Reset, which tells one day's numbers from another's.
    pub(super) fn reset_at(&self) -> Timestamp {
        self.reset_at
    }

    pub(super) fn is_refreshing(&self) -> bool {
        matches!(self.state, State::Refreshing(_))
    }

    /// A heartbeat says 1 both before and after the day's first message. If that message is lost
    /// and no other follows, only the refresh channel's LastSeqNum shows it.
    pub(super) fn needs_refresh_channel(&self) -> bool {
        self.is_refreshing() || (self.idle_since_reset && self.high_water == 1)
    }

    /// Whether all that is known to have been sent has been delivered.
    pub(super) fn is_current(&self) -> bool {
        match self.state {
            State::Listening => true,
            State::Refreshing(_) => false,
            State::InSequence { next } => next >= self.high_water,
        }
    }

    /// Gives up on what is missing, where no snapshot can be had.
    pub(super) fn restart_from_next_message(&mut self) {
        self.state = State::Listening;
        self.early.clear();
    }

    /// Gives up on what is missing, and waits for a snapshot.
    pub(super) fn restart_from_snapshot(&mut self, deliver: &mut impl FnMut(Update<'_>)) {
        if !self.is_refreshing() {
            deliver(Update::Refresh);
        }
        self.state = State::Refreshing(Collector::default());
        self.skipped.clear();
        self.requested.clear();
    }

    /// Takes a packet of the real-time channel.
    #[inline]
    pub(super) fn take(
        &mut self,
        origin: Origin,
        bytes: &[u8],
        now: Instant,
        deliver: &mut impl FnMut(Update<'_>),
    ) {
        let Ok(packet) = Packet::parse(bytes) else {
            self.counts.malformed += 1;
            return;
        };
        let span = Span::of(&packet);
        if let Origin::Line(line) = origin {
            if is_sequence_reset(&packet) {
                self.take_reset(line, packet.send_time, deliver);
                return;
            }
            if self.precedes_reset(line, packet.send_time) {
                return;
            }
            self.idle_since_reset |= span.end == 1;
            self.note_sent(span, packet.send_time, now, deliver);
        }
        if matches!(self.state, State::Listening) && span.end > 1 {
            self.state = State::InSequence { next: span.first };
        }
        if matches!(self.state, State::InSequence { next } if span.first <= next) {
            self.deliver_unseen(&packet, deliver);
            self.deliver_early(deliver);
        } else if packet.count > 0 {
            self.hold(span, bytes, deliver);
        }
    }

    /// Starts a new day, unless this is the other line's copy of the last reset.
    fn take_reset(&mut self, line: LineId, time: Timestamp, deliver: &mut impl FnMut(Update<'_>)) {
        let is_awaited = !self.has_reset[line as usize];
        let is_copy = time <= self.reset_at || (is_awaited && time <= self.reset_at + LINE_SKEW);
        if !is_copy {
            *self = Self {
                state: State::InSequence { next: 1 },
                high_water: 1,
                reset_at: time,
                has_reset: [false; 2],
                counts: self.counts,
                ..Self::new(Start::NextMessage)
            };
            deliver(Update::Reset);
        }
        self.has_reset[line as usize] = true;
    }

    /// Whether a packet is of the day before, on a line that lags.
    #[inline]
    fn precedes_reset(&self, line: LineId, time: Timestamp) -> bool {
        time < self.reset_at || (time == self.reset_at && !self.has_reset[line as usize])
    }

    /// Raises the high-water mark, and remembers any numbers that were skipped on the way.
    #[inline]
    fn note_sent(
        &mut self,
        span: Span,
        time: Timestamp,
        now: Instant,
        deliver: &mut impl FnMut(Update<'_>),
    ) {
        // The numbers have gone back, so both lines lost a Sequence Reset. A heartbeat that says 1
        // may follow message 1, and so counts as ending at 2.
        if span.end.max(2) < self.high_water && time > self.high_water_time + LINE_SKEW {
            self.counts.gaps += 1;
            self.high_water = 0;
            self.early.clear();
            self.restart_from_snapshot(deliver);
        }
        if span.first > self.high_water && matches!(self.state, State::InSequence { .. }) {
            self.skipped.push_back(Skipped {
                numbers: self.high_water..span.first,
                seen_at: now,
            });
        }
        self.raise_high_water(span.end, time);
    }

    #[inline]
    fn raise_high_water(&mut self, end: u64, time: Timestamp) {
        if end > self.high_water {
            self.high_water = end;
            self.high_water_time = time;
        }
    }

    /// Keeps a packet until its turn comes.
    fn hold(&mut self, span: Span, bytes: &[u8], deliver: &mut impl FnMut(Update<'_>)) {
        self.early.entry(span).or_insert_with(|| bytes.into());
        if self.early.len() > MAX_EARLY {
            self.early.pop_first();
            if !self.is_refreshing() {
                self.restart_from_snapshot(deliver);
            }
        }
    }

    #[inline]
    fn deliver_unseen(&mut self, packet: &Packet<'_>, deliver: &mut impl FnMut(Update<'_>)) {
        let State::InSequence { next } = &mut self.state else {
            return;
        };
        let seen = next.saturating_sub(packet.sequence.into());
        if seen >= packet.count.into() {
            return;
        }
        packet.visit(seen as usize, |message| {
            *next += 1;
            self.counts.messages += 1;
            match message {
                Ok(message) => deliver(Update::Message(message)),
                Err(DecodeError::Type(_)) => {}
                Err(_) => self.counts.malformed += 1,
            }
        });
    }

    /// Delivers the held packets whose turn has come.
    #[inline]
    fn deliver_early(&mut self, deliver: &mut impl FnMut(Update<'_>)) {
        while let State::InSequence { next } = self.state
            && let Some(earliest) = self.early.first_entry()
            && earliest.key().first <= next
        {
            let bytes = earliest.remove();
            if let Ok(packet) = Packet::parse(&bytes) {
                self.deliver_unseen(&packet, deliver);
            }
        }
    }

    /// Takes a packet of the refresh channel.
    pub(super) fn take_refresh(
        &mut self,
        bytes: &[u8],
        now: Instant,
        deliver: &mut impl FnMut(Update<'_>),
    ) {
        let Ok(packet) = Packet::parse(bytes) else {
            return;
        };
        let State::Refreshing(collector) = &mut self.state else {
            self.note_last_seq_num(&packet, now, deliver);
            return;
        };
        let Some(snapshot) = collector.take(&packet, bytes) else {
            return;
        };
        snapshot.visit(|message| deliver(Update::Message(message)));
        let next = u64::from(snapshot.last_seq_num()) + 1;
        self.state = State::InSequence { next };
        self.counts.refreshes += 1;
        self.raise_high_water(next, packet.send_time);
        self.skipped.push_back(Skipped {
            numbers: next..self.high_water,
            seen_at: now,
        });
        self.deliver_early(deliver);
    }

    /// See [`needs_refresh_channel`](Self::needs_refresh_channel).
    fn note_last_seq_num(
        &mut self,
        packet: &Packet<'_>,
        now: Instant,
        deliver: &mut impl FnMut(Update<'_>),
    ) {
        for message in packet.messages().flatten() {
            if let Message::RefreshComplete(complete) = message
                && self.needs_refresh_channel()
                && packet.send_time > self.reset_at + LINE_SKEW
            {
                let next = u64::from(complete.last_seq_num) + 1;
                self.note_sent(Span::empty_at(next), packet.send_time, now, deliver);
            }
        }
    }

    /// Asks, once, for what both lines have missed, and falls back on a snapshot if it cannot be
    /// had. `request` takes the first and the last number, and says whether it could ask.
    #[inline]
    pub(super) fn recover_gaps(
        &mut self,
        now: Instant,
        mut request: impl FnMut(u32, u32) -> bool,
        deliver: &mut impl FnMut(Update<'_>),
    ) {
        let State::InSequence { next } = self.state else {
            return;
        };
        while let Some(Skipped { numbers, seen_at }) = self.skipped.front()
            && now >= *seen_at + ARBITRATION_WINDOW
        {
            let gaps = self.missing(numbers.start.max(next)..numbers.end);
            self.skipped.pop_front();
            for gap in gaps {
                self.counts.gaps += 1;
                if self.request_gap(gap, now, &mut request).is_none() {
                    self.restart_from_snapshot(deliver);
                    return;
                }
            }
        }
        self.requested.retain(|requested| requested.end > next);
        if self.requested.front().is_some_and(|it| now >= it.deadline) {
            self.restart_from_snapshot(deliver);
        }
    }

    /// Returns `None` if the gap cannot be retransmitted.
    fn request_gap(
        &mut self,
        gap: Range<u64>,
        now: Instant,
        request: &mut impl FnMut(u32, u32) -> bool,
    ) -> Option<()> {
        if self.high_water - gap.start > RETRANSMISSION_HISTORY {
            return None;
        }
        for first in gap.clone().step_by(MAX_REQUEST as usize) {
            let end = gap.end.min(first + MAX_REQUEST);
            if !request(first as u32, (end - 1) as u32) {
                return None;
            }
            self.counts.requests += 1;
            self.requested.push_back(Requested {
                end,
                deadline: now + RETRANSMISSION_TIMEOUT,
            });
        }
        Some(())
    }

    /// The runs of these numbers that no held packet has.
    fn missing(&self, numbers: Range<u64>) -> Vec<Range<u64>> {
        // A packet has at most 255 messages, so none that starts before this reaches the numbers.
        let lowest = Span::empty_at(numbers.start.saturating_sub(u8::MAX.into()));
        let held = self.early.range(lowest..).map(|(span, _)| span);
        let mut runs = Vec::new();
        let mut from = numbers.start;
        for span in held.take_while(|span| span.first < numbers.end) {
            if from < span.first {
                runs.push(from..span.first);
            }
            from = from.max(span.end);
        }
        if from < numbers.end {
            runs.push(from..numbers.end);
        }
        runs
    }
}

#[inline]
fn is_sequence_reset(packet: &Packet<'_>) -> bool {
    packet.sequence == 1
        && matches!(
            packet.messages().next(),
            Some(Ok(Message::SequenceReset(_)))
        )
}
