//! OCG-C frames: whatever decodes can be printed, and encodes to a frame that stays the same.
#![no_main]

use bytes::BytesMut;
use lionrock_fuzz::{fixtures, sealed, sow};
use lionrock_proto::ocgc::Frame;

libfuzzer_sys::fuzz_target!(init: sow("ocgc", fixtures("ocgc")), |bytes: &[u8]| {
    _ = Frame::parse(bytes);
    if let Some(encoded) = sealed(bytes).and_then(|frame| encode_again(&frame)) {
        assert_eq!(encode_again(&encoded), Some(encoded));
    }
});

fn encode_again(bytes: &[u8]) -> Option<BytesMut> {
    let frame = Frame::parse(bytes).ok()??;
    _ = frame.client_id();
    let (message, mut out) = (frame.message().ok()?, BytesMut::new());
    assert!(!message.to_string().contains(char::is_control));
    message.encode(&frame.header(), &mut out);
    Some(out)
}
