//! The retransmission server, and the feed handler's recovery over real sockets.

use std::io::{Read, Write};
use std::net::{SocketAddrV4, TcpStream, UdpSocket};
use std::ops::Range;
use std::time::Duration;

use lionrock_perf::feed::{Books, Handler, Source, Update};
use lionrock_proto::ocgc::Side;
use lionrock_proto::omdc::{
    Body, Logon, Packet, PacketBuilder, RetransmissionRequest, Str, Stream,
};
use lionrock_proto::{SecurityCode, Timestamp};

use crate::raw_client::RawClient;
use crate::receiver::{Receiver, TICKS_700, lines, sequence_of};
use crate::server::Server;
use crate::support::{TIMEOUT, eventually};

const CHANNEL: u16 = TICKS_700;
/// The size of a packet with no message.
const HEARTBEAT_SIZE: usize = 16;

/// A connection to the retransmission server.
struct Session {
    stream: TcpStream,
}

impl Session {
    fn connect(server: &Server) -> Self {
        let stream = TcpStream::connect(server.retransmission).unwrap();
        stream.set_read_timeout(Some(TIMEOUT)).unwrap();
        Self { stream }
    }

    /// Asserts that the Logon Response has this status.
    fn log_on(server: &Server, user: &str, status: u8) -> Self {
        let mut session = Self::connect(server);
        session.send(&Logon {
            username: Str::new(user),
        });
        let header = [[24, 0, 1].as_slice(), &[0; 13]].concat();
        let response = vec![8, 0, 102, 0, status, 0, 0, 0];
        assert_eq!(session.packet().unwrap(), [header, response].concat());
        session
    }

    fn send<'a>(&mut self, message: &impl Body<'a>) {
        let mut packet = PacketBuilder::new();
        assert!(packet.push(message));
        // A request may be split anywhere.
        for part in packet.finish(0, Timestamp(0)).chunks(7) {
            self.stream.write_all(part).unwrap();
        }
    }

    /// `None` once the server has closed the connection.
    fn packet(&mut self) -> Option<Vec<u8>> {
        let mut bytes = vec![0; 2];
        self.stream.read_exact(&mut bytes).ok()?;
        bytes.resize(u16::from_le_bytes([bytes[0], bytes[1]]).into(), 0);
        self.stream.read_exact(&mut bytes[2..]).ok()?;
        Some(bytes)
    }

    /// Asserts that the response repeats the request, and returns its status.
    fn ask(&mut self, channel_id: u16, begin_seq_num: u32, end_seq_num: u32) -> u8 {
        self.send(&RetransmissionRequest {
            channel_id,
            begin_seq_num,
            end_seq_num,
        });
        let response = self.packet().unwrap();
        let range = [begin_seq_num, end_seq_num].map(u32::to_le_bytes);
        assert_eq!(response[20..22], channel_id.to_le_bytes());
        assert_eq!(&response[24..], range.as_flattened());
        response[22]
    }

    fn messages(&mut self, count: usize) -> Vec<String> {
        std::iter::from_fn(|| self.packet())
            .flat_map(|bytes| lines(&Packet::parse(&bytes).unwrap()))
            .take(count)
            .collect()
    }
}

fn rest_orders(client: &mut RawClient, ids: Range<u32>) {
    for id in ids {
        client.place(id, Side::BUY, 100, "460");
    }
}

fn free_udp_address() -> SocketAddrV4 {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.local_addr().unwrap().to_string().parse().unwrap()
}

/// Passes packets on, but loses every seventh unless it is a heartbeat.
struct LossyRelay {
    socket: UdpSocket,
    packets: u32,
}

impl LossyRelay {
    fn new() -> Self {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.set_nonblocking(true).unwrap();
        Self { socket, packets: 0 }
    }

    /// Forwards what has come so far.
    fn forward_to(&mut self, address: SocketAddrV4) {
        let mut buffer = [0; 1500];
        while let Ok(size) = self.socket.recv(&mut buffer) {
            self.packets += 1;
            if !self.packets.is_multiple_of(7) || size == HEARTBEAT_SIZE {
                self.socket.send_to(&buffer[..size], address).unwrap();
            }
        }
    }
}

#[test]
fn messages_come_again_under_their_own_numbers_within_the_limits() {
    let limits = "retransmission.history = 150\nretransmission.max_range = 100\n\
                  retransmission.max_requests = 10";
    let server = Server::start(&[], limits);
    let live = Receiver::join(server.feed.get(CHANNEL).unwrap().line_a);
    rest_orders(&mut RawClient::logged_on(&server, 1), 1..201);
    let live: Vec<_> = live
        .messages()
        .filter(|it| it.contains("Add Order"))
        .take(200)
        .collect();
    let last = sequence_of(&live[199]);

    let mut session = Session::log_on(&server, "lionrock", 0);
    assert_eq!(session.ask(CHANNEL, last - 149, last - 50), 0);
    assert_eq!(session.messages(100), live[50..150]);
    assert_eq!(session.ask(CHANNEL, last, last), 0);
    assert_eq!(session.messages(1), live[199..]);
    for (channel, first, end, status) in [
        (CHANNEL, last - 150, last - 140, 2),
        (CHANNEL, last, last + 1, 2),
        (CHANNEL, 0, 5, 2),
        (CHANNEL, last, last - 1, 2),
        (CHANNEL, last - 100, last, 100),
        (CHANNEL, 0, u32::MAX, 100),
        (CHANNEL + 500, 1, 1, 1),
        (10, 1, 1, 1),
        (CHANNEL, last, last, 101),
    ] {
        assert_eq!(
            session.ask(channel, first, end),
            status,
            "{channel}: {first} to {end}"
        );
    }
    assert_eq!(session.packet(), None);
    assert_eq!(
        Session::log_on(&server, "lionrock", 0).ask(CHANNEL, last, last),
        101
    );
}

#[test]
fn a_session_needs_its_user_a_logon_first_and_its_heartbeats_returned() {
    let config = "retransmission.users = ['one', 'two']\nretransmission.heartbeat_ms = 100\n\
                  retransmission.timeout_ms = 1500";
    let server = Server::start(&[], config);
    assert_eq!(Session::log_on(&server, "lionrock", 5).packet(), None);
    let mut first = Session::log_on(&server, "one", 0);
    let mut silent = Session::connect(&server);
    assert_eq!(Session::log_on(&server, "one", 100).packet(), None);
    for _ in 0..3 {
        let heartbeat = first.packet().unwrap();
        assert_eq!(heartbeat[..8], [16, 0, 0, 0, 0, 0, 0, 0]);
        first.stream.write_all(&heartbeat).unwrap();
    }
    let mut without_logon = Session::connect(&server);
    let mut garbled = Session::log_on(&server, "two", 0);
    without_logon.send(&RetransmissionRequest::default());
    garbled.stream.write_all(&[3, 0, 0]).unwrap();
    assert!(first.packet().is_some());
    assert_eq!(
        [first.packet(), silent.packet(), without_logon.packet()],
        [None, None, None]
    );
    for cause in [
        "a heartbeat was not returned",
        "no Logon came in time",
        "out of place",
        "a malformed packet",
    ] {
        server.expect_log(cause);
    }
}

/// The exchange sends one channel to a relay, which passes on only some of it.
#[test]
fn a_handler_joins_late_and_recovers_what_both_lines_lose() {
    for retransmits in [true, false] {
        let mut relay = LossyRelay::new();
        let to_relay = relay.socket.local_addr().unwrap();
        let config = format!(
            "feed.refresh_pause_ms = 50\n\
             feed.channel = [{{ id = {CHANNEL}, line_a = '{to_relay}' }}]"
        );
        let server = Server::start(&[], &config);
        let mut client = RawClient::logged_on(&server, 1);
        rest_orders(&mut client, 1..11);

        let mut source = Source::default();
        source.channels = server.feed.clone();
        source.retransmission = retransmits.then(|| (server.retransmission, "lionrock".into()));
        let line_a = free_udp_address();
        let line_b = free_udp_address();
        assert!(
            source
                .channels
                .redirect(CHANNEL, Some(line_a), Some(line_b))
        );
        let mut handler = Handler::join(&source, &[Stream::FullTick]).unwrap();
        let mut books = Books::default();
        let mut run_until = |handler: &mut Handler, orders: usize| {
            eventually("the handler had every order", || {
                relay.forward_to(line_a);
                handler
                    .poll(Duration::ZERO, |channel, update| {
                        books.apply(channel.id, &update);
                    })
                    .unwrap();
                let bids = books.orders(SecurityCode(700), lionrock_proto::Side::Buy);
                handler.is_current() && bids.len() == orders
            });
        };
        run_until(&mut handler, 10);
        let joined = handler.counts();
        rest_orders(&mut client, 11..61);
        run_until(&mut handler, 60);
        let counts = handler.counts();
        assert!(counts.gaps > 0 && books.misfits() == 0, "{counts:?}");
        if retransmits {
            assert_eq!(counts.requests, counts.gaps);
            assert_eq!(counts.refreshes, joined.refreshes);
        } else {
            assert_eq!(counts.requests, 0);
            assert_ne!(counts.refreshes, joined.refreshes);
        }
    }
}

#[test]
fn news_and_a_failover_come_at_their_times_and_the_handler_rebuilds_afterwards() {
    let config = "feed.failover = { from = 10:00:02, until = 10:00:03 }\n\
                  feed.refresh_pause_ms = 50\n\
                  [[news]]\nat = 09:00:00\nheadline = '颱風'\n\
                  lines = ['1', '2', '3', '4', '5', '6', '7']\nwithdrawn_at = 09:30:00";
    let server = Server::start(&["--speed", "0"], config);
    let signal = Receiver::join(server.feed.get(9).unwrap().line_a);
    let mut source = Source::default();
    source.channels = server.feed.clone();
    let mut handler = Handler::join(&source, &[Stream::News]).unwrap();
    let mut seen = Vec::new();
    let mut failed_over = false;
    eventually("the news came twice", || {
        handler
            .poll(Duration::ZERO, |_, update| {
                seen.push(match update {
                    Update::Message(message) => message.to_string(),
                    other => format!("{other:?}"),
                })
            })
            .unwrap();
        let withdrawals = seen
            .iter()
            .filter(|it| it.contains(r#"CancelFlag="Y""#))
            .count();
        if withdrawals == 1 && !failed_over {
            failed_over = true;
            server.ctl("clock 10:00:02");
        } else if seen.last().is_some_and(|it| it == "Refresh") {
            server.ctl("clock 10:00:03");
        }
        withdrawals == 2
    });
    let statuses: Vec<_> = signal
        .messages()
        .filter(|it| !it.contains("Reset"))
        .take(2)
        .collect();
    assert_eq!(
        statuses,
        [
            "1 Disaster Recovery Signal: DRStatus=1",
            "2 Disaster Recovery Signal: DRStatus=2"
        ]
    );
    assert!(seen.iter().any(|it| it == "Refresh"), "{seen:?}");
    seen.retain(|it| it != "Reset");
    let first =
        r#"NewsType="EXC", NewsID="001", Headline="颱風", CancelFlag="N", LastFragment="N""#;
    let last = r#"Headline="", CancelFlag="N", LastFragment="Y""#;
    assert!(seen[0].contains(first), "{seen:?}");
    assert!(seen[1].contains(last), "{seen:?}");
    assert!(seen[1].ends_with(r#"NewsLine[0]="7""#), "{seen:?}");
}

#[test]
fn four_servers_have_the_same_messages_and_a_fault_stops_one() {
    let mut server = Server::start(&[], "");
    rest_orders(&mut RawClient::logged_on(&server, 1), 1..2);
    let (_, others) = server.banner.split_once("other servers at ").unwrap();
    let others = others
        .split([' ', ','])
        .filter_map(|word| word.parse().ok())
        .take(3);
    let addresses: Vec<_> = [server.retransmission].into_iter().chain(others).collect();
    server.ctl("fault retransmission-down --server 2");
    eventually("server 2 is down", || {
        TcpStream::connect(addresses[1]).is_err()
    });
    let mut answers = Vec::new();
    for index in [0, 2, 3] {
        server.retransmission = addresses[index];
        let mut session = Session::log_on(&server, "lionrock", 0);
        assert_eq!(session.ask(CHANNEL, 1, 1), 0);
        answers.push(session.messages(1));
    }
    assert!(answers.iter().all(|answer| *answer == answers[0]));
    server.ctl("fault clear");
    eventually("server 2 is back", || {
        TcpStream::connect(addresses[1]).is_ok()
    });
}

#[test]
fn a_user_can_be_tied_to_addresses() {
    let config = "retransmission.users = ['near', 'far']\n\
                  retransmission.user_addresses = { near = ['127.0.0.1'], far = ['127.0.0.9'] }";
    let server = Server::start(&[], config);
    Session::log_on(&server, "near", 0);
    assert_eq!(Session::log_on(&server, "far", 5).packet(), None);
}

#[test]
fn a_returned_heartbeat_counts_while_it_waits_behind_requests() {
    const REQUESTS: usize = 1800;
    let config = "retransmission.heartbeat_ms = 100\nretransmission.timeout_ms = 1500\n\
                  retransmission.max_requests = 2000";
    let server = Server::start(&[], config);
    let mut session = Session::log_on(&server, "lionrock", 0);
    let mut request = PacketBuilder::new();
    assert!(request.push(&RetransmissionRequest {
        channel_id: CHANNEL,
        begin_seq_num: 1,
        end_seq_num: 1
    }));
    // One is served in each turn, which makes them last for seconds.
    session
        .stream
        .write_all(&request.finish(0, Timestamp(0)).repeat(REQUESTS))
        .unwrap();
    let mut responses = 0;
    while responses < REQUESTS {
        let packet = session.packet().expect("the server keeps the session");
        match packet.len() {
            HEARTBEAT_SIZE => session.stream.write_all(&packet).unwrap(),
            _ => responses += 1,
        }
    }
}
