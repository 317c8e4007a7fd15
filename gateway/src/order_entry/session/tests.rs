//! The session layer, with no socket and a clock that the test moves.

use lionrock_proto::Timestamp;
use lionrock_proto::ocgc::{
    BuiltInSession, CancelRequest, Frame, GapFill, Logon, LookupRequest, Reject, ResendRequest,
    SequenceReset, Side, Str,
};
use lionrock_proto::record::FirmId;

use super::*;
use crate::config::Secret;

const HEARTBEAT: Duration = Duration::from_secs(20);

struct Peer {
    session: Session,
    now: Instant,
}

impl Peer {
    fn new() -> Self {
        let account = Account::built_in(BuiltInSession::nth(1).unwrap(), FirmId(0));
        Self { session: Session::new(SessionId(0), account), now: Instant::now() }
    }

    fn logged_on() -> Self {
        let mut peer = Self::new();
        assert_eq!(peer.log_on(1, 1), ["1 Logon: 2, 0, 1"]);
        peer
    }

    /// What was sent, as the number, the name and the values; then how the connection ended.
    fn output(&mut self, result: Result<(), Ending>) -> Vec<String> {
        let mut bytes = &self.session.outbox.split()[..];
        let mut lines = Vec::new();
        while let Some(frame) = Frame::parse(bytes).unwrap() {
            bytes = &bytes[frame.as_bytes().len()..];
            let (header, message, mut values) =
                (frame.header(), frame.message().unwrap(), Vec::new());
            message.fields(|field| match field.value {
                lionrock_proto::Value::Code(code, _) => values.push(code.to_string()),
                lionrock_proto::Value::Char(code, _) => values.push((code as char).to_string()),
                _ if field.name == "Reason" => {}
                value => values.push(value.to_string()),
            });
            let again = if header.poss_dup { " again" } else { "" };
            lines.push(format!(
                "{}{again} {}: {}",
                header.sequence,
                message.name(),
                values.join(", ")
            ));
        }
        if let Err(ending) = result {
            self.session.disconnect();
            lines.push(format!("{ending:?}"));
        }
        lines
    }

    fn log_on_with(&mut self, password: &str, sequence: u32, next_expected: u32) -> Vec<String> {
        let (request, password) =
            (LogonRequest { sequence, next_expected }, Secret(password.into()));
        let result = self.session.log_on(self.now, HEARTBEAT, request, Ok(password));
        self.output(result)
    }

    fn log_on(&mut self, sequence: u32, next_expected: u32) -> Vec<String> {
        self.log_on_with(BuiltInSession::PASSWORD, sequence, next_expected)
    }

    fn offer<'a>(&mut self, header: Header, body: impl Body<'a>) -> Vec<String> {
        let mut bytes = BytesMut::new();
        body.encode(&header, &mut bytes);
        match self.session.receive(
            self.now,
            Timestamp(0),
            &Default::default(),
            &Frame::parse(&bytes).unwrap().unwrap(),
        ) {
            Ok(Outcome::Command(_)) => vec!["command".into()],
            Ok(Outcome::Wait) => vec!["wait".into()],
            result => self.output(result.map(drop)),
        }
    }

    fn send<'a>(&mut self, sequence: u32, body: impl Body<'a>) -> Vec<String> {
        self.offer(Header::new(self.session.comp_id(), sequence), body)
    }

    fn after(&mut self, seconds: f64) -> Vec<String> {
        self.now += Duration::from_secs_f64(seconds);
        let result = self.session.wake(self.now);
        self.output(result)
    }
}

const NOTHING: [&str; 0] = [];
const PING: TestRequest = TestRequest { test_request_id: 9 };

fn cancel() -> CancelRequest<'static> {
    CancelRequest {
        client_order_id: Str::new("2"),
        submitting_broker_id: Str::new("1001"),
        security_id: Str::new("700"),
        security_id_source: 8,
        security_exchange: Some(Str::new("XHKG")),
        transaction_time: Str::new("20260105-02:00:00.000"),
        side: Side::BUY,
        original_client_order_id: Str::new("1"),
        ..CancelRequest::default()
    }
}

fn gap_fill(new_sequence_number: u32) -> SequenceReset {
    SequenceReset { gap_fill: Some(GapFill::YES), new_sequence_number }
}

fn resend(start_sequence: u32, end_sequence: u32) -> ResendRequest {
    ResendRequest { start_sequence, end_sequence }
}

#[test]
fn a_refused_logon_takes_an_outbound_number_and_no_inbound_one() {
    let mut peer = Peer::new();
    assert_eq!(peer.log_on(2, 1), ["FirstLogonNumber(2)"]);
    assert_eq!(
        peer.log_on_with("Lion2025", 1, 1),
        [r#"1 Logout: "Invalid user name or password", 5"#, "Password(Wrong)"]
    );
    for (next_expected, number) in [(3, 2), (0, 3)] {
        let text = format!("Invalid next expected msg sequence : Expected={}", number + 1);
        assert_eq!(peer.log_on(1, next_expected)[0], format!("{number} Logout: {text:?}, 101"));
    }
    assert_eq!(peer.log_on(1, 1), ["4 Logon: 2, 0, 1", "1 again Sequence Reset: Y, 5"]);
}

#[test]
fn numbers_go_on_across_connections() {
    let mut peer = Peer::logged_on();
    assert_eq!(peer.send(2, Logout::default()), ["2 Logout: 4", "LoggedOut"]);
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
    let repeat = Header { poss_dup: true, ..Header::new(peer.session.comp_id(), 1) };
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
    let reset = SequenceReset { gap_fill: None, new_sequence_number: 50 };
    assert_eq!(peer.send(2, reset), [r#"2 Reject: 5, 4, "Gap Fill", 2"#]);
    assert_eq!(peer.send(3, gap_fill(3)), [r#"3 Reject: 5, 4, "New Sequence Number", 3"#]);
    assert_eq!(peer.send(4, resend(0, 0)), [r#"4 Reject: 5, 2, "Start Sequence", 4"#]);
    assert_eq!(peer.send(5, resend(5, 0)), [r#"5 Reject: 5, 2, "Start Sequence", 5"#]);
    assert_eq!(peer.send(6, resend(3, 2)), [r#"6 Reject: 5, 2, "End Sequence", 6"#]);
    assert_eq!(peer.send(7, Logon::default()), ["7 Reject: 99, 5, 7"]);
    assert_eq!(peer.send(8, LookupRequest::ORDER_INPUT), ["8 Reject: 11, 7, 8"]);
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
            "WrongCompId"
        ]
    );
}

#[test]
fn nothing_is_answered_ahead_of_the_engine() {
    let mut peer = Peer::logged_on();
    assert_eq!([peer.send(2, cancel()), peer.send(3, PING)], [["command"], ["wait"]]);
    peer.session.barrier_sent();
    assert_eq!(peer.send(3, PING), ["wait"]);
    peer.session.barrier_returned();
    assert_eq!(peer.send(3, PING), ["2 Heartbeat: 9"]);
}

#[test]
fn silence_draws_heartbeats_a_test_request_and_a_logout() {
    let mut peer = Peer::logged_on();
    let sent = (1..=130)
        .flat_map(|second| peer.after(1.0).into_iter().map(move |it| format!("{second}s {it}")));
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
    assert_eq!([peer.after(500.0), peer.after(59.0)], [["2 Test Request: 2"], ["3 Heartbeat: "]]);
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
