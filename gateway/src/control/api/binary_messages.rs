//! A binary message of a connection's recent traffic, field by field.

use lionrock_proto::Value;
use lionrock_proto::ocgc::{
    BusinessRejectCode, ExecType, Frame, LookupResponse, Message, SessionStatus,
};

use super::trace_entry::{EntryKind, Field, MessageHeader, Shown, throttled};

/// The fields in which a message says why something was refused.
const REASON_FIELDS: [&str; 2] = ["Reason", "Logout Text"];

pub(super) fn show(frame: &Frame<'_>, kind: EntryKind) -> Shown {
    let header = frame.header();
    let mut fields = Vec::new();
    let name;
    let problem;
    match frame.message() {
        Ok(message) => {
            let mut reason = None;
            message.fields(|shown| {
                let mut field = field_of(&shown);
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
    Shown {
        name,
        header: MessageHeader {
            sequence: header.sequence,
            poss_dup: header.poss_dup,
            poss_resend: header.poss_resend,
        },
        fields,
        problem,
    }
}

fn field_of(shown: &lionrock_proto::Shown<'_>) -> Field {
    Field {
        tag: None,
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
        Message::BusinessMessageReject(reject)
            if reject.business_reject_code == BusinessRejectCode::THROTTLE =>
        {
            Some(throttled(&reason))
        }
        _ => Some(reason),
    }
}
