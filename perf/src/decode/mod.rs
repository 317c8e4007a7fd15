//! Reads OCG-C and OMD-C traffic field by field, from a capture, from hex or from raw bytes.
//! Passwords are hidden, and bytes that cannot be decoded are never shown.

mod capture;
mod decoded;
mod hex;
mod stream;

use std::io::{BufRead, Read};
use std::ops::ControlFlow;

pub use decoded::Decoded;
use decoded::Place;
use stream::Splitter;

use crate::Error;

/// Text and raw bytes are read whole, up to this size. A capture may have any.
const MAX_TEXT: u64 = 256 << 20;

/// Hands each message in `input` to `visit`, until that breaks. In a capture, connections and
/// datagrams of other protocols are passed over.
pub fn traffic(
    mut input: impl BufRead,
    mut visit: impl FnMut(&Decoded) -> ControlFlow<()>,
) -> Result<(), Error> {
    let mut bytes = Vec::new();
    (&mut input).take(4).read_to_end(&mut bytes)?;
    let (mut wanted, format) = (true, capture::Format::of(&bytes));
    let mut visit = |decoded: Decoded| {
        wanted = wanted && visit(&decoded).is_continue();
        wanted
    };
    if let Some(format) = format {
        return capture::read(format, bytes.chain(input), &mut visit);
    }
    if input.take(MAX_TEXT).read_to_end(&mut bytes)? as u64 == MAX_TEXT {
        return Err(Error::Usage(
            "only a capture may be larger than 256 MiB".into(),
        ));
    }
    if let Some(text) = hex::as_text(&bytes) {
        bytes = hex::parse(&text).map_err(Error::Usage)?;
    }
    let (mut splitter, place) = (Splitter::expecting_messages(), Place::default());
    splitter.push(&bytes, place, &mut visit);
    splitter.finish(place, &mut visit);
    Ok(())
}
