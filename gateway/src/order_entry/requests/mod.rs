//! Turns a business message into a command.
//!
//! Faults are found in the protocol's three layers, in order: a malformed field draws a Reject; a
//! missing conditional field or a foreign broker a Business Message Reject; anything else goes to
//! the engine, which answers with the request's own report.

mod bulk;
mod fields;
mod orders;
mod trades;

use lionrock_proto::ocgc::{
    AmendRequest, Body, BusinessRejectCode, CancelRequest, Frame, MassCancelRequest, NewOrder,
    OboCancelRequest, OboMassCancelRequest, Quote, QuoteCancel, Str, TradeCaptureReport,
    TransactionTime,
};
use lionrock_proto::record::{Command, Party, Reason, SessionId};
use lionrock_proto::{BrokerId, Timestamp};

use super::directory::Directory;
use super::fault::Fault;
use crate::config::Account;

/// Who sent a message, and when by the market's clock.
#[derive(Clone, Copy)]
pub(super) struct Sender<'a> {
    pub(super) session: SessionId,
    pub(super) account: &'a Account,
    pub(super) time: Timestamp,
    pub(super) directory: &'a Directory,
}

/// The command for a message, or `None` if its type does not go to the engine.
#[inline]
pub(super) fn command(frame: &Frame<'_>, from: Sender<'_>) -> Option<Result<Command, Fault>> {
    Some(match frame.message_type() {
        NewOrder::TYPE => orders::new_order(frame, from).map(Command::New),
        AmendRequest::TYPE => orders::amend(frame, from).map(Command::Amend),
        CancelRequest::TYPE => orders::cancel(frame, from).map(Command::Cancel),
        OboCancelRequest::TYPE => orders::cancel_on_behalf(frame, from).map(Command::Cancel),
        MassCancelRequest::TYPE | OboMassCancelRequest::TYPE => {
            bulk::mass_cancel(frame, from).map(Command::MassCancel)
        }
        Quote::TYPE => bulk::quote(frame, from).map(Command::Quote),
        QuoteCancel::TYPE => bulk::quote_cancel(frame, from).map(Command::QuoteCancel),
        TradeCaptureReport::TYPE => trades::capture(frame, from).map(Command::Trade),
        _ => return None,
    })
}

impl Sender<'_> {
    /// The Submitting Broker ID must be one of the session's.
    #[inline]
    fn party(&self, broker: u64) -> Result<Party, Fault> {
        let own = self
            .account
            .brokers
            .iter()
            .find(|own| u64::from(own.0) == broker);
        own.map(|&broker| Party::new(broker, self.session, self.account.firm))
            .ok_or_else(|| {
                Fault::business(
                    BusinessRejectCode::UNKNOWN_ID,
                    "Submitting Broker ID",
                    "does not belong to this session",
                )
            })
    }

    /// The Owning Broker ID, and why the sender may not act for it if it may not.
    fn owner(&self, text: &Str<12>) -> Result<(BrokerId, Reason), Fault> {
        let number = fields::broker(text, "Owning Broker ID")?;
        let owner = self.directory.party(number.0.into());
        let allowed =
            owner.is_some_and(|it| it.firm == self.account.firm && it.session != self.session);
        Ok((
            number,
            if allowed {
                Reason::None
            } else {
                Reason::NotOnBehalf
            },
        ))
    }

    #[inline]
    fn check_time(&self, time: &TransactionTime) -> Result<(), Fault> {
        if self.account.relax.formats {
            Ok(())
        } else {
            fields::time(time)
        }
    }

    /// The Broker Location ID, or 0.
    #[inline]
    fn location(&self, text: &Option<Str<11>>) -> Result<u32, Fault> {
        let location =
            fields::given(text).map_or(Ok(0), |text| fields::id(text, "Broker Location ID"));
        if self.account.relax.formats {
            Ok(location.unwrap_or(0))
        } else {
            location
        }
    }
}

/// Has the engine refuse a request. The first reason found is the one given.
#[inline]
fn refuse_if(refusal: &mut Reason, condition: bool, reason: Reason) {
    if condition && *refusal == Reason::None {
        *refusal = reason;
    }
}

/// A field that is required only under some condition, which holds.
#[inline]
fn conditional<T>(value: Option<T>, field: &'static str) -> Result<T, Fault> {
    value.ok_or_else(|| {
        Fault::business(
            BusinessRejectCode::CONDITIONAL_FIELD_MISSING,
            field,
            "is required in this message",
        )
    })
}
