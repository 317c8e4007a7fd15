//! What a security's short name says that HKEX's list does not. Reading it so is an assumption.

use lionrock_proto::Price;

/// The digits of the year and month in which a warrant or contract expires.
const EXPIRY_DIGITS: usize = 4;
const COMMODITIES: [&str; 4] = ["GOLD", "SILVER", "OIL", "IRONORE"];
/// Funds of miners' shares, and of covered calls, name a commodity too.
const NOT_COMMODITIES: [&str; 2] = ["MI", "CC"];

/// A bond or money market fund has one of these words, or `UST` and a number of years.
const FIXED_INCOME: [&str; 3] = ["BOND", "BONDS", "MM"];

#[derive(Clone, Copy)]
pub(super) struct ShortName<'a>(&'a str);

/// The two letters before the expiry, as in `JP-ICBC@EC2607A`.
pub(super) struct WarrantLetters {
    /// `E` for European, `X` for exotic, or another.
    pub(super) kind: u8,
    /// A call or a bull contract; else a put or a bear.
    is_call: bool,
}

impl<'a> ShortName<'a> {
    /// Leaves out the suffix of a counter in renminbi or US dollars.
    pub(super) fn new(name: &'a str) -> Self {
        Self(
            name.strip_suffix("-R")
                .or(name.strip_suffix("-U"))
                .unwrap_or(name),
        )
    }

    pub(super) fn warrant_letters(self) -> Option<WarrantLetters> {
        let mut from_the_end = self.0.as_bytes().windows(2 + EXPIRY_DIGITS).rev();
        from_the_end.find_map(|window| match window {
            &[kind, letter @ (b'C' | b'P'), ref expiry @ ..]
                if expiry.iter().all(u8::is_ascii_digit) =>
            {
                Some(WarrantLetters {
                    kind,
                    is_call: letter == b'C',
                })
            }
            _ => None,
        })
    }

    /// Whether a warrant is a call or a contract a bull, by the letters or by the Chinese.
    pub(super) fn is_call(self) -> Option<bool> {
        if let Some(letters) = self.warrant_letters() {
            return Some(letters.is_call);
        }
        // The underlying's name comes first, and may have these characters too.
        self.0.chars().rev().find_map(|letter| match letter {
            '購' | '购' | '牛' => Some(true),
            '沽' | '熊' => Some(false),
            _ => None,
        })
    }

    pub(super) fn is_fixed_income_fund(self) -> bool {
        let is_treasuries = |word: &str| {
            word.strip_prefix("UST")
                .is_some_and(|years| years.bytes().all(|byte| !byte.is_ascii_alphabetic()))
        };
        self.words()
            .any(|word| FIXED_INCOME.contains(&word) || is_treasuries(word))
    }

    pub(super) fn is_exchange_fund_note(self) -> bool {
        self.words().next() == Some("EFN")
    }

    /// An Exchange Fund Note's, as in `EFN 2.07 2608`.
    pub(super) fn coupon(self) -> Option<Price> {
        let coupon = self.words().nth(1).filter(|word| word.contains('.'))?;
        coupon.parse().ok().filter(|_| self.is_exchange_fund_note())
    }

    pub(super) fn is_rights(self) -> bool {
        self.words().next_back() == Some("RTS")
    }

    pub(super) fn is_preference(self) -> bool {
        self.0.trim_end_matches("-DRS").ends_with("PREF")
    }

    /// A share's ends in `-Z`, and a warrant's in `Z` and its expiry.
    pub(super) fn is_spac(self) -> bool {
        let before_expiry = self
            .0
            .trim_end_matches(|letter: char| letter.is_ascii_digit());
        self.0.ends_with("-Z") || (before_expiry != self.0 && before_expiry.ends_with(" Z"))
    }

    pub(super) fn is_commodity_fund(self) -> bool {
        self.words().any(|word| {
            COMMODITIES
                .iter()
                .any(|commodity| word.ends_with(commodity))
        }) && !self.words().any(|word| NOT_COMMODITIES.contains(&word))
    }

    fn words(self) -> impl DoubleEndedIterator<Item = &'a str> {
        self.0.split_whitespace()
    }
}
