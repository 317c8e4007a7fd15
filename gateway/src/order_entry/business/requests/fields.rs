//! The rules for single fields of a client's message. A breach draws a Reject, unless it says
//! otherwise.

use lionrock_proto::ocgc::{
    self, BusinessRejectCode, EXCHANGE_SYMBOL, MessageRejectCode as Code, OrderCapacity,
    PositionEffect, Str, TransactionTime, XHKG,
};
use lionrock_proto::record::{LimitChecks, Reason, Restrictions};
use lionrock_proto::{BrokerId, SecurityCode, Side};

use crate::order_entry::session::{Reject, Sender};

pub(super) const BCAN: &str = "Submitting BCAN Field";
pub(super) const BOTH_CHECKS: LimitChecks = LimitChecks::PRICE.with(LimitChecks::NOTIONAL);

/// A required string must have some text.
#[inline]
pub(crate) fn not_empty<const N: usize>(text: &Str<N>, field: &'static str) -> Result<(), Reject> {
    if text.is_empty() {
        return Err(Reject::message(Code::NO_VALUE, field, "is empty"));
    }
    Ok(())
}

/// A field that is required only under some condition, which holds. Its absence draws a Business
/// Message Reject.
#[inline]
pub(crate) fn conditional<T>(value: Option<T>, field: &'static str) -> Result<T, Reject> {
    let code = BusinessRejectCode::CONDITIONAL_FIELD_MISSING;
    value.ok_or_else(|| Reject::business(code, field, "is required in this message"))
}

/// Has the engine refuse a request. The first reason found is the one given.
#[inline]
pub(super) fn refuse_if(refusal: &mut Reason, condition: bool, reason: Reason) {
    if condition && *refusal == Reason::None {
        *refusal = reason;
    }
}

/// An optional string that is empty counts as absent.
#[inline]
pub(super) fn given<const N: usize>(text: &Option<Str<N>>) -> Option<&Str<N>> {
    text.as_ref().filter(|text| !text.is_empty())
}

/// A number from 1 to `highest`. `too_high` is what a reject says of any above it.
#[inline]
fn number<const N: usize>(
    text: &Str<N>,
    field: &'static str,
    highest: u64,
    too_high: &'static str,
) -> Result<u64, Reject> {
    not_empty(text, field)?;
    text.id().filter(|&id| id <= highest).ok_or_else(|| {
        let digits = text.as_bytes();
        let well_formed = digits.iter().all(u8::is_ascii_digit) && !digits.starts_with(b"0");
        let problem = if well_formed {
            too_high
        } else {
            "must be digits with no leading zero"
        };
        Reject::message(Code::WRONG_FORMAT, field, problem)
    })
}

/// A positive number of up to 64 bits.
#[inline]
pub(super) fn long_id<const N: usize>(text: &Str<N>, field: &'static str) -> Result<u64, Reject> {
    number(
        text,
        field,
        u64::MAX,
        "is higher than any that the exchange gives",
    )
}

/// A number from 1 to 99,999,999.
#[inline]
pub(super) fn id<const N: usize>(text: &Str<N>, field: &'static str) -> Result<u32, Reject> {
    number(text, field, 99_999_999, "must be at most 99999999").map(|id| id as u32)
}

/// The number of a broker other than the sender.
pub(super) fn broker(text: &Str<12>, field: &'static str) -> Result<BrokerId, Reject> {
    number(text, field, u16::MAX.into(), "must be at most 65535").map(|id| BrokerId(id as u16))
}

/// The three fields that name a security, as far as they are present.
#[inline]
pub(super) fn security(
    code: Option<&Str<21>>,
    source: Option<u8>,
    exchange: &Option<Str<5>>,
) -> Result<Option<SecurityCode>, Reject> {
    let code = code.map(|code| id(code, "Security ID")).transpose()?;
    if source.is_some_and(|source| source != EXCHANGE_SYMBOL) {
        return Err(Reject::wrong_value("Security ID Source", "must be 8"));
    }
    if let Some(exchange) = exchange.filter(|name| *name != Str::new(XHKG)) {
        not_empty(&exchange, "Security Exchange")?;
        return Err(Reject::wrong_value("Security Exchange", "must be XHKG"));
    }
    Ok(code.map(SecurityCode))
}

/// The side of the book. A short sale is a sale.
#[inline]
pub(super) fn side(side: ocgc::Side) -> Result<Side, Reject> {
    assigned(side.meaning(), "Side")?;
    Ok(match side {
        ocgc::Side::BUY => Side::Buy,
        _ => Side::Sell,
    })
}

#[inline]
pub(super) fn position_effect(value: Option<PositionEffect>) -> Result<PositionEffect, Reject> {
    one_of(value, &[PositionEffect::CLOSE], "Position Effect")?;
    Ok(value.unwrap_or_default())
}

#[inline]
pub(super) fn capacity(value: Option<OrderCapacity>) -> Result<OrderCapacity, Reject> {
    let allowed = [OrderCapacity::AGENCY, OrderCapacity::PRINCIPAL];
    one_of(value, &allowed, "Order Capacity")?;
    Ok(value.unwrap_or_default())
}

/// An optional field that takes only these values here.
#[inline]
pub(super) fn one_of<T: PartialEq>(
    value: Option<T>,
    allowed: &[T],
    field: &'static str,
) -> Result<(), Reject> {
    allowed_if(value.is_none_or(|value| allowed.contains(&value)), field)
}

/// Takes the `meaning()` of an enumerated value.
#[inline]
pub(super) fn assigned(meaning: Option<&str>, field: &'static str) -> Result<(), Reject> {
    allowed_if(meaning.is_some(), field)
}

#[inline]
fn allowed_if(is_allowed: bool, field: &'static str) -> Result<(), Reject> {
    if is_allowed {
        return Ok(());
    }
    Err(Reject::wrong_value(
        field,
        "has a value that is not allowed",
    ))
}

/// The Broker Location ID, or 0.
#[inline]
pub(super) fn location(from: Sender<'_>, text: &Option<Str<11>>) -> Result<u32, Reject> {
    let Some(text) = given(text) else {
        return Ok(0);
    };
    match id(text, "Broker Location ID") {
        Err(_) if from.account.relax.formats => Ok(0),
        location => location,
    }
}

/// The form of a time. It is not compared with the clock (an assumption).
#[inline]
pub(super) fn time(from: Sender<'_>, text: &TransactionTime) -> Result<(), Reject> {
    const FIELD: &str = "Transaction Time";
    if from.account.relax.formats {
        return Ok(());
    }
    not_empty(text, FIELD)?;
    if text.is_time() {
        return Ok(());
    }
    Err(Reject::message(
        Code::WRONG_FORMAT,
        FIELD,
        "must be YYYYMMDD-HH:MM:SS.ssssss",
    ))
}

#[inline]
pub(super) fn restrictions(text: &Option<Str<21>>) -> Result<Restrictions, Reject> {
    let Some(text) = given(text) else {
        return Ok(Restrictions::default());
    };
    Restrictions::parse(text.as_bytes()).ok_or_else(|| {
        Reject::wrong_value("Order Restrictions", "must be 2, 5 or 6, between spaces")
    })
}

/// The session's limits that Execution Instructions does not waive. It may waive those `allowed`.
#[inline]
pub(super) fn limit_checks(
    from: Sender<'_>,
    text: &Option<Str<21>>,
    allowed: LimitChecks,
) -> Result<LimitChecks, Reject> {
    let mut checks = from.account.limit_checks();
    let Some(text) = given(text) else {
        return Ok(checks);
    };
    for word in text.as_bytes().split(|&byte| byte == b' ') {
        let waived = match word {
            b"0" => LimitChecks::PRICE,
            b"1" => LimitChecks::NOTIONAL,
            _ => LimitChecks::NONE,
        };
        allowed_if(
            waived != LimitChecks::NONE && allowed.contains(waived),
            "Execution Instructions",
        )?;
        checks = checks.without(waived);
    }
    Ok(checks)
}

/// An investor's number, which Rule 538A demands on every order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Bcan(u64);

impl Bcan {
    pub(super) const SELL_ONLY: Self = Self(1);

    /// Reads `<CE number>.<BCAN>`. Of the reserved numbers below 100 only 1 and 2 are in use.
    #[inline]
    pub(super) fn read(
        text: &Option<Str<21>>,
        field: &'static str,
    ) -> Result<Option<Self>, Reject> {
        let Some(text) = text else { return Ok(None) };
        not_empty(text, field)?;
        let number = match text.as_bytes().split_at_checked(6) {
            Some((ce, [b'.', number @ ..])) if ce.iter().all(u8::is_ascii_alphanumeric) => {
                Str::<16>::new(number).id()
            }
            _ => None,
        };
        match number {
            Some(number @ (1 | 2 | 100..=9_999_999_999)) => Ok(Some(Self(number))),
            _ => Err(Reject::message(
                Code::WRONG_FORMAT,
                field,
                "must be like ABC123.100, from 100 up",
            )),
        }
    }
}
