//! Files as memory. What is copied there survives `kill -9`, with no system call.

use std::fs::File;
use std::io;

use memmap2::{MmapMut, MmapOptions};

/// Maps the start of a file, which has been written already. So a full disk has shown itself as an
/// error, and cannot come as SIGBUS.
#[expect(unsafe_code, reason = "mmap is a system call with no safe wrapper")]
pub(super) fn map(file: &File, length: usize) -> io::Result<MmapMut> {
    // SAFETY: the mapping is sound while nobody else shortens the file, or changes bytes that are
    // used through it. A temporary file has no name, a state folder is locked, and our own threads
    // reach the file through system calls alone.
    unsafe { MmapOptions::new().len(length).map_mut(file) }
}
