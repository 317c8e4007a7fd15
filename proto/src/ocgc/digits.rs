//! Decimal text of up to eight digits, a word at a time. Every ID on an order's path is one, and a
//! loop over its digits ends at a length that the processor cannot predict.

const ONES: u64 = 0x0101_0101_0101_0101;
const ZEROS: u64 = ONES * b'0' as u64;

/// The digits of a number below 10^8, filled with NULs.
#[inline]
pub(super) fn write(number: u32) -> [u8; 8] {
    // Each step splits every lane into a quotient and a remainder, by multiplying for the division.
    let fours = u64::from(number / 10_000) | u64::from(number % 10_000) << 32;
    let hundreds = ((fours * 10_486) >> 20) & 0x7f_0000_007f;
    let twos = hundreds | (fours - 100 * hundreds) << 16;
    let tens = ((twos * 103) >> 10) & 0x000f_000f_000f_000f;
    let digits = tens | (twos - 10 * tens) << 8;
    let leading_zeros = (digits | 1 << 56).trailing_zeros() / 8;
    ((digits + ZEROS) >> (8 * leading_zeros)).to_le_bytes()
}

/// The number, if these are one to seven digits with no leading zero, and then a NUL.
#[inline]
pub(super) fn read(text: [u8; 8]) -> Option<u32> {
    let word = u64::from_le_bytes(text);
    let values = word ^ ZEROS;
    let not_digits = (((values & (0x7f * ONES)) + 0x76 * ONES) | values) & (0x80 * ONES);
    let count = not_digits.trailing_zeros() as usize / 8;
    if count == 0 || text.get(count) != Some(&0) || text[0] == b'0' {
        return None;
    }
    let digits = values << (64 - 8 * count);
    let twos = (digits * 10 + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
    let fours = (twos * 100 + (twos >> 16)) & 0xffff_0000_ffff;
    Some((fours * 10_000 + (fours >> 32)) as u32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_agree_with_the_standard_library() {
        let edges =
            (0..=8).flat_map(|power| [10_u32.pow(power) - 1, 10_u32.pow(power) % 100_000_000]);
        for number in edges.chain(0..20_000).chain((0..100_000_000).step_by(9973)) {
            let text = write(number);
            assert_eq!(text, format!("{:\0<8}", number.to_string()).as_bytes());
            assert_eq!(
                read(text),
                Some(number).filter(|number| (1..10_000_000).contains(number))
            );
        }
        for byte in (1..=255).filter(|byte: &u8| !byte.is_ascii_digit()) {
            assert_eq!(
                [
                    read([b'7', byte, 0, 0, 0, 0, 0, 0]),
                    read([b'7', 0, byte, b'9', 0, 0, 0, 0])
                ],
                [None, Some(7)]
            );
        }
        assert_eq!(read(*b"07\0\0\0\0\0\0"), None);
    }
}
