//! How each kind of value is written as text.

use super::error::Problem;
use super::output::Output;
use crate::Decimal;
use crate::ocgc::{
    BusinessRejectCode, ExchangeTradeType, ExecType, GapFill, LotType, MassCancelScope, MatchType,
    MessageRejectCode, OrderCapacity, OrderRejectCode, OrderStatus, OrderType, Password,
    PositionEffect, RestatementReason, SessionStatus, Side, Str, TimeInForce, TradeKind,
    TransactionTime, Var,
};

/// The byte that ends a field.
pub(super) const SOH: u8 = 1;
/// The longest text that has no limit in binary, such as a TestReqID.
const MAX_TEXT: usize = 1024;
const MAX_PASSWORD: usize = 449;
const DECIMALS: usize = 8;
const ONE: u64 = 10_u64.pow(DECIMALS as u32);

/// A way to write values of type `T`.
pub trait Form<'a, T> {
    /// The text is not empty.
    fn read(text: &'a [u8]) -> Result<T, Problem>;
    /// A field for which nothing is written is left out.
    fn write(value: &T, out: &mut Output<'_>);
}

/// Text as it is.
pub struct Text;

impl<const N: usize> Form<'_, Str<N>> for Text {
    #[inline]
    fn read(text: &[u8]) -> Result<Str<N>, Problem> {
        if text.len() >= N || !text.iter().all(|&byte| byte != 0) {
            return Err(Problem::Format);
        }
        Ok(Str::new(text))
    }

    #[inline]
    fn write(value: &Str<N>, out: &mut Output<'_>) {
        put_text(value.as_bytes(), out);
    }
}

impl<'a, const N: usize> Form<'a, Var<'a, N>> for Text {
    #[inline]
    fn read(text: &'a [u8]) -> Result<Var<'a, N>, Problem> {
        Ok(Var::new(text))
    }

    fn write(value: &Var<'a, N>, out: &mut Output<'_>) {
        <Self as Form<'_, &[u8]>>::write(&value.as_bytes(), out);
    }
}

impl<'a> Form<'a, &'a [u8]> for Text {
    #[inline]
    fn read(text: &'a [u8]) -> Result<&'a [u8], Problem> {
        (text.len() <= MAX_TEXT)
            .then_some(text)
            .ok_or(Problem::Format)
    }

    fn write(value: &&'a [u8], out: &mut Output<'_>) {
        put_text(&value[..value.len().min(MAX_TEXT)], out);
    }
}

impl<'a> Form<'a, Password<'a>> for Text {
    fn read(text: &'a [u8]) -> Result<Password<'a>, Problem> {
        (text.len() <= MAX_PASSWORD)
            .then(|| Password::new(text))
            .ok_or(Problem::Format)
    }

    fn write(value: &Password<'a>, out: &mut Output<'_>) {
        put_text(value.as_bytes(), out);
    }
}

/// A binary client's text may hold the byte that ends a field.
#[inline]
fn put_text(text: &[u8], out: &mut Output<'_>) {
    for (place, &byte) in out.room(text.len()).iter_mut().zip(text) {
        *place = if byte == SOH { b'?' } else { byte };
    }
    out.set_end(out.end() + text.len());
}

/// An Order ID, for which binary has 0 and FIX has `NONE` if there is no order.
pub(super) struct OrderIdText;

impl Form<'_, Str<21>> for OrderIdText {
    #[inline]
    fn read(text: &[u8]) -> Result<Str<21>, Problem> {
        Text::read(if text == b"NONE" { b"0" } else { text })
    }

    #[inline]
    fn write(value: &Str<21>, out: &mut Output<'_>) {
        match value.as_bytes() {
            b"0" => out.put(b"NONE"),
            text => put_text(text, out),
        }
    }
}

/// ExecInst, whose `c` and `x` are binary's `0` and `1`.
pub(super) struct Instructions;

impl Form<'_, Str<21>> for Instructions {
    fn read(text: &[u8]) -> Result<Str<21>, Problem> {
        let mut digits = [0; 20];
        let digits = digits.get_mut(..text.len()).ok_or(Problem::Format)?;
        for (digit, letter) in digits.iter_mut().zip(text) {
            *digit = match letter {
                b'c' => b'0',
                b'x' => b'1',
                b' ' => b' ',
                _ => return Err(Problem::Value),
            };
        }
        Ok(Str::new(digits))
    }

    fn write(value: &Str<21>, out: &mut Output<'_>) {
        for digit in value.as_bytes() {
            out.put(match digit {
                b'0' => b"c",
                b'1' => b"x",
                b' ' => b" ",
                _ => b"?",
            });
        }
    }
}

/// A UTC time. One with no decimals or nine is read as having six; whether the text is a time at
/// all is for the receiver to judge, as in binary.
pub(super) struct Time;

impl Form<'_, TransactionTime> for Time {
    #[inline]
    fn read(text: &[u8]) -> Result<TransactionTime, Problem> {
        const SECONDS_END: usize = 17;
        let mut time = *b"00000000-00:00:00.000000";
        match text.split_at_checked(time.len()) {
            Some((micros, [] | [b'0'..=b'9', b'0'..=b'9', b'0'..=b'9'])) => Text::read(micros),
            Some(_) => Err(Problem::Format),
            None if text.len() == SECONDS_END => {
                time[..SECONDS_END].copy_from_slice(text);
                Text::read(&time)
            }
            None => Text::read(text),
        }
    }

    #[inline]
    fn write(value: &TransactionTime, out: &mut Output<'_>) {
        Text::write(value, out);
    }
}

/// A price or a quantity, in dollars or shares.
pub(super) struct Amount;

impl Form<'_, Decimal> for Amount {
    #[inline]
    fn read(text: &[u8]) -> Result<Decimal, Problem> {
        let unsigned = text.strip_prefix(b"-").unwrap_or(text);
        let size = units(unsigned).and_then(|units| i64::try_from(units).ok());
        let sign = if unsigned.len() < text.len() { -1 } else { 1 };
        Ok(Decimal(sign * size.ok_or(Problem::Format)?))
    }

    #[inline]
    fn write(value: &Decimal, out: &mut Output<'_>) {
        if value.0 < 0 {
            out.put(b"-");
        }
        let size = value.0.unsigned_abs();
        out.put_number(size / ONE);
        if size.is_multiple_of(ONE) {
            return;
        }
        // The leading 1 keeps the fraction's zeros, and then becomes the point.
        let point = out.end();
        out.put_number(ONE + size % ONE);
        let fraction = &mut out.written()[point..];
        fraction[0] = b'.';
        let length = fraction.iter().rposition(|&digit| digit != b'0');
        out.set_end(point + 1 + length.unwrap_or(0));
    }
}

/// Digits and at most one point, as a whole number of units of 10^-8.
#[inline]
fn units(text: &[u8]) -> Option<u64> {
    let Some(point) = text.iter().position(|&byte| byte == b'.') else {
        return whole_number(text)?.checked_mul(ONE);
    };
    let whole = &text[..point];
    let decimals = &text[point + 1..];
    let (fraction, excess) = decimals.split_at(decimals.len().min(DECIMALS));
    if text == b"." || excess.iter().any(|&digit| digit != b'0') {
        return None;
    }
    let fraction = digits(fraction)? * 10_u64.pow((DECIMALS - fraction.len()) as u32);
    digits(whole)?.checked_mul(ONE)?.checked_add(fraction)
}

/// No digit at all is 0.
#[inline]
fn digits(text: &[u8]) -> Option<u64> {
    text.iter().try_fold(0_u64, |number, byte| {
        let digit = byte.checked_sub(b'0').filter(|&digit| digit <= 9)?;
        number.checked_mul(10)?.checked_add(digit.into())
    })
}

/// One digit or more. Leading zeros are allowed.
#[inline]
pub(super) fn whole_number(text: &[u8]) -> Option<u64> {
    digits(text).filter(|_| !text.is_empty())
}

/// A whole number that is not negative.
pub(super) struct Number;

/// Each entry reads: the type, how to wrap a number, and how to unwrap one.
macro_rules! numbers {
    ($($ty:ty: $wrap:expr, |$it:ident| $raw:expr;)*) => {$(
        impl Form<'_, $ty> for Number {
            #[inline]
            fn read(text: &[u8]) -> Result<$ty, Problem> {
                let number = whole_number(text).ok_or(Problem::Format)?;
                number.try_into().map($wrap).map_err(|_| Problem::Value)
            }

            #[inline]
            fn write(&$it: &$ty, out: &mut Output<'_>) {
                out.put_number($raw.into());
            }
        }
    )*};
}

numbers! {
    u8: |it: u8| it, |it| it;
    u16: |it: u16| it, |it| it;
    u32: |it: u32| it, |it| it;
    BusinessRejectCode: BusinessRejectCode, |it| it.0;
    MatchType: MatchType, |it| it.0;
    MessageRejectCode: MessageRejectCode, |it| it.0;
    OrderRejectCode: OrderRejectCode, |it| it.0;
    RestatementReason: RestatementReason, |it| it.0;
    SessionStatus: SessionStatus, |it| it.0;
    TradeKind: TradeKind, |it| it.0;
}

/// One character that stands for a binary value.
pub(super) struct Code;
/// `Y` or `N`.
pub(super) struct Flag;
/// OrderCategory, which binary has as a plain number.
pub(super) struct Category;

/// Characters and the binary values that they stand for.
type Letters = &'static [(u8, u8)];

#[derive(Clone, Copy)]
enum Alphabet {
    /// Each digit stands for its number, and these letters for theirs.
    DigitsAnd(Letters),
    Only(Letters),
    /// Binary has the character too.
    Same,
    /// What binary has for `N` and for `Y`.
    Flag {
        no: u8,
        yes: u8,
    },
}

impl Alphabet {
    const DIGITS: Self = Self::DigitsAnd(&[]);
    const FLAG: Self = Self::Flag { no: 0, yes: 1 };

    #[inline]
    fn read(self, text: &[u8]) -> Result<u8, Problem> {
        let &[character] = text else {
            return Err(Problem::Format);
        };
        match self {
            Self::Same => Ok(character),
            Self::Flag { no, .. } if character == b'N' => Ok(no),
            Self::Flag { yes, .. } if character == b'Y' => Ok(yes),
            Self::Flag { .. } => Err(Problem::Format),
            Self::DigitsAnd(_) if character.is_ascii_digit() => Ok(character - b'0'),
            Self::DigitsAnd(letters) | Self::Only(letters) => {
                let found = letters.iter().find(|&&(letter, _)| letter == character);
                found.map(|&(_, value)| value).ok_or(Problem::Value)
            }
        }
    }

    #[inline]
    fn write(self, value: u8) -> u8 {
        match self {
            Self::Same if value.is_ascii_graphic() => value,
            Self::Same => b'?',
            Self::Flag { yes, .. } if value == yes => b'Y',
            Self::Flag { .. } => b'N',
            Self::DigitsAnd(_) if value <= 9 => b'0' + value,
            Self::DigitsAnd(letters) | Self::Only(letters) => {
                let found = letters.iter().find(|&&(_, known)| known == value);
                found.map_or(b'?', |&(letter, _)| letter)
            }
        }
    }
}

/// Each entry reads: the form, the type, its alphabet, how to wrap a byte, and how to unwrap one.
macro_rules! characters {
    ($($form:ident $ty:ty: $alphabet:expr, $wrap:expr, |$it:ident| $raw:expr;)*) => {$(
        impl Form<'_, $ty> for $form {
            #[inline]
            fn read(text: &[u8]) -> Result<$ty, Problem> {
                $alphabet.read(text).map($wrap)
            }

            #[inline]
            fn write(&$it: &$ty, out: &mut Output<'_>) {
                out.put(&[$alphabet.write($raw)]);
            }
        }
    )*};
}

const STATUSES: Alphabet = Alphabet::DigitsAnd(&[(b'A', 10), (b'C', 12), (b'E', 14)]);
const CAPACITIES: Alphabet = Alphabet::Only(&[(b'A', 1), (b'P', 2)]);
const GAP_FILLS: Alphabet = Alphabet::Flag {
    no: b'N',
    yes: b'Y',
};

characters! {
    Code u8: Alphabet::DIGITS, |it: u8| it, |it| it;
    Code ExchangeTradeType: Alphabet::Same, ExchangeTradeType, |it| it.0;
    Code ExecType: Alphabet::Same, ExecType, |it| it.0;
    Code LotType: Alphabet::DIGITS, LotType, |it| it.0;
    Code MassCancelScope: Alphabet::DIGITS, MassCancelScope, |it| it.0;
    Code OrderCapacity: CAPACITIES, OrderCapacity, |it| it.0;
    Code OrderStatus: STATUSES, OrderStatus, |it| it.0;
    Code OrderType: Alphabet::DIGITS, OrderType, |it| it.0;
    Code PositionEffect: Alphabet::Only(&[(b'C', 1)]), PositionEffect, |it| it.0;
    Code Side: Alphabet::DIGITS, Side, |it| it.0;
    Code TimeInForce: Alphabet::DIGITS, TimeInForce, |it| it.0;
    Category u8: Alphabet::Only(&[(b'A', 1)]), |it: u8| it, |it| it;
    Flag u8: Alphabet::FLAG, |it: u8| it, |it| it;
    Flag bool: Alphabet::FLAG, |it: u8| it == 1, |it| it.into();
    Flag GapFill: GAP_FILLS, GapFill, |it| it.0;
}
