//! One connection to the retransmission server of an exchange in this process, on loopback. It
//! must answer in whole packets, and close once the client has.
#![no_main]

use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::LazyLock;

use lionrock_fuzz::sow;
use lionrock_gateway::reference::Listing;
use lionrock_gateway::{Config, Exchange, Idle, Key, Layout, Setup};
use lionrock_proto::Timestamp;
use lionrock_proto::omdc::{Body, Logon, Packet, PacketBuilder, RetransmissionRequest, Str};

static EXCHANGE: LazyLock<Exchange> = LazyLock::new(|| {
    let config = Config::on_free_ports().with_quick_recovery();
    let mut setup = Setup::new(config, Listing::built_in(), Key::generate());
    (setup.layout, setup.idle) = (Layout::Inline, Some(Idle::Sleep));
    Exchange::start(setup).unwrap()
});

libfuzzer_sys::fuzz_target!(init: sow("retransmission", seeds()), |bytes: &[u8]| {
    let mut stream = TcpStream::connect(EXCHANGE.addresses().retransmission).unwrap();
    let mut answer = Vec::new();
    let talked = stream.write_all(bytes).and_then(|()| stream.shutdown(Shutdown::Write));
    // A server that closes with input unread resets the connection.
    if talked.and_then(|()| stream.read_to_end(&mut answer)).is_ok() {
        let mut rest = &answer[..];
        while let Some(&size) = rest.first_chunk() {
            let packet = rest.split_off(..usize::from(u16::from_le_bytes(size))).unwrap();
            assert!(Packet::parse(packet).unwrap().messages().all(|it| it.is_ok()));
        }
    }
});

fn packet<'a>(message: &impl Body<'a>) -> Vec<u8> {
    let mut packet = PacketBuilder::new();
    assert!(packet.push(message));
    packet.finish(0, Timestamp(0)).into()
}

fn seeds() -> [Vec<u8>; 3] {
    let logon = packet(&Logon {
        username: Str::new("lionrock"),
    });
    [(1, 1, 20), (30, 1, 1), (1, u32::MAX - 1, u32::MAX)].map(|(channel_id, first, last)| {
        let request = RetransmissionRequest {
            channel_id,
            begin_seq_num: first,
            end_seq_num: last,
        };
        [logon.clone(), packet(&request)].concat()
    })
}
