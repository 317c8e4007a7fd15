//! Tables with an entry for each security, found without hashing.

use std::ops::{Index, IndexMut};

use lionrock_proto::{Security, SecurityCode};

/// A security's position in the feed's list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SecurityIndex(u32);

impl SecurityIndex {
    /// Stands for a code that is not listed.
    pub(crate) const NONE: Self = Self(u32::MAX);

    #[inline]
    pub(super) fn get(self) -> usize {
        self.0 as usize
    }
}

/// The index of each stock code.
pub(super) struct IndexByCode(Vec<SecurityIndex>);

impl IndexByCode {
    /// `securities` are in ascending order of code.
    pub(super) fn new(securities: &[Security]) -> Self {
        let codes = securities.last().map_or(0, |last| last.code.0 as usize + 1);
        let mut indices = vec![SecurityIndex::NONE; codes];
        for (position, security) in (0..).zip(securities) {
            indices[security.code.0 as usize] = SecurityIndex(position);
        }
        Self(indices)
    }

    #[inline]
    pub(super) fn get(&self, code: SecurityCode) -> Option<SecurityIndex> {
        let index = *self.0.get(code.0 as usize)?;
        (index != SecurityIndex::NONE).then_some(index)
    }
}

pub(crate) struct PerSecurity<T>(Vec<T>);

impl<T> PerSecurity<T> {
    pub(crate) fn new(securities: &[Security], entry: impl FnMut(&Security) -> T) -> Self {
        Self(securities.iter().map(entry).collect())
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter()
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.0.iter_mut()
    }

    pub(super) fn indices(&self) -> impl Iterator<Item = SecurityIndex> + use<T> {
        (0..self.0.len() as u32).map(SecurityIndex)
    }
}

impl<T: Default> PerSecurity<T> {
    pub(crate) fn with_defaults(securities: &[Security]) -> Self {
        Self::new(securities, |_| T::default())
    }

    pub(crate) fn reset(&mut self) {
        self.0.fill_with(T::default);
    }
}

impl<T> Index<SecurityIndex> for PerSecurity<T> {
    type Output = T;

    #[inline]
    fn index(&self, index: SecurityIndex) -> &T {
        &self.0[index.get()]
    }
}

impl<T> IndexMut<SecurityIndex> for PerSecurity<T> {
    #[inline]
    fn index_mut(&mut self, index: SecurityIndex) -> &mut T {
        &mut self.0[index.get()]
    }
}
