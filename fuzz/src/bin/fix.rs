//! FIX messages: whatever decodes can be printed, and encodes to a message that stays the same.
#![no_main]

use bytes::BytesMut;
use lionrock_fuzz::{in_project, write_seeds};
use lionrock_proto::fix::{self, Frame, Message};

libfuzzer_sys::fuzz_target!(init: write_seeds("fix", seeds()), |bytes: &[u8]| run(bytes));

fn seeds() -> Vec<String> {
    let header = "|49=A|56=B|34=1|52=20260105-01:30:00.000456|";
    let text = std::fs::read_to_string(in_project("proto/tests/fixtures/fix.txt")).unwrap();
    let whole = |line: &str| format!("{}|", line.replacen('|', header, 1)).replace('|', "\x01");
    text.lines().skip(1).map(whole).collect()
}

fn run(fields: &[u8]) {
    _ = Frame::parse(fields);
    let mut bytes = format!("8=FIXT.1.1\x019={}\x01", fields.len()).into_bytes();
    bytes.extend(fields);
    let sum = bytes.iter().fold(0_u8, |sum, &byte| sum.wrapping_add(byte));
    bytes.extend(format!("10={sum:03}\x01").bytes());
    if let Some(encoded) = encode_again(&bytes) {
        assert_eq!(encode_again(&encoded), Some(encoded));
    }
}

fn encode_again(bytes: &[u8]) -> Option<BytesMut> {
    let frame = Frame::parse(bytes).ok()??;
    _ = (frame.client_id(), frame.sequence());
    assert!(fix::fields(&frame).all(|field| !field.to_string().contains(char::is_control)));
    let header = fix::Header::decode(&frame).ok()?;
    _ = fix::timestamp(&header.sending_time);
    let mut out = BytesMut::new();
    header.encode_with_body_of(&frame, &mut out);
    out.clear();
    Message::decode(&frame).ok()?.encode(&header, &mut out);
    Some(out)
}
