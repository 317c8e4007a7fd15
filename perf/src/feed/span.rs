//! The sequence numbers that a packet carries.

use lionrock_proto::omdc::Packet;

/// As a map's key it orders packets by their first number. Two packets may start alike and differ
/// in length, since the lines need not cut theirs in the same places.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Span {
    pub(super) first: u64,
    /// The number after the last.
    pub(super) end: u64,
}

impl Span {
    /// A heartbeat's span is empty, and lies at the next number.
    #[inline]
    pub(super) fn of(packet: &Packet<'_>) -> Self {
        // A heartbeat has the last number sent, but 1 both before and after the first message.
        let repeats_last = packet.count == 0 && packet.sequence > 1;
        let first = u64::from(packet.sequence) + u64::from(repeats_last);
        Self {
            first,
            end: first + u64::from(packet.count),
        }
    }

    pub(super) fn empty_at(number: u64) -> Self {
        Self {
            first: number,
            end: number,
        }
    }
}
