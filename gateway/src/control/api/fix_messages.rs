//! A FIX message of a connection's recent traffic, field by field.

use lionrock_proto::fix::{self, Frame, Message};
use lionrock_proto::ocgc::{BusinessRejectCode, ExecType, SessionStatus};

use super::trace_entry::{EntryKind, Field, MessageHeader, Shown};

pub(super) fn show(frame: &Frame<'_>, kind: EntryKind) -> Shown {
    let fields = fix::fields(frame).map(|field| Field {
        bit: None,
        tag: Some(field.tag),
        name: field
            .name
            .map_or_else(|| format!("Tag {}", field.tag), String::from),
        value: field.to_string(),
    });
    let message_type = frame.message_type();
    let name = match Message::name_of(message_type) {
        Some(name) => name.into(),
        None => format!("Message type {}", message_type.escape_ascii()),
    };
    Shown {
        name,
        header: MessageHeader {
            sequence: frame.sequence().unwrap_or(0),
            poss_dup: frame.is_poss_dup(),
            poss_resend: frame.is_poss_resend(),
        },
        fields: fields.collect(),
        problem: match fix::Header::decode(frame).and_then(|_| Message::decode(frame)) {
            Ok(message) => problem_of(message, kind),
            Err(error) => Some(error.to_string()),
        },
    }
}

/// The reason that a message gives for a refusal.
fn problem_of(message: Message<'_>, kind: EntryKind) -> Option<String> {
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let reason = match message {
        Message::Logout(logout)
            if kind == EntryKind::Out
                && logout.session_status != Some(SessionStatus::LOGOUT_COMPLETE) =>
        {
            logout.logout_text
        }
        Message::Reject(reject) => return reject.text.map(text),
        Message::BusinessMessageReject(reject) if reject.code == BusinessRejectCode::THROTTLE => {
            return Some(super::trace_entry::throttled(&text(reject.text?)));
        }
        Message::BusinessMessageReject(reject) => return reject.text.map(text),
        Message::ExecutionReport(message) if message.report.exec_type != ExecType::EXPIRED => {
            message.report.reason
        }
        Message::OrderCancelReject(reject) => reject.0.reason,
        Message::OrderMassCancelReport(report) => report.reason,
        Message::QuoteStatusReport(report) => report.reason,
        Message::TradeCaptureReportAck(ack) => ack.reason,
        _ => None,
    };
    reason.map(|reason| text(reason.as_bytes()))
}
