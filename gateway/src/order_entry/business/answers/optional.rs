//! A record's fields that a message may leave out.

/// In a record, zero stands for an absent field.
#[inline]
pub(super) fn if_set<T: Default + PartialEq>(value: T) -> Option<T> {
    (value != T::default()).then_some(value)
}
