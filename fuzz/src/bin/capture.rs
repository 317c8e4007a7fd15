//! What `lionrock decode` reads: pcap, pcapng, hex and raw bytes.
#![no_main]

use std::ops::ControlFlow;

use etherparse::PacketBuilder;
use lionrock_fuzz::{fixtures, sow};

libfuzzer_sys::fuzz_target!(init: sow("capture", seeds()), |bytes: &[u8]| {
    _ = lionrock_perf::decode::traffic(bytes, |decoded| {
        _ = (decoded.to_string(), serde_json::to_string(decoded).unwrap());
        ControlFlow::Continue(())
    });
});

fn seeds() -> Vec<Vec<u8>> {
    let pairs = fixtures("ocgc").into_iter().cycle().zip(fixtures("omdc"));
    let forms = |(frame, packet): (Vec<u8>, Vec<u8>)| {
        let hex: String = frame.iter().map(|byte| format!("{byte:02x} ")).collect();
        let traffic = traffic(&frame, &packet);
        [
            pcap(&traffic),
            pcapng(&traffic),
            format!("0000 {hex}").into(),
            [frame, packet].concat(),
        ]
    };
    pairs.flat_map(forms).collect()
}

/// The frame in three segments, of which the last comes early, and the packet in a datagram.
fn traffic(frame: &[u8], packet: &[u8]) -> Vec<Vec<u8>> {
    let ip = || PacketBuilder::ethernet2([0; 6], [0; 6]).ipv4([127, 0, 0, 1], [127, 0, 0, 1], 1);
    let mut all = vec![Vec::new(); 4];
    for (out, part) in all.iter_mut().zip([0..20, 40..frame.len(), 20..40]) {
        ip().tcp(1, 2, part.start as u32, 1)
            .write(out, &frame[part])
            .unwrap();
    }
    ip().udp(1, 2).write(&mut all[3], packet).unwrap();
    all
}

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

fn pcap(traffic: &[Vec<u8>]) -> Vec<u8> {
    let record = |it: &Vec<u8>| [words(&[1, 2, it.len() as u32, it.len() as u32]), it.clone()];
    let header = words(&[0xa1b2_c3d4, 0x4_0002, 0, 0, 65_535, 1]);
    [header]
        .into_iter()
        .chain(traffic.iter().flat_map(record))
        .flatten()
        .collect()
}

fn pcapng(traffic: &[Vec<u8>]) -> Vec<u8> {
    let block = |kind, mut body: Vec<u8>| {
        body.resize(body.len().next_multiple_of(4), 0);
        let size = body.len() as u32 + 12;
        [words(&[kind, size]), body, words(&[size])].concat()
    };
    let packet = |it: &Vec<u8>| {
        block(
            6,
            [
                words(&[0, 1, 2, it.len() as u32, it.len() as u32]),
                it.clone(),
            ]
            .concat(),
        )
    };
    let section = block(0x0a0d_0d0a, words(&[0x1a2b_3c4d, 1, u32::MAX, u32::MAX]));
    let interface = block(1, words(&[1, 65_535, 0x1_0009, 6, 0]));
    [section, interface]
        .into_iter()
        .chain(traffic.iter().map(packet))
        .flatten()
        .collect()
}
