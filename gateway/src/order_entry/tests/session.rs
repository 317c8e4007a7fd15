//! Numbering, resends and heartbeats.

use lionrock_proto::ocgc::{
    GapFill, Header, Heartbeat, Logon, Logout, LookupRequest, Reject, ResendRequest, SequenceReset,
    Str,
};

use super::peer::{PING, Peer, cancel};

const NOTHING: [&str; 0] = [];

fn gap_fill(new_sequence_number: u32) -> SequenceReset {
    SequenceReset {
        gap_fill: Some(GapFill::YES),
        new_sequence_number,
    }
}

fn resend(start_sequence: u32, end_sequence: u32) -> ResendRequest {
    ResendRequest {
        start_sequence,
        end_sequence,
    }
}

#[test]
fn a_refused_logon_takes_an_outbound_number_and_no_inbound_one() {
    let mut peer = Peer::new();
    assert_eq!(peer.log_on(2, 1), ["FirstLogonNumber(2)"]);
    assert_eq!(
        peer.log_on_with("Lion2025", 1, 1),
        [
            r#"1 Logout: "wrong user name or password", 5"#,
            "Password(Wrong)"
        ]
    );
    for (next_expected, number) in [(3, 2), (0, 3)] {
        let text = format!(
            "Invalid next expected msg sequence : Expected={}",
            number + 1
        );
        assert_eq!(
            peer.log_on(1, next_expected)[0],
            format!("{number} Logout: {text:?}, 101")
        );
    }
    assert_eq!(
        peer.log_on(1, 1),
        ["4 Logon: 2, 0, 1", "1 again Sequence Reset: Y, 5"]
    );
}

#[test]
fn numbers_go_on_across_connections() {
    let mut peer = Peer::logged_on();
    assert_eq!(
        peer.send(2, Logout::default()),
        ["2 Logout: 4", "LoggedOut"]
    );
    assert_eq!(
        peer.log_on(1, 1)[0],
        r#"3 Logout: "Sequence number is less than expected : Expected=3", 101"#
    );
    assert_eq!(peer.log_on(3, 4), ["4 Logon: 4, 0, 1"]);
}

#[test]
fn a_client_that_is_ahead_at_logon_is_told_and_not_asked() {
    let mut peer = Peer::logged_on();
    peer.session.disconnect();
    assert_eq!(peer.log_on(5, 2), ["2 Logon: 2, 0, 1"]);
    assert_eq!(peer.send(2, gap_fill(6)), NOTHING);
    assert_eq!(peer.send(6, PING), ["3 Heartbeat: 9"]);
}

#[test]
fn a_low_number_ends_the_logon_unless_it_is_marked_as_a_repeat() {
    let mut peer = Peer::logged_on();
    let repeat = Header {
        poss_dup: true,
        ..Header::new(peer.comp_id(), 1)
    };
    assert_eq!(peer.offer(repeat, cancel()), NOTHING);
    assert_eq!(
        peer.send(1, cancel()),
        [
            r#"2 Logout: "Sequence number is less than expected : Expected=2", 101"#,
            "SequenceTooLow { got: 1, expected: 2 }"
        ]
    );
}

#[test]
fn each_gap_is_asked_for_once() {
    let mut peer = Peer::logged_on();
    assert_eq!(peer.send(4, cancel()), ["2 Resend Request: 2, 0"]);
    assert_eq!(peer.send(5, PING), NOTHING);
    assert_eq!(peer.send(2, gap_fill(6)), NOTHING);
    assert_eq!(peer.send(7, PING), ["3 Resend Request: 6, 0"]);
    assert_eq!(peer.send(6, cancel()), ["command"]);
}

#[test]
fn a_resend_request_and_a_logout_count_even_beyond_a_gap() {
    let mut peer = Peer::logged_on();
    assert_eq!(
        peer.send(3, resend(1, 0)),
        ["1 again Sequence Reset: Y, 2", "2 Resend Request: 2, 0"]
    );
    assert_eq!(peer.send(4, Logout::default()), NOTHING);
    assert_eq!(peer.send(2, gap_fill(5)), ["3 Logout: 4", "LoggedOut"]);
}

#[test]
fn faulty_session_messages_are_rejected_and_use_their_number() {
    let mut peer = Peer::logged_on();
    let reset = SequenceReset {
        gap_fill: None,
        new_sequence_number: 50,
    };
    assert_eq!(peer.send(2, reset), [r#"2 Reject: 5, 4, "Gap Fill", 2"#]);
    assert_eq!(
        peer.send(3, gap_fill(3)),
        [r#"3 Reject: 5, 4, "New Sequence Number", 3"#]
    );
    assert_eq!(
        peer.send(4, resend(0, 0)),
        [r#"4 Reject: 5, 2, "Start Sequence", 4"#]
    );
    assert_eq!(
        peer.send(5, resend(5, 0)),
        [r#"5 Reject: 5, 2, "Start Sequence", 5"#]
    );
    assert_eq!(
        peer.send(6, resend(3, 2)),
        [r#"6 Reject: 5, 2, "End Sequence", 6"#]
    );
    assert_eq!(peer.send(7, Logon::default()), ["7 Reject: 99, 5, 7"]);
    assert_eq!(
        peer.send(8, LookupRequest::ORDER_INPUT),
        ["8 Reject: 11, 7, 8"]
    );
    assert_eq!(peer.send(9, Reject::default()), NOTHING);
    assert_eq!(peer.send(10, PING), ["9 Heartbeat: 9"]);
}

#[test]
fn another_comp_id_is_rejected_and_logged_out() {
    assert_eq!(
        Peer::logged_on().offer(Header::new(Str::new("CO00000002"), 2), cancel()),
        [
            r#"2 Reject: 9, 13, "Comp ID", 2, "2""#,
            r#"3 Logout: "Comp ID is not this session's", 101"#,
            "BadHeader(\"a header had another Comp ID\")"
        ]
    );
}

#[test]
fn nothing_is_answered_ahead_of_the_engine() {
    let mut peer = Peer::logged_on();
    assert_eq!(
        [peer.send(2, cancel()), peer.send(3, PING)],
        [["command"], ["wait"]]
    );
    peer.session.barrier_sent();
    assert_eq!(peer.send(3, PING), ["wait"]);
    peer.session.barrier_returned(&mut peer.cx);
    assert_eq!(peer.send(3, PING), ["2 Heartbeat: 9"]);
}

#[test]
fn silence_draws_heartbeats_a_test_request_and_a_logout() {
    let mut peer = Peer::logged_on();
    let sent = (1..=130).flat_map(|second| {
        peer.after(1.0)
            .into_iter()
            .map(move |line| format!("{second}s {line}"))
    });
    assert_eq!(
        Vec::from_iter(sent),
        [
            "20s 2 Heartbeat: ",
            "40s 3 Heartbeat: ",
            "60s 4 Heartbeat: ",
            "61s 5 Test Request: 5",
            "81s 6 Heartbeat: ",
            "101s 7 Heartbeat: ",
            "121s 8 Heartbeat: ",
            r#"122s 9 Logout: "Test Request was not answered", 101"#,
            "122s Silent",
        ]
    );
}

#[test]
fn any_frame_answers_a_test_request_and_a_late_one_gets_its_full_wait() {
    let mut peer = Peer::logged_on();
    assert_eq!(
        [peer.after(500.0), peer.after(59.0)],
        [["2 Test Request: 2"], ["3 Heartbeat: "]]
    );
    assert_eq!(peer.send(2, Heartbeat::default()), NOTHING);
    assert_eq!(peer.after(59.0), ["4 Heartbeat: "]);
}

#[test]
fn the_end_of_the_sequence_numbers_is_a_logout() {
    let mut peer = Peer::logged_on();
    assert_eq!(peer.send(2, gap_fill(u32::MAX)), NOTHING);
    assert_eq!(peer.send(u32::MAX, cancel())[1], "SequenceExhausted");
    assert_eq!(peer.log_on(u32::MAX, 3)[1], "SequenceExhausted");
}

#[test]
fn what_was_missed_is_replayed_after_the_reply_with_one_gap_fill_for_each_run() {
    let mut peer = Peer::logged_on();
    peer.report(1);
    peer.send(2, PING);
    peer.send(3, PING);
    peer.send(4, Logon::default());
    peer.session.disconnect();
    peer.report(1);
    assert_eq!(
        peer.log_on(5, 2),
        [
            "7 Logon: 6, 0, 1",
            "2 again Execution Report: ",
            "3 again Sequence Reset: Y, 5",
            "5 again Reject: 99, 5, 4",
            "6 again Execution Report: ",
            "7 again Sequence Reset: Y, 8",
        ]
    );
    assert_eq!(peer.send(6, resend(3, 3)), ["3 again Sequence Reset: Y, 4"]);
    assert_eq!(
        peer.send(7, resend(6, 99)),
        ["6 again Execution Report: ", "7 again Sequence Reset: Y, 8"]
    );
}

#[test]
fn with_a_gap_on_both_sides_there_is_one_replay_and_no_request() {
    let mut peer = Peer::logged_on();
    peer.session.disconnect();
    peer.report(1);
    assert_eq!(
        peer.log_on(9, 2),
        [
            "3 Logon: 2, 0, 1",
            "2 again Execution Report: ",
            "3 again Sequence Reset: Y, 4"
        ]
    );
    assert_eq!(peer.send(2, gap_fill(10)), NOTHING);
    assert_eq!(peer.send(10, PING), ["4 Heartbeat: 9"]);
}

#[test]
fn a_long_run_of_session_messages_is_one_gap_fill() {
    let mut peer = Peer::logged_on();
    for number in 2..=500 {
        peer.send(number, PING);
    }
    assert_eq!(
        peer.send(501, resend(1, 0)),
        ["1 again Sequence Reset: Y, 501"]
    );
}

#[test]
fn new_messages_wait_behind_a_replay_and_a_second_request_ends_it() {
    let mut peer = Peer::logged_on();
    peer.report(1);
    peer.session.output().clear();
    peer.write(Header::new(peer.comp_id(), 2), resend(2, 2))
        .unwrap();
    peer.report(1);
    assert_eq!(
        peer.output(Ok(())),
        ["2 again Execution Report: ", "3 Execution Report: "]
    );
    peer.write(Header::new(peer.comp_id(), 3), resend(2, 3))
        .unwrap();
    assert_eq!(peer.send(4, resend(2, 0)), ["ResendDuringReplay"]);
}

#[test]
fn a_client_that_is_behind_takes_no_memory_and_misses_nothing() {
    let mut peer = Peer::logged_on();
    peer.report(20_000);
    assert!(peer.session.output().len() < 300_000 && peer.session.backlog() > 4_000_000);
    assert!(
        peer.output(Ok(()))
            .into_iter()
            .eq((2..20_002).map(|number| format!("{number} Execution Report: ")))
    );
}

#[test]
fn a_client_whose_input_is_paused_is_not_taken_for_silent() {
    let mut peer = Peer::logged_on();
    peer.report(20_000);
    for _ in 0..5 {
        assert_eq!(peer.wait(61.0), Ok(()));
    }
    assert!(
        peer.output(Ok(()))
            .iter()
            .all(|line| !line.contains("Test Request"))
    );
}
