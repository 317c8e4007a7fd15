//! OMD-C packets: whatever decodes can be printed, and encodes to a message that prints the same.
#![no_main]

use lionrock_fuzz::{fixtures, sow};
use lionrock_proto::omdc::{Packet, PacketBuilder};

libfuzzer_sys::fuzz_target!(init: sow("omdc", fixtures("omdc")), |bytes: &[u8]| {
    _ = Packet::parse(bytes);
    let sized = [&(bytes.len() as u16).to_le_bytes(), bytes.get(2..).unwrap_or_default()].concat();
    let Ok(packet) = Packet::parse(&sized) else { return };
    for message in packet.messages().flatten() {
        let (text, mut again) = (message.to_string(), PacketBuilder::new());
        assert!(!text.contains(char::is_control));
        if message.push_to(&mut again) {
            let again = Packet::parse(again.finish(1, packet.send_time)).unwrap();
            assert_eq!(again.messages().next().unwrap().unwrap().to_string(), text);
        }
    }
});
