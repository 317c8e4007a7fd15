//! OMD-C packets: whatever decodes can be printed, and encodes to a message that prints the same.
#![no_main]

use lionrock_fuzz::{fixtures, write_seeds};
use lionrock_proto::omdc::{Packet, PacketBuilder};

libfuzzer_sys::fuzz_target!(init: write_seeds("omdc", fixtures("omdc")), |bytes: &[u8]| run(bytes));

fn run(bytes: &[u8]) {
    _ = Packet::parse(bytes);
    let size = (bytes.len() as u16).to_le_bytes();
    let with_right_size = [&size, bytes.get(2..).unwrap_or_default()].concat();
    let Ok(packet) = Packet::parse(&with_right_size) else {
        return;
    };
    for message in packet.messages().flatten() {
        let text = message.to_string();
        assert!(!text.contains(char::is_control));
        let mut builder = PacketBuilder::new();
        if message.push_to(&mut builder) {
            let again = Packet::parse(builder.finish(1, packet.send_time)).unwrap();
            assert_eq!(again.messages().next().unwrap().unwrap().to_string(), text);
        }
    }
}
