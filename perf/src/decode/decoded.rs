//! One decoded message, as text and as JSON.

use std::fmt;
use std::net::SocketAddr;

use lionrock_proto::ocgc::Frame;
use lionrock_proto::omdc::{Message, Packet};
use lionrock_proto::{Shown, Timestamp, Value};
use serde::Serialize;
use serde_json::{Map, Value as Json, json};

/// When a capture saw some bytes, and where they went from and to.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Place {
    pub(super) time: Option<Timestamp>,
    pub(super) ends: Option<[SocketAddr; 2]>,
}

/// A message, or a problem in its place. `Display` gives a heading and a line for each field.
#[derive(Clone, Debug)]
pub struct Decoded {
    place: Place,
    protocol: &'static str,
    name: &'static str,
    sequence: Option<u32>,
    /// The rest of the frame's or the packet's header, then the body.
    header: Vec<Field>,
    fields: Vec<Field>,
    problem: Option<String>,
}

#[derive(Clone, Debug)]
struct Field {
    name: String,
    text: String,
    json: Json,
}

impl Field {
    fn new(name: impl Into<String>, value: Value<'_>) -> Self {
        let json = match value {
            // JSON's readers lose digits above 2^53, and no price goes through a float.
            Value::Integer(number) | Value::Code(number, _) if number.abs() < 1 << 53 => {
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
        }
    }
}

impl Decoded {
    pub(super) fn problem(place: Place, problem: impl fmt::Display) -> Self {
        let (header, fields, problem) = (Vec::new(), Vec::new(), Some(problem.to_string()));
        Self {
            place,
            protocol: "",
            name: "Undecoded",
            sequence: None,
            header,
            fields,
            problem,
        }
    }

    pub(super) fn frame(place: Place, frame: &Frame<'_>) -> Self {
        let header = frame.header();
        let mut this = match frame.message() {
            Ok(message) => {
                let mut this = Self::named(place, message.name());
                message.fields(|shown| this.add(shown));
                this
            }
            Err(problem) => Self::problem(
                place,
                format!("message type {}: {problem}", frame.message_type()),
            ),
        };
        (this.protocol, this.sequence) = ("OCG-C", Some(header.sequence));
        this.header = vec![
            Field::new(
                "Comp ID",
                Value::Text(&String::from_utf8_lossy(header.comp_id.as_bytes())),
            ),
            Field::new("PossDup", Value::Integer(header.poss_dup.into())),
            Field::new("PossResend", Value::Integer(header.poss_resend.into())),
        ];
        this
    }

    /// Each of a packet's messages, or the heartbeat that it is.
    pub(super) fn packet<'a>(
        place: Place,
        packet: &Packet<'a>,
    ) -> impl Iterator<Item = Self> + use<'a> {
        let heartbeat = (packet.count == 0).then(|| Self::named(place, "Heartbeat"));
        let decode = move |message: Message<'_>| {
            let mut this = Self::named(place, message.name());
            message.fields(|shown| this.add(shown));
            this
        };
        let messages = packet
            .messages()
            .map(move |it| it.map_or_else(|problem| Self::problem(place, problem), decode));
        let (first, time) = (packet.sequence, packet.send_time);
        heartbeat
            .into_iter()
            .chain(messages)
            .zip(0..)
            .map(move |(this, offset)| Self {
                protocol: "OMD-C",
                sequence: Some(first.wrapping_add(offset)),
                header: vec![Field::new("SendTime", Value::Time(time))],
                ..this
            })
    }

    fn named(place: Place, name: &'static str) -> Self {
        Self {
            name,
            problem: None,
            ..Self::problem(place, "")
        }
    }

    fn add(
        &mut self,
        Shown {
            name, entry, value, ..
        }: Shown<'_>,
    ) {
        let name = entry.map_or(name.into(), |index| format!("{name}[{index}]"));
        // Entries inside entries repeat their indices.
        let taken = |name: &String| self.fields.iter().any(|field| field.name == *name);
        let mut names =
            std::iter::once(name.clone()).chain((2..).map(|count| format!("{name}#{count}")));
        self.fields.push(Field::new(
            names.find(|it| !taken(it)).unwrap_or_default(),
            value,
        ));
    }

    /// Whether it stands for bytes that could not be decoded.
    pub fn is_problem(&self) -> bool {
        self.problem.is_some()
    }
}

impl fmt::Display for Decoded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(time) = self.place.time {
            write!(f, "{:.6}Z ", time.utc())?;
        }
        if let Some([from, to]) = self.place.ends {
            write!(f, "{from} > {to} ")?;
        }
        if let Some(number) = self.sequence {
            write!(f, "{} {number} ", self.protocol)?;
        }
        f.write_str(self.name)?;
        self.problem
            .iter()
            .try_for_each(|problem| write!(f, ": {problem}"))?;
        let mut fields = self.header.iter().chain(&self.fields);
        fields.try_for_each(|Field { name, text, .. }| write!(f, "\n  {name:<32} {text}"))
    }
}

impl Serialize for Decoded {
    fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let object = |fields: &[Field]| {
            Map::from_iter(fields.iter().map(|it| (it.name.clone(), it.json.clone())))
        };
        let all = json!({
            "time": self.place.time.map(|time| format!("{}Z", time.utc())),
            "from": self.place.ends.map(|[from, _]| from),
            "to": self.place.ends.map(|[_, to]| to),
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
