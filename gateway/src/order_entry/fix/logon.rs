//! A connection's first FIX message.

use std::ops::RangeInclusive;
use std::time::Duration;

use lionrock_proto::fix::{Body, DecodeError, Frame, Logon, Problem};
use lionrock_proto::ocgc::CompId;

use super::inbound::FixDecoder;
use crate::config::Relaxations;
use crate::order_entry::session::LogonTerms;

const HEARTBEAT_SECONDS: RangeInclusive<u32> = 1..=3600;

const ENCRYPT_METHOD: u32 = 98;
const HEART_BT_INT: u32 = 108;
const RESET_SEQ_NUM_FLAG: u32 = 141;
const NEXT_EXPECTED_MSG_SEQ_NUM: u32 = 789;
const ENCRYPTED_PASSWORD_METHOD: u32 = 1400;
const ENCRYPTED_PASSWORD: u32 = 1402;

/// Who a Logon is from and to. Without these it cannot be answered at all.
pub(crate) struct Addressed {
    pub(crate) client: CompId,
    pub(crate) exchange: CompId,
    pub(crate) sequence: u32,
}

impl Addressed {
    /// The error says what the first message must be.
    pub(crate) fn of(frame: &Frame<'_>) -> Result<Self, &'static str> {
        if !frame.is_fixt() {
            return Err("have BeginString (8) FIXT.1.1");
        }
        if frame.message_type() != Logon::TYPE {
            return Err("be a Logon");
        }
        if !frame.has_sending_time() {
            return Err("have a SendingTime (52)");
        }
        let comp_id = |text: Option<&[u8]>| {
            Some(CompId::new(text?)).filter(|comp_id| Some(comp_id.as_bytes()) == text)
        };
        Ok(Self {
            client: comp_id(frame.sender())
                .ok_or("have a SenderCompID (49) of up to 11 characters")?,
            exchange: comp_id(frame.target())
                .ok_or("have a TargetCompID (56) of up to 11 characters")?,
            sequence: frame.sequence().ok_or("have a MsgSeqNum (34)")?,
        })
    }
}

/// A Logon that is sound, and what it asks of the session.
pub(crate) fn read_logon<'a>(
    frame: &Frame<'a>,
    decoder: FixDecoder,
    relaxations: Relaxations,
) -> Result<(Logon<'a>, LogonTerms), DecodeError> {
    decoder.check_header(frame)?;
    let logon = Logon::decode(frame)?;
    let require =
        |holds: bool, tag, problem| holds.then_some(()).ok_or(DecodeError::new(tag, problem));
    require(logon.encrypt_method == 0, ENCRYPT_METHOD, Problem::Value)?;
    require(
        HEARTBEAT_SECONDS.contains(&logon.heartbeat_s),
        HEART_BT_INT,
        Problem::Value,
    )?;
    require(
        !logon.resets_numbers || relaxations.reset_flag,
        RESET_SEQ_NUM_FLAG,
        Problem::Reset,
    )?;
    let has_next = logon.next_expected.is_some() || relaxations.next_expected;
    require(has_next, NEXT_EXPECTED_MSG_SEQ_NUM, Problem::Missing)?;
    if relaxations.needs_password() {
        let method = logon.password_method;
        require(
            method.is_some(),
            ENCRYPTED_PASSWORD_METHOD,
            Problem::Missing,
        )?;
        require(
            method == Some(Logon::RSA),
            ENCRYPTED_PASSWORD_METHOD,
            Problem::Value,
        )?;
        require(
            logon.password.is_some(),
            ENCRYPTED_PASSWORD,
            Problem::Missing,
        )?;
    }
    let terms = LogonTerms {
        next_expected: logon.next_expected,
        heartbeat: Some(Duration::from_secs(logon.heartbeat_s.into())),
        resets_numbers: logon.resets_numbers,
    };
    Ok((logon, terms))
}
