//! Passwords, hours and the throttle.

use std::num::NonZeroU32;
use std::time::Duration;

use lionrock_proto::ocgc::{CancelRequest, Side};

use super::peer::{PING, Peer, account, cancel};

use crate::config::LogonHours;

const DAY: Duration = Duration::from_secs(24 * 3600);

#[test]
fn a_new_password_must_meet_the_policy() {
    let mut peer = Peer::new();
    for bad in [
        "Short12",
        "TooLong123",
        "NoDigits",
        "12345678",
        "Spa-ce12",
        "Lion2026",
    ] {
        assert_eq!(peer.status_for(&format!("Lion2026 {bad}")), "3", "{bad}");
    }
    assert_eq!(
        [
            peer.status_for("Lion2026 Number01"),
            peer.status_for("Number01 Number02")
        ],
        ["1", "3"]
    );
    for (old, new, status) in [
        (1, 2, "1"),
        (2, 3, "1"),
        (3, 4, "1"),
        (4, 5, "1"),
        (5, 1, "3"),
        (5, 6, "1"),
        (6, 1, "1"),
    ] {
        peer.time = peer.time + DAY;
        assert_eq!(
            peer.status_for(&format!("Number0{old} Number0{new}")),
            status,
            "{old} to {new}"
        );
    }
    peer.time = peer.time + DAY * 89;
    assert_eq!(peer.status_for("Number01"), "0");
    peer.time = peer.time + DAY;
    assert_eq!(peer.status_for("Number01"), "8");
}

#[test]
fn three_wrong_passwords_in_a_row_lock_the_session() {
    let mut peer = Peer::new();
    let statuses =
        ["a", "b", "Lion2026", "a", "b", "c", "Lion2026"].map(|password| peer.status_for(password));
    assert_eq!(statuses, ["5", "5", "0", "5", "5", "5", "6"]);
}

#[test]
fn a_logon_needs_its_hours_and_any_change_that_is_due() {
    let mut account = account();
    account.change_password = true;
    account.logon_hours = Some(LogonHours {
        from: "08:00:01".parse().unwrap(),
        until: "18:00".parse().unwrap(),
    });
    let mut peer = Peer::with(account);
    assert_eq!(peer.status_for("Lion2026"), "7");
    peer.time = peer.time + Duration::from_secs(1);
    assert_eq!(
        ["Lion2026", "Lion2026 Tiger123", "Tiger123"].map(|password| peer.status_for(password)),
        ["100", "1", "0"]
    );
}

#[test]
fn the_throttle_counts_business_messages_by_the_second_after_malformed_ones() {
    let mut account = account();
    account.throttle = NonZeroU32::new(2);
    let mut peer = Peer::with(account);
    peer.log_on(1, 1);
    assert_eq!(
        [peer.send(2, cancel()), peer.send(3, cancel())],
        [["command"]; 2]
    );
    peer.session.barrier_returned(&mut peer.cx);
    peer.after(0.999);
    assert_eq!(
        peer.send(4, cancel()),
        [r#"2 Business Message Reject: 8, 13, 4, "2""#]
    );
    assert_eq!(
        peer.send(
            5,
            CancelRequest {
                side: Side(9),
                ..cancel()
            }
        ),
        [r#"3 Reject: 5, 13, "Side", 5, "2""#]
    );
    assert_eq!(peer.send(6, PING), ["4 Heartbeat: 9"]);
    peer.after(0.002);
    assert_eq!(peer.send(7, cancel()), ["command"]);
}
