//! Vectors for the large tables, which get huge pages where the kernel has any.
//!
//! The tables are read at random. With small pages most such reads miss the TLB, which even a
//! prefetch has to wait for.

use std::alloc::Layout;
use std::ptr::NonNull;

use allocator_api2::alloc::{AllocError, Allocator, Global};

const HUGE_PAGE: usize = 2 << 20;
/// A smaller table is not worth a page of its own.
const MIN_HUGE_TABLE: usize = HUGE_PAGE / 4;

pub(crate) type Table<T> = allocator_api2::vec::Vec<T, HugePages>;

/// So many copies of an item.
pub(crate) fn filled<T: Clone>(length: usize, item: T) -> Table<T> {
    let mut table = with_capacity(length);
    table.resize(length, item);
    table
}

/// An empty table, with memory in place for so many items.
pub(crate) fn warmed<T: Clone>(capacity: usize, item: T) -> Table<T> {
    let mut table = filled(capacity, item);
    table.clear();
    table
}

pub(crate) fn with_capacity<T>(capacity: usize) -> Table<T> {
    Table::with_capacity_in(capacity, HugePages)
}

/// The global allocator, with a large block widened to whole huge pages.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HugePages;

fn widened(layout: Layout) -> Layout {
    match layout.align_to(HUGE_PAGE) {
        Ok(aligned) if layout.size() >= MIN_HUGE_TABLE => aligned.pad_to_align(),
        _ => layout,
    }
}

#[expect(unsafe_code, reason = "only an allocator can align a vector's memory")]
// SAFETY: Every block is `Global`'s, with at least the size and the alignment that were asked for.
unsafe impl Allocator for HugePages {
    fn allocate(&self, layout: Layout) -> Result<NonNull<[u8]>, AllocError> {
        let wide = widened(layout);
        let start = Global.allocate(wide)?.cast::<u8>();
        #[cfg(target_os = "linux")]
        if wide.align() == HUGE_PAGE {
            use rustix::mm::{Advice, madvise};
            // SAFETY: The range is the block, and this advice leaves its contents as they are.
            _ = unsafe { madvise(start.as_ptr().cast(), wide.size(), Advice::LinuxHugepage) };
        }
        // Reporting no more than was asked for means that `deallocate` gets the same layout.
        Ok(NonNull::slice_from_raw_parts(start, layout.size()))
    }

    unsafe fn deallocate(&self, start: NonNull<u8>, layout: Layout) {
        // SAFETY: `allocate` took this block from `Global` with this same widened layout.
        unsafe { Global.deallocate(start, widened(layout)) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_keeps_its_items_as_it_grows_onto_a_huge_page() {
        let mut table = with_capacity(0);
        for item in 0..200_000_u32 {
            table.push(item);
        }
        assert!(table.iter().copied().eq(0..200_000));
        assert_eq!(table.as_ptr().addr() % HUGE_PAGE, 0);
    }
}
