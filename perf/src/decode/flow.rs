//! One direction of one connection: its TCP stream, and the protocol that is read from it.

use lionrock_proto::Timestamp;

use super::decoded::Direction;
use super::output::Output;
use super::shape;
use super::splitter::Splitter;
use super::summary::Verdict;
use super::tcp::{Event, Reassembler, Segment};

pub(super) struct Flow {
    stream: Reassembler,
    reader: Reader,
    state: State,
    /// Packets with new bytes. They are counted at the end, when their protocol is known.
    whole_packets: u64,
    cut_packets: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// It has had no data.
    Opening,
    Open,
    /// Its SYN has come again after data. The next data tells a copy from a new connection.
    SynRepeated,
    /// By a FIN or a reset. It is kept, to recognise what is sent again.
    Closed,
}

impl Flow {
    pub(super) fn new(direction: Direction, first_sequence: u32) -> Self {
        Self {
            stream: Reassembler::new(first_sequence),
            reader: Reader {
                in_order: Splitter::new(Some(direction)),
                late: Splitter::new(Some(direction)),
                next_late_sequence: None,
            },
            state: State::Opening,
            whole_packets: 0,
            cut_packets: 0,
        }
    }

    pub(super) fn is_ours(&self) -> bool {
        self.reader.in_order.is_ours() || self.reader.late.is_ours()
    }

    pub(super) fn is_closed(&self) -> bool {
        self.state == State::Closed
    }

    /// Takes it for OCG-C or OMD-C, even if no message is found in it.
    pub(super) fn claim(&mut self) {
        self.reader.in_order.claim();
        self.reader.late.claim();
    }

    pub(super) fn stream(&self) -> &Reassembler {
        &self.stream
    }

    /// Whether a segment is from a later connection between the same ports.
    pub(super) fn is_replaced_by(&self, segment: &Segment) -> bool {
        let is_at_start = segment.sequence == self.stream.first_sequence();
        if segment.syn {
            return !is_at_start || self.is_closed();
        }
        let starts_again = is_at_start && self.state == State::SynRepeated;
        segment.has_data()
            && !segment.may_be_keepalive()
            && (starts_again || self.stream.contradicts(segment))
    }

    pub(super) fn take(
        &mut self,
        segment: Segment,
        time: Option<Timestamp>,
        packets: u64,
        out: &mut Output<'_>,
    ) {
        if looks_ours(&segment) {
            self.claim();
        }
        self.state = match self.state {
            _ if segment.reset || segment.fin => State::Closed,
            State::Open if segment.syn => State::SynRepeated,
            State::Opening | State::SynRepeated if segment.has_data() => State::Open,
            unchanged => unchanged,
        };
        let is_cut = segment.cut > 0;
        let is_reset = segment.reset;
        let mut read = |event: Event<'_>| self.reader.take(event, out);
        match (self.stream.push(segment, time, &mut read), is_cut) {
            (true, false) => self.whole_packets += packets,
            (true, true) => self.cut_packets += packets,
            (false, _) => out.count(packets, Verdict::NothingNew),
        }
        if self.stream.has_ended() || (is_reset && self.stream.waiting_bytes() == 0) {
            self.reader.in_order.finish(out);
        }
    }

    pub(super) fn acknowledge(&mut self, sequence: u32) {
        self.stream.acknowledge(sequence);
    }

    pub(super) fn skip_gap(&mut self, out: &mut Output<'_>) {
        self.stream
            .skip_gap(&mut |event| self.reader.take(event, out));
    }

    pub(super) fn finish(mut self, out: &mut Output<'_>) {
        if self.is_ours() {
            self.claim();
        }
        let mut reader = self.reader;
        self.stream.finish(&mut |event| reader.take(event, out));
        reader.in_order.finish(out);
        if reader.in_order.is_ours() {
            reader.late.claim();
        }
        reader.late.finish(out);
        if reader.late.is_ours() {
            out.count(self.whole_packets, Verdict::Shown);
            out.count(self.cut_packets, Verdict::NotUnderstood("cut short".into()));
        } else {
            let packets = self.whole_packets + self.cut_packets;
            out.count(packets, Verdict::NotOurs("other TCP".into()));
        }
    }
}

/// A stream may never yield a whole message. What is too short to rule out is not passed over.
fn looks_ours(segment: &Segment) -> bool {
    let payload = &segment.payload;
    if segment.cut > 0 {
        shape::may_start_frame(payload) || shape::may_start_packet(payload, segment.size())
    } else {
        shape::has_frame_header(payload)
    }
}

/// Reads the messages of a stream.
struct Reader {
    in_order: Splitter,
    /// For bytes that came too late for their place. They are decoded where they came.
    late: Splitter,
    next_late_sequence: Option<u32>,
}

impl Reader {
    fn take(&mut self, event: Event<'_>, out: &mut Output<'_>) {
        match event {
            Event::Bytes { bytes, time } => self.in_order.push(bytes, time, out),
            Event::Gap(gap) => self.in_order.skip_gap(gap, out),
            Event::Late {
                sequence,
                bytes,
                time,
            } => {
                if self.next_late_sequence != Some(sequence) {
                    self.late.finish(out);
                }
                self.next_late_sequence = Some(sequence.wrapping_add(bytes.len() as u32));
                self.late.push(bytes, time, out);
            }
        }
    }
}
