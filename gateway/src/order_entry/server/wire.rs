//! The wire format of one connection.

use crate::config::{Account, Protocol};
use crate::order_entry::binary::{self, BinaryDecoder};
use crate::order_entry::fix::{self, FixDecoder};
use crate::order_entry::session::{Decoder, Encoder, Inbound, MessageKind};

#[derive(Clone, Copy)]
pub(super) enum Wire {
    Binary,
    Fix(FixDecoder),
}

impl Wire {
    pub(super) fn protocol(self) -> Protocol {
        match self {
            Self::Binary => Protocol::Binary,
            Self::Fix(_) => Protocol::Fix,
        }
    }

    pub(super) fn encoder(self, account: &Account) -> Box<dyn Encoder> {
        match self {
            Self::Binary => binary::encoder(account),
            Self::Fix(decoder) => fix::encoder(account, decoder.exchange),
        }
    }

    /// Whether there is a Logout among the sound frames at the front of some bytes.
    pub(super) fn has_logout(self, bytes: &[u8]) -> bool {
        fn has_logout(decoder: impl Decoder, bytes: &[u8]) -> bool {
            decoder
                .frames(bytes)
                .any(|frame| frame.kind() == MessageKind::Logout)
        }
        match self {
            Self::Binary => has_logout(BinaryDecoder, bytes),
            Self::Fix(decoder) => has_logout(decoder, bytes),
        }
    }
}
