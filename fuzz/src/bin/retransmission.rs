//! One connection to the retransmission server of an exchange in this process, on loopback. It
//! must answer in whole packets, and close once the client has.
#![no_main]

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::LazyLock;

use lionrock_fuzz::write_seeds;
use lionrock_gateway::reference::Listing;
use lionrock_gateway::{Config, Exchange, Idle, Key, Layout, Setup};
use lionrock_proto::Timestamp;
use lionrock_proto::omdc::{Body, Logon, Packet, PacketBuilder, RetransmissionRequest, Str};

static EXCHANGE: LazyLock<Exchange> = LazyLock::new(|| {
    let config = Config::on_free_ports().with_quick_recovery();
    let mut setup = Setup::new(config, Listing::built_in(), Key::generate());
    setup.layout = Layout::Inline;
    setup.idle = Some(Idle::Sleep);
    Exchange::start(setup).unwrap()
});

libfuzzer_sys::fuzz_target!(init: write_seeds("retransmission", seeds()), |bytes: &[u8]| {
    run(bytes);
});

fn run(bytes: &[u8]) {
    let stream = TcpStream::connect(EXCHANGE.addresses().retransmission).unwrap();
    // A server that closes with input unread resets the connection.
    let Ok(answer) = send_and_read_to_end(stream, bytes) else {
        return;
    };
    let mut rest = &answer[..];
    while let Some(&size) = rest.first_chunk() {
        let size = usize::from(u16::from_le_bytes(size));
        let packet = Packet::parse(rest.split_off(..size).unwrap()).unwrap();
        assert!(packet.messages().all(|message| message.is_ok()));
    }
}

fn send_and_read_to_end(mut stream: TcpStream, bytes: &[u8]) -> io::Result<Vec<u8>> {
    stream.write_all(bytes)?;
    stream.shutdown(Shutdown::Write)?;
    let mut answer = Vec::new();
    stream.read_to_end(&mut answer)?;
    Ok(answer)
}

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
