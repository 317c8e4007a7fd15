//! One entry of a connection's recent traffic.

use std::net::SocketAddr;

use lionrock_proto::Timestamp;
use serde::Serialize;

use super::format;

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
    /// Its number in FIX.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) tag: Option<u32>,
    /// In a repeated part, the entry's index follows in brackets.
    pub(crate) name: String,
    /// A password is hidden.
    pub(crate) value: String,
}

/// What a message says, in either encoding.
pub(super) struct Shown {
    pub(super) name: String,
    pub(super) header: MessageHeader,
    pub(super) fields: Vec<Field>,
    pub(super) problem: Option<String>,
}

impl TraceEntry {
    pub(super) fn note(
        logged: Timestamp,
        peer: SocketAddr,
        text: String,
        problem: Option<String>,
    ) -> Self {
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

    pub(super) fn message(
        logged: Timestamp,
        peer: SocketAddr,
        kind: EntryKind,
        shown: Shown,
    ) -> Self {
        Self {
            logged,
            peer,
            kind,
            name: shown.name,
            header: Some(shown.header),
            fields: shown.fields,
            problem: shown.problem,
        }
    }
}

/// The reason of a throttle's reject is only the milliseconds to wait.
pub(super) fn throttled(reason: &str) -> String {
    format!("Over the throttle, for another {reason} ms")
}
