//! Tells what an input is from its first bytes.

use super::capture;

/// The first bytes that tell a format.
pub(super) const MAGIC_SIZE: usize = 4;

pub(super) enum Format {
    Capture,
    Gzip,
    /// One that is known and not read, with what to do about it.
    Unsupported(String),
    /// Hex or raw bytes.
    Plain,
}

impl Format {
    pub(super) fn of(bytes: &[u8]) -> Self {
        let packed = |name: &str| {
            Self::Unsupported(format!(
                "it is compressed with {name}, and only gzip is read. Unpack it first"
            ))
        };
        let foreign = |name: &str| {
            Self::Unsupported(format!(
                "it is a capture in the {name} format. Convert it with `editcap -F pcapng`"
            ))
        };
        match bytes {
            _ if capture::starts_file(bytes) => Self::Capture,
            [0x1f, 0x8b, ..] => Self::Gzip,
            [0x28, 0xb5, 0x2f, 0xfd, ..] => packed("zstd"),
            [0x04, 0x22, 0x4d, 0x18, ..] => packed("lz4"),
            [0xfd, b'7', b'z', b'X', ..] => packed("xz"),
            [b'B', b'Z', b'h', ..] => packed("bzip2"),
            [b'P', b'K', 3, 4, ..] => packed("zip"),
            [b'7', b'z', 0xbc, 0xaf, ..] => packed("7-Zip"),
            [0x34, 0xcd, 0xb2, 0xa1, ..] | [0xa1, 0xb2, 0xcd, 0x34, ..] => foreign("modified pcap"),
            [b's', b'n', b'o', b'o', ..] => foreign("snoop"),
            [b'G', b'M', b'B', b'U', ..] => foreign("Network Monitor"),
            _ if is_tar(bytes) => Self::Unsupported("it is a tar archive. Unpack it first".into()),
            _ => Self::Plain,
        }
    }
}

fn is_tar(bytes: &[u8]) -> bool {
    const MAGIC_AT: usize = 257;
    bytes
        .get(MAGIC_AT..)
        .is_some_and(|rest| rest.starts_with(b"ustar"))
}
