//! Reads OCG-C and OMD-C traffic field by field, from a capture, from hex or from raw bytes.
//! Passwords are hidden, and bytes that cannot be decoded are never shown.

mod capture;
mod decoded;
mod demultiplexer;
mod hex;
mod reassembly;
mod stream;

use std::io::{BufRead, Read};
use std::ops::ControlFlow;

pub use decoded::Decoded;
use decoded::Origin;
use stream::Splitter;

use crate::Error;

/// Text and raw bytes are read whole, up to this size. A capture may have any.
const MAX_TEXT_SIZE: u64 = 256 << 20;

/// Hands each message in `input` to `visit`, until that breaks. In a capture, connections and
/// datagrams of other protocols are skipped.
pub fn traffic(
    mut input: impl BufRead,
    mut visit: impl FnMut(&Decoded) -> ControlFlow<()>,
) -> Result<(), Error> {
    let mut bytes = Vec::new();
    (&mut input)
        .take(capture::MAGIC_SIZE)
        .read_to_end(&mut bytes)?;
    // Once the caller has broken off, it hears nothing of the streams that are still finished.
    let mut last_answer = ControlFlow::Continue(());
    let mut visit = |decoded: Decoded| {
        if last_answer.is_continue() {
            last_answer = visit(&decoded);
        }
        last_answer
    };
    if let Some(format) = capture::Format::of(&bytes) {
        return capture::read(format, bytes.chain(input), &mut visit);
    }
    let size = input.take(MAX_TEXT_SIZE).read_to_end(&mut bytes)?;
    if size as u64 == MAX_TEXT_SIZE {
        return Err(Error::Usage(
            "only a capture may be larger than 256 MiB".into(),
        ));
    }
    if let Some(text) = hex::as_text(&bytes) {
        bytes = hex::parse(&text).map_err(Error::Usage)?;
    }
    let mut splitter = Splitter::expecting_messages();
    _ = splitter.push(&bytes, Origin::default(), &mut visit);
    _ = splitter.finish(Origin::default(), &mut visit);
    Ok(())
}
