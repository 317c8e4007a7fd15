//! What both codecs are built from: a field knows how to read, write and show itself, so a layout
//! is declared once, as a list of fields.

use crate::show::{Label, Printer, Value};
use crate::{BrokerId, Decimal, OrderId, Price, Quantity, SecurityCode, Timestamp, TradeId};

/// A type that has a place on the wire.
pub trait Field<'a>: Sized {
    /// `None` if the input ends first.
    fn read(input: &mut Reader<'a>) -> Option<Self>;
    fn size(&self) -> usize;
    fn write(&self, out: &mut Writer<'_>);
    fn show(&self, label: Label, to: &mut Printer<'_>);
}

/// A cursor over received bytes.
pub struct Reader<'a> {
    pub(crate) rest: &'a [u8],
    /// The entry count that was read last, for the list that follows it.
    pub(crate) count: usize,
}

impl<'a> Reader<'a> {
    #[inline]
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self {
            rest: bytes,
            count: 0,
        }
    }

    #[inline]
    pub(crate) fn take(&mut self, size: usize) -> Option<&'a [u8]> {
        self.rest.split_off(..size)
    }

    #[inline]
    pub(crate) fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (head, rest) = self.rest.split_first_chunk()?;
        self.rest = rest;
        Some(*head)
    }
}

/// Fills a slice that was cut to the size which the fields reported.
pub struct Writer<'a>(pub(crate) &'a mut [u8]);

impl Writer<'_> {
    #[inline]
    pub(crate) fn put(&mut self, bytes: &[u8]) {
        self.next(bytes.len()).copy_from_slice(bytes);
    }

    #[inline]
    pub(crate) fn fill(&mut self, size: usize, byte: u8) {
        self.next(size).fill(byte);
    }

    #[inline]
    fn next(&mut self, size: usize) -> &mut [u8] {
        self.0
            .split_off_mut(..size)
            .expect("a field writes the size that it reports")
    }
}

/// Implements [`Field`] for little-endian integers and their newtypes. Each line reads: the type,
/// its integer, how to wrap one, how to unwrap one, and the value to show.
macro_rules! integer_fields {
    ($($ty:ty: $int:ty, $wrap:expr, |$it:ident| $raw:expr => $value:expr;)*) => {$(
        impl $crate::wire::Field<'_> for $ty {
            #[inline]
            fn read(input: &mut $crate::wire::Reader<'_>) -> Option<Self> {
                input.array().map(<$int>::from_le_bytes).map($wrap)
            }
            #[inline]
            fn size(&self) -> usize {
                size_of::<$int>()
            }
            #[inline]
            fn write(&self, out: &mut $crate::wire::Writer<'_>) {
                let $it = *self;
                out.put(&$raw.to_le_bytes());
            }
            fn show(&self, label: $crate::show::Label, to: &mut $crate::show::Printer<'_>) {
                let $it = *self;
                to.print(label, $value);
            }
        }
    )*};
}
pub(crate) use integer_fields;

integer_fields! {
    u8: u8, Self::from, |it| it => Value::Integer(it.into());
    u16: u16, Self::from, |it| it => Value::Integer(it.into());
    u32: u32, Self::from, |it| it => Value::Integer(it.into());
    u64: u64, Self::from, |it| it => Value::Integer(it.into());
    i32: i32, Self::from, |it| it => Value::Integer(it.into());
    i64: i64, Self::from, |it| it => Value::Integer(it.into());
    BrokerId: u16, Self, |it| it.0 => Value::Integer(it.0.into());
    OrderId: u64, Self, |it| it.0 => Value::Integer(it.0.into());
    Quantity: u32, Self, |it| it.0 => Value::Integer(it.0.into());
    SecurityCode: u32, Self, |it| it.0 => Value::Integer(it.0.into());
    TradeId: u32, Self, |it| it.0 => Value::Integer(it.0.into());
    Decimal: i64, Self, |it| it.0 => Value::Decimal(it);
    Price: u32, Self, |it| it.0 => Value::Price(it);
    Timestamp: u64, Self, |it| it.0 => Value::Time(it);
}

/// Declares open enumerations: any number decodes, and the assigned ones have names.
macro_rules! codes {
    ($($(#[$doc:meta])* $name:ident($int:ty) $(as $shown:ident)? {
        $($constant:ident = $value:literal $meaning:literal,)*
    })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[derive(zerocopy::FromBytes, zerocopy::IntoBytes)]
        #[derive(zerocopy::Immutable, zerocopy::KnownLayout)]
        #[repr(transparent)]
        pub struct $name(pub $int);

        impl $name {
            $(#[doc = concat!("`", stringify!($value), "`: ", $meaning, ".")]
            pub const $constant: Self = Self($value);)*

            /// What the value means, or `None` if the protocol does not assign it.
            #[inline]
            pub const fn meaning(self) -> Option<&'static str> {
                match self.0 {
                    $($value => Some($meaning),)*
                    _ => None,
                }
            }
        }

        $crate::wire::integer_fields! {
            $name: $int, Self, |it| it.0 => $crate::wire::codes!(@value it $($shown)?);
        }
    )*};
    (@value $it:ident) => { $crate::show::Value::Code($it.0.into(), $it.meaning()) };
    (@value $it:ident char) => { $crate::show::Value::Char($it.0, $it.meaning()) };
}
pub(crate) use codes;

/// The narrowest entry count is one byte.
const MAX_LIST_ENTRIES: usize = 255;
/// Leaves room for the rest of a message within its 16-bit length.
const MAX_LIST_BYTES: usize = 60_000;

/// The repeated part of a message: either entries to be sent, or a view of received bytes.
#[derive(Clone, Copy, Debug)]
pub struct List<'a, E> {
    entries: &'a [E],
    received: &'a [u8],
    len: usize,
}

impl<'a, E: Field<'a> + Copy> List<'a, E> {
    /// Entries to send.
    ///
    /// # Panics
    /// With more than 255 entries or 60,000 bytes, which no message can hold.
    pub fn new(entries: &'a [E]) -> Self {
        let list = Self {
            entries,
            received: &[],
            len: entries.len(),
        };
        assert!(
            list.len <= MAX_LIST_ENTRIES && list.size() <= MAX_LIST_BYTES,
            "too many entries for one message"
        );
        list
    }

    /// How many entries there are.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The entries, in order.
    pub fn iter(&self) -> impl Iterator<Item = E> + use<'a, E> {
        let mut input = Reader::new(self.received);
        self.entries
            .iter()
            .copied()
            .chain(std::iter::from_fn(move || E::read(&mut input)))
    }
}

impl<E> Default for List<'_, E> {
    fn default() -> Self {
        Self {
            entries: &[],
            received: &[],
            len: 0,
        }
    }
}

impl<'a, E: Field<'a> + Copy + PartialEq> PartialEq for List<'a, E> {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl<'a, E: Field<'a> + Copy> Field<'a> for List<'a, E> {
    fn read(input: &mut Reader<'a>) -> Option<Self> {
        let start = input.rest;
        let len = input.count;
        for _ in 0..len {
            E::read(input)?;
        }
        Some(Self {
            entries: &[],
            received: &start[..start.len() - input.rest.len()],
            len,
        })
    }

    fn size(&self) -> usize {
        self.iter().map(|entry| entry.size()).sum()
    }

    fn write(&self, out: &mut Writer<'_>) {
        for entry in self.iter() {
            entry.write(out);
        }
    }

    fn show(&self, label: Label, to: &mut Printer<'_>) {
        for (index, entry) in self.iter().enumerate() {
            to.in_entry(index, |to| entry.show(label, to));
        }
    }
}
