//! The session layer: numbering, resends, the throttle, credentials and cancel on disconnect.
//!
//! It has no socket and knows no wire format. A format hands it frames as [`Inbound`], and lends
//! each session an [`Encoder`].

mod cancel_on_disconnect;
mod cancellation;
mod context;
mod credentials;
mod directory;
mod disconnect;
mod entitlements;
mod final_reports;
mod heartbeat;
mod inbound_numbers;
mod injected_faults;
mod logon;
mod message_index;
mod messages;
mod outbox;
mod password_fields;
mod pending_replies;
mod recipient;
mod reject;
mod resend_store;
mod restored;
mod sender;
mod state_machine;
mod store_record;
mod table;
mod throttle;
mod wire_format;

pub(crate) use context::Context;
pub(crate) use directory::Directory;
pub(crate) use disconnect::Disconnect;
pub(crate) use entitlements::{EntitlementsReport, MarketMaking};
pub(crate) use logon::{Decrypted, LogonRequest, LogonTerms};
pub(crate) use message_index::MessageIndex;
pub(crate) use messages::{LogoutText, Outbound, Reference, SessionMessage};
pub(crate) use password_fields::PasswordFields;
pub(crate) use pending_replies::PendingReplies;
pub(crate) use recipient::recipient;
pub(crate) use reject::{Reject, RejectCode};
pub(crate) use resend_store::{ResendStore, temporary_journals};
#[cfg(test)]
pub(crate) use restored::RestoredSession;
pub(crate) use restored::RestoredSessions;
pub(crate) use sender::Sender;
#[cfg(any(test, feature = "fuzzing"))]
pub(crate) use state_machine::Session;
pub(crate) use state_machine::{Outcome, Standing};
pub(crate) use table::{LastingCredentials, SessionTable};
pub(crate) use wire_format::{
    Decoder, Encoder, HeaderFault, Inbound, InboundHeader, MessageKind, OutboundHeader,
};
