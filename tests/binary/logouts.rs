//! Logons that are refused, the Logout exchange, and recovery after an outage.

use lionrock_proto::ocgc::{Logon, Logout, Password, ResendRequest, Side};
use rustix::process::Signal;

use crate::raw_client::{PASSWORD, RawClient, encrypt, logon};
use crate::server::Server;

const STATUS: &str = "Session Status";

fn resend(first: u32, last: u32) -> ResendRequest {
    ResendRequest {
        start_sequence: first,
        end_sequence: last,
    }
}

#[test]
fn a_client_counts_on_after_a_refused_first_logon_even_across_a_restart() {
    let mut server = Server::with_state(&[], "");
    assert_eq!(
        RawClient::connect(server.primary, 1)
            .log_on("Wrong123", 1)
            .get(STATUS),
        "5"
    );
    server.crash_and_restart();
    let mut client = RawClient::connect(server.primary, 1);
    client.next_out = 3;
    let reply = client.log_on(PASSWORD, 2);
    assert_eq!(
        reply.show("Session Status, Next Expected Message Sequence"),
        "0 1"
    );
}

#[test]
fn passwords_that_do_not_decrypt_lock_the_session() {
    let server = Server::start(&[], "");
    for _ in 0..3 {
        let reply = RawClient::connect(server.primary, 1).ask(&logon(&"QUJD".repeat(85), 1));
        assert_eq!(reply.get(STATUS), "5");
    }
    assert_eq!(
        RawClient::connect(server.primary, 1)
            .log_on(PASSWORD, 4)
            .get(STATUS),
        "6"
    );
}

#[test]
fn a_forced_change_needs_a_sound_new_password() {
    let session = "[[session]]\ncomp_id = 'CO00000001'\npassword = 'Lion2026'\nbrokers = [1001]\n\
                   change_password = true";
    let server = Server::start(&[], session);
    for (next_expected, new, answer) in [
        (1, "short", "Logout 3"),
        (2, "Tiger2027", "Logout 3"),
        (3, "Tiger027", "Logon 1"),
    ] {
        let (current, new) = (encrypt(PASSWORD), encrypt(new));
        let reply = RawClient::connect(server.primary, 1).ask(&Logon {
            new_password: Some(Password::new(new.as_bytes())),
            ..logon(&current, next_expected)
        });
        assert_eq!(format!("{} {}", reply.name, reply.get(STATUS)), answer);
    }
}

#[test]
fn a_resend_is_served_after_the_answer_to_a_logout_and_the_session_may_log_on_again() {
    let server = Server::start(&[], "");
    let mut client = RawClient::logged_on(&server, 1);
    client.place(1, Side::BUY, 100, "461");
    assert_eq!(client.ask(&Logout::default()).get(STATUS), "4");
    // A report from after the Logout waits for the next logon.
    server.ctl("order sell 700 100 461");
    let again = client.ask(&resend(2, 0));
    assert_eq!(
        (
            again.header.sequence,
            again.header.poss_dup,
            again.get("Exec Type")
        ),
        (2, true, "0")
    );
    assert_eq!(client.receive().get("New Sequence Number"), "4");

    let mut second = RawClient::connect(server.primary, 1);
    second.next_out = client.next_out;
    assert_eq!(
        second
            .log_on(PASSWORD, 4)
            .get("Next Expected Message Sequence"),
        "6"
    );
    assert_eq!(second.receive().get("Exec Type"), "F");
    assert_eq!(client.until_closed(), [""; 0]);
}

#[test]
fn the_exchange_resends_after_its_own_logout_and_closes_at_the_answer() {
    for is_stop in [true, false] {
        let server = Server::start(&[], "logout_wait_ms = 60000");
        let mut client = RawClient::logged_on(&server, 1);
        client.place(1, Side::BUY, 100, "461");
        std::thread::scope(|scope| {
            if is_stop {
                server.signal(Signal::TERM);
            } else {
                scope.spawn(|| server.ctl("next-day"));
            }
            while client.receive().name != "Logout" {}
            assert_eq!(client.ask(&resend(2, 2)).get("Exec Type"), "0");
            client.send(&Logout::default());
            assert_eq!(client.until_closed(), [""; 0]);
        });
    }
}

#[test]
fn only_the_replay_that_follows_an_outage_has_poss_resend() {
    let mut server = Server::with_state(&[], "");
    let mut client = RawClient::logged_on(&server, 1);
    client.place(1, Side::BUY, 200, "461");
    let flags = |client: &mut RawClient| {
        let fill = client.recovered().pop().unwrap();
        assert_eq!(fill.get("Exec Type"), "F");
        fill.header.poss_resend
    };

    server.ctl("fault gateway-failover");
    assert_eq!(client.until_closed(), [""; 0]);
    server.ctl("order sell 700 100 461");
    server.primary = server.mirror;
    let mut client = client.reconnect(&server);
    assert!(flags(&mut client));
    assert!(!client.ask(&resend(3, 3)).header.poss_resend);

    server.ctl("fault disconnect --session CO00000001");
    server.ctl("order sell 700 100 461");
    server.crash_and_restart();
    let mut client = client.reconnect(&server);
    assert!(flags(&mut client));

    client.place(2, Side::BUY, 100, "461");
    server.ctl("fault disconnect --session CO00000001");
    server.ctl("order sell 700 100 461");
    assert!(!flags(&mut client.reconnect(&server)));
}
