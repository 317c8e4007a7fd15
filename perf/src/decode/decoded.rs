//! One decoded message, as text and as JSON.

use std::fmt;
use std::net::SocketAddr;

use lionrock_proto::ocgc::Frame;
use lionrock_proto::omdc::Packet;
use lionrock_proto::{Shown, Timestamp, Value, fix};
use serde::Serialize;
use serde_json::{Map, Value as Json, json};

/// JSON's readers lose digits from here on.
const JSON_INTEGER_LIMIT: i128 = 1 << 53;

/// One direction of a connection, or a datagram's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Direction {
    pub(super) from: SocketAddr,
    pub(super) to: SocketAddr,
}

impl Direction {
    pub(super) fn reversed(self) -> Self {
        Self {
            from: self.to,
            to: self.from,
        }
    }
}

/// When a capture saw some bytes, and which way they went. Hex and raw bytes tell neither.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Origin {
    pub(super) time: Option<Timestamp>,
    pub(super) direction: Option<Direction>,
}

/// A message, or a problem in its place. `Display` gives a heading and a line for each field.
#[derive(Clone, Debug)]
pub struct Decoded {
    origin: Origin,
    protocol: &'static str,
    name: &'static str,
    sequence: Option<u32>,
    /// The rest of the frame's or the packet's header.
    header: Vec<Field>,
    fields: Vec<Field>,
    problem: Option<String>,
}

#[derive(Clone, Debug)]
struct Field {
    name: String,
    text: String,
    json: Json,
    /// Its number in FIX.
    tag: Option<u32>,
}

impl Field {
    fn new(name: impl Into<String>, value: Value<'_>) -> Self {
        let json = match value {
            // Larger numbers and prices are strings, so that they go through no float.
            Value::Integer(number) | Value::Code(number, _)
                if number.abs() < JSON_INTEGER_LIMIT =>
            {
                json!(number as i64)
            }
            Value::Char(byte, _) => json!(char::from(byte)),
            Value::Text(text) => json!(text),
            other => json!(other.to_string()),
        };
        Self {
            name: name.into(),
            text: value.to_string(),
            json,
            tag: None,
        }
    }
}

impl Decoded {
    fn named(origin: Origin, name: &'static str) -> Self {
        Self {
            origin,
            protocol: "",
            name,
            sequence: None,
            header: Vec::new(),
            fields: Vec::new(),
            problem: None,
        }
    }

    pub(super) fn problem(origin: Origin, problem: impl fmt::Display) -> Self {
        Self {
            problem: Some(problem.to_string()),
            ..Self::named(origin, "Undecoded")
        }
    }

    pub(super) fn frame(origin: Origin, frame: &Frame<'_>) -> Self {
        let body = match frame.message() {
            Ok(message) => {
                let mut body = Self::named(origin, message.name());
                message.fields(|shown| body.add_field(shown));
                body
            }
            Err(problem) => Self::problem(
                origin,
                format!("message type {}: {problem}", frame.message_type()),
            ),
        };
        let header = frame.header();
        let comp_id = String::from_utf8_lossy(header.comp_id.as_bytes());
        Self {
            protocol: "OCG-C",
            sequence: Some(header.sequence),
            header: vec![
                Field::new("Comp ID", Value::Text(&comp_id)),
                Field::new("PossDup", Value::Integer(header.poss_dup.into())),
                Field::new("PossResend", Value::Integer(header.poss_resend.into())),
            ],
            ..body
        }
    }

    /// Its fields are shown even if they do not fit its type.
    pub(super) fn fix(origin: Origin, frame: &fix::Frame<'_>) -> Self {
        let name = fix::Message::name_of(frame.message_type()).unwrap_or("Undecoded");
        let problem = fix::Header::decode(frame)
            .and_then(|_| fix::Message::decode(frame))
            .err();
        let mut decoded = Self {
            protocol: "FIX",
            sequence: Some(frame.sequence().unwrap_or(0)),
            problem: problem.map(|problem| problem.to_string()),
            ..Self::named(origin, name)
        };
        for field in fix::fields(frame) {
            let name = field
                .name
                .map_or_else(|| format!("Tag {}", field.tag), String::from);
            let value = field.value.map(String::from_utf8_lossy);
            let shown = Field {
                name: decoded.unique(name),
                text: field.to_string(),
                json: value.map_or_else(|| json!(field.to_string()), |value| json!(value)),
                tag: Some(field.tag),
            };
            if field.is_header {
                decoded.header.push(shown);
            } else {
                decoded.fields.push(shown);
            }
        }
        decoded
    }

    /// Each of a packet's messages, or the heartbeat that it is.
    pub(super) fn packet<'a>(
        origin: Origin,
        packet: &Packet<'a>,
    ) -> impl Iterator<Item = Self> + use<'a> {
        let heartbeat = (packet.count == 0).then(|| Self::named(origin, "Heartbeat"));
        let messages = packet.messages().map(move |message| match message {
            Ok(message) => {
                let mut body = Self::named(origin, message.name());
                message.fields(|shown| body.add_field(shown));
                body
            }
            Err(problem) => Self::problem(origin, problem),
        });
        let first_sequence = packet.sequence;
        let send_time = packet.send_time;
        heartbeat
            .into_iter()
            .chain(messages)
            .zip(0..)
            .map(move |(body, offset)| Self {
                protocol: "OMD-C",
                sequence: Some(first_sequence.wrapping_add(offset)),
                header: vec![Field::new("SendTime", Value::Time(send_time))],
                ..body
            })
    }

    fn add_field(&mut self, shown: Shown<'_>) {
        let name = match shown.entry {
            Some(index) => format!("{}[{index}]", shown.name),
            None => shown.name.into(),
        };
        self.fields.push(Field::new(self.unique(name), shown.value));
    }

    /// The fields of a group repeat their names, and entries inside entries their indices.
    fn unique(&self, name: String) -> String {
        let mut unique = name.clone();
        let mut count = 1;
        while self.fields.iter().any(|field| field.name == unique) {
            count += 1;
            unique = format!("{name}#{count}");
        }
        unique
    }

    /// Whether it stands for bytes that could not be decoded.
    pub fn is_problem(&self) -> bool {
        self.problem.is_some()
    }
}

impl fmt::Display for Decoded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(time) = self.origin.time {
            write!(f, "{:.6}Z ", time.utc())?;
        }
        if let Some(Direction { from, to }) = self.origin.direction {
            write!(f, "{from} > {to} ")?;
        }
        if let Some(number) = self.sequence {
            write!(f, "{} {number} ", self.protocol)?;
        }
        f.write_str(self.name)?;
        if let Some(problem) = &self.problem {
            write!(f, ": {problem}")?;
        }
        for Field {
            name, text, tag, ..
        } in self.header.iter().chain(&self.fields)
        {
            let name = tag.map_or_else(|| name.clone(), |tag| format!("{name} ({tag})"));
            write!(f, "\n  {name:<32} {text}")?;
        }
        Ok(())
    }
}

impl Serialize for Decoded {
    fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let object = |fields: &[Field]| {
            Map::from_iter(
                fields
                    .iter()
                    .map(|field| (field.name.clone(), field.json.clone())),
            )
        };
        let all = json!({
            "time": self.origin.time.map(|time| format!("{}Z", time.utc())),
            "from": self.origin.direction.map(|direction| direction.from),
            "to": self.origin.direction.map(|direction| direction.to),
            "protocol": self.sequence.map(|_| self.protocol),
            "sequence": self.sequence,
            "message": self.name,
            "header": object(&self.header),
            "fields": object(&self.fields),
            "problem": self.problem,
        });
        out.collect_map(
            all.as_object()
                .into_iter()
                .flatten()
                .filter(|(_, value)| !value.is_null()),
        )
    }
}
