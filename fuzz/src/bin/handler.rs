//! The feed handler: packets on both lines, by retransmission and by refresh, into its books.
#![no_main]

use lionrock_fuzz::{fixtures, sow};

libfuzzer_sys::fuzz_target!(init: sow("handler", seeds()), |bytes: &[u8]| {
    lionrock_perf::feed::fuzzing::receive(bytes);
});

/// Each message four times, with a gap, on a line and then by refresh.
fn seeds() -> impl Iterator<Item = Vec<u8>> {
    fixtures("omdc").into_iter().map(|packet| {
        let step = |(step, number): (u8, u32)| {
            [&[step], &packet[..4], &number.to_le_bytes(), &packet[8..]].concat()
        };
        [(0, 1), (41, 3), (2, 2), (3, 1)].map(step).concat()
    })
}
