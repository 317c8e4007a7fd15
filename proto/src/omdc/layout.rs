//! Turns one declaration of a message into its struct, decoder, encoder and printer.

/// Each line reads: field, type, the specification's name. After it may come `fill SIZE BYTE` for
/// the filler that follows, and `count LIST TYPE "Name"` for the count of a later list. A struct
/// with `= TYPE "Name"` is a message; one without is an entry of a list.
macro_rules! layouts {
    ($($(#[$doc:meta])* $name:ident $(<$lt:lifetime>)? $(= $number:literal $title:literal)? {
        $($field:ident: $ty:ty = $label:literal
            $(, fill $gap:literal $byte:literal)?
            $(, count $list:ident $count:ident $count_label:literal)?;)*
    })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq)]
        pub struct $name $(<$lt>)? {
            $(#[doc = concat!($label, ".")]
            pub $field: $ty,)*
        }

        impl<'a> $crate::wire::Field<'a> for $name $(<$lt>)? {
            #[inline]
            fn read(input: &mut $crate::wire::Reader<'a>) -> Option<Self> {
                $(let $field = $crate::wire::Field::read(input)?;
                $(input.take($gap)?;)?
                $(input.count = <$count as $crate::wire::Field>::read(input)?.into();)?)*
                Some(Self { $($field,)* })
            }

            #[inline]
            fn size(&self) -> usize {
                0 $(+ $crate::wire::Field::size(&self.$field) $(+ $gap)? $(+ size_of::<$count>())?)*
            }

            #[inline]
            fn write(&self, out: &mut $crate::wire::Writer<'_>) {
                $($crate::wire::Field::write(&self.$field, out);
                $(out.fill($gap, $byte);)?
                $($crate::wire::Field::write(&(self.$list.len() as $count), out);)?)*
            }

            fn show(&self, _: $crate::show::Label, to: &mut $crate::show::Printer<'_>) {
                let label = |name| $crate::show::Label { name, bit: None };
                $($crate::wire::Field::show(&self.$field, label($label), to);
                $(let count = self.$list.len() as $count;
                $crate::wire::Field::show(&count, label($count_label), to);)?)*
            }
        }

        layouts!(@role [$name $(<$lt>)?] $($number $title)?);
    )*};

    (@role [$ty:ty]) => {};
    (@role [$ty:ty] $number:literal $title:literal) => {
        impl<'a> super::Body<'a> for $ty {
            const TYPE: u16 = $number;
            const NAME: &'static str = $title;
        }
    };
}
pub(super) use layouts;
