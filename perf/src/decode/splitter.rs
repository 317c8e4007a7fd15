//! Cuts a run of bytes into OCG-C frames and OMD-C packets. Once the run is known to be one of
//! those protocols, every byte that it skips or lacks is reported, those from before included.

use std::collections::VecDeque;

use lionrock_proto::Timestamp;
use lionrock_proto::ocgc::FrameError;

use super::decoded::{Decoded, Direction, Origin};
use super::output::Output;
use super::shape::{self, Front, WholePacket};
use super::tcp::Gap;

/// This many gaps are kept while the protocol is unknown. Further ones are added to the last.
const MAX_UNREPORTED_GAPS: usize = 16;

pub(super) struct Splitter {
    direction: Option<Direction>,
    /// Less than one frame, which has at most 64 KiB, between calls.
    waiting: Vec<u8>,
    /// When each part of `waiting` was captured.
    parts: VecDeque<Part>,
    /// Bytes that were skipped since the last message, and when the last of them was captured.
    skipped: Part,
    /// Whether a message should start at the next byte. After a gap or a skip it need not.
    is_in_step: bool,
    /// Whether these bytes are known to be OCG-C or OMD-C.
    is_ours: bool,
    unreported_gaps: Vec<Gap>,
}

#[derive(Clone, Copy, Default)]
struct Part {
    size: usize,
    time: Option<Timestamp>,
}

/// Whether more bytes may follow those that wait.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Input {
    Open,
    Ended,
}

pub(super) fn show_packet(origin: Origin, whole: &WholePacket<'_>, out: &mut Output<'_>) {
    for decoded in Decoded::packet(origin, &whole.packet) {
        out.show(&decoded);
    }
    if whole.surplus > 0 {
        let problem = format!("{} bytes follow a packet's last message", whole.surplus);
        out.show_problem(origin, problem);
    }
}

impl Splitter {
    pub(super) fn new(direction: Option<Direction>) -> Self {
        Self {
            direction,
            waiting: Vec::new(),
            parts: VecDeque::new(),
            skipped: Part::default(),
            is_in_step: true,
            is_ours: false,
            unreported_gaps: Vec::new(),
        }
    }

    pub(super) fn is_ours(&self) -> bool {
        self.is_ours
    }

    /// Takes these bytes for OCG-C or OMD-C, even if no message is found in them.
    pub(super) fn claim(&mut self) {
        self.is_ours = true;
    }

    pub(super) fn push(&mut self, bytes: &[u8], time: Option<Timestamp>, out: &mut Output<'_>) {
        if bytes.is_empty() {
            return;
        }
        self.waiting.extend_from_slice(bytes);
        self.parts.push_back(Part {
            size: bytes.len(),
            time,
        });
        self.split(Input::Open, out);
    }

    /// The next bytes do not follow the last ones directly.
    pub(super) fn skip_gap(&mut self, gap: Gap, out: &mut Output<'_>) {
        self.split(Input::Ended, out);
        self.is_in_step = false;
        if self.is_ours {
            self.report_earlier_gaps(out);
            let unfinished = std::mem::take(&mut self.skipped).size;
            self.report_gap(gap, unfinished, out);
        } else if self.unreported_gaps.len() < MAX_UNREPORTED_GAPS {
            self.unreported_gaps.push(gap);
        } else if let Some(last) = self.unreported_gaps.last_mut() {
            last.size += gap.size;
        }
    }

    /// Decodes or reports all that waits. More may be pushed afterwards.
    pub(super) fn finish(&mut self, out: &mut Output<'_>) {
        self.split(Input::Ended, out);
        if self.is_ours {
            self.report_left_out(out);
        }
    }

    fn split(&mut self, input: Input, out: &mut Output<'_>) {
        let mut waiting = std::mem::take(&mut self.waiting);
        let mut taken = 0;
        while taken < waiting.len() {
            let Some(size) = self.take_front(&waiting[taken..], input, out) else {
                break;
            };
            taken += size;
        }
        waiting.drain(..taken);
        waiting.shrink_to(2 * waiting.len());
        self.waiting = waiting;
    }

    /// Shows a message or skips bytes, and returns the size. Gives `None` to wait for more.
    fn take_front(&mut self, bytes: &[u8], input: Input, out: &mut Output<'_>) -> Option<usize> {
        let may_wait = input == Input::Open;
        match shape::front(bytes) {
            Front::Frame(frame) => {
                let size = frame.as_bytes().len();
                let origin = self.accept(size, out);
                out.show(&Decoded::frame(origin, &frame));
                Some(size)
            }
            Front::Fix(frame) => {
                let size = frame.as_bytes().len();
                let origin = self.accept(size, out);
                out.show(&Decoded::fix(origin, &frame));
                Some(size)
            }
            // The rest of it is skipped like any other bytes.
            Front::BadFix(error) => {
                let origin = self.accept(shape::FIX_START.len(), out);
                out.show_problem(origin, error);
                self.is_in_step = false;
                Some(shape::FIX_START.len())
            }
            Front::Packet(packet) if self.believes(&packet) => {
                let origin = self.accept(packet.size, out);
                show_packet(origin, &packet, out);
                Some(packet.size)
            }
            Front::BadChecksum { size } if self.is_ours && self.is_in_step => {
                let origin = self.accept(size, out);
                out.show_problem(origin, FrameError::Checksum);
                Some(size)
            }
            Front::IncompleteFrame if may_wait => None,
            // The tail of a frame can pass for the start of a packet, and must hold up no frame.
            Front::Incomplete if may_wait && !shape::holds_frame(bytes) => None,
            Front::Packet(_)
            | Front::BadChecksum { .. }
            | Front::IncompleteFrame
            | Front::Incomplete
            | Front::Unknown => {
                // No message starts with two zero bytes, so a run of them goes at once.
                let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
                let size = zeros.saturating_sub(1).max(1);
                self.skipped.time = self.consume(size);
                self.skipped.size += size;
                self.is_in_step = false;
                Some(size)
            }
        }
    }

    fn believes(&self, packet: &WholePacket<'_>) -> bool {
        match (self.is_ours, self.is_in_step) {
            (true, true) => true,
            // Three bytes in the tail of a frame are enough to look like a heartbeat.
            (true, false) => packet.is_filled_by_messages() || packet.has_likely_time(),
            (false, true) => packet.surplus == 0,
            (false, false) => packet.is_unmistakable(),
        }
    }

    /// Takes a message's bytes, and reports what was left out before it.
    fn accept(&mut self, size: usize, out: &mut Output<'_>) -> Origin {
        self.is_ours = true;
        self.is_in_step = true;
        self.report_left_out(out);
        let time = self.consume(size);
        self.origin(time)
    }

    /// Returns when the last of the next `size` bytes was captured.
    fn consume(&mut self, mut size: usize) -> Option<Timestamp> {
        let mut latest = None;
        while size > 0
            && let Some(part) = self.parts.front_mut()
        {
            let taken = size.min(part.size);
            latest = latest.max(part.time);
            part.size -= taken;
            size -= taken;
            if part.size == 0 {
                self.parts.pop_front();
            }
        }
        latest
    }

    fn report_left_out(&mut self, out: &mut Output<'_>) {
        self.report_earlier_gaps(out);
        let Part { size, time } = std::mem::take(&mut self.skipped);
        if size > 0 {
            let problem = format!("{size} bytes are no whole OCG-C frame or OMD-C packet");
            out.show_problem(self.origin(time), problem);
        }
    }

    fn report_earlier_gaps(&mut self, out: &mut Output<'_>) {
        for gap in std::mem::take(&mut self.unreported_gaps) {
            self.report_gap(gap, 0, out);
        }
    }

    fn report_gap(&self, gap: Gap, unfinished: usize, out: &mut Output<'_>) {
        let problem = match unfinished {
            0 => gap.to_string(),
            size => format!("{gap}. The {size} bytes before them are no whole message"),
        };
        out.show_problem(self.origin(gap.time), problem);
        out.count_missing(gap.size);
    }

    fn origin(&self, time: Option<Timestamp>) -> Origin {
        Origin {
            time,
            direction: self.direction,
        }
    }
}
