//! OCG-C frames against their vectors, whole and damaged.

use std::collections::BTreeSet;

use bytes::BytesMut;
use lionrock_proto::Value;
use lionrock_proto::ocgc::{Body, DecodeError, Frame, FrameError, Logon, Message, NewOrder};

use crate::vectors::{damaged, unhex, vector_files};

/// The offset of the Message Type in a frame.
const TYPE_AT: usize = 3;

struct Vector {
    name: String,
    /// The header's lines and the body's, without comments.
    stated: Vec<String>,
    bytes: Vec<u8>,
}

fn vectors(file: &str) -> Vec<Vector> {
    let records = file.split("\n[").skip(1);
    let vector = |record: &str| {
        let mut lines = record.lines().take_while(|line| !line.is_empty());
        let name = lines.next().unwrap().trim_end_matches(']').to_owned();
        let (hex, stated): (Vec<_>, Vec<_>) = lines
            .filter(|line| !line.starts_with("producer:") && !line.starts_with("from:"))
            .map(|line| line.split("  #").next().unwrap().to_owned())
            .partition(|line| line.starts_with("hex: "));
        Vector {
            name,
            stated,
            bytes: hex.iter().flat_map(|line| unhex(&line[5..])).collect(),
        }
    };
    records.map(vector).collect()
}

fn all_vectors() -> Vec<Vector> {
    vector_files("ocgc")
        .iter()
        .flat_map(|file| vectors(file))
        .collect()
}

fn first_frame_of_type(message_type: u8) -> Vec<u8> {
    let mut frames = all_vectors().into_iter().map(|vector| vector.bytes);
    frames.find(|bytes| bytes[TYPE_AT] == message_type).unwrap()
}

fn describe(frame: &Frame) -> Vec<String> {
    let header = frame.header();
    let message = frame.message().unwrap();
    let mut lines = vec![
        format!("type: {}", frame.message_type()),
        format!("length: {}", frame.as_bytes().len()),
        format!("seq: {}", header.sequence),
        format!("poss_dup: {}", u8::from(header.poss_dup)),
        format!("poss_resend: {}", u8::from(header.poss_resend)),
        format!("comp_id: {:?}", header.comp_id),
    ];
    message.fields(|field| {
        let value = match (field.value, &message) {
            (Value::Integer(number) | Value::Code(number, _), _) => number.to_string(),
            (Value::Decimal(decimal), _) => decimal.0.to_string(),
            (Value::Char(byte, _), _) => format!("'{}'", byte as char),
            (Value::Hidden, Message::Logon(logon)) => {
                let password = [logon.password, logon.new_password][field.bit.unwrap() as usize];
                format!("\"{}\"", password.unwrap().as_bytes().escape_ascii())
            }
            (other, _) => other.to_string(),
        };
        lines.push(format!(
            "bit {} {}: {value}",
            field.bit.unwrap(),
            field.name
        ));
    });
    lines
}

/// Corrects the Length and the checksum of a frame that has been tampered with.
fn with_valid_framing(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.resize(bytes.len().max(58), 0);
    let end = bytes.len();
    bytes[0] = 2;
    bytes[1..3].copy_from_slice(&(end as u16).to_le_bytes());
    let crc = bytes[..end - 4].iter().fold(!0u32, |crc, &byte| {
        (0..8).fold(crc ^ u32::from(byte), |crc, _| {
            (crc >> 1) ^ ((crc & 1) * 0x82F6_3B78)
        })
    });
    bytes[end - 4..].copy_from_slice(&(!crc).to_le_bytes());
    bytes
}

#[test]
fn every_frame_decodes_to_its_stated_fields_and_encodes_back() {
    for file in vector_files("ocgc") {
        let vectors = vectors(&file);
        assert!(vectors.len() >= 27);
        for Vector {
            name,
            stated,
            bytes,
        } in vectors
        {
            let frame = Frame::parse(&bytes).unwrap().unwrap();
            assert_eq!(describe(&frame), stated, "{name}");
            let mut encoded = BytesMut::new();
            frame
                .message()
                .unwrap()
                .encode(&frame.header(), &mut encoded);
            assert_eq!(encoded, bytes, "{name}");
        }
    }
}

#[test]
fn the_own_fixtures_have_every_message_type() {
    let types: BTreeSet<u8> = vectors(&vector_files("ocgc")[0])
        .iter()
        .map(|vector| vector.bytes[TYPE_AT])
        .collect();
    assert_eq!(types, (0..=18).chain(21..=28).collect());
}

#[test]
fn a_frame_is_awaited_until_its_last_byte() {
    for Vector { name, bytes, .. } in all_vectors() {
        for cut in 0..bytes.len() {
            assert_eq!(Frame::parse(&bytes[..cut]), Ok(None), "{name} cut at {cut}");
        }
    }
}

#[test]
fn errors_of_the_frame_and_of_the_body_are_told_apart() {
    let order = first_frame_of_type(NewOrder::TYPE);
    let changed = |change: &dyn Fn(&mut Vec<u8>)| {
        let mut bytes = order.clone();
        change(&mut bytes);
        bytes
    };
    assert_eq!(Frame::parse(&[3]), Err(FrameError::Start(3)));
    assert_eq!(Frame::parse(&[2, 57, 0]), Err(FrameError::Length(57)));
    assert_eq!(
        Frame::parse(&changed(&|bytes| bytes[60] ^= 1)),
        Err(FrameError::Checksum)
    );

    let decode_error = |bytes| {
        Frame::parse(&with_valid_framing(bytes))
            .unwrap()
            .unwrap()
            .message()
            .unwrap_err()
    };
    assert_eq!(
        decode_error(changed(&|bytes| bytes[TYPE_AT] = 19)),
        DecodeError::Type(19)
    );
    assert_eq!(
        decode_error(changed(&|bytes| bytes[24] |= 0x08)),
        DecodeError::UnassignedBit(20)
    );
    assert_eq!(
        decode_error(changed(&|bytes| bytes[53] |= 1)),
        DecodeError::UnassignedBit(255)
    );
    assert_eq!(
        decode_error(changed(&|bytes| bytes.push(0))),
        DecodeError::WrongLength
    );
    assert_eq!(
        decode_error(changed(&|bytes| bytes.truncate(bytes.len() - 1))),
        DecodeError::WrongLength
    );
    let without_id = changed(&|bytes| {
        bytes[22] &= 0x7f;
        bytes.drain(54..75);
    });
    assert_eq!(
        decode_error(without_id),
        DecodeError::Missing("Client Order ID")
    );
}

#[test]
fn a_damaged_body_is_refused_or_prints_as_one_line() {
    let mut refused = 0;
    let mut printed = 0;
    for bytes in all_vectors()
        .iter()
        .flat_map(|vector| damaged(&vector.bytes))
        .map(with_valid_framing)
    {
        match Frame::parse(&bytes).unwrap().unwrap().message() {
            Ok(message) => {
                assert!(!message.to_string().contains(char::is_control), "{message}");
                printed += 1;
            }
            Err(_) => refused += 1,
        }
    }
    assert!(
        refused > 1000 && printed > 1000,
        "{refused} refused, {printed} printed"
    );
}

#[test]
fn a_password_is_never_printed() {
    let logon = first_frame_of_type(Logon::TYPE);
    let message = Frame::parse(&logon).unwrap().unwrap().message().unwrap();
    let secret = std::str::from_utf8(&logon[54..60]).unwrap();
    assert!(!format!("{message} {message:?}").contains(secret));
}
