//! Joins IP fragments, in any order. A datagram that never becomes whole is handed back as such.

use std::collections::VecDeque;
use std::time::Duration;

use etherparse::defrag::IpDefragBuf;
use lionrock_proto::Timestamp;

use super::ip::{Fragment, IpPacket, Route};

/// With more datagrams than this in pieces, the oldest is given up. Each has at most 64 KiB.
const MAX_PARTIAL: usize = 1024;
/// This many joined datagrams are remembered, to recognise copies of their fragments.
const MAX_JOINED: usize = 64;
/// Linux waits as long. After it, the same identification is another datagram's.
const TIMEOUT: Duration = Duration::from_secs(30);

#[derive(Default)]
pub(super) struct Fragments {
    /// Oldest first, as is `joined`.
    partial: VecDeque<Partial>,
    joined: VecDeque<Partial>,
}

/// The fragments of one datagram.
#[derive(Clone)]
pub(super) struct Partial {
    pub(super) route: Route,
    /// Of its first fragment.
    pub(super) time: Option<Timestamp>,
    pub(super) packets: u64,
    /// Whether every fragment is a copy of one that has been joined.
    pub(super) is_repeat: bool,
    identification: u32,
    buffer: IpDefragBuf,
}

/// What one more fragment led to.
pub(super) struct Progress {
    pub(super) abandoned: Option<Partial>,
    pub(super) joined: Option<Partial>,
}

impl Fragments {
    pub(super) fn add(
        &mut self,
        packet: &IpPacket<'_>,
        fragment: Fragment,
        time: Option<Timestamp>,
        packets: u64,
    ) -> Progress {
        let is_same =
            |it: &Partial| it.route == packet.route && it.identification == fragment.identification;
        let is_copy = |it: &Partial| is_same(it) && !it.contradicts(fragment, packet.payload);
        let is_repeat = self.joined.iter().any(is_copy);

        // Copies of an old datagram's fragments must not complete a new one.
        let fits = |it: &Partial| is_copy(it) && (is_repeat || !it.is_repeat);

        let found = self.partial.iter().rposition(is_same);
        let abandoned = match found {
            Some(index) if fits(&self.partial[index]) => None,
            Some(index) => self.partial.remove(index),
            None if self.partial.len() == MAX_PARTIAL => self.partial.pop_front(),
            None => None,
        };
        let index = found.filter(|_| abandoned.is_none()).unwrap_or_else(|| {
            let partial = Partial::new(packet.route, fragment.identification, time);
            self.partial.push_back(partial);
            self.partial.len() - 1
        });

        let partial = &mut self.partial[index];
        partial.add(packet, fragment);
        partial.packets += packets;
        partial.is_repeat &= is_repeat;
        let mut joined = None;
        if partial.buffer.is_complete() {
            joined = self.partial.remove(index);
            self.joined.extend(joined.clone());
        }
        if self.joined.len() > MAX_JOINED {
            self.joined.pop_front();
        }
        Progress { abandoned, joined }
    }

    pub(super) fn pop_expired(&mut self, now: Option<Timestamp>) -> Option<Partial> {
        let deadline = self.partial.front()?.time? + TIMEOUT;
        if now? > deadline {
            self.pop_oldest()
        } else {
            None
        }
    }

    pub(super) fn pop_oldest(&mut self) -> Option<Partial> {
        self.partial.pop_front()
    }
}

impl Partial {
    fn new(route: Route, identification: u32, time: Option<Timestamp>) -> Self {
        Self {
            route,
            time,
            packets: 0,
            is_repeat: true,
            identification,
            buffer: IpDefragBuf::new(route.protocol, Vec::new(), Vec::new()),
        }
    }

    /// The payload, up to the first byte that is missing.
    pub(super) fn leading_bytes(&self) -> &[u8] {
        let first = self.buffer.sections().iter().find(|it| it.start == 0);
        let size = first.map_or(0, |it| usize::from(it.end));
        let data = self.buffer.data();
        &data[..size.min(data.len())]
    }

    fn add(&mut self, packet: &IpPacket<'_>, fragment: Fragment) {
        let ends_datagram = fragment.is_last && packet.cut == 0;
        let mut payload = packet.payload;
        if packet.cut > 0 {
            // All but the last come in units of eight bytes.
            payload = &payload[..payload.len() / 8 * 8];
        }
        // A fragment that does not fit leaves the datagram incomplete, which is reported.
        _ = self.buffer.add(fragment.offset, !ends_datagram, payload);
    }

    /// Whether it has other bytes where these belong.
    fn contradicts(&self, fragment: Fragment, payload: &[u8]) -> bool {
        let offset = usize::from(fragment.offset.byte_offset());
        self.buffer.sections().iter().any(|section| {
            let start = offset.max(section.start.into());
            let end = (offset + payload.len()).min(section.end.into());
            start < end
                && self.buffer.data().get(start..end) != payload.get(start - offset..end - offset)
        })
    }
}
