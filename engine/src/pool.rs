//! Items of one type, addressed by number and reused most recently freed first.

use std::ops::{Index, IndexMut};

use crate::memory;
use crate::table::{self, Table};

/// The number of no item.
pub(crate) const NONE: u32 = u32::MAX;

/// Allocates only when more items are in use than ever before, and then by doubling.
#[derive(Clone, Debug)]
pub(crate) struct Pool<T> {
    items: Table<T>,
    free: Vec<u32>,
    blank: T,
}

impl<T: Copy> Pool<T> {
    /// A pool whose first `warm` items are already in memory.
    pub(crate) fn new(warm: u32, blank: T) -> Self {
        Self {
            items: table::filled(warm as usize, blank),
            free: (0..warm).rev().collect(),
            blank,
        }
    }

    /// An item that is blank, or as it was when it was released.
    #[inline]
    pub(crate) fn take(&mut self) -> u32 {
        self.free.pop().unwrap_or_else(|| self.grow())
    }

    #[inline]
    pub(crate) fn release(&mut self, index: u32) {
        self.free.push(index);
    }

    pub(crate) fn in_use(&self) -> usize {
        self.items.len() - self.free.len()
    }

    #[inline]
    pub(crate) fn get(&self, index: u32) -> Option<&T> {
        self.items.get(index as usize)
    }

    /// Starts to read an item, if there is one.
    #[inline(always)]
    pub(crate) fn prefetch(&self, index: u32) {
        memory::prefetch_in(&self.items, index as usize);
    }

    #[cold]
    fn grow(&mut self) -> u32 {
        let index = u32::try_from(self.items.len())
            .ok()
            .filter(|&index| index != NONE);
        self.items.push(self.blank);
        self.free.reserve(self.items.capacity());
        index.expect("a pool holds fewer than 2^32 items")
    }
}

impl<T> Index<u32> for Pool<T> {
    type Output = T;

    #[inline]
    fn index(&self, index: u32) -> &T {
        &self.items[index as usize]
    }
}

impl<T> IndexMut<u32> for Pool<T> {
    #[inline]
    fn index_mut(&mut self, index: u32) -> &mut T {
        &mut self.items[index as usize]
    }
}
