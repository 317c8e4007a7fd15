//! The retransmission server, and the feed handler's recovery over real sockets.

use std::io::{Read, Write};
use std::net::{TcpStream, UdpSocket};
use std::time::Duration;

use lionrock_perf::feed::{Books, Handler, Source};
use lionrock_proto::ocgc::Side;
use lionrock_proto::omdc::{
    Body, Logon, Packet, PacketBuilder, RetransmissionRequest, Str, Stream,
};
use lionrock_proto::{SecurityCode, Timestamp};

use crate::receiver::{Receiver, lines};
use crate::server::{PATIENCE, Server, eventually};
use crate::wire::Wire;

/// FullTick's channel for security 700.
const CHANNEL: u16 = 37;

struct Session(TcpStream);

impl Session {
    fn connect(server: &Server) -> Self {
        let stream = TcpStream::connect(server.retransmission).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        Self(stream)
    }

    fn log_on(server: &Server, user: &str, status: u8) -> Self {
        let mut session = Self::connect(server);
        session.send(&Logon {
            username: Str::new(user),
        });
        assert_eq!(
            session.packet().unwrap(),
            [
                [24, 0, 1].as_slice(),
                &[0; 13],
                &[8, 0, 102, 0, status, 0, 0, 0]
            ]
            .concat()
        );
        session
    }

    fn send<'a>(&mut self, message: &impl Body<'a>) {
        let mut packet = PacketBuilder::new();
        assert!(packet.push(message));
        // A request may be split anywhere.
        packet
            .finish(0, Timestamp(0))
            .chunks(7)
            .for_each(|part| self.0.write_all(part).unwrap());
    }

    fn packet(&mut self) -> Option<Vec<u8>> {
        let mut bytes = vec![0; 2];
        self.0.read_exact(&mut bytes).ok()?;
        bytes.resize(u16::from_le_bytes([bytes[0], bytes[1]]).into(), 0);
        self.0.read_exact(&mut bytes[2..]).ok().map(|()| bytes)
    }

    fn ask(&mut self, channel_id: u16, begin_seq_num: u32, end_seq_num: u32) -> u8 {
        self.send(&RetransmissionRequest {
            channel_id,
            begin_seq_num,
            end_seq_num,
        });
        let response = self.packet().unwrap();
        let range = [begin_seq_num, end_seq_num].map(u32::to_le_bytes);
        assert_eq!(
            (&response[20..22], &response[24..]),
            (&channel_id.to_le_bytes()[..], range.as_flattened())
        );
        response[22]
    }

    fn messages(&mut self, count: usize) -> Vec<String> {
        std::iter::from_fn(|| self.packet())
            .flat_map(|it| lines(&Packet::parse(&it).unwrap()))
            .take(count)
            .collect()
    }
}

fn rest_orders(wire: &mut Wire, ids: std::ops::Range<u32>) {
    ids.for_each(|id| _ = wire.ask(&wire.order(id, Side::BUY, 100, "460")));
}

#[test]
fn messages_come_again_under_their_own_numbers_within_the_limits() {
    let limits = "retransmission.history = 150\nretransmission.max_range = 100\nretransmission.max_requests = 10";
    let server = Server::start(&[], limits);
    let live = Receiver::join(server.feed.get(CHANNEL).unwrap().line_a);
    rest_orders(&mut Wire::logged_on(&server, 1), 1..201);
    let live: Vec<_> = live
        .messages()
        .filter(|it| it.contains("Add Order"))
        .take(200)
        .collect();
    let last: u32 = live[199].split(' ').next().unwrap().parse().unwrap();

    let mut session = Session::log_on(&server, "lionrock", 0);
    assert_eq!(
        (
            session.ask(CHANNEL, last - 149, last - 50),
            session.messages(100)
        ),
        (0, live[50..150].into())
    );
    assert_eq!(
        (session.ask(CHANNEL, last, last), session.messages(1)),
        (0, live[199..].into())
    );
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
    let server = Server::start(
        &[],
        "retransmission.users = ['one', 'two']\nretransmission.heartbeat_ms = 100\nretransmission.timeout_ms = 1500",
    );
    assert_eq!(Session::log_on(&server, "lionrock", 5).packet(), None);
    let (mut first, mut silent) = (
        Session::log_on(&server, "one", 0),
        Session::connect(&server),
    );
    assert_eq!(Session::log_on(&server, "one", 100).packet(), None);
    for _ in 0..3 {
        let heartbeat = first.packet().unwrap();
        assert_eq!(heartbeat[..8], [16, 0, 0, 0, 0, 0, 0, 0]);
        first.0.write_all(&heartbeat).unwrap();
    }
    let (mut hasty, mut garbled) = (
        Session::connect(&server),
        Session::log_on(&server, "two", 0),
    );
    hasty.send(&RetransmissionRequest::default());
    garbled.0.write_all(&[3, 0, 0]).unwrap();
    assert!(first.packet().is_some());
    assert_eq!(
        [first.packet(), silent.packet(), hasty.packet()],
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
fn a_handler_joins_late_and_mends_what_both_lines_lose() {
    for retransmits in [true, false] {
        let relay = UdpSocket::bind("127.0.0.1:0").unwrap();
        let to_relay = relay.local_addr().unwrap();
        let server = Server::start(
            &[],
            &format!(
                "feed.refresh_pause_ms = 50\nfeed.channel = [{{ id = {CHANNEL}, line_a = '{to_relay}' }}]"
            ),
        );
        let mut wire = Wire::logged_on(&server, 1);
        rest_orders(&mut wire, 1..11);

        let mut source = Source::default();
        let free = || {
            Some(
                UdpSocket::bind("127.0.0.1:0")
                    .unwrap()
                    .local_addr()
                    .unwrap()
                    .to_string()
                    .parse()
                    .unwrap(),
            )
        };
        (source.channels, source.retransmission) = (
            server.feed.clone(),
            retransmits.then(|| (server.retransmission, "lionrock".into())),
        );
        assert!(source.channels.redirect(CHANNEL, free(), free()));
        let (mut handler, mut books) = (
            Handler::join(&source, &[Stream::FullTick]).unwrap(),
            Books::default(),
        );
        let (mut buffer, mut packets) = ([0; 1500], 0);
        relay.set_nonblocking(true).unwrap();
        let mut run_until = |handler: &mut Handler, orders: usize| {
            eventually("the handler had every order", || {
                while let Ok(size) = relay.recv(&mut buffer) {
                    packets += 1;
                    if packets % 7 != 0 || size == 16 {
                        relay
                            .send_to(
                                &buffer[..size],
                                source.channels.get(CHANNEL).unwrap().line_a,
                            )
                            .unwrap();
                    }
                }
                handler
                    .poll(Duration::ZERO, |channel, update| {
                        books.apply(channel.id, &update)
                    })
                    .unwrap();
                handler.is_current()
                    && books
                        .orders(SecurityCode(700), lionrock_proto::Side::Buy)
                        .len()
                        == orders
            });
        };
        run_until(&mut handler, 10);
        let joined = handler.counts();
        rest_orders(&mut wire, 11..61);
        run_until(&mut handler, 60);
        let counts = handler.counts();
        assert!(counts.gaps > 0 && books.misfits() == 0, "{counts:?}");
        assert_eq!(
            (counts.requests, counts.refreshes == joined.refreshes),
            (if retransmits { counts.gaps } else { 0 }, retransmits)
        );
    }
}

#[test]
fn news_and_a_failover_come_at_their_times_and_the_handler_rebuilds_afterwards() {
    let config = "feed.failover = { from = 10:00:02, until = 10:00:03 }\nfeed.refresh_pause_ms = 50\n\
        [[news]]\nat = 09:00:00\nheadline = '颱風'\nlines = ['1', '2', '3', '4', '5', '6', '7']\nwithdrawn_at = 09:30:00";
    let server = Server::start(&["--speed", "0"], config);
    let (signal, mut source) = (
        Receiver::join(server.feed.get(9).unwrap().line_a),
        Source::default(),
    );
    source.channels = server.feed.clone();
    let (mut handler, mut seen) = (Handler::join(&source, &[Stream::News]).unwrap(), Vec::new());
    let mut failed_over = false;
    eventually("the news came twice", || {
        handler
            .poll(Duration::ZERO, |_, update| {
                seen.push(match update {
                    lionrock_perf::feed::Update::Message(message) => message.to_string(),
                    other => format!("{other:?}"),
                })
            })
            .unwrap();
        let withdrawals = seen
            .iter()
            .filter(|it| it.contains(r#"CancelFlag="Y""#))
            .count();
        if withdrawals == 1 && !std::mem::replace(&mut failed_over, true) {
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
    let fragments = [
        r#"NewsType="EXC", NewsID="001", Headline="颱風", CancelFlag="N", LastFragment="N""#,
        r#"Headline="", CancelFlag="N", LastFragment="Y""#,
    ];
    assert!(
        seen[0].contains(fragments[0])
            && seen[1].contains(fragments[1])
            && seen[1].ends_with(r#"NewsLine[0]="7""#),
        "{seen:?}"
    );
}
