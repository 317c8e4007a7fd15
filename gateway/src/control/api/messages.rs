//! A connection's recent traffic, decoded field by field.

use std::net::SocketAddr;

use lionrock_proto::ocgc::{
    BusinessRejectCode, ExecType, Frame, LookupResponse, Message, SessionStatus,
};
use lionrock_proto::{Shown, Timestamp, Value};
use serde::Serialize;

use super::format;
use super::frame_scanner::FrameScanner;
use crate::net::trace::Direction;
use crate::order_entry::{Closed, ConnectionRecord};

/// The fields in which a message says why something was refused.
const REASON_FIELDS: [&str; 2] = ["Reason", "Logout Text"];

/// A message as it was on the wire, or a note about its connection.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct TraceEntry {
    /// The real time of the read or write.
    #[serde(serialize_with = "format::log_time")]
    pub(crate) logged: Timestamp,
    pub(crate) peer: SocketAddr,
    #[serde(rename = "direction")]
    pub(crate) kind: EntryKind,
    /// The message's name, or the note.
    pub(crate) name: String,
    /// A note has none.
    #[serde(flatten)]
    pub(crate) header: Option<MessageHeader>,
    pub(crate) fields: Vec<Field>,
    /// For a reject, a refused logon or bytes that cannot be decoded: why.
    pub(crate) problem: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum EntryKind {
    /// A message from the client.
    In,
    /// A message to it.
    Out,
    /// The end of a connection, or bytes that are no frame.
    Note,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct MessageHeader {
    pub(crate) sequence: u32,
    pub(crate) poss_dup: bool,
    pub(crate) poss_resend: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Field {
    /// Its bit in the presence map that encloses it.
    pub(crate) bit: Option<u8>,
    /// In a repeated part, the entry's index follows in brackets.
    pub(crate) name: String,
    /// A password is hidden.
    pub(crate) value: String,
}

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
            entries.push(TraceEntry::message(chunk.time, peer, kind, frame));
        });
        last_time = chunk.time;
    }
    if let Some(skipped) = inbound.skipped() {
        let text = format!("{} bytes from the client are no frame", skipped.bytes);
        let problem = Some(skipped.cause.to_string());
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

impl TraceEntry {
    fn note(logged: Timestamp, peer: SocketAddr, text: String, problem: Option<String>) -> Self {
        Self {
            logged,
            peer,
            kind: EntryKind::Note,
            name: text,
            header: None,
            fields: Vec::new(),
            problem,
        }
    }

    fn message(logged: Timestamp, peer: SocketAddr, kind: EntryKind, frame: &Frame<'_>) -> Self {
        let header = frame.header();
        let mut fields = Vec::new();
        let name;
        let problem;
        match frame.message() {
            Ok(message) => {
                let mut reason = None;
                message.fields(|shown| {
                    let mut field = Field::new(&shown);
                    if let (Message::LookupResponse(response), "Status") = (&message, shown.name) {
                        field.value = lookup_status(response);
                    }
                    if REASON_FIELDS.contains(&shown.name) {
                        reason = Some(field.value.clone());
                    }
                    fields.push(field);
                });
                name = message.name().into();
                problem = reason.and_then(|reason| problem_of(&message, kind, reason));
            }
            Err(error) => {
                name = format!("Message type {}", frame.message_type());
                problem = Some(error.to_string());
            }
        }
        Self {
            logged,
            peer,
            kind,
            name,
            header: Some(MessageHeader {
                sequence: header.sequence,
                poss_dup: header.poss_dup,
                poss_resend: header.poss_resend,
            }),
            fields,
            problem,
        }
    }
}

impl Field {
    fn new(shown: &Shown<'_>) -> Self {
        Self {
            bit: shown.bit,
            name: match shown.entry {
                Some(index) => format!("{}[{index}]", shown.name),
                None => shown.name.into(),
            },
            value: match shown.value {
                Value::Text(text) => text.into(),
                value => value.to_string(),
            },
        }
    }
}

/// A session may have the two values the other way round, so the rest says what is meant.
fn lookup_status(response: &LookupResponse<'_>) -> String {
    let meaning = if response.lookup_reject_code.is_some() {
        "rejected"
    } else {
        "accepted"
    };
    format!("{} ({meaning})", response.status.0)
}

/// What the reason that a message gives means for its client, unless it is an ordinary one.
fn problem_of(message: &Message<'_>, kind: EntryKind, reason: String) -> Option<String> {
    match message {
        Message::Logout(_) if kind == EntryKind::In => None,
        Message::Logout(logout)
            if logout.session_status == Some(SessionStatus::LOGOUT_COMPLETE) =>
        {
            None
        }
        Message::ExecutionReport(report) if report.exec_type == ExecType::EXPIRED => None,
        // Its Reason is only the milliseconds to wait.
        Message::BusinessMessageReject(reject)
            if reject.business_reject_code == BusinessRejectCode::THROTTLE =>
        {
            Some(format!("Over the throttle, for another {reason} ms"))
        }
        _ => Some(reason),
    }
}
