//! Puts one direction of a captured TCP connection back in order. Each byte is passed on once.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::time::Duration;

use lionrock_proto::Timestamp;

use super::event::{Event, Gap};
use super::holes::Holes;
use super::segment::Segment;

/// With more segments than this waiting behind a gap, the gap is given up.
const MAX_WAITING: usize = 1024;
/// A gap is overdue when segments have waited this long behind it, by the capture's clock.
const GAP_TIMEOUT: Duration = Duration::from_secs(10);
/// This many of the latest bytes are kept, to tell a retransmission from another connection.
const RECENT_SIZE: usize = 2048;
/// A sequence number that is further ahead than this, with no data, is taken for a stray.
const MAX_LEAD: i64 = 1 << 24;

type Emit<'a> = dyn FnMut(Event<'_>) + 'a;

struct Waiting {
    payload: Vec<u8>,
    cut: usize,
    time: Option<Timestamp>,
}

/// Positions are offsets from the stream's first byte, so that they do not wrap.
pub(in crate::decode) struct Reassembler {
    first_sequence: u32,
    /// All before this has been passed on, as bytes or as a gap.
    next: i64,
    waiting: BTreeMap<i64, Waiting>,
    waiting_bytes: usize,
    holes: Holes,
    /// The bytes just before `next`.
    recent: VecDeque<u8>,
    /// How far the sender's own sequence numbers have gone.
    sent: i64,
    /// How far the receiver has said that it has the bytes.
    acknowledged: i64,
    /// Where the FIN is.
    end: Option<i64>,
    last_time: Option<Timestamp>,
}

impl Reassembler {
    pub(in crate::decode) fn new(first_sequence: u32) -> Self {
        Self {
            first_sequence,
            next: 0,
            waiting: BTreeMap::new(),
            waiting_bytes: 0,
            holes: Holes::new(),
            recent: VecDeque::new(),
            sent: 0,
            acknowledged: 0,
            end: None,
            last_time: None,
        }
    }

    pub(in crate::decode) fn first_sequence(&self) -> u32 {
        self.first_sequence
    }

    pub(in crate::decode) fn next_sequence(&self) -> u32 {
        self.sequence_at(self.next)
    }

    pub(in crate::decode) fn waiting_bytes(&self) -> usize {
        self.waiting_bytes
    }

    /// Whether all up to a FIN has been passed on.
    pub(in crate::decode) fn has_ended(&self) -> bool {
        self.end.is_some_and(|end| self.next >= end)
    }

    /// Whether a segment's data cannot be this stream's: it is far from a stream that has ended,
    /// or follows its FIN, or differs from bytes that were passed on.
    pub(in crate::decode) fn contradicts(&self, segment: &Segment) -> bool {
        let start = self.offset_of(segment.sequence);
        if self
            .end
            .is_some_and(|end| start >= end || start < -MAX_LEAD)
        {
            return true;
        }
        let recent_start = self.next - self.recent.len() as i64;
        let ours = self.recent.iter();
        let ours = ours.skip((start - recent_start).max(0) as usize);
        let theirs = segment.payload.iter();
        let theirs = theirs.skip((recent_start - start).max(0) as usize);
        segment.size() > 1 && ours.zip(theirs).any(|(ours, theirs)| ours != theirs)
    }

    /// Takes a segment, and passes on all that is now in order. Returns whether it had new bytes.
    pub(in crate::decode) fn push(
        &mut self,
        segment: Segment,
        time: Option<Timestamp>,
        emit: &mut Emit<'_>,
    ) -> bool {
        self.last_time = time;
        let start = self.offset_of(segment.sequence);
        let end = start + segment.size() as i64;
        if !segment.reset && start - self.next <= MAX_LEAD {
            self.sent = self.sent.max(end);
            if segment.fin && end >= self.next {
                self.end.get_or_insert(end);
            }
        }
        let is_keepalive = segment.size() == 1 && end == self.next;
        if !segment.has_data() || is_keepalive {
            return false;
        }
        let was_late = start < self.next && self.pass_late(start, &segment.payload, time, emit);
        let is_new = end > self.next && self.add_waiting(start, segment, time);
        self.pass_in_order(emit);
        if self.waiting.len() > MAX_WAITING {
            self.skip_gap(emit);
        }
        was_late || is_new
    }

    /// Takes an acknowledgement from the other direction.
    pub(in crate::decode) fn acknowledge(&mut self, sequence: u32) {
        let offset = self.offset_of(sequence);
        // Tools that make up captures leave the field at zero.
        if sequence != 0 && offset - self.next <= MAX_LEAD {
            self.acknowledged = self.acknowledged.max(offset);
        }
    }

    /// Whether segments wait behind bytes that are unlikely to be sent again.
    pub(in crate::decode) fn has_overdue_gap(&self) -> bool {
        self.waiting
            .first_key_value()
            .is_some_and(|(&start, first)| {
                let deadline = first.time.map(|time| time + GAP_TIMEOUT);
                self.acknowledged >= start || deadline.is_some_and(|it| self.last_time > Some(it))
            })
    }

    /// Gives up the first gap, and passes on what waited behind it.
    pub(in crate::decode) fn skip_gap(&mut self, emit: &mut Emit<'_>) {
        if let Some((&start, first)) = self.waiting.first_key_value() {
            let gap = self.gap(self.next..start, first.time);
            self.pass_gap(gap, emit);
            self.pass_in_order(emit);
        }
    }

    /// Passes on all that still waits, and the gaps that nothing follows.
    pub(in crate::decode) fn finish(mut self, emit: &mut Emit<'_>) {
        while !self.waiting.is_empty() {
            self.skip_gap(emit);
        }
        let furthest = self.sent.max(self.acknowledged);
        // A FIN takes up a sequence number, and may be all that the capture lacks.
        let end = self.end.or((furthest > self.next + 1).then_some(furthest));
        if let Some(end) = end.filter(|&end| end > self.next) {
            emit(Event::Gap(self.gap(self.next..end, self.last_time)));
        }
        for hole in self.holes.before_start() {
            emit(Event::Gap(self.gap(hole, self.last_time)));
        }
    }

    fn pass_late(
        &mut self,
        start: i64,
        payload: &[u8],
        time: Option<Timestamp>,
        emit: &mut Emit<'_>,
    ) -> bool {
        let filled = self.holes.fill(start..start + payload.len() as i64);
        for part in &filled {
            emit(Event::Late {
                sequence: self.sequence_at(part.start),
                bytes: &payload[(part.start - start) as usize..(part.end - start) as usize],
                time,
            });
        }
        !filled.is_empty()
    }

    /// Of two segments that start alike, the longer is kept. Returns whether that is this one.
    fn add_waiting(&mut self, start: i64, segment: Segment, time: Option<Timestamp>) -> bool {
        let Segment { payload, cut, .. } = segment;
        if let Some(rival) = self.waiting.get(&start) {
            if rival.payload.len() >= payload.len() {
                return false;
            }
            self.waiting_bytes -= rival.payload.len();
        }
        self.waiting_bytes += payload.len();
        self.waiting.insert(start, Waiting { payload, cut, time });
        true
    }

    fn pass_in_order(&mut self, emit: &mut Emit<'_>) {
        while let Some(first) = self.waiting.first_entry()
            && *first.key() <= self.next
        {
            let (start, Waiting { payload, cut, time }) = first.remove_entry();
            self.waiting_bytes -= payload.len();
            if let Some(bytes) = payload.get((self.next - start) as usize..) {
                self.next += bytes.len() as i64;
                self.remember(bytes);
                emit(Event::Bytes { bytes, time });
            }
            let end = start + (payload.len() + cut) as i64;
            if end > self.next {
                let gap = Gap {
                    is_cut: true,
                    ..self.gap(self.next..end, time)
                };
                self.pass_gap(gap, emit);
            }
        }
    }

    fn pass_gap(&mut self, gap: Gap, emit: &mut Emit<'_>) {
        self.next += gap.size as i64;
        self.holes.add(gap.offset..self.next);
        self.recent.clear();
        emit(Event::Gap(gap));
    }

    fn remember(&mut self, bytes: &[u8]) {
        let bytes = &bytes[bytes.len().saturating_sub(RECENT_SIZE)..];
        let excess = (self.recent.len() + bytes.len()).saturating_sub(RECENT_SIZE);
        self.recent.drain(..excess);
        self.recent.extend(bytes);
    }

    fn gap(&self, missing: Range<i64>, time: Option<Timestamp>) -> Gap {
        Gap {
            sequence: self.sequence_at(missing.start),
            offset: missing.start,
            size: missing.end.abs_diff(missing.start),
            is_cut: false,
            time,
        }
    }

    fn sequence_at(&self, offset: i64) -> u32 {
        self.first_sequence.wrapping_add(offset as u32)
    }

    /// Of all the offsets that have this sequence number, the nearest.
    fn offset_of(&self, sequence: u32) -> i64 {
        self.next + i64::from(sequence.wrapping_sub(self.next_sequence()) as i32)
    }
}
