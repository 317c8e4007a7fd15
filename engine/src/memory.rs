//! Reading and copying memory in the ways that suit the processor.

const CACHE_LINE: usize = 64;

/// Starts to bring an item into the cache, and does not wait for it. It covers two lines at most.
#[inline(always)]
pub(crate) fn prefetch<T>(item: &T) {
    prefetch_at(item);
}

/// As [`prefetch`], for an item of a table. An index past its end does no harm.
#[inline(always)]
pub(crate) fn prefetch_in<T>(table: &[T], index: usize) {
    prefetch_at(table.as_ptr().wrapping_add(index));
}

/// As [`prefetch`], for the item so many further on in a table that is written in order.
#[inline(always)]
pub(crate) fn prefetch_after<T>(item: &T, items: usize) {
    let start = std::ptr::from_ref(item).wrapping_add(items).cast::<u8>();
    for offset in (0..size_of::<T>()).step_by(CACHE_LINE) {
        prefetch_line(start.wrapping_add(offset));
    }
}

#[inline(always)]
fn prefetch_at<T>(item: *const T) {
    let start = item.cast::<u8>();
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

/// `*to = *from`, in whole blocks. The compiler splits an assignment at each field that is read
/// nearby, and a processor stalls when it reads a block that was just written in pieces.
#[inline(always)]
pub(crate) fn copy<T: Copy>(to: &mut T, from: &T) {
    std::slice::from_mut(to).copy_from_slice(std::slice::from_ref(from));
}
