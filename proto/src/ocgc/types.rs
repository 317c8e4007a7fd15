//! OCG-C's strings, times and repeating blocks.

use std::fmt;
use std::time::Duration;

use super::digits;
use crate::Timestamp;
use crate::show::{Label, Printer, Value, write_escaped};
use crate::wire::{Field, List, Reader, Writer};

/// `str[N]`: up to `N - 1` characters and a NUL. What follows the NUL means nothing.
#[derive(Clone, Copy)]
pub struct Str<const N: usize>([u8; N]);

/// The name of a client's session.
pub type CompId = Str<12>;

/// `YYYYMMDD-HH:MM:SS.ssssss` in UTC.
pub type TransactionTime = Str<25>;

fn until_nul(bytes: &[u8]) -> &[u8] {
    let nul = bytes.iter().position(|&byte| byte == 0);
    &bytes[..nul.unwrap_or(bytes.len())]
}

impl<const N: usize> Str<N> {
    /// The text, cut to `N - 1` bytes.
    #[inline]
    pub fn new(text: impl AsRef<[u8]>) -> Self {
        let text = text.as_ref();
        let len = text.len().min(N - 1);
        let mut bytes = [0; N];
        bytes[..len].copy_from_slice(&text[..len]);
        Self(bytes)
    }

    /// A number in decimal digits.
    #[inline]
    pub fn from_number(number: impl Into<u64>) -> Self {
        match number.into() {
            short @ ..100_000_000 if N > 8 => Self::new(digits::write(short as u32)),
            number => Self::new(itoa::Buffer::new().format(number)),
        }
    }

    /// The text without its padding.
    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        until_nul(&self.0[..N - 1])
    }

    /// A peer's text, fit to be sent back: filled with NULs, and with `?` for what is not ASCII.
    #[must_use]
    pub fn echo(&self) -> Self {
        let padded = Self::new(self.as_bytes()).0;
        Self(padded.map(|byte| if byte.is_ascii() { byte } else { b'?' }))
    }

    /// Whether there is no text.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0[0] == 0
    }

    /// The text as an identifier: digits only, with no leading zero, and so never 0.
    #[inline]
    pub fn id(&self) -> Option<u64> {
        let first_word = self.0[..N - 1].first_chunk().copied();
        if let Some(id) = first_word.and_then(digits::read) {
            return Some(id.into());
        }
        let mut id: u64 = 0;
        for &byte in self.0[..N - 1].iter().take_while(|&&byte| byte != 0) {
            let digit = byte.wrapping_sub(b'0');
            id = id.checked_mul(10)?.checked_add(digit.into())?;
            if digit > 9 || id == 0 {
                return None;
            }
        }
        (id > 0).then_some(id)
    }
}

impl<const N: usize> Default for Str<N> {
    fn default() -> Self {
        Self([0; N])
    }
}

impl<const N: usize> PartialEq for Str<N> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0 || self.as_bytes() == other.as_bytes()
    }
}

impl<const N: usize> Eq for Str<N> {}

impl<const N: usize> std::hash::Hash for Str<N> {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.as_bytes().hash(state);
    }
}

/// Control characters are escaped, so a peer's text is safe in a log.
impl<const N: usize> fmt::Display for Str<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_escaped(f, self.as_bytes())
    }
}

impl<const N: usize> fmt::Debug for Str<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{self}\"")
    }
}

impl<const N: usize> Field<'_> for Str<N> {
    #[inline]
    fn read(input: &mut Reader<'_>) -> Option<Self> {
        input.array().map(Self)
    }
    #[inline]
    fn size(&self) -> usize {
        N
    }
    #[inline]
    fn write(&self, out: &mut Writer<'_>) {
        out.put(&self.0);
    }
    fn show(&self, label: Label, to: &mut Printer<'_>) {
        to.print_text(label, self.as_bytes());
    }
}

/// Where each part of a Transaction Time starts.
const YEAR_AT: usize = 0;
const MONTH_AT: usize = 4;
const DAY_AT: usize = 6;
const HOUR_AT: usize = 9;
const MINUTE_AT: usize = 12;
const SECOND_AT: usize = 15;
const FRACTION_AT: usize = 18;
/// Where a time with three fractional digits ends, and one with six.
const MILLIS_END: usize = FRACTION_AT + 3;
const MICROS_END: usize = FRACTION_AT + 6;

impl TransactionTime {
    /// Whether the text has the form of a time, with six fractional digits or three.
    #[inline]
    pub fn is_time(&self) -> bool {
        // Each byte's lowest and highest value; the pairs of digits are checked below.
        const LOW: &[u8; 24] = b"00000000-00:00:00.000000";
        const HIGH: &[u8; 24] = b"99991939-29:59:69.999999";
        let fits = |at: usize| (LOW[at] <= self.0[at]) & (self.0[at] <= HIGH[at]);
        let pair = |at: usize| u16::from_be_bytes([self.0[at], self.0[at + 1]]);
        let within = |at: usize, low: &[u8; 2], high: &[u8; 2]| {
            (u16::from_be_bytes(*low)..=u16::from_be_bytes(*high)).contains(&pair(at))
        };
        (0..MILLIS_END).fold(true, |all, at| all & fits(at))
            && (self.0[MILLIS_END] == 0 || (MILLIS_END..MICROS_END).all(fits))
            && within(MONTH_AT, b"01", b"12")
            && within(DAY_AT, b"01", b"31")
            && within(HOUR_AT, b"00", b"23")
            && within(SECOND_AT, b"00", b"60")
    }
}

/// Formats Transaction Times, working out the date once a second.
#[derive(Clone, Debug, Default)]
pub struct TimeFormatter {
    last: Option<Timestamp>,
    text: TransactionTime,
}

impl TimeFormatter {
    /// The text for an instant.
    #[inline]
    pub fn format(&mut self, time: Timestamp) -> TransactionTime {
        if self.last != Some(time) {
            self.update(time);
        }
        self.text
    }

    fn update(&mut self, time: Timestamp) {
        const SECOND: Duration = Duration::from_secs(1);
        let mut put = |at: std::ops::Range<usize>, mut number: u32| {
            for digit in self.text.0[at].iter_mut().rev() {
                *digit = b'0' + (number % 10) as u8;
                number /= 10;
            }
        };
        let second = time.truncated(SECOND);
        put(FRACTION_AT..MICROS_END, time.since(second).subsec_micros());
        let last_second = self.last.map(|last| last.truncated(SECOND));
        self.last = Some(time);
        if last_second != Some(second) {
            let utc = second.utc();
            put(YEAR_AT..MONTH_AT, utc.year().unsigned_abs().into());
            let pairs = [
                (MONTH_AT, utc.month()),
                (DAY_AT, utc.day()),
                (HOUR_AT, utc.hour()),
                (MINUTE_AT, utc.minute()),
                (SECOND_AT, utc.second()),
            ];
            for (at, part) in pairs {
                put(at..at + 2, part.unsigned_abs().into());
            }
            let separators = [
                (HOUR_AT, b'-'),
                (MINUTE_AT, b':'),
                (SECOND_AT, b':'),
                (FRACTION_AT, b'.'),
            ];
            for (before, separator) in separators {
                self.text.0[before - 1] = separator;
            }
        }
    }
}

/// `var[N]`: text behind its length. Any length is received; at most `N - 1` characters are sent.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Var<'a, const N: usize>(&'a [u8]);

impl<'a, const N: usize> Var<'a, N> {
    /// The text up to its first NUL.
    #[inline]
    pub fn new(text: &'a (impl AsRef<[u8]> + ?Sized)) -> Self {
        Self(until_nul(text.as_ref()))
    }

    /// The text.
    pub fn as_bytes(&self) -> &'a [u8] {
        self.0
    }

    fn sent(&self) -> &'a [u8] {
        &self.0[..self.0.len().min(N - 1)]
    }
}

/// Control characters are escaped, so a peer's text is safe in a log.
impl<const N: usize> fmt::Display for Var<'_, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_escaped(f, self.0)
    }
}

impl<const N: usize> fmt::Debug for Var<'_, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{self}\"")
    }
}

impl<'a, const N: usize> Field<'a> for Var<'a, N> {
    #[inline]
    fn read(input: &mut Reader<'a>) -> Option<Self> {
        let len = u16::read(input)?;
        input.take(len.into()).map(Self::new)
    }
    #[inline]
    fn size(&self) -> usize {
        2 + self.sent().len() + 1
    }
    #[inline]
    fn write(&self, out: &mut Writer<'_>) {
        (self.sent().len() as u16 + 1).write(out);
        out.put(self.sent());
        out.put(&[0]);
    }
    fn show(&self, label: Label, to: &mut Printer<'_>) {
        to.print_text(label, self.0);
    }
}

/// A password field: a `str[450]` that is never printed.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Password<'a>(&'a [u8]);

impl<'a> Password<'a> {
    const SIZE: usize = 450;

    /// The field's text, normally base64 of the RSA cipher text, cut to 449 bytes.
    pub fn new(text: &'a [u8]) -> Self {
        Self(until_nul(&text[..text.len().min(Self::SIZE - 1)]))
    }

    /// The field's text.
    pub fn as_bytes(&self) -> &'a [u8] {
        self.0
    }
}

impl fmt::Debug for Password<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&Value::Hidden, f)
    }
}

impl<'a> Field<'a> for Password<'a> {
    fn read(input: &mut Reader<'a>) -> Option<Self> {
        input.take(Self::SIZE).map(Self::new)
    }
    fn size(&self) -> usize {
        Self::SIZE
    }
    fn write(&self, out: &mut Writer<'_>) {
        out.put(self.0);
        out.fill(Self::SIZE - self.0.len(), 0);
    }
    fn show(&self, label: Label, to: &mut Printer<'_>) {
        to.print(label, Value::Hidden);
    }
}

/// A repeating block: a count, then entries that each have a presence map of their own.
#[derive(Clone, Copy, Debug, Default)]
pub struct Block<'a, E>(pub List<'a, E>);

impl<'a, E: Field<'a> + Copy + PartialEq> PartialEq for Block<'a, E> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<'a, E: Field<'a> + Copy> Field<'a> for Block<'a, E> {
    fn read(input: &mut Reader<'a>) -> Option<Self> {
        input.count = u16::read(input)?.into();
        List::read(input).map(Self)
    }
    fn size(&self) -> usize {
        2 + self.0.size()
    }
    fn write(&self, out: &mut Writer<'_>) {
        (self.0.len() as u16).write(out);
        self.0.write(out);
    }
    fn show(&self, label: Label, to: &mut Printer<'_>) {
        (self.0.len() as u16).show(label, to);
        self.0.show(label, to);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_string_ends_at_its_first_nul_or_its_last_byte() {
        assert_eq!(Str(*b"70\0x9").as_bytes(), b"70");
        assert_eq!(Str(*b"70\0x9"), Str::new("70"));
        assert_eq!(Str(*b"12345").as_bytes(), b"1234");
        assert_eq!(Str::<8>::new("a'\nb").to_string(), "a'\\nb");
    }

    #[test]
    fn an_echo_is_ascii_filled_with_nuls() {
        let echoes = [*b"99999", *b"7\0abc", *b"a\xffb\0\0"].map(|bytes| Str(bytes).echo().0);
        assert_eq!(echoes, [*b"9999\0", *b"7\0\0\0\0", *b"a?b\0\0"]);
    }

    #[test]
    fn an_id_is_digits_with_no_leading_zero() {
        assert_eq!(Str::<21>::new("700").id(), Some(700));
        assert_eq!(Str::<21>::from_number(u64::MAX).id(), Some(u64::MAX));
        for text in ["", "0", "0700", "7a", "-7", " 7", "99999999999999999999"] {
            assert_eq!(Str::<21>::new(text).id(), None, "{text}");
        }
    }

    #[test]
    fn times_are_formatted_in_utc_across_a_change_of_day() {
        let mut formatter = TimeFormatter::default();
        let times = [
            1_767_225_599_000_001_999,
            1_767_225_599_999_999_000,
            1_767_225_600_000_000_000,
        ];
        assert_eq!(
            times.map(|time| formatter.format(Timestamp(time)).to_string()),
            [
                "20251231-23:59:59.000001",
                "20251231-23:59:59.999999",
                "20260101-00:00:00.000000"
            ]
        );
    }

    #[test]
    fn a_time_has_three_or_six_decimals() {
        let is_time = |text| TransactionTime::new(text).is_time();
        assert!(is_time("20260105-01:30:00.123456") && is_time("20261231-23:59:60.123"));
        for text in [
            "",
            "20260105 01:30:00.123456",
            "20260105-01:30:00",
            "20260105-01:30:00.1234",
            "20261305-01:30:00.123",
            "20260100-01:30:00.123",
            "20260105-24:30:00.123",
            "20260105-01:60:00.123",
        ] {
            assert!(!is_time(text), "{text}");
        }
    }
}
