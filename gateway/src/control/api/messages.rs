//! A connection's recent traffic, decoded field by field.

use lionrock_proto::Timestamp;

use super::frame_scanner::{AnyFrame, FrameScanner};
use super::trace_entry::{EntryKind, TraceEntry};
use super::{binary_messages, fix_messages};
use crate::net::trace::Direction;
use crate::order_entry::{Closed, ConnectionRecord};

/// Its messages in order, then notes on what the client left unfinished and on why it closed.
pub(super) fn decode_connection(mut connection: ConnectionRecord) -> Vec<TraceEntry> {
    let peer = connection.peer;
    let mut inbound = FrameScanner::new(connection.trace.is_cut());
    let mut outbound = FrameScanner::new(connection.trace.is_cut());
    let mut entries = Vec::new();
    let mut last_time = Timestamp(0);
    for (chunk, bytes) in connection.trace.chunks() {
        let (scanner, kind) = match chunk.direction {
            Direction::Inbound => (&mut inbound, EntryKind::In),
            Direction::Outbound => (&mut outbound, EntryKind::Out),
        };
        if chunk.is_cut {
            scanner.discard_pending();
        }
        scanner.scan(bytes, |frame| {
            let shown = match frame {
                AnyFrame::Binary(frame) => binary_messages::show(frame, kind),
                AnyFrame::Fix(frame) => fix_messages::show(frame, kind),
            };
            entries.push(TraceEntry::message(chunk.time, peer, kind, shown));
        });
        last_time = chunk.time;
    }
    if let Some(skipped) = inbound.skipped() {
        let text = format!("{} bytes from the client are no frame", skipped.bytes);
        let problem = Some(skipped.cause.clone());
        entries.push(TraceEntry::note(last_time, peer, text, problem));
    }
    if let count @ 1.. = inbound.pending_bytes() {
        let text = format!("{count} bytes from the client are not yet a whole frame");
        entries.push(TraceEntry::note(last_time, peer, text, None));
    }
    if let Some(Closed {
        time: closed_at,
        reason,
    }) = connection.closed
    {
        let time = closed_at.max(last_time);
        let problem = (!reason.is_ordinary()).then(|| reason.to_string());
        entries.push(TraceEntry::note(time, peer, reason.to_string(), problem));
    }
    entries
}
