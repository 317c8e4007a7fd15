//! More clients than is polite, and clients that are no clients.

use std::fs;
use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::Duration;

use lionrock_proto::Timestamp;
use lionrock_proto::ocgc::{ResendRequest, Side, TestRequest};
use lionrock_proto::omdc::{self, PacketBuilder};
use rustix::process::{Resource, Rlimit, getrlimit, prlimit, setrlimit};

use crate::load::{await_orders, finish_load, start_load};
use crate::server::{PATIENCE, Server, eventually};
use crate::wire::Wire;

/// The usual soft limit of 1,024 is too few for these tests.
fn allow_many_sockets() {
    let limit = getrlimit(Resource::Nofile);
    setrlimit(
        Resource::Nofile,
        Rlimit {
            current: limit.maximum,
            ..limit
        },
    )
    .unwrap();
}

fn connect(address: SocketAddr, count: usize) -> Vec<TcpStream> {
    (0..count)
        .map(|_| TcpStream::connect(address).unwrap())
        .collect()
}

fn proc_file(server: &Server, name: &str) -> String {
    fs::read_to_string(format!("/proc/{}/{name}", server.pid().as_raw_nonzero())).unwrap()
}

/// User and system time, in hundredths of a second.
fn cpu_ticks(server: &Server) -> u64 {
    let times = proc_file(server, "stat");
    times
        .split(' ')
        .skip(13)
        .take(2)
        .map(|it| it.parse::<u64>().unwrap())
        .sum()
}

/// A connection to the retransmission server, whose Logon is on its way.
fn ask_for_retransmission(server: &Server) -> TcpStream {
    let (mut stream, mut packet) = (
        connect(server.retransmission, 1).remove(0),
        PacketBuilder::new(),
    );
    assert!(packet.push(&omdc::Logon {
        username: omdc::Str::new("lionrock")
    }));
    stream.write_all(packet.finish(0, Timestamp(0))).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream
}

#[track_caller]
fn assert_logged_on(mut retransmission: TcpStream) {
    let mut response = [0; 24];
    retransmission.read_exact(&mut response).unwrap();
    assert_eq!(response[18..21], [102, 0, 0]);
}

#[test]
fn two_thousand_sessions_trade_at_once() {
    allow_many_sockets();
    // 2,000 RSA operations would take most of the time.
    let session = |number| {
        format!(
            "[[session]]\ncomp_id = 'S{number}'\npassword = 'Lion2026'\nbrokers = [{number}]\n\
             relax.password = 'unchecked'\n"
        )
    };
    let server = Server::start(&[], &(1..=2000).map(session).collect::<String>());
    let mut wires: Vec<_> = (1..=2000)
        .map(|number| Wire::named(server.primary, &format!("S{number}"), number))
        .collect();
    wires
        .iter_mut()
        .for_each(|wire| wire.send(&Wire::logon("", 1)));
    wires
        .iter_mut()
        .for_each(|wire| assert_eq!(wire.receive().name, "Logon"));
    for (wire, side) in wires
        .iter_mut()
        .zip([Side::BUY, Side::SELL].into_iter().cycle())
    {
        wire.send(&wire.order(1, side, 100, "461.2"));
    }
    for wire in &mut wires {
        assert_eq!(
            [(); 2].map(|()| wire.receive().show("Exec Type")),
            ["0", "F"]
        );
    }
    let status = server.ctl("status");
    assert_eq!([&status["sessions"], &status["trades"]], [2000, 1000]);
}

#[test]
fn out_of_descriptors_it_says_so_rests_and_then_accepts_on_every_port() {
    let server = Server::start(&["--threads", "inline"], "");
    let mut early = Wire::logged_on(&server, 1);
    let limit = Some(server.ctl("status")["descriptors"].as_u64().unwrap() + 20);
    prlimit(
        Some(server.pid()),
        Resource::Nofile,
        Rlimit {
            current: limit,
            maximum: limit,
        },
    )
    .unwrap();
    let crowd = connect(server.primary, 100);
    server.expect_log("raise `ulimit -n`");
    let (mut late, retransmission) = (
        Wire::connect(server.mirror, 2),
        ask_for_retransmission(&server),
    );
    late.send_logon(1);
    let mut control = connect(server.control, 1).remove(0);
    control
        .write_all(b"GET /metrics HTTP/1.1\r\nHost: localhost\r\n\r\n")
        .unwrap();

    let before = cpu_ticks(&server);
    std::thread::sleep(Duration::from_millis(500));
    let used = cpu_ticks(&server) - before;
    assert!(used < 20, "it used {used} of 50 ticks while it waited");
    assert_eq!(
        early
            .ask(&early.order(1, Side::BUY, 100, "461.2"))
            .get("Exec Type"),
        "0"
    );
    // Once for order entry, and once for retransmission.
    let complaints = || server.log().matches("cannot accept").count();
    eventually("each server had complained once", || complaints() == 2);

    drop(crowd);
    assert_eq!(late.receive().name, "Logon");
    assert_logged_on(retransmission);
    assert!(
        std::io::read_to_string(control)
            .unwrap()
            .starts_with("HTTP/1.1 200")
    );
}

#[test]
fn retransmission_accepts_again_when_a_full_house_of_silent_clients_times_out() {
    allow_many_sockets();
    let server = Server::start(&[], "retransmission.timeout_ms = 500");
    let _silent = connect(server.retransmission, 256);
    server.expect_log("256 are open for retransmission");
    assert_logged_on(ask_for_retransmission(&server));
}

#[test]
fn load_is_answered_in_full_among_mute_rude_and_deaf_clients_and_a_flood_of_logons() {
    allow_many_sockets();
    let server = Server::start(&[], "");
    let mut deaf: Vec<_> = (101..=120)
        .map(|session| Wire::logged_on(&server, session))
        .collect();
    let load = start_load(&server, "--rate 2000 --duration 1500ms");
    await_orders(&server);

    let ports = [
        server.lookup,
        server.primary,
        server.retransmission,
        server.control,
    ];
    let _mute = ports.map(|port| connect(port, 50));
    let mut rude = ports.map(|port| connect(port, 50));
    let rubbish: [&[u8]; 3] = [b"\x02\xff\xff", b"8=FIX.4.4\x01", &[0xff; 20_000]];
    for (stream, bytes) in rude.iter_mut().flatten().zip(rubbish.iter().cycle()) {
        // The exchange may have closed it already.
        _ = stream.write_all(bytes);
    }
    for wire in &mut deaf {
        let ping = TestRequest { test_request_id: 1 };
        let pings: Vec<_> = (0..1000).flat_map(|_| wire.frame(&ping)).collect();
        wire.write(&pings);
        wire.send(&ResendRequest {
            start_sequence: 1,
            end_sequence: 0,
        });
    }
    let wrong = Wire::encrypt("Wrong001");
    let mut flood: Vec<_> = (201..=300)
        .map(|it| Wire::connect(server.primary, it))
        .collect();
    flood
        .iter_mut()
        .for_each(|wire| wire.send(&Wire::logon(&wrong, 1)));
    flood
        .iter_mut()
        .for_each(|wire| assert_eq!(wire.receive().get("Session Status"), "5"));

    let (report, _) = finish_load(&server, load);
    assert_eq!([&report["sent"], &report["answered"]], [3000, 3000]);
    assert!(server.resident_kib() < 256 << 10);
}

#[test]
fn logons_whose_clients_have_gone_are_not_decrypted_ahead_of_one_who_waits() {
    allow_many_sockets();
    let (server, wrong) = (Server::start(&[], ""), Wire::encrypt("Wrong001"));
    server.signal(rustix::process::Signal::STOP);
    for session in 101..=600 {
        Wire::connect(server.primary, session).send(&Wire::logon(&wrong, 1));
    }
    server.signal(rustix::process::Signal::CONT);
    Wire::logged_on(&server, 1);
    server.expect_log("CO00000001: logged on");
    let decrypted = server.log().matches("wrong password").count();
    assert!(decrypted < 250, "{decrypted} of 500 were decrypted");
}
