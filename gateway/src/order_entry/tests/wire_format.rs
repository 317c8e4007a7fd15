//! A session works in a second wire format: lines of text that say when they were first sent.

use std::fmt::Write;
use std::time::Duration;

use bytes::BytesMut;
use lionrock_proto::Timestamp;
use lionrock_proto::ocgc::BuiltInSession;
use lionrock_proto::record::{ClientEvent, Command, SessionId};

use super::peer::{acceptance, account, context};
use crate::config::{Account, Protocol, Secret};
use crate::order_entry::session::RestoredSession;
use crate::order_entry::session::{
    Context, Decrypted, Encoder, Inbound, InboundHeader, LogonRequest, LogonTerms, MessageKind,
    Outbound, OutboundHeader, Reference, Reject, Sender, Session, SessionMessage,
};
use crate::runtime::{clock, simulated};

/// A client's number, and its one word: `ping`, `resend`, or anything else for a bad order.
struct Line(u32, &'static str);

impl Inbound for Line {
    fn size(&self) -> usize {
        self.1.len()
    }

    fn header(&self) -> InboundHeader {
        InboundHeader {
            sequence: self.0,
            poss_dup: false,
            comp_id: account().comp_id,
        }
    }

    fn kind(&self) -> MessageKind {
        match self.1 {
            "ping" => MessageKind::Other,
            "resend" => MessageKind::ResendRequest,
            _ => MessageKind::Business,
        }
    }

    fn command(&self, _: Sender<'_>) -> Option<Result<Command, Reject>> {
        (self.kind() == MessageKind::Business).then(|| Err(Reject::wrong_value("Side", "is odd")))
    }

    fn session_message(&self, _: &Account) -> Result<SessionMessage, Reject> {
        Ok(match self.1 {
            "ping" => SessionMessage::TestRequest {
                id: b"any text".into(),
            },
            _ => SessionMessage::ResendRequest {
                first: 1,
                last: None,
            },
        })
    }

    fn reference(&self) -> Reference {
        Reference {
            sequence: self.0,
            message_type: self.1.into(),
            request_id: None,
        }
    }
}

struct TextEncoder {
    start: Timestamp,
}

impl TextEncoder {
    fn write(&self, header: OutboundHeader, body: &str, out: &mut BytesMut) {
        let again = if header.poss_dup { " again" } else { "" };
        write!(out, "{}{again}", header.sequence).unwrap();
        if let Some(time) = header.first_sent {
            write!(out, " of {}s", time.since(self.start).as_secs()).unwrap();
        }
        writeln!(out, ": {body}").unwrap();
    }
}

fn body(frame: &[u8]) -> &str {
    let (_, body) = str::from_utf8(frame).unwrap().split_once(": ").unwrap();
    body.trim_end()
}

impl Encoder for TextEncoder {
    fn protocol(&self) -> Protocol {
        Protocol::Fix
    }

    fn set_account(&mut self, _: &Account) {}

    fn needs_sending_time(&self) -> bool {
        true
    }

    fn encode_report(&mut self, header: OutboundHeader, _: &ClientEvent, out: &mut BytesMut) {
        self.write(header, "report", out);
    }

    fn encode(&mut self, header: OutboundHeader, message: Outbound<'_>, out: &mut BytesMut) {
        let body = match message {
            Outbound::Logon { .. } => "logon".into(),
            Outbound::TestReply { id } => format!("pong {}", id.escape_ascii()),
            Outbound::GapFill { new_sequence } => format!("fill to {new_sequence}"),
            Outbound::Reject { reject, refers_to } => {
                format!(
                    "reject {}, {}",
                    refers_to.message_type.escape_ascii(),
                    reject.reason()
                )
            }
            _ => unreachable!("the test asks for no other"),
        };
        self.write(header, &body, out);
    }

    fn encode_again(&mut self, header: OutboundHeader, frame: &[u8], out: &mut BytesMut) {
        self.write(header, body(frame), out);
    }

    fn is_gap_filled(&self, frame: &[u8]) -> bool {
        !body(frame).starts_with("reject")
    }
}

fn read(session: &mut Session, cx: &mut Context) -> String {
    session.catch_up(cx).unwrap();
    String::from_utf8(session.output().split().into()).unwrap()
}

#[test]
fn a_resend_has_each_messages_first_sending_time() {
    simulated::reset();
    let start = clock::wall();
    let mut session = Session::new(
        RestoredSession::new(SessionId(0)),
        account(),
        Box::new(TextEncoder { start }),
    );
    let (cx, journal) = &mut context();
    let request = LogonRequest {
        sequence: 1,
        terms: LogonTerms::expecting(1),
        real_time: start,
        market_time: start,
    };
    let passwords = Decrypted {
        current: Ok(Secret(BuiltInSession::PASSWORD.into())),
        new: None,
    };
    session.log_on(cx, request, &passwords).unwrap();
    simulated::advance(Duration::from_secs(1));
    session.send_report(cx, &journal.journalled(acceptance()));
    simulated::advance(Duration::from_secs(1));
    session.receive(cx, start, &Line(2, "ping")).unwrap();
    session.receive(cx, start, &Line(3, "buy")).unwrap();
    assert_eq!(
        read(&mut session, cx),
        "1 of 0s: logon\n\
         2 of 1s: report\n\
         3 of 2s: pong any text\n\
         4 of 2s: reject buy, Side is odd\n"
    );

    simulated::advance(Duration::from_secs(5));
    session.receive(cx, start, &Line(4, "resend")).unwrap();
    assert_eq!(
        read(&mut session, cx),
        "1 again: fill to 2\n\
         2 again of 1s: report\n\
         3 again: fill to 4\n\
         4 again of 2s: reject buy, Side is odd\n"
    );
}
