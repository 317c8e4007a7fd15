//! Reads OCG-C and OMD-C traffic field by field, from a capture, from hex or from raw bytes.
//! Passwords are hidden, and bytes that cannot be decoded are never shown. Nothing is left out
//! silently: each packet of a capture ends in one of the [`Summary`]'s counts.
//!
//! A packet goes from `capture` (the file) through `network` (links, tunnels, IP) to `transport`,
//! which gives a datagram to `feed_lines` and a segment to `connections`. There `tcp` puts bytes in
//! order, knowing no protocol above it, and `splitter` cuts them into messages.

mod capture;
mod connections;
mod decoded;
mod decoder;
mod feed_lines;
mod fix_log;
mod flow;
mod format;
mod hex;
mod network;
mod output;
mod plain;
mod shape;
mod splitter;
mod summary;
mod tcp;
mod transport;
mod window;

use std::io::BufRead;
use std::ops::ControlFlow;

pub use decoded::Decoded;
pub use decoder::Decoder;
pub use output::Sink;
pub use summary::Summary;

use crate::Error;

/// Hands each message in `input` to `visit`, until that breaks. In a capture, connections and
/// datagrams of other protocols are skipped. A [`Decoder`] counts them, and reads several inputs.
pub fn traffic(
    input: impl BufRead,
    visit: impl FnMut(&Decoded) -> ControlFlow<()>,
) -> Result<(), Error> {
    let mut sink = Visitor(visit);
    let mut decoder = Decoder::new(&mut sink);
    let result = decoder.read(input);
    decoder.finish();
    result
}

struct Visitor<F>(F);

impl<F: FnMut(&Decoded) -> ControlFlow<()>> Sink for Visitor<F> {
    fn show(&mut self, decoded: &Decoded) -> ControlFlow<()> {
        (self.0)(decoded)
    }
}
