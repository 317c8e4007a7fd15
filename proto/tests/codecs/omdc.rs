//! OMD-C packets against their vectors, whole and damaged.

use std::collections::BTreeSet;

use lionrock_proto::omdc::{DecodeError, DeleteOrder, Message, Packet, PacketBuilder};
use lionrock_proto::{Timestamp, Value};

use crate::vectors::{damaged, unhex, vector_files};

/// The offset in a packet of its first message's MsgType.
const FIRST_TYPE_AT: usize = 18;

struct Vector {
    name: String,
    /// The `header` and `message` lines, each joined with its continuations.
    stated: Vec<String>,
    bytes: Vec<u8>,
}

fn vectors(file: &str) -> Vec<Vector> {
    let file = file.replace("\n  ", " ");
    let vector = |block: &str| {
        let mut lines = block.lines().take_while(|&line| line != "end");
        let name = lines.next().unwrap().to_owned();
        let (hex, stated): (Vec<_>, Vec<_>) = lines
            .filter(|line| !line.starts_with('#'))
            .map(str::to_owned)
            .partition(|line| line.starts_with("hex "));
        Vector {
            name,
            stated,
            bytes: hex.iter().flat_map(|line| unhex(&line[4..])).collect(),
        }
    };
    file.split("\npacket ").skip(1).map(vector).collect()
}

fn describe(message: &Message) -> String {
    let mut alone = PacketBuilder::new();
    assert!(message.push_to(&mut alone));
    let size = alone.finish(0, Timestamp(0)).len() - 16;
    let mut line = format!("message MsgSize={size} MsgType={}", message.message_type());
    message.fields(|field| {
        let index = field
            .entry
            .map(|index| format!("[{index}]"))
            .unwrap_or_default();
        let value = match field.value {
            Value::Integer(number) | Value::Code(number, _) => number.to_string(),
            Value::Price(price) => price.0.to_string(),
            Value::Time(time) => time.0.to_string(),
            other => other.to_string(),
        };
        line += &format!(" {}{index}={value}", field.name);
    });
    line
}

#[test]
fn every_packet_decodes_to_its_stated_fields_and_encodes_back() {
    for file in vector_files("omdc") {
        let vectors = vectors(&file);
        assert!(vectors.len() >= 33);
        for Vector {
            name,
            stated,
            bytes,
        } in vectors
        {
            let packet = Packet::parse(&bytes).unwrap();
            let Packet {
                count,
                sequence,
                send_time: Timestamp(time),
                ..
            } = packet;
            let size = bytes.len();
            let mut lines = vec![format!(
                "header PktSize={size} MsgCount={count} SeqNum={sequence} SendTime={time}"
            )];
            let mut builder = PacketBuilder::new();
            for message in packet.messages().map(Result::unwrap) {
                lines.push(describe(&message));
                assert!(message.push_to(&mut builder));
            }
            assert_eq!(lines, stated, "{name}");
            assert_eq!(builder.finish(sequence, packet.send_time), bytes, "{name}");
        }
    }
}

#[test]
fn the_own_fixtures_have_every_message_type() {
    let types: BTreeSet<u8> = vectors(&vector_files("omdc")[0])
        .iter()
        .map(|vector| vector.bytes[FIRST_TYPE_AT])
        .collect();
    let all = [
        10, 11, 13, 14, 20, 21, 22, 23, 30, 31, 32, 33, 34, 40, 41, 43, 44, 50, 51, 52, 53,
    ];
    assert_eq!(
        types,
        all.into_iter()
            .chain([54, 56, 60, 61, 62, 100, 101, 102, 105, 201, 202, 203])
            .collect()
    );
}

#[test]
fn a_packet_takes_messages_up_to_1472_bytes() {
    let mut builder = PacketBuilder::new();
    while builder.push(&DeleteOrder::default()) {}
    assert_eq!(
        (builder.count(), builder.finish(1, Timestamp(0)).len()),
        (72, 16 + 72 * 20)
    );
}

#[test]
fn an_unknown_type_is_skipped_and_a_bad_size_ends_the_packet() {
    let mut builder = PacketBuilder::new();
    for _ in 0..3 {
        assert!(builder.push(&DeleteOrder::default()));
    }
    let mut bytes = builder.finish(1, Timestamp(0)).to_vec();
    bytes[FIRST_TYPE_AT] = 71;
    // The third message's MsgSize.
    bytes[56] = 3;
    let types: Vec<_> = Packet::parse(&bytes)
        .unwrap()
        .messages()
        .map(|result| result.map(|message| message.message_type()))
        .collect();
    assert_eq!(
        types,
        [
            Err(DecodeError::Type(71)),
            Ok(32),
            Err(DecodeError::MessageSize)
        ]
    );
    assert_eq!(Packet::parse(&bytes[..75]), Err(DecodeError::PacketSize));
}

#[test]
fn a_damaged_message_is_refused_or_prints_as_one_line() {
    let mut refused = 0;
    let mut printed = 0;
    for vector in vector_files("omdc").iter().flat_map(|file| vectors(file)) {
        for bytes in damaged(&vector.bytes) {
            for message in Packet::parse(&bytes).iter().flat_map(Packet::messages) {
                match message {
                    Ok(message) => {
                        assert!(!message.to_string().contains(char::is_control), "{message}");
                        printed += 1;
                    }
                    Err(_) => refused += 1,
                }
            }
        }
    }
    assert!(
        refused > 1000 && printed > 1000,
        "{refused} refused, {printed} printed"
    );
}
