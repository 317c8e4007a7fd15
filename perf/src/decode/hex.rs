//! Hex as people paste it: plain, with separators, or a dump from xxd, hexdump -C or Wireshark.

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
pub(super) fn parse(text: &str) -> Result<Vec<u8>, String> {
    let (mut digits, mut is_dump, mut row, mut repeats) = (Vec::new(), false, 0..0, false);
    for (line, number) in text.lines().zip(1..) {
        let mut line = line.trim();
        let (first, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        let offset = first.trim_end_matches(':');
        // No frame or packet starts with two zero bytes.
        is_dump |=
            digits.is_empty() && offset.len() >= 4 && offset.bytes().all(|digit| digit == b'0');
        if is_dump && line == "*" {
            repeats = true;
            continue;
        }
        if is_dump {
            if std::mem::take(&mut repeats) {
                let end = usize::from_str_radix(offset, 16)
                    .ok()
                    .filter(|&it| it <= MAX_REPEATED);
                let end = end.filter(|_| !row.is_empty()).ok_or_else(|| {
                    format!(
                        "line {number}: cannot tell which rows the * stands for. Use hexdump -Cv"
                    )
                })?;
                while digits.len() < 2 * end {
                    digits.extend_from_within(row.clone());
                }
            }
            let before_text = if first.ends_with(':') { "  " } else { "   " };
            line = rest
                .trim_start()
                .split('|')
                .next()
                .and_then(|it| it.split(before_text).next())
                .unwrap_or_default();
        }
        let line = line
            .split('#')
            .next()
            .unwrap_or_default()
            .replace("0x", " ")
            .replace("\\x", " ");
        row.start = digits.len();
        for character in line
            .trim_start_matches("hex ")
            .chars()
            .filter(|&it| !it.is_whitespace() && !",:-".contains(it))
        {
            let problem = || {
                format!(
                    "line {number}: {character:?} is not a hex digit. Give a pcap or pcapng capture, or hex"
                )
            };
            digits.push(character.to_digit(16).ok_or_else(problem)? as u8);
        }
        row.end = digits.len();
    }
    match digits.as_chunks() {
        (pairs, []) => Ok(pairs.iter().map(|[high, low]| high << 4 | low).collect()),
        _ => Err(format!(
            "there are {} hex digits, and a byte takes two",
            digits.len()
        )),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
