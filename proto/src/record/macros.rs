//! The macros that declare records, their one-byte enums, and the enums that carry them.

/// Declares an enum of records. The numbers name the variants in a journal, and never change.
macro_rules! tagged {
    ($($(#[$doc:meta])* pub enum $name:ident {
        $($(#[$variant_doc:meta])* $variant:ident($record:ty) = $tag:literal,)*
    })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$variant_doc])* $variant($record),)*
        }

        impl $name {
            /// The variant's number, and its record's bytes.
            #[inline]
            pub fn to_bytes(&self) -> (u8, &[u8]) {
                match self {
                    $(Self::$variant(record) => ($tag, zerocopy::IntoBytes::as_bytes(record)),)*
                }
            }

            /// Whether a variant has this number.
            pub fn has_tag(tag: u8) -> bool {
                [$($tag),*].contains(&tag)
            }

            /// The inverse of [`to_bytes`](Self::to_bytes), if the number and the bytes are valid.
            pub fn from_bytes(tag: u8, bytes: &[u8]) -> Option<Self> {
                match tag {
                    $($tag => {
                        let record = zerocopy::TryFromBytes::try_read_from_bytes(bytes).ok()?;
                        Some(Self::$variant(record))
                    })*
                    _ => None,
                }
            }
        }

        // With the eight bytes that a ring adds to a slot, a record stays within two cache lines.
        const _: () = assert!(size_of::<$name>() <= 120);
    )*};
}
pub(super) use tagged;

/// Declares fixed-layout records. `IntoBytes` refuses to compile one that has padding.
macro_rules! records {
    ($($(#[$doc:meta])* pub struct $name:ident { $($fields:tt)* })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        #[derive(zerocopy::TryFromBytes, zerocopy::IntoBytes)]
        #[derive(zerocopy::Immutable, zerocopy::KnownLayout)]
        #[repr(C)]
        #[non_exhaustive]
        pub struct $name { $($fields)* }
    )*};
}
pub(super) use records;

/// Declares one-byte enums for use in records. The first variant is the default, and a new one
/// goes at the end, because a journal holds their numbers.
macro_rules! choices {
    ($($(#[$doc:meta])* pub enum $name:ident { $($variants:tt)* })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[derive(zerocopy::TryFromBytes, zerocopy::IntoBytes)]
        #[derive(zerocopy::Immutable, zerocopy::KnownLayout)]
        #[repr(u8)]
        #[non_exhaustive]
        pub enum $name { #[default] $($variants)* }
    )*};
}
pub(super) use choices;
