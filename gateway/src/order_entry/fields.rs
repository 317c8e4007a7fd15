//! The rules for single fields of a client's message. A breach draws a Reject.

use lionrock_proto::ocgc::{MessageRejectCode as Code, Str, TransactionTime};
use lionrock_proto::record::Restrictions;

use super::fault::Fault;

#[inline]
pub(super) fn not_empty<const N: usize>(text: &Str<N>, field: &'static str) -> Result<(), Fault> {
    if text.is_empty() { Err(Fault::message(Code::NO_VALUE, field, "is empty")) } else { Ok(()) }
}

/// An optional string that is empty counts as absent.
#[inline]
pub(super) fn given<const N: usize>(text: &Option<Str<N>>) -> Option<&Str<N>> {
    text.as_ref().filter(|text| !text.is_empty())
}

/// A positive number of any size.
#[inline]
pub(super) fn long_id<const N: usize>(text: &Str<N>, field: &'static str) -> Result<u64, Fault> {
    not_empty(text, field)?;
    let problem = "must be digits with no leading zero";
    text.id().ok_or_else(|| Fault::message(Code::WRONG_FORMAT, field, problem))
}

/// A number from 1 to 99,999,999.
#[inline]
pub(super) fn id<const N: usize>(text: &Str<N>, field: &'static str) -> Result<u32, Fault> {
    match long_id(text, field)? {
        id @ ..=99_999_999 => Ok(id as u32),
        _ => Err(Fault::message(Code::WRONG_FORMAT, field, "must be at most 99999999")),
    }
}

/// Takes the `meaning()` of an enumerated value.
#[inline]
pub(super) fn assigned(meaning: Option<&str>, field: &'static str) -> Result<(), Fault> {
    meaning.map(drop).ok_or_else(|| Fault::wrong_value(field, "has a value that is not assigned"))
}

/// The form of a time. It is not compared with the clock (an assumption).
#[inline]
pub(super) fn time(text: &TransactionTime) -> Result<(), Fault> {
    const FIELD: &str = "Transaction Time";
    not_empty(text, FIELD)?;
    if text.is_time() {
        return Ok(());
    }
    Err(Fault::message(Code::WRONG_FORMAT, FIELD, "must be YYYYMMDD-HH:MM:SS.ssssss"))
}

#[inline]
pub(super) fn restrictions(text: &Option<Str<21>>) -> Result<Restrictions, Fault> {
    let Some(text) = given(text) else { return Ok(Restrictions::default()) };
    Restrictions::parse(text.as_bytes()).ok_or_else(|| {
        Fault::wrong_value("Order Restrictions", "must be 2, 5 or 6, between spaces")
    })
}

/// Execution Instructions waive checks that a broker may set for itself; this exchange has none.
#[inline]
pub(super) fn execution_instructions(text: &Option<Str<21>>, allowed: &[u8]) -> Result<(), Fault> {
    let Some(text) = given(text) else { return Ok(()) };
    let mut words = text.as_bytes().split(|&byte| byte == b' ');
    let valid = words.all(|word| matches!(word, [digit] if allowed.contains(digit)));
    assigned(valid.then_some(""), "Execution Instructions")
}

/// An investor's number, which Rule 538A demands on every order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Bcan(u64);

impl Bcan {
    pub(super) const SELL_ONLY: Self = Self(1);

    /// Reads `<CE number>.<BCAN>`. Of the reserved numbers below 100 only 1 and 2 are in use.
    #[inline]
    pub(super) fn parse(text: &Str<21>, field: &'static str) -> Result<Self, Fault> {
        not_empty(text, field)?;
        let number = match text.as_bytes().split_at_checked(6) {
            Some((ce, [b'.', number @ ..])) if ce.iter().all(u8::is_ascii_alphanumeric) => {
                Str::<16>::new(number).id()
            }
            _ => None,
        };
        match number {
            Some(number @ (1 | 2 | 100..=9_999_999_999)) => Ok(Self(number)),
            _ => Err(Fault::message(
                Code::WRONG_FORMAT,
                field,
                "must be like ABC123.100, from 100 up",
            )),
        }
    }
}
