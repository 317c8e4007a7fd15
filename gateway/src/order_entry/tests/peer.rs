//! A client of one session, in the binary format.

use std::time::Duration;

use bytes::BytesMut;
use lionrock_proto::ocgc::{
    Body, BuiltInSession, CancelRequest, CompId, ExecType, Frame, Header, Side, Str, TestRequest,
};
use lionrock_proto::record::{ClientEvent, FirmId, Report, SessionId};
use lionrock_proto::{Timestamp, Value};

use crate::config::{Account, Secret};
use crate::journal::EngineJournal;
use crate::order_entry::binary;
use crate::order_entry::session::{
    Context, Decrypted, Directory, Disconnect, LogonRequest, LogonTerms, Outcome, RestoredSession,
    Session, temporary_journals,
};

pub(super) const PING: TestRequest = TestRequest { test_request_id: 9 };

pub(super) fn account() -> Account {
    Account::built_in(BuiltInSession::nth(1).unwrap(), FirmId(0))
}

/// With the journal in which its reports are.
pub(super) fn context() -> (Context, EngineJournal) {
    let (journal, store) = temporary_journals(&Default::default()).unwrap();
    (
        Context::new(store, Directory::default(), Duration::from_secs(20)),
        journal,
    )
}

pub(super) fn acceptance() -> ClientEvent {
    let mut report = Report::default();
    report.exec_type = ExecType::ACCEPTED;
    ClientEvent::Report(report)
}

pub(super) fn cancel() -> CancelRequest<'static> {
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

/// Its methods return what it was sent, a line for each frame; then how the connection ended.
pub(super) struct Peer {
    pub(super) session: Session,
    pub(super) cx: Context,
    journal: EngineJournal,
    /// The time by both the real clock and the market's.
    pub(super) time: Timestamp,
}

impl Peer {
    pub(super) fn new() -> Self {
        Self::with(account())
    }

    pub(super) fn with(account: Account) -> Self {
        let encoder = binary::encoder(&account);
        let (cx, journal) = context();
        Self {
            session: Session::new(RestoredSession::new(SessionId(0)), account, encoder),
            cx,
            journal,
            time: Timestamp(0),
        }
    }

    pub(super) fn logged_on() -> Self {
        let mut peer = Self::new();
        assert_eq!(peer.log_on(1, 1), ["1 Logon: 2, 0, 1"]);
        peer
    }

    pub(super) fn comp_id(&self) -> CompId {
        self.session.account().comp_id
    }

    /// Has the engine send it so many reports, which it does not read yet.
    pub(super) fn report(&mut self, count: usize) {
        for _ in 0..count {
            self.session
                .send_report(&mut self.cx, &self.journal.journalled(acceptance()));
        }
    }

    pub(super) fn output(&mut self, result: Result<(), Disconnect>) -> Vec<String> {
        let mut output = self.session.output().split();
        while self.session.is_behind() && result.is_ok() {
            self.session.catch_up(&mut self.cx).unwrap();
            output.unsplit(self.session.output().split());
        }
        let mut bytes = &output[..];
        let mut lines = Vec::new();
        while let Some(frame) = Frame::parse(bytes).unwrap() {
            bytes = &bytes[frame.as_bytes().len()..];
            lines.push(line(&frame));
        }
        if let Err(reason) = result {
            self.session.disconnect();
            lines.push(format!("{reason:?}"));
        }
        lines
    }

    /// `passwords` is the current one, and after a space any new one.
    pub(super) fn log_on_with(
        &mut self,
        passwords: &str,
        sequence: u32,
        next_expected: u32,
    ) -> Vec<String> {
        let request = LogonRequest {
            sequence,
            terms: LogonTerms::expecting(next_expected),
            real_time: self.time,
            market_time: self.time,
        };
        let mut passwords = passwords.split(' ').map(|text| Secret(text.into()));
        let passwords = Decrypted {
            current: Ok(passwords.next().unwrap()),
            new: passwords.next(),
        };
        let result = self.session.log_on(&mut self.cx, request, &passwords);
        self.output(result)
    }

    pub(super) fn log_on(&mut self, sequence: u32, next_expected: u32) -> Vec<String> {
        self.log_on_with(BuiltInSession::PASSWORD, sequence, next_expected)
    }

    /// The Session Status in the answer to a Logon whose numbers are right.
    pub(super) fn status_for(&mut self, passwords: &str) -> String {
        let standing = self.session.standing(self.cx.now());
        let answers = self.log_on_with(passwords, standing.next_in, standing.next_out);
        self.session.disconnect();
        answers[0].split(", ").nth(1).unwrap().to_owned()
    }

    /// Sends a frame, and reads nothing.
    pub(super) fn write<'a>(
        &mut self,
        header: Header,
        body: impl Body<'a>,
    ) -> Result<Outcome, Disconnect> {
        let mut bytes = BytesMut::new();
        body.encode(&header, &mut bytes);
        let frame = Frame::parse(&bytes).unwrap().unwrap();
        self.session.receive(&mut self.cx, self.time, &frame)
    }

    pub(super) fn offer<'a>(&mut self, header: Header, body: impl Body<'a>) -> Vec<String> {
        match self.write(header, body) {
            Ok(Outcome::Command(_)) => vec!["command".into()],
            Ok(Outcome::Wait) => vec!["wait".into()],
            result => self.output(result.map(drop)),
        }
    }

    pub(super) fn send<'a>(&mut self, sequence: u32, body: impl Body<'a>) -> Vec<String> {
        self.offer(Header::new(self.comp_id(), sequence), body)
    }

    /// Lets time pass, and reads nothing.
    pub(super) fn wait(&mut self, seconds: f64) -> Result<(), Disconnect> {
        self.cx
            .set_now(self.cx.now() + Duration::from_secs_f64(seconds));
        self.session.poll_timers(&mut self.cx)
    }

    pub(super) fn after(&mut self, seconds: f64) -> Vec<String> {
        let result = self.wait(seconds);
        self.output(result)
    }
}

/// The number, the name and the values.
fn line(frame: &Frame<'_>) -> String {
    let header = frame.header();
    let message = frame.message().unwrap();
    let mut values = Vec::new();
    message.fields(|field| match field.value {
        _ if message.name() == "Execution Report" => {}
        Value::Code(code, _) => values.push(code.to_string()),
        Value::Char(code, _) => values.push((code as char).to_string()),
        _ if field.name == "Reason" => {}
        value => values.push(value.to_string()),
    });
    let again = if header.poss_dup { " again" } else { "" };
    format!(
        "{}{again} {}: {}",
        header.sequence,
        message.name(),
        values.join(", ")
    )
}
