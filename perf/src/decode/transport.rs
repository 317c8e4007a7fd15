//! Hands packets to the feed's lines or to their connection, in the capture's order. It stays a
//! little behind the reading, so that a connection can see whether a segment is about to come.

use std::collections::VecDeque;

use super::connections::Connections;
use super::decoded::Origin;
use super::feed_lines::FeedLines;
use super::network::{Content, Item, Unread};
use super::output::Output;
use super::summary::Verdict;

/// Beyond either of these, the oldest packet is decoded.
const MAX_QUEUED_PACKETS: usize = 256;
const MAX_QUEUED_BYTES: usize = 16 << 20;

#[derive(Default)]
pub(super) struct Transport {
    queue: VecDeque<Item>,
    queued_bytes: usize,
    connections: Connections,
    feed_lines: FeedLines,
}

impl Transport {
    pub(super) fn push(&mut self, item: Item, out: &mut Output<'_>) {
        self.queued_bytes += item.payload_size();
        self.queue.push_back(item);
        while self.queue.len() > MAX_QUEUED_PACKETS || self.queued_bytes > MAX_QUEUED_BYTES {
            self.decode_oldest(out);
        }
    }

    /// Catches up with the reading.
    pub(super) fn drain(&mut self, out: &mut Output<'_>) {
        while !self.queue.is_empty() {
            self.decode_oldest(out);
        }
    }

    pub(super) fn finish(mut self, out: &mut Output<'_>) {
        self.drain(out);
        self.connections.finish(out);
        self.feed_lines.finish(out);
    }

    fn decode_oldest(&mut self, out: &mut Output<'_>) {
        let Some(item) = self.queue.pop_front() else {
            return;
        };
        self.queued_bytes -= item.payload_size();
        let Item { time, packets, .. } = item;
        match item.content {
            Content::Segment(segment) => {
                let upcoming = self.queue.iter().filter_map(|item| match &item.content {
                    Content::Segment(segment) => Some(segment),
                    Content::Datagram(_) | Content::Unread(_) => None,
                });
                self.connections.take(segment, time, packets, upcoming, out);
            }
            Content::Datagram(datagram) => self.feed_lines.take(&datagram, time, packets, out),
            Content::Unread(unread) => {
                let origin = Origin {
                    time,
                    direction: None,
                };
                pass_over(unread, origin, packets, out);
            }
        }
    }
}

fn pass_over(unread: Unread, origin: Origin, packets: u64, out: &mut Output<'_>) {
    let (problem, kind) = match unread {
        Unread::NotOurs(kind) => return out.count(packets, Verdict::NotOurs(kind)),
        Unread::RepeatedFragments => return out.count(packets, Verdict::NothingNew),
        Unread::Unsupported(kind) => {
            out.show_problem(
                origin,
                format!("a packet is left out: {kind} is not supported"),
            );
            return out.count(packets, Verdict::Unsupported(kind));
        }
        Unread::CutShort => (
            "a packet was cut short within its headers".into(),
            "cut short".into(),
        ),
        Unread::Damaged(protocol) => (
            format!("a packet's {protocol} header is damaged"),
            "damaged headers".into(),
        ),
        Unread::LooseFragments(problem) => (problem, "IP fragments".into()),
    };
    out.show_problem(origin, problem);
    out.count(packets, Verdict::NotUnderstood(kind));
}
