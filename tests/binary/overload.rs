//! Very many clients at once, and clients that misbehave.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::Duration;

use lionrock_proto::Timestamp;
use lionrock_proto::ocgc::{ResendRequest, Side, TestRequest};
use lionrock_proto::omdc::{self, PacketBuilder};
use rustix::process::{Resource, Signal, getrlimit, setrlimit};

use crate::load::{await_orders, finish_load, start_load};
use crate::raw_client::{RawClient, encrypt, logon};
use crate::server::Server;
use crate::support::{TIMEOUT, eventually};

/// The usual soft limit of 1,024 is too few for these tests.
fn allow_many_sockets() {
    let mut limit = getrlimit(Resource::Nofile);
    limit.current = limit.maximum;
    setrlimit(Resource::Nofile, limit).unwrap();
}

fn connect(address: SocketAddr, count: usize) -> Vec<TcpStream> {
    (0..count)
        .map(|_| TcpStream::connect(address).unwrap())
        .collect()
}

/// User and system time, in hundredths of a second.
fn cpu_ticks(server: &Server) -> u64 {
    let times = server.proc_file("stat");
    times
        .split(' ')
        .skip(13)
        .take(2)
        .map(|it| it.parse::<u64>().unwrap())
        .sum()
}

/// A connection to the retransmission server, whose Logon is on its way.
fn ask_for_retransmission(server: &Server) -> TcpStream {
    let mut stream = TcpStream::connect(server.retransmission).unwrap();
    let mut packet = PacketBuilder::new();
    assert!(packet.push(&omdc::Logon {
        username: omdc::Str::new("lionrock")
    }));
    stream.write_all(packet.finish(0, Timestamp(0))).unwrap();
    stream.set_read_timeout(Some(TIMEOUT)).unwrap();
    stream
}

#[track_caller]
fn assert_logged_on(mut retransmission: TcpStream) {
    let mut response = [0; 24];
    retransmission.read_exact(&mut response).unwrap();
    // The type of a Logon Response, and its status.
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
    let mut clients: Vec<_> = (1..=2000)
        .map(|number| RawClient::named(server.primary, &format!("S{number}"), number))
        .collect();
    for client in &mut clients {
        client.send(&logon("", 1));
    }
    for client in &mut clients {
        assert_eq!(client.receive().name, "Logon");
    }
    let sides = [Side::BUY, Side::SELL].into_iter().cycle();
    for (client, side) in clients.iter_mut().zip(sides) {
        client.send(&client.order(1, side, 100, "461.2"));
    }
    for client in &mut clients {
        assert_eq!(client.show_next(2, "Exec Type"), ["0", "F"]);
    }
    let status = server.ctl("status");
    assert_eq!([&status["sessions"], &status["trades"]], [2000, 1000]);
}

#[test]
fn out_of_descriptors_it_says_so_rests_and_then_accepts_on_every_port() {
    let server = Server::start(&["--threads", "inline"], "");
    let mut early = RawClient::logged_on(&server, 1);
    let open = server.ctl("status")["descriptors"].as_u64().unwrap();
    server.set_limit(Resource::Nofile, open + 20);
    let idle_connections = connect(server.primary, 100);
    server.expect_log("raise `ulimit -n`");
    let mut late = RawClient::connect(server.mirror, 2);
    let retransmission = ask_for_retransmission(&server);
    late.send_logon(1);
    let mut control = TcpStream::connect(server.control).unwrap();
    control
        .write_all(b"GET /metrics HTTP/1.1\r\nHost: localhost\r\n\r\n")
        .unwrap();

    let before = cpu_ticks(&server);
    std::thread::sleep(Duration::from_millis(500));
    let used = cpu_ticks(&server) - before;
    assert!(used < 20, "it used {used} of 50 ticks while it waited");
    assert_eq!(
        early.place(1, Side::BUY, 100, "461.2").get("Exec Type"),
        "0"
    );
    // Once for order entry, and once for retransmission.
    let warnings = || server.log().matches("cannot accept").count();
    eventually("each server had warned once", || warnings() == 2);

    drop(idle_connections);
    assert_eq!(late.receive().name, "Logon");
    assert_logged_on(retransmission);
    assert!(
        std::io::read_to_string(control)
            .unwrap()
            .starts_with("HTTP/1.1 200")
    );
}

#[test]
fn retransmission_accepts_again_when_the_silent_clients_that_filled_it_time_out() {
    allow_many_sockets();
    let server = Server::start(&[], "retransmission.timeout_ms = 500");
    let _silent = connect(server.retransmission, 256);
    server.expect_log("256 are open for retransmission");
    assert_logged_on(ask_for_retransmission(&server));
}

#[test]
fn load_is_answered_in_full_among_silent_garbled_and_stalled_clients_and_a_flood_of_logons() {
    allow_many_sockets();
    let server = Server::start(&[], "");
    let mut never_reading: Vec<_> = (101..=120)
        .map(|session| RawClient::logged_on(&server, session))
        .collect();
    let load = start_load(&server, "--rate 2000 --duration 1500ms");
    await_orders(&server);

    let ports = [
        server.lookup,
        server.primary,
        server.retransmission,
        server.control,
    ];
    let _silent = ports.map(|port| connect(port, 50));
    let mut garbled = ports.map(|port| connect(port, 50));
    let rubbish: [&[u8]; 3] = [b"\x02\xff\xff", b"8=FIX.4.4\x01", &[0xff; 20_000]];
    for (stream, bytes) in garbled.iter_mut().flatten().zip(rubbish.iter().cycle()) {
        // The exchange may have closed it already.
        _ = stream.write_all(bytes);
    }
    for client in &mut never_reading {
        let ping = TestRequest { test_request_id: 1 };
        let pings: Vec<_> = (0..1000).flat_map(|_| client.frame(&ping)).collect();
        client.write(&pings);
        client.send(&ResendRequest {
            start_sequence: 1,
            end_sequence: 0,
        });
    }
    let wrong = encrypt("Wrong001");
    let mut flood: Vec<_> = (201..=300)
        .map(|session| RawClient::connect(server.primary, session))
        .collect();
    for client in &mut flood {
        client.send(&logon(&wrong, 1));
    }
    for client in &mut flood {
        assert_eq!(client.receive().get("Session Status"), "5");
    }

    let report = finish_load(&server, load).report;
    assert_eq!([&report["sent"], &report["answered"]], [3000, 3000]);
    assert!(server.resident_kib() < 256 << 10);
}

#[test]
fn logons_whose_clients_have_gone_are_not_decrypted_ahead_of_one_who_waits() {
    allow_many_sockets();
    let server = Server::start(&[], "");
    let wrong = encrypt("Wrong001");
    server.signal(Signal::STOP);
    for session in 101..=600 {
        RawClient::connect(server.primary, session).send(&logon(&wrong, 1));
    }
    server.signal(Signal::CONT);
    RawClient::logged_on(&server, 1);
    server.expect_log("CO00000001: logged on");
    let decrypted = server.log().matches("wrong password").count();
    assert!(decrypted < 250, "{decrypted} of 500 were decrypted");
}
