//! The TCP connections of a capture: where each direction starts, and when it is given up.

use std::collections::BTreeMap;

use lionrock_proto::Timestamp;

use super::decoded::Direction;
use super::flow::Flow;
use super::output::Output;
use super::summary::Verdict;
use super::tcp::Segment;

/// With this many directions, a quarter are finished: the closed and the foreign ones first.
const MAX_FLOWS: usize = 1 << 15;
/// With more bytes than this behind gaps in all, a direction that adds to them gives up its gaps.
const MAX_WAITING_BYTES: usize = 256 << 20;
/// A segment that starts further back than this is not taken for the start of the same stream.
const MAX_REORDERING: u32 = 1 << 24;

#[derive(Default)]
pub(super) struct Connections {
    flows: BTreeMap<Direction, Entry>,
    /// How many segments have been taken.
    segments: u64,
    waiting_bytes: usize,
}

struct Entry {
    flow: Flow,
    /// The value of `segments` at its last one.
    last_used: u64,
}

impl Connections {
    /// `upcoming` are the segments that have been read after this one.
    pub(super) fn take<'a>(
        &mut self,
        segment: Segment,
        time: Option<Timestamp>,
        packets: u64,
        upcoming: impl Iterator<Item = &'a Segment> + Clone,
        out: &mut Output<'_>,
    ) {
        self.segments += 1;
        let direction = segment.direction;
        let reverse = direction.reversed();
        if let Some(sequence) = segment.acknowledged {
            self.update(reverse, |flow| flow.acknowledge(sequence));
            self.skip_lost_bytes(reverse, upcoming.clone(), out);
        }
        self.open_if_new(&segment, upcoming.clone(), out);
        let Some(entry) = self.flows.get_mut(&direction) else {
            return out.count(packets, Verdict::NothingNew);
        };
        entry.last_used = self.segments;
        self.update(direction, |flow| flow.take(segment, time, packets, out));
        self.skip_lost_bytes(direction, upcoming, out);
        let is_ours = |it| self.flows.get(&it).is_some_and(|it| it.flow.is_ours());
        if is_ours(direction) || is_ours(reverse) {
            self.update(direction, Flow::claim);
            self.update(reverse, Flow::claim);
        }
    }

    pub(super) fn finish(mut self, out: &mut Output<'_>) {
        let mut directions = Vec::from_iter(self.flows.keys().copied());
        directions.sort_by_cached_key(|direction| self.flows[direction].last_used);
        for direction in directions {
            self.close(direction, out);
        }
    }

    fn open_if_new<'a>(
        &mut self,
        segment: &Segment,
        upcoming: impl Iterator<Item = &'a Segment>,
        out: &mut Output<'_>,
    ) {
        let direction = segment.direction;
        match self.flows.get(&direction) {
            Some(entry) if entry.flow.is_replaced_by(segment) => self.close(direction, out),
            None if segment.syn || tells_position(segment) => {}
            Some(_) | None => return,
        }
        if self.flows.len() >= MAX_FLOWS {
            self.make_room(out);
        }
        let entry = Entry {
            flow: Flow::new(direction, first_sequence(segment, upcoming)),
            last_used: self.segments,
        };
        self.flows.insert(direction, entry);
    }

    /// Gives up each gap that is overdue, unless its bytes are about to come.
    fn skip_lost_bytes<'a>(
        &mut self,
        direction: Direction,
        upcoming: impl Iterator<Item = &'a Segment> + Clone,
        out: &mut Output<'_>,
    ) {
        while let Some(entry) = self.flows.get(&direction) {
            let stream = entry.flow.stream();
            let fills_gap =
                |it: &Segment| it.direction == direction && it.covers(stream.next_sequence());
            let is_full = self.waiting_bytes > MAX_WAITING_BYTES && stream.waiting_bytes() > 0;
            let is_lost = stream.has_overdue_gap() && !upcoming.clone().any(fills_gap);
            if !is_full && !is_lost {
                break;
            }
            self.update(direction, |flow| flow.skip_gap(out));
        }
    }

    /// Changes a flow, if there is one, and keeps `waiting_bytes` true.
    fn update(&mut self, direction: Direction, change: impl FnOnce(&mut Flow)) {
        if let Some(Entry { flow, .. }) = self.flows.get_mut(&direction) {
            self.waiting_bytes -= flow.stream().waiting_bytes();
            change(flow);
            self.waiting_bytes += flow.stream().waiting_bytes();
        }
    }

    fn make_room(&mut self, out: &mut Output<'_>) {
        let mut directions = Vec::from_iter(self.flows.keys().copied());
        directions.sort_by_cached_key(|direction| {
            let Entry { flow, last_used } = &self.flows[direction];
            (flow.is_ours(), !flow.is_closed(), *last_used)
        });
        for direction in directions.into_iter().take(MAX_FLOWS / 4) {
            self.close(direction, out);
        }
    }

    fn close(&mut self, direction: Direction, out: &mut Output<'_>) {
        if let Some(Entry { flow, .. }) = self.flows.remove(&direction) {
            self.waiting_bytes -= flow.stream().waiting_bytes();
            flow.finish(out);
        }
    }
}

/// A segment without data may be a keepalive, whose sequence number is one too low.
fn tells_position(segment: &Segment) -> bool {
    segment.has_data() && !segment.may_be_keepalive()
}

/// Without a SYN, a stream starts at the earliest of its segments that has been read.
fn first_sequence<'a>(first: &Segment, upcoming: impl Iterator<Item = &'a Segment>) -> u32 {
    if first.syn {
        return first.sequence;
    }
    let furthest_back = upcoming
        .filter(|it| it.direction == first.direction)
        .take_while(|it| !it.syn)
        .filter(|it| tells_position(it))
        .map(|it| first.sequence.wrapping_sub(it.sequence))
        .filter(|&distance| distance <= MAX_REORDERING)
        .max();
    first.sequence.wrapping_sub(furthest_back.unwrap_or(0))
}
