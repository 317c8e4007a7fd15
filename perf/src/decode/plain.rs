//! Turns an input that is no capture into bytes as it arrives, whether it is hex, raw, or a
//! log of FIX messages.

use super::fix_log;
use super::hex::{self, HexParser};

/// A larger input is refused. A capture may have any size.
const MAX_SIZE: usize = 256 << 20;

#[derive(Default)]
pub(super) struct PlainParser {
    /// How many bytes have been taken.
    size: usize,
    /// Text that is no whole line yet.
    waiting: Vec<u8>,
    content: Content,
    hex: HexParser,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Content {
    /// There has been no zero byte, which all traffic has, and no whole line.
    #[default]
    Unknown,
    Raw,
    Hex,
    /// Hex in UTF-16, which is read whole.
    WideHex,
    FixLog,
}

impl PlainParser {
    /// Takes more input, and returns the traffic that it completes.
    pub(super) fn push(&mut self, input: &[u8]) -> Result<Vec<u8>, String> {
        self.size += input.len();
        if self.size > MAX_SIZE {
            return Err("only a capture may be larger than 256 MiB".into());
        }
        let last_line_end = input.iter().rposition(|&byte| byte == b'\n');
        let lines_size = last_line_end.map(|index| self.waiting.len() + index + 1);
        self.waiting.extend_from_slice(input);
        if self.content == Content::Unknown {
            self.content = match self.waiting[..] {
                [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => Content::WideHex,
                _ if input.contains(&0) => Content::Raw,
                _ if lines_size.is_some() && fix_log::is_log(&self.waiting) => Content::FixLog,
                _ if lines_size.is_some() => Content::Hex,
                _ => Content::Unknown,
            };
        }
        match (self.content, lines_size) {
            (Content::Raw, _) => Ok(std::mem::take(&mut self.waiting)),
            (Content::Hex, Some(size)) => {
                let lines = String::from_utf8_lossy(&self.waiting[..size]);
                let bytes = self.hex.push(lines.trim_start_matches('\u{feff}'))?;
                self.waiting.drain(..size);
                Ok(bytes)
            }
            (Content::FixLog, Some(size)) => {
                Ok(fix_log::messages(self.waiting.drain(..size).as_slice()))
            }
            (Content::Unknown | Content::Hex | Content::WideHex | Content::FixLog, _) => {
                Ok(Vec::new())
            }
        }
    }

    /// Returns the rest of the traffic.
    pub(super) fn finish(mut self) -> Result<Vec<u8>, String> {
        let is_undecided = self.content == Content::Unknown;
        if self.content == Content::FixLog || (is_undecided && fix_log::is_log(&self.waiting)) {
            return Ok(fix_log::messages(&self.waiting));
        }
        let Some(text) = hex::as_text(&self.waiting) else {
            return Ok(self.waiting);
        };
        let bytes = self.hex.push(&text)?;
        self.hex.finish()?;
        Ok(bytes)
    }
}
