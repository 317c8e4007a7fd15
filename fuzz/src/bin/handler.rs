//! The feed handler: packets on both lines, by retransmission and by refresh, into its books.
#![no_main]

use lionrock_fuzz::{fixtures, write_seeds};

// The low bits of the byte before each packet, which say how it came.
const LINE_A: u8 = 0;
const LINE_B: u8 = 1;
const RETRANSMISSION: u8 = 2;
const REFRESH: u8 = 3;
/// The high bits of that byte, for a pause of 100 ms.
const PAUSE: u8 = 10 << 2;

libfuzzer_sys::fuzz_target!(init: write_seeds("handler", seeds()), |bytes: &[u8]| {
    lionrock_perf::feed::fuzzing::receive(bytes);
});

/// Each message four times: on the lines with a gap, then by retransmission and by refresh.
fn seeds() -> impl Iterator<Item = Vec<u8>> {
    fixtures("omdc").into_iter().map(|packet| {
        let arrival = |how: u8, sequence: u32| {
            [&[how], &packet[..4], &sequence.to_le_bytes(), &packet[8..]].concat()
        };
        [
            arrival(LINE_A, 1),
            arrival(LINE_B | PAUSE, 3),
            arrival(RETRANSMISSION, 2),
            arrival(REFRESH, 1),
        ]
        .concat()
    })
}
