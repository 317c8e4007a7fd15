//! A session's recent traffic, decoded field by field.

use std::net::SocketAddr;

use lionrock_proto::Timestamp;
use lionrock_proto::ocgc::{Frame, FrameError, Message, SessionStatus};
use serde_json::{Value, json};

use super::{Answer, Control, logged};
use crate::order_entry::ConnectionRecord;

impl Control {
    pub(super) fn messages(&self, name: &str) -> Answer {
        let callers = self.order_entry.ask(|it| it.recent_comp_ids())?;
        let comp_id = match callers
            .into_iter()
            .find(|it| it.to_string() == name || it.is_empty() && name == "-")
        {
            Some(comp_id) => comp_id,
            None => self.accounts[self.session(name)?].comp_id,
        };
        Ok(self
            .order_entry
            .ask(move |it| it.connections_of(comp_id))?
            .into_iter()
            .flat_map(entries)
            .collect())
    }
}

/// One direction's bytes that are not yet a whole frame.
#[derive(Default)]
struct Direction {
    waiting: Vec<u8>,
    /// The bytes passed over since the last frame, and what was wrong with the first of them.
    skipped: Option<(usize, FrameError)>,
}

fn entries(
    ConnectionRecord {
        peer,
        mut trace,
        closed,
        ..
    }: ConnectionRecord,
) -> Vec<Value> {
    let (mut entries, mut directions, is_cut) = (
        Vec::new(),
        [Direction::default(), Direction::default()],
        trace.is_cut(),
    );
    let mut last = Timestamp(0);
    for (chunk, bytes) in trace.chunks() {
        let Direction { waiting, skipped } =
            &mut directions[usize::from(chunk.direction == crate::net::trace::Direction::Inbound)];
        if chunk.is_cut {
            waiting.clear();
        }
        waiting.extend_from_slice(bytes);
        let mut rest = &waiting[..];
        while !rest.is_empty() {
            // In the middle of a frame, a start byte seldom has a sensible length behind it.
            let plausible =
                skipped.is_none() && !is_cut || rest.get(2).is_none_or(|&high| high < 8);
            match Frame::parse(rest) {
                Ok(Some(frame)) => {
                    rest = &rest[frame.as_bytes().len()..];
                    *skipped = None;
                    entries.push(message(
                        &frame,
                        chunk.time,
                        peer,
                        chunk.direction == crate::net::trace::Direction::Inbound,
                    ));
                }
                Ok(None) if plausible => break,
                other => {
                    rest = &rest[1..];
                    skipped
                        .get_or_insert((0, other.err().unwrap_or(FrameError::Checksum)))
                        .0 += 1;
                }
            }
        }
        waiting.drain(..waiting.len() - rest.len());
        last = chunk.time;
    }
    let note = |time, name: String, problem: Option<String>| json!({ "logged": logged(time), "peer": peer, "direction": "note", "name": name, "fields": [], "problem": problem });
    let Direction { waiting, skipped } = &directions[1];
    entries.extend(skipped.map(|(count, why)| {
        note(
            last,
            format!("{count} bytes from the client are no frame"),
            Some(why.to_string()),
        )
    }));
    entries.extend((!waiting.is_empty()).then(|| {
        note(
            last,
            format!(
                "{} bytes from the client are not yet a whole frame",
                waiting.len()
            ),
            None,
        )
    }));
    entries.extend(closed.map(|closed| {
        let (time, it) = (closed.time, closed.reason);
        note(
            time.max(last),
            it.to_string(),
            (!it.is_ordinary()).then(|| it.to_string()),
        )
    }));
    entries
}

fn message(frame: &Frame<'_>, time: Timestamp, peer: SocketAddr, inbound: bool) -> Value {
    let (header, message, mut fields) = (frame.header(), frame.message(), Vec::new());
    let mut reason = None;
    message.iter().for_each(|message| {
        message.fields(|field| {
            let name = field.entry.map_or(field.name.into(), |index| {
                format!("{}[{index}]", field.name)
            });
            let value = match field.value {
                lionrock_proto::Value::Text(text) => text.into(),
                value => value.to_string(),
            };
            if matches!(field.name, "Reason" | "Logout Text") {
                reason = Some(value.clone());
            }
            fields.push(json!({ "bit": field.bit, "name": name, "value": value }));
        });
    });
    let problem = match &message {
        Err(problem) => Some(problem.to_string()),
        Ok(Message::Logout(it))
            if inbound || it.session_status == Some(SessionStatus::LOGOUT_COMPLETE) =>
        {
            None
        }
        Ok(Message::ExecutionReport(it))
            if it.exec_type == lionrock_proto::ocgc::ExecType::EXPIRED =>
        {
            None
        }
        // Its Reason is only the milliseconds to wait.
        Ok(Message::BusinessMessageReject(it))
            if it.business_reject_code == lionrock_proto::ocgc::BusinessRejectCode::THROTTLE =>
        {
            reason.map(|wait| format!("Over the throttle, for another {wait} ms"))
        }
        Ok(_) => reason,
    };
    json!({
        "logged": logged(time),
        "peer": peer,
        "direction": if inbound { "in" } else { "out" },
        "name": message.map_or_else(|_| format!("Message type {}", frame.message_type()), |it| it.name().into()),
        "sequence": header.sequence,
        "poss_dup": header.poss_dup,
        "poss_resend": header.poss_resend,
        "fields": fields,
        "problem": problem,
    })
}
