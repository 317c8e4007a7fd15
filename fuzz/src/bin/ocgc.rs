//! OCG-C frames: whatever decodes can be printed, and encodes to a frame that stays the same.
#![no_main]

use bytes::BytesMut;
use lionrock_fuzz::{fixtures, with_length_and_checksum, write_seeds};
use lionrock_proto::ocgc::Frame;

libfuzzer_sys::fuzz_target!(init: write_seeds("ocgc", fixtures("ocgc")), |bytes: &[u8]| run(bytes));

fn run(bytes: &[u8]) {
    _ = Frame::parse(bytes);
    if let Some(encoded) = with_length_and_checksum(bytes).and_then(|frame| encode_again(&frame)) {
        assert_eq!(encode_again(&encoded), Some(encoded));
    }
}

fn encode_again(bytes: &[u8]) -> Option<BytesMut> {
    let frame = Frame::parse(bytes).ok()??;
    _ = frame.client_id();
    let message = frame.message().ok()?;
    assert!(!message.to_string().contains(char::is_control));
    let mut out = BytesMut::new();
    message.encode(&frame.header(), &mut out);
    Some(out)
}
