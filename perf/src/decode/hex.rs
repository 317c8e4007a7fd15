//! Hex as people paste it: plain, with separators, or a dump from xxd, hexdump -C or Wireshark.

use std::ops::Range;

/// How far a dump's `*`, which repeats the row before it, may reach.
const MAX_REPEATED: usize = 1 << 20;

/// The bytes as text, unless they look like traffic itself.
pub(super) fn as_text(bytes: &[u8]) -> Option<String> {
    let utf16 = |units: &[u8], read: fn([u8; 2]) -> u16| {
        char::decode_utf16(units.as_chunks().0.iter().copied().map(read))
            .collect::<Result<String, _>>()
            .ok()
    };
    let text = match bytes {
        [0xff, 0xfe, units @ ..] => utf16(units, u16::from_le_bytes)?,
        [0xfe, 0xff, units @ ..] => utf16(units, u16::from_be_bytes)?,
        _ => String::from_utf8_lossy(bytes)
            .trim_start_matches('\u{feff}')
            .into(),
    };
    (!text.contains('\0')).then_some(text)
}

/// All lines are joined. `#` starts a comment.
#[derive(Default)]
pub(super) struct HexParser {
    digits: Vec<u8>,
    /// How many of the digits have been returned as bytes.
    returned: usize,
    lines: usize,
    /// Whether each line starts with its offset, and may end with its bytes as text.
    is_dump: bool,
    /// Where the last row lies in `digits`.
    last_row: Range<usize>,
    /// Whether a `*` has said that the last row repeats up to the next offset.
    last_row_repeats: bool,
}

impl HexParser {
    /// Takes whole lines, and returns the bytes that they complete.
    pub(super) fn push(&mut self, text: &str) -> Result<Vec<u8>, String> {
        for line in text.lines().flat_map(|line| line.split('\r')) {
            self.lines += 1;
            self.take_line(line.trim())
                .map_err(|problem| format!("line {}: {problem}", self.lines))?;
        }
        let (pairs, _) = self.digits[self.returned..].as_chunks();
        self.returned += 2 * pairs.len();
        Ok(pairs.iter().map(|[high, low]| high << 4 | low).collect())
    }

    pub(super) fn finish(self) -> Result<(), String> {
        match self.digits.len() {
            count if count == self.returned => Ok(()),
            count => Err(format!(
                "there are {count} hex digits, and a byte takes two"
            )),
        }
    }

    fn take_line(&mut self, line: &str) -> Result<(), String> {
        let (first_word, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        let offset = first_word.trim_end_matches(':');
        // No frame or packet starts with two zero bytes.
        if self.digits.is_empty() && offset.len() >= 4 && offset.bytes().all(|it| it == b'0') {
            self.is_dump = true;
        }
        if !self.is_dump {
            return self.take_row(line);
        }
        if line == "*" {
            self.last_row_repeats = true;
            return Ok(());
        }
        if self.last_row_repeats {
            self.last_row_repeats = false;
            self.repeat_last_row(offset)?;
        }
        // Before the text, hexdump puts a bar, xxd two spaces and Wireshark three.
        let is_xxd = first_word.ends_with(':');
        let spaces = if is_xxd { "  " } else { "   " };
        self.take_row(before(before(rest.trim_start(), "|"), spaces))
    }

    fn repeat_last_row(&mut self, end_offset: &str) -> Result<(), String> {
        let end = usize::from_str_radix(end_offset, 16)
            .ok()
            .filter(|&end| end <= MAX_REPEATED && !self.last_row.is_empty())
            .ok_or("cannot tell which rows the * stands for. Use hexdump -Cv")?;
        while self.digits.len() < 2 * end {
            self.digits.extend_from_within(self.last_row.clone());
        }
        Ok(())
    }

    fn take_row(&mut self, row: &str) -> Result<(), String> {
        let row = before(row, "#").replace("0x", " ").replace("\\x", " ");
        let start = self.digits.len();
        for character in row.trim_start_matches("hex ").chars() {
            if character.is_whitespace() || ",:-".contains(character) {
                continue;
            }
            let digit = character.to_digit(16).ok_or_else(|| {
                format!("{character:?} is not a hex digit. Give a pcap or pcapng capture, or hex")
            })?;
            self.digits.push(digit as u8);
        }
        self.last_row = start..self.digits.len();
        Ok(())
    }
}

/// The text up to a separator, or all of it if there is none.
fn before<'a>(text: &'a str, separator: &str) -> &'a str {
    text.split_once(separator).map_or(text, |(head, _)| head)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Vec<u8>, String> {
        let mut parser = HexParser::default();
        let bytes = parser.push(text)?;
        parser.finish()?;
        Ok(bytes)
    }

    #[test]
    fn every_usual_form_gives_the_same_bytes() {
        for text in [
            "023aAB41",
            "02 3a # two\r\n\r\nab:41",
            "0x02, 0x3a, 0xab, 0x41",
            r"\x02\x3a\xab\x41",
            "00000000: 023a ab41    .:.A",
            "00000000  02 3a  ab 41  |.:.A|\n00000004",
            "0000   02 3a   .:\n0002   ab 41   .A",
            "0000   02 3a   .:\r0002   ab 41   .A",
        ] {
            assert_eq!(parse(text), Ok(vec![2, 0x3a, 0xab, 0x41]), "{text}");
        }
        let repeated = "00000000  02 00  |..|\n*\n00000006  41  |A|\n00000007";
        assert_eq!(parse(repeated), Ok(vec![2, 0, 2, 0, 2, 0, 0x41]));
        assert!(
            parse("00000000  02\n*\nffffffffff")
                .unwrap_err()
                .contains("hexdump -Cv")
        );
        assert!(
            parse("02\n3g")
                .unwrap_err()
                .starts_with("line 2: 'g' is not a hex digit")
        );
        assert!(parse("023").unwrap_err().contains("3 hex digits"));
        assert_eq!(as_text(b"\xff\xfe0\x002\x00").unwrap(), "02");
    }
}
