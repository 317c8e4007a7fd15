//! OMD-C's strings and enumerations.

use std::fmt;

use crate::Side;
use crate::show::{Label, Printer, Value, write_escaped};
use crate::wire::{Field, Reader, Writer, codes};

/// ASCII from the left, filled with `PAD`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Str<const N: usize, const PAD: u8 = b' '>([u8; N]);

impl<const N: usize, const PAD: u8> Str<N, PAD> {
    /// The text, cut to `N` characters, with `?` for any that is not ASCII.
    pub fn new(text: &str) -> Self {
        let mut bytes = [PAD; N];
        for (byte, character) in bytes.iter_mut().zip(text.chars()) {
            *byte = if character.is_ascii() {
                character as u8
            } else {
                b'?'
            };
        }
        Self(bytes)
    }

    /// The text without its padding.
    pub fn as_bytes(&self) -> &[u8] {
        let last = self.0.iter().rposition(|&byte| byte != PAD);
        &self.0[..last.map_or(0, |last| last + 1)]
    }
}

impl From<bool> for Str<1> {
    fn from(flag: bool) -> Self {
        Self([if flag { b'Y' } else { b'N' }])
    }
}

impl<const N: usize, const PAD: u8> Default for Str<N, PAD> {
    fn default() -> Self {
        Self([PAD; N])
    }
}

/// Control characters are escaped, so a peer's text is safe in a log.
impl<const N: usize, const PAD: u8> fmt::Display for Str<N, PAD> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_escaped(f, self.as_bytes())
    }
}

impl<const N: usize, const PAD: u8> fmt::Debug for Str<N, PAD> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{self}\"")
    }
}

/// A Chinese security name: UTF-16LE, filled with U+3000 to 15 characters and then with zeros.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ChineseName([u8; 60]);

const PADDED_NAME_CHARS: usize = 15;
const IDEOGRAPHIC_SPACE: char = '\u{3000}';

impl ChineseName {
    /// The name, cut to fit.
    pub fn new(name: &str) -> Self {
        let padding = PADDED_NAME_CHARS.saturating_sub(name.chars().count());
        Self(to_utf16(
            name.chars()
                .chain(std::iter::repeat_n(IDEOGRAPHIC_SPACE, padding)),
        ))
    }
}

impl Default for ChineseName {
    fn default() -> Self {
        Self::new("")
    }
}

impl fmt::Display for ChineseName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&from_utf16(&self.0))
    }
}

/// The language of a news item, which decides how its text is encoded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct NewsType([u8; 3]);

impl NewsType {
    /// `EXN`: text is ASCII.
    pub const ENGLISH: Self = Self(*b"EXN");
    /// `EXC`: text is UTF-16LE.
    pub const CHINESE: Self = Self(*b"EXC");
}

/// A headline or a line of news.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NewsText<const N: usize>([u8; N]);

impl<const N: usize> NewsText<N> {
    /// The text, cut to fit, for an item of this type.
    pub fn new(news_type: NewsType, text: &str) -> Self {
        Self(match news_type {
            NewsType::CHINESE => to_utf16(text.chars()),
            _ => Str::<N>::new(text).0,
        })
    }

    /// The text without its padding, in an item of this type.
    pub fn text(&self, news_type: NewsType) -> String {
        match news_type {
            NewsType::CHINESE => from_utf16(&self.0),
            _ => String::from_utf8_lossy(Str::<N>(self.0).as_bytes()).into_owned(),
        }
    }
}

impl<const N: usize> Default for NewsText<N> {
    fn default() -> Self {
        Self::new(NewsType::ENGLISH, "")
    }
}

/// Whole characters for as long as they fit, then zeros.
fn to_utf16<const N: usize>(text: impl Iterator<Item = char>) -> [u8; N] {
    let mut bytes = [0; N];
    let mut out = Writer(&mut bytes);
    for character in text {
        if out.0.len() < 2 * character.len_utf16() {
            break;
        }
        for unit in character.encode_utf16(&mut [0; 2]) {
            unit.write(&mut out);
        }
    }
    bytes
}

fn from_utf16(bytes: &[u8]) -> String {
    let units: Vec<u16> = bytes
        .as_chunks()
        .0
        .iter()
        .copied()
        .map(u16::from_le_bytes)
        .collect();
    String::from_utf16_lossy(&units)
        .trim_end_matches(['\0', ' ', IDEOGRAPHIC_SPACE])
        .to_owned()
}

/// Implements [`Field`] for a wrapper around a byte array.
macro_rules! array_fields {
    ($([$($generics:tt)*] $ty:ty, |$it:ident, $label:ident, $to:ident| $show:expr;)*) => {$(
        impl<$($generics)*> Field<'_> for $ty {
            #[inline]
            fn read(input: &mut Reader<'_>) -> Option<Self> {
                input.array().map(Self)
            }
            #[inline]
            fn size(&self) -> usize {
                self.0.len()
            }
            #[inline]
            fn write(&self, out: &mut Writer<'_>) {
                out.put(&self.0);
            }
            fn show(&self, $label: Label, $to: &mut Printer<'_>) {
                let $it = self;
                $show
            }
        }
    )*};
}

array_fields! {
    [const N: usize, const PAD: u8] Str<N, PAD>, |it, label, to| {
        to.print_text(label, it.as_bytes());
    };
    [] ChineseName, |it, label, to| to.print(label, Value::Text(&it.to_string()));
    [] NewsType, |it, label, to| {
        to.news_is_chinese = *it == NewsType::CHINESE;
        to.print_text(label, &it.0);
    };
    [const N: usize] NewsText<N>, |it, label, to| {
        let news_type = if to.news_is_chinese { NewsType::CHINESE } else { NewsType::ENGLISH };
        to.print(label, Value::Text(&it.text(news_type)));
    };
}

codes! {
    /// A side of the book, in every message but Broker Queue.
    BookSide(u16) {
        BID = 0 "bid",
        OFFER = 1 "offer",
    }

    /// A side of the book in Broker Queue.
    QueueSide(u16) {
        BUY = 1 "buy",
        SELL = 2 "sell",
    }

    /// What an entry does to the receiver's price levels.
    UpdateAction(u8) {
        NEW = 0 "new",
        CHANGE = 1 "change",
        DELETE = 2 "delete",
        CLEAR = 74 "clear",
    }

    /// TrdType: the kind of a trade.
    TradeType(i16) {
        AUTOMATIC = 0 "automatic",
        LATE = 4 "late",
        MANUAL = 22 "off-exchange, non-direct",
        AUTOMATIC_INTERNAL = 100 "automatic, internalised",
        MANUAL_DIRECT = 101 "off-exchange, direct",
        ODD_LOT = 102 "odd lot",
        AUCTION = 103 "auction",
        OVERSEAS = 104 "overseas",
    }

    /// TradingSessionSubID: the period of the day.
    SessionSubId(u8) {
        DAY_CLOSE = 0 "day close",
        POS_ORDER_INPUT = 1 "POS order input",
        POS_MATCHING = 2 "POS order matching",
        CONTINUOUS = 3 "continuous trading",
        CAS_MATCHING = 4 "CAS order matching",
        CAS_ORDER_INPUT = 5 "CAS order input",
        BLOCKING = 7 "blocking",
        NOT_YET_OPEN = 100 "not yet open",
        POS_NO_CANCELLATION = 101 "POS no cancellation",
        INTERVENTION = 102 "exchange intervention",
        CLOSE = 103 "close",
        ORDER_CANCEL = 104 "order cancel",
        CAS_REFERENCE_PRICE = 105 "CAS reference price fixing",
        CAS_NO_CANCELLATION = 106 "CAS no cancellation",
        CAS_RANDOM_CLOSE = 107 "CAS random close",
        POS_RANDOM_MATCHING = 108 "POS random matching",
    }

    /// TradingSesStatus: the state of a market segment.
    SessionState(u8) {
        UNKNOWN = 0 "unknown",
        HALTED = 10 "halted",
        PRE_OPEN = 20 "pre-open",
        OPEN = 30 "open",
        PRE_CLOSE = 40 "pre-close",
        CLOSED = 50 "closed",
        DAY_CLOSED = 100 "closed for the day",
    }
}

impl TradeType {
    /// Whether the exchange matched it, in continuous trading or an auction. Only such a trade
    /// moves prices.
    pub fn is_matched(self) -> bool {
        matches!(
            self,
            Self::AUTOMATIC | Self::AUTOMATIC_INTERNAL | Self::AUCTION
        )
    }
}

impl SessionSubId {
    /// Whether an auction is taking orders.
    pub fn collects_orders(self) -> bool {
        self.allows_auction_cancels()
            || matches!(
                self,
                Self::POS_NO_CANCELLATION
                    | Self::POS_RANDOM_MATCHING
                    | Self::CAS_NO_CANCELLATION
                    | Self::CAS_RANDOM_CLOSE
            )
    }

    /// Whether it is taking amends and cancels too.
    pub fn allows_auction_cancels(self) -> bool {
        matches!(self, Self::POS_ORDER_INPUT | Self::CAS_ORDER_INPUT)
    }
}

impl From<Side> for BookSide {
    fn from(side: Side) -> Self {
        match side {
            Side::Buy => Self::BID,
            Side::Sell => Self::OFFER,
        }
    }
}
