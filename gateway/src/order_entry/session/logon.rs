//! The answer to a Logon whose Comp ID is known and is not logged on.

use std::time::{Duration, Instant};

use lionrock_proto::ocgc::{Logon, Logout, SessionStatus};

use super::{Link, Session};
use crate::order_entry::Ending;
use crate::order_entry::password::{Decrypted, PasswordFault};

/// The numbers in a client's Logon.
#[derive(Clone, Copy, Debug)]
pub(in crate::order_entry) struct LogonRequest {
    pub(in crate::order_entry) sequence: u32,
    pub(in crate::order_entry) next_expected: u32,
}

impl Session {
    /// After an error the outbox holds the Logout, if this refusal has one. A failed logon does
    /// not advance the inbound number.
    pub(in crate::order_entry) fn log_on(
        &mut self,
        now: Instant,
        heartbeat: Duration,
        request: LogonRequest,
        password: Decrypted,
    ) -> Result<(), Ending> {
        let LogonRequest { sequence, next_expected } = request;
        let right =
            |given| if given == self.account.password { Ok(()) } else { Err(PasswordFault::Wrong) };
        if let Err(fault) = password.and_then(right) {
            self.log_out(now, SessionStatus::WRONG_PASSWORD, "Invalid user name or password");
            return Err(Ending::Password(fault));
        }
        if !self.has_logged_on && sequence > 1 {
            return Err(Ending::FirstLogonNumber(sequence));
        }
        if sequence < self.next_in {
            return Err(self.refuse_low_number(now, sequence));
        }
        self.check_numbers_remain(now)?;
        let reply_number = self.next_out;
        if !(1..=reply_number).contains(&next_expected) {
            let text = format!("{}{}", Logout::NEXT_EXPECTED_TOO_HIGH, reply_number + 1);
            self.log_out(now, SessionStatus::OTHER, &text);
            return Err(Ending::NextExpected { got: next_expected, next: reply_number });
        }

        // A client that is ahead learns so from the reply, and resends without being asked.
        self.next_in += u32::from(sequence == self.next_in);
        self.has_logged_on = true;
        self.link = Some(Link {
            heartbeat,
            last_heard: now,
            last_sent: now,
            test_request_sent: false,
            gap_until: 0,
            logout_number: None,
        });
        let reply = Logon {
            next_expected: self.next_in,
            session_status: Some(SessionStatus::ACTIVE),
            test_message_indicator: Some(1),
            ..Logon::default()
        };
        self.send(now, &reply);
        if next_expected < reply_number {
            self.resend(next_expected, reply_number);
        }
        Ok(())
    }
}
