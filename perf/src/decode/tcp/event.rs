//! What one direction of a connection yields.

use std::fmt;

use lionrock_proto::Timestamp;

pub(in crate::decode) enum Event<'a> {
    /// The next bytes of the stream.
    Bytes {
        bytes: &'a [u8],
        time: Option<Timestamp>,
    },
    /// The next bytes of the stream are not in the capture.
    Gap(Gap),
    /// Bytes that came after the stream had gone past their place.
    Late {
        sequence: u32,
        bytes: &'a [u8],
        time: Option<Timestamp>,
    },
}

#[derive(Clone, Copy)]
pub(in crate::decode) struct Gap {
    /// Of the first byte that is missing.
    pub(in crate::decode) sequence: u32,
    /// How far that is from the first byte that the capture has, or should have, of the stream.
    pub(super) offset: i64,
    pub(in crate::decode) size: u64,
    /// Whether the bytes were beyond the snap length of a packet that was captured.
    pub(super) is_cut: bool,
    /// Of the packet that showed them to be missing.
    pub(in crate::decode) time: Option<Timestamp>,
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { size, sequence, .. } = self;
        write!(f, "{size} bytes are missing ")?;
        if self.offset >= 0 {
            write!(f, "at offset {} of the stream, ", self.offset)?;
        }
        write!(f, "from TCP sequence number {sequence}: ")?;
        f.write_str(if self.is_cut {
            "the packet was cut short by the capture's snaplen"
        } else {
            "they were not captured"
        })
    }
}
