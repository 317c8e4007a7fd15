//! Turns one declaration of a message into its struct, decoder, encoder and printer.

/// A bit of a presence map's first eight bytes.
pub(super) const fn mask(bit: u8) -> u64 {
    1 << (63 - bit)
}

/// Each line reads: bit, `required` or `optional`, field, type, the specification's name.
/// A struct with `= TYPE "Name"` is a message; one without is an entry of a repeating block.
macro_rules! layouts {
    ($($(#[$doc:meta])* $name:ident $(<$lt:lifetime>)? $(= $number:literal $title:literal)? {
        $($bit:literal $need:ident $field:ident: $ty:ty = $label:literal,)*
    })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq)]
        pub struct $name $(<$lt>)? {
            $(#[doc = concat!("Bit ", $bit, ", ", $label, ".")]
            pub $field: layouts!(@type $need $ty),)*
        }

        impl<'a> super::body::Layout<'a> for $name $(<$lt>)? {
            const ASSIGNED: u64 = 0 $(| super::layout::mask($bit))*;

            #[inline]
            fn read_fields(
                map: u64,
                input: &mut $crate::wire::Reader<'a>,
            ) -> Result<Self, super::DecodeError> {
                use super::{DecodeError, layout::mask};
                let unassigned = map & !Self::ASSIGNED;
                if unassigned != 0 {
                    return Err(DecodeError::UnassignedBit(unassigned.leading_zeros() as u8));
                }
                $(let $field = match map & mask($bit) {
                    0 => None,
                    _ => Some($crate::wire::Field::read(input).ok_or(DecodeError::WrongLength)?),
                };)*
                Ok(Self { $($field: layouts!(@take $need $field $label),)* })
            }

            #[inline]
            fn map_and_size(&self) -> (u64, usize) {
                let mut map = 0;
                let mut size = 0;
                $(if let Some(value) = layouts!(@get $need self.$field) {
                    map |= super::layout::mask($bit);
                    size += $crate::wire::Field::size(value);
                })*
                (map, size)
            }

            fn size_before(&self, bit: u8) -> usize {
                use $crate::wire::Field;
                let sizes = [$(($bit, layouts!(@get $need self.$field).map(Field::size)),)*];
                let earlier = sizes.into_iter().take_while(|&(own, _)| own < bit);
                earlier.filter_map(|(_, size)| size).sum()
            }

            #[inline]
            fn write_fields(&self, out: &mut $crate::wire::Writer<'_>) {
                $(if let Some(value) = layouts!(@get $need self.$field) {
                    $crate::wire::Field::write(value, out);
                })*
            }

            fn show_fields(&self, to: &mut $crate::show::Printer<'_>) {
                $(if let Some(value) = layouts!(@get $need self.$field) {
                    let label = $crate::show::Label { name: $label, bit: Some($bit) };
                    $crate::wire::Field::show(value, label, to);
                })*
            }
        }

        layouts!(@role [$name $(<$lt>)?] $($number $title)?);
    )*};

    (@type required $ty:ty) => { $ty };
    (@type optional $ty:ty) => { Option<$ty> };
    (@get required $place:expr) => { Some(&$place) };
    (@get optional $place:expr) => { $place.as_ref() };
    (@take required $value:ident $label:literal) => {
        $value.ok_or(super::DecodeError::Missing($label))?
    };
    (@take optional $value:ident $label:literal) => { $value };

    (@role [$ty:ty] $number:literal $title:literal) => {
        impl<'a> super::Body<'a> for $ty {
            const TYPE: u8 = $number;
            const NAME: &'static str = $title;
        }
    };
    (@role [$ty:ty]) => {
        impl<'a> $crate::wire::Field<'a> for $ty {
            fn read(input: &mut $crate::wire::Reader<'a>) -> Option<Self> {
                // An entry's presence map has 16 bits.
                let map = u64::from(u16::from_be_bytes(input.array()?)) << 48;
                super::body::Layout::read_fields(map, input).ok()
            }
            fn size(&self) -> usize {
                let (_, size) = super::body::Layout::map_and_size(self);
                size_of::<u16>() + size
            }
            fn write(&self, out: &mut $crate::wire::Writer<'_>) {
                let (map, _) = super::body::Layout::map_and_size(self);
                out.put(&map.to_be_bytes()[..size_of::<u16>()]);
                super::body::Layout::write_fields(self, out);
            }
            fn show(&self, _: $crate::show::Label, to: &mut $crate::show::Printer<'_>) {
                super::body::Layout::show_fields(self, to);
            }
        }
    };
}
pub(super) use layouts;
