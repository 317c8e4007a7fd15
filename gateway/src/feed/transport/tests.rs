//! The transport with no product: it carries a message type that nobody knows.

use std::io::{Read, Write};
use std::net::{Ipv4Addr, SocketAddrV4, TcpStream};
use std::time::{Duration, Instant};

use lionrock_proto::Timestamp;
use lionrock_proto::omdc::{
    Body, Logon, LogonResponse, Packet, PacketBuilder, RawMessage, RefreshComplete,
    RetransmissionRequest, RetransmissionResponse, SequenceReset, Str,
};

use super::archive::{Archive, ChannelState};
use super::layout::{ChannelAddress, Layout};
use super::memory_sink::{MemorySink, SentDatagram};
use super::packets::Packets;
use super::service::{Endpoints, Sinks, Transport};
use super::settings::TransportSettings;
use crate::config::Config;
use crate::net::listener::Listener;
use crate::net::port::Port;
use crate::net::tap::Tap;
use crate::runtime::log::Log;

const REAL_TIME: ChannelAddress = channel(120);
const REFRESH: ChannelAddress = channel(620);
const DISASTER_RECOVERY: ChannelAddress = channel(109);
const MADE_UP_TYPE: u16 = 0xbeef;
const PACKET_HEADER_SIZE: usize = *Packet::SIZES.start();
const REPLY_TIMEOUT: Duration = Duration::from_secs(10);

/// The addresses only label datagrams in memory.
const fn channel(id: u16) -> ChannelAddress {
    ChannelAddress {
        id,
        line_a: SocketAddrV4::new(Ipv4Addr::new(127, 0, 0, 1), id),
        line_b: SocketAddrV4::new(Ipv4Addr::new(127, 0, 0, 2), id),
    }
}

/// A message's bytes: MsgSize, MsgType and one byte of content.
fn made_up(content: u8) -> Vec<u8> {
    let [type_low, type_high] = MADE_UP_TYPE.to_le_bytes();
    vec![5, 0, type_low, type_high, content]
}

fn encode<'a>(message: &impl Body<'a>) -> Vec<u8> {
    let mut builder = PacketBuilder::new();
    assert!(builder.push(message));
    builder.finish(0, Timestamp(0))[PACKET_HEADER_SIZE..].to_vec()
}

/// A packet with this one message.
fn packet_of(message: &[u8]) -> Vec<u8> {
    let size = (PACKET_HEADER_SIZE + message.len()) as u16;
    let mut packet = size.to_le_bytes().to_vec();
    packet.push(1);
    packet.resize(PACKET_HEADER_SIZE, 0);
    packet.extend(message);
    packet
}

fn only_message(packet: &[u8]) -> RawMessage<'_> {
    let mut messages = Packet::parse(packet).unwrap().raw_messages();
    messages.next().unwrap().unwrap()
}

/// A packet without its send time.
#[derive(Debug, PartialEq)]
struct Contents {
    sequence: u32,
    messages: Vec<u8>,
}

impl Contents {
    fn new(sequence: u32, messages: &[Vec<u8>]) -> Self {
        let messages = messages.concat();
        Self { sequence, messages }
    }

    fn of(packet: &[u8]) -> Self {
        Self {
            sequence: Packet::parse(packet).unwrap().sequence,
            messages: packet[PACKET_HEADER_SIZE..].to_vec(),
        }
    }
}

/// Its snapshot is the channel's last message.
#[derive(Default)]
struct LastMessage(PacketBuilder);

impl ChannelState for LastMessage {
    fn apply(&mut self, packet: &Packet<'_>) {
        let last = packet.raw_messages().last().unwrap().unwrap();
        self.0.clear();
        assert!(self.0.push_raw(last));
    }

    fn write_snapshot(&self, out: &mut Packets) {
        out.push_raw(only_message(self.0.clone().finish(0, Timestamp(0))));
    }
}

/// A transport that has started its day, and then sent made-up messages 1, 2 and 3.
struct Rig {
    _transport: Transport<LastMessage>,
    archive: Archive<LastMessage>,
    real_time: MemorySink,
    refresh: MemorySink,
}

impl Rig {
    fn new(retransmission: Vec<Listener>) -> Self {
        let real_time = MemorySink::default();
        let refresh = MemorySink::default();
        let endpoints = Endpoints {
            sinks: Sinks {
                real_time: Box::new(real_time.clone()),
                refresh: Box::new(refresh.clone()),
            },
            retransmission,
            tap: Tap::default(),
            log: Log::discarding(),
        };
        let mut layout = Layout::default();
        let group = layout.add_group([REAL_TIME], |_| Some(REFRESH));
        let settings = TransportSettings::new(&Config::default());
        let mut transport =
            Transport::new(&settings, layout, DISASTER_RECOVERY, endpoints).unwrap();
        let archive = transport.start();

        transport.start_day(Timestamp(0));
        let publisher = transport.publisher_mut();
        for content in 1..=3 {
            let packet = packet_of(&made_up(content));
            publisher.push_with(group, 0, |builder| builder.push_raw(only_message(&packet)));
        }
        publisher.transmit_all();
        Self {
            _transport: transport,
            archive,
            real_time,
            refresh,
        }
    }
}

fn assert_on_both_lines(sent: &[SentDatagram], channel: ChannelAddress, expected: &[Contents]) {
    for line in [channel.line_a, channel.line_b] {
        let on_line = sent.iter().filter(|datagram| datagram.to == line);
        let packets = Vec::from_iter(on_line.map(|datagram| Contents::of(&datagram.bytes)));
        assert_eq!(packets, expected, "{line}");
    }
}

fn sequence_reset() -> Contents {
    Contents::new(1, &[encode(&SequenceReset { new_seq_no: 1 })])
}

fn read_packet(stream: &mut TcpStream) -> Contents {
    let mut packet = vec![0; 2];
    stream.read_exact(&mut packet).unwrap();
    packet.resize(u16::from_le_bytes([packet[0], packet[1]]).into(), 0);
    stream.read_exact(&mut packet[2..]).unwrap();
    Contents::of(&packet)
}

#[test]
fn an_unknown_message_type_is_numbered_and_sent_on_both_lines() {
    let rig = Rig::new(Vec::new());
    let messages = Contents::new(1, &[made_up(1), made_up(2), made_up(3)]);
    let expected = [sequence_reset(), messages];
    assert_on_both_lines(&rig.real_time.take(), REAL_TIME, &expected);
}

#[test]
fn an_unknown_message_type_is_refreshed() {
    let mut rig = Rig::new(Vec::new());
    assert!(rig.archive.poll(Duration::ZERO));
    let complete = encode(&RefreshComplete { last_seq_num: 3 });
    let expected = [sequence_reset(), Contents::new(1, &[made_up(3), complete])];
    assert_on_both_lines(&rig.refresh.take(), REFRESH, &expected);
}

#[test]
fn an_unknown_message_type_is_retransmitted() {
    let listener =
        Listener::open(Port::bind("", SocketAddrV4::new(Ipv4Addr::LOCALHOST, 0)).unwrap()).unwrap();
    let mut client = TcpStream::connect(listener.address()).unwrap();
    client.set_read_timeout(Some(REPLY_TIMEOUT)).unwrap();
    let mut rig = Rig::new(vec![listener]);

    let logon = Logon {
        username: Str::new("lionrock"),
    };
    let request = RetransmissionRequest {
        channel_id: REAL_TIME.id,
        begin_seq_num: 2,
        end_seq_num: 3,
    };
    client.write_all(&packet_of(&encode(&logon))).unwrap();
    client.write_all(&packet_of(&encode(&request))).unwrap();
    let deadline = Instant::now() + REPLY_TIMEOUT;
    while rig.archive.served().gaps == 0 {
        assert!(Instant::now() < deadline, "the request was not served");
        rig.archive.poll(Duration::from_millis(1));
    }

    let logged_on = encode(&LogonResponse { session_status: 0 });
    let accepted = encode(&RetransmissionResponse {
        channel_id: REAL_TIME.id,
        retrans_status: 0,
        begin_seq_num: 2,
        end_seq_num: 3,
    });
    assert_eq!(read_packet(&mut client), Contents::new(0, &[logged_on]));
    assert_eq!(read_packet(&mut client), Contents::new(0, &[accepted]));
    let messages = Contents::new(2, &[made_up(2), made_up(3)]);
    assert_eq!(read_packet(&mut client), messages);
}
