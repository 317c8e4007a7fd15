//! Decimal numbers as people and spreadsheets write them, read without floating point.

/// What separates a number's whole part from its fraction. The other mark groups thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mark {
    /// As in `1,234.5`.
    Point,
    /// As in `1.234,5`.
    Comma,
}

/// A number that is not negative.
pub(super) struct Number<'a> {
    whole: u64,
    /// The digits after the mark.
    fraction: &'a str,
}

impl<'a> Number<'a> {
    pub(super) fn parse(text: &'a str, mark: Mark) -> Option<Self> {
        let (mark, grouping) = match mark {
            Mark::Point => ('.', ','),
            Mark::Comma => (',', '.'),
        };
        let (whole, fraction) = text.split_once(mark).unwrap_or((text, ""));
        let mut groups = whole.split([grouping, ' ', '\u{a0}', '\u{202f}', '\'', '’']);
        let first = groups.next()?;
        let grouped = first.len() < whole.len();
        let well_formed = (!whole.is_empty() || !fraction.is_empty())
            && is_digits(first)
            && is_digits(fraction)
            && (!grouped || ((1..=3).contains(&first.len()) && !first.starts_with('0')))
            && groups.all(|group| group.len() == 3 && is_digits(group));
        if !well_formed {
            return None;
        }
        Some(Self {
            whole: value(whole.bytes().filter(u8::is_ascii_digit))?,
            fraction,
        })
    }

    /// The value if it is whole. `1.000` is refused: much of Europe means a thousand by it.
    pub(super) fn whole(&self) -> Option<u32> {
        let plain = self.fraction.len() != 3 && self.fraction.bytes().all(|digit| digit == b'0');
        self.whole.try_into().ok().filter(|_| plain)
    }

    /// The value in thousandths, if it differs from a whole number of them by no more than a trip
    /// through a 32-bit float and six printed decimals explains.
    pub(super) fn thousandths(&self) -> Option<u64> {
        const MILLION: u64 = 1_000_000;
        let decimals = value(self.fraction.bytes().chain([b'0'; 9]).take(9))?;
        let billionths = self
            .whole
            .checked_mul(1000 * MILLION)?
            .checked_add(decimals)?;
        let nearest = billionths.checked_add(MILLION / 2)? / MILLION;
        // A 32-bit float has 23 bits of fraction, and the sixth decimal is 1,000 billionths.
        let noise = (billionths >> 23) + 1000;
        (billionths.abs_diff(nearest * MILLION) <= noise).then_some(nearest)
    }
}

pub(super) fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

fn value(mut digits: impl Iterator<Item = u8>) -> Option<u64> {
    digits.try_fold(0_u64, |sum, digit| {
        sum.checked_mul(10)?.checked_add(u64::from(digit - b'0'))
    })
}
