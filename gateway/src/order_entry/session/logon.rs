//! The answer to a Logon whose Comp ID and address are registered, and which is not logged on.

use lionrock_proto::Timestamp;
use lionrock_proto::ocgc::{Logon, Logout, SessionStatus, Var};

use super::credentials::DAY;
use super::{Cancellation, Context, Link, Session};
use crate::config::PasswordForm;
use crate::order_entry::Ending;
use crate::order_entry::password::{Decrypted, PasswordFault};

/// The numbers in a client's Logon, and when it came by each clock.
#[derive(Clone, Copy, Debug)]
pub(in crate::order_entry) struct LogonRequest {
    pub(in crate::order_entry) sequence: u32,
    pub(in crate::order_entry) next_expected: u32,
    pub(in crate::order_entry) real_time: Timestamp,
    pub(in crate::order_entry) market_time: Timestamp,
}

impl Session {
    /// After an error the outbox holds the Logout, if this refusal has one. A failed logon does
    /// not advance the inbound number.
    pub(in crate::order_entry) fn log_on(
        &mut self,
        cx: &mut Context,
        request: LogonRequest,
        passwords: &Decrypted,
    ) -> Result<(), Ending> {
        let before = self.credentials.clone();
        let result = self.judge_logon(cx, request, passwords);
        if self.credentials.take_reset() || self.credentials != before {
            cx.spool
                .set_credentials(self.id, &self.credentials.to_json());
        }
        result
    }

    fn judge_logon(
        &mut self,
        cx: &mut Context,
        request: LogonRequest,
        passwords: &Decrypted,
    ) -> Result<(), Ending> {
        let LogonRequest {
            sequence,
            next_expected,
            real_time,
            ..
        } = request;
        if let Err(fault) = self.authenticate(request, passwords) {
            let status = fault.status();
            self.log_out(cx, status, status.meaning().unwrap_or_default());
            return Err(Ending::Password(fault));
        }
        if self.next_in == 1 && sequence > 1 {
            return Err(Ending::FirstLogonNumber(sequence));
        }
        if sequence < self.next_in {
            return Err(self.refuse_low_number(cx, sequence));
        }
        self.check_numbers_remain(cx)?;
        let reply_number = self.next_out();
        if !(1..=reply_number).contains(&next_expected) {
            let text = format!("{}{}", Logout::NEXT_EXPECTED_TOO_HIGH, reply_number + 1);
            return Err(self.dismiss(
                cx,
                Ending::NextExpected {
                    got: next_expected,
                    next: reply_number,
                },
                &text,
            ));
        }

        let status = match &passwords.new {
            None => SessionStatus::ACTIVE,
            Some(new) if self.credentials.change(&self.account, new, real_time) => {
                SessionStatus::PASSWORD_CHANGED
            }
            Some(_) => SessionStatus::PASSWORD_POLICY,
        };
        // A client that is ahead learns so from the reply, and resends without being asked.
        self.next_in += u32::from(sequence == self.next_in);
        cx.spool.set_inbound(self.id, self.next_in);
        self.set_cancellation(cx, Cancellation::None);
        self.link = Some(Link {
            heartbeat: self.account.heartbeat.unwrap_or(cx.heartbeat),
            last_heard: cx.now,
            last_sent: cx.now,
            test_request_sent: false,
            gap_until: 0,
            logout_number: None,
            replay: None,
            held_from: None,
        });
        let days_left = self
            .credentials
            .expiry(&self.account)
            .map(|it| it.since(real_time).as_secs().div_ceil(DAY.as_secs()));
        let text = days_left.map(|days| format!("Password expires in {days} days"));
        self.send(
            cx,
            &Logon {
                next_expected: self.next_in,
                session_status: Some(status),
                text: text.as_ref().map(Var::new),
                test_message_indicator: Some(1),
                ..Logon::default()
            },
        );
        if next_expected < reply_number {
            self.replay(next_expected, reply_number);
        }
        Ok(())
    }

    /// Only a password that decrypts and is wrong counts towards the lock (an assumption).
    fn authenticate(
        &mut self,
        request: LogonRequest,
        passwords: &Decrypted,
    ) -> Result<(), PasswordFault> {
        let (account, credentials) = (&self.account, &mut self.credentials);
        let refuse_if = |condition, fault| if condition { Err(fault) } else { Ok(()) };
        if account.relax.password != PasswordForm::Unchecked {
            refuse_if(credentials.is_locked(), PasswordFault::Locked)?;
            let password = passwords.current.as_ref().map_err(|&fault| fault)?;
            refuse_if(
                !credentials.try_password(account, password),
                PasswordFault::Wrong,
            )?;
        }
        refuse_if(
            credentials
                .expiry(account)
                .is_some_and(|expiry| request.real_time >= expiry),
            PasswordFault::Expired,
        )?;
        let time = request.market_time.hong_kong().time();
        refuse_if(
            account
                .logon_hours
                .is_some_and(|[from, until]| !(from..until).contains(&time)),
            PasswordFault::OutsideHours,
        )?;
        refuse_if(
            credentials.must_change(account) && passwords.new.is_none(),
            PasswordFault::ChangeDue,
        )
    }
}
