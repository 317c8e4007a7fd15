//! Hints to the processor and the kernel about memory. None of them changes a value.

const CACHE_LINE: usize = 64;

/// Starts to bring an item into the cache, and does not wait for it. It covers two lines at most.
#[inline(always)]
pub(crate) fn prefetch<T>(item: &T) {
    let start = std::ptr::from_ref(item).cast::<u8>();
    prefetch_line(start);
    if size_of::<T>() > align_of::<T>().min(CACHE_LINE) {
        prefetch_line(start.wrapping_add(size_of::<T>().min(2 * CACHE_LINE) - 1));
    }
}

/// An ordinary read would hold up the instructions behind it until the line arrived.
#[cfg(target_arch = "x86_64")]
#[expect(unsafe_code, reason = "the instruction has no safe wrapper")]
#[inline(always)]
fn prefetch_line(address: *const u8) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    // SAFETY: Every x86-64 processor has SSE, and a prefetch cannot fault whatever its address.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(address.cast()) }
}

#[cfg(target_arch = "aarch64")]
#[expect(unsafe_code, reason = "the instruction has no safe wrapper")]
#[inline(always)]
fn prefetch_line(address: *const u8) {
    // SAFETY: A prefetch cannot fault whatever its address, and writes no register or memory.
    unsafe {
        std::arch::asm!(
            "prfm pldl1keep, [{}]",
            in(reg) address,
            options(nostack, readonly, preserves_flags),
        );
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
fn prefetch_line(_: *const u8) {}

/// A table of so many copies of an item, with its memory in place.
pub(crate) fn table<T: Clone>(length: usize, item: T) -> Vec<T> {
    let mut table = empty_table(length);
    table.resize(length, item);
    table
}

/// An empty table with room for so many items. A large one gets huge pages if the kernel has any,
/// since reading it at random would otherwise miss the TLB nearly every time.
pub(crate) fn empty_table<T>(capacity: usize) -> Vec<T> {
    let mut table = Vec::with_capacity(capacity);
    ask_for_huge_pages(table.spare_capacity_mut());
    table
}

#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "madvise is a system call with no safe wrapper")]
fn ask_for_huge_pages<T>(memory: &mut [T]) {
    use rustix::mm::{Advice, madvise};
    const HUGE_PAGE: usize = 2 << 20;

    let start = memory.as_mut_ptr().cast::<u8>();
    let skipped = start.align_offset(HUGE_PAGE);
    let length = size_of_val(memory).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if length > 0 {
        let start = start.wrapping_add(skipped).cast();
        // SAFETY: The range lies within `memory`, and this advice leaves its contents as they are.
        _ = unsafe { madvise(start, length, Advice::LinuxHugepage) };
    }
}

#[cfg(not(target_os = "linux"))]
fn ask_for_huge_pages<T>(_: &mut [T]) {}
