//! What `lionrock decode` reads: pcap, pcapng, hex and raw bytes.
#![no_main]

use std::ops::ControlFlow;

use etherparse::{IpNumber, PacketBuilder};
use lionrock_fuzz::{fixtures, write_seeds};

const PCAP_MAGIC: u32 = 0xa1b2_c3d4;
const PCAP_VERSION_2_4: u32 = 0x4_0002;
const SNAP_LENGTH: u32 = 65_535;
const LINK_TYPE_ETHERNET: u32 = 1;

// The types of pcapng's blocks.
const SECTION_HEADER: u32 = 0x0a0d_0d0a;
const INTERFACE_DESCRIPTION: u32 = 1;
const ENHANCED_PACKET: u32 = 6;

libfuzzer_sys::fuzz_target!(init: write_seeds("capture", seeds()), |bytes: &[u8]| run(bytes));

fn run(bytes: &[u8]) {
    _ = lionrock_perf::decode::traffic(bytes, |decoded| {
        _ = decoded.to_string();
        serde_json::to_string(decoded).unwrap();
        ControlFlow::Continue(())
    });
}

fn seeds() -> Vec<Vec<u8>> {
    let mut seeds = Vec::new();
    for (frame, packet) in fixtures("ocgc").into_iter().cycle().zip(fixtures("omdc")) {
        let hex: String = frame.iter().map(|byte| format!("{byte:02x} ")).collect();
        let traffic = traffic(&frame, &packet);
        seeds.extend([
            pcap(&traffic),
            pcapng(&traffic),
            format!("0000 {hex}").into(),
            [frame, packet].concat(),
        ]);
    }
    seeds
}

/// The frame in three segments, of which the last comes early, and the packet in a datagram:
/// mirrored, in fragments and plain.
fn traffic(frame: &[u8], packet: &[u8]) -> Vec<Vec<u8>> {
    let ip = || PacketBuilder::ethernet2([0; 6], [0; 6]).ipv4([127, 0, 0, 1], [127, 0, 0, 1], 1);
    let mut traffic = Vec::new();
    for part in [0..20, 40..frame.len(), 20..40] {
        let mut segment = Vec::new();
        let headers = ip().tcp(1, 2, part.start as u32, 1);
        headers.write(&mut segment, &frame[part]).unwrap();
        traffic.push(segment);
    }
    let mut datagram = Vec::new();
    ip().udp(1, 2).write(&mut datagram, packet).unwrap();
    traffic.push(mirrored(&datagram));
    traffic.extend(fragments(&datagram));
    traffic.push(datagram);
    traffic
}

/// An Ethernet frame inside ERSPAN type I.
fn mirrored(frame: &[u8]) -> Vec<u8> {
    let gre = [&[0, 0, 0x88, 0xbe][..], frame].concat();
    let mut packet = Vec::new();
    let headers = PacketBuilder::ethernet2([0; 6], [0; 6]).ipv4([10, 0, 0, 1], [10, 0, 0, 2], 1);
    headers.write(&mut packet, IpNumber::GRE, &gre).unwrap();
    packet
}

/// An Ethernet frame's IPv4 packet, cut in two after 16 bytes of its payload.
fn fragments(frame: &[u8]) -> [Vec<u8>; 2] {
    const MORE_FRAGMENTS: u16 = 0x2000;
    let (headers, payload) = frame.split_at(34);
    let fragment = |flags_and_offset: u16, part: &[u8]| {
        let mut frame = [headers, part].concat();
        frame[16..18].copy_from_slice(&(20 + part.len() as u16).to_be_bytes());
        frame[20..22].copy_from_slice(&flags_and_offset.to_be_bytes());
        frame
    };
    [
        fragment(MORE_FRAGMENTS, &payload[..16]),
        fragment(2, &payload[16..]),
    ]
}

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

fn pcap(traffic: &[Vec<u8>]) -> Vec<u8> {
    let mut file = words(&[
        PCAP_MAGIC,
        PCAP_VERSION_2_4,
        0,
        0,
        SNAP_LENGTH,
        LINK_TYPE_ETHERNET,
    ]);
    for packet in traffic {
        // The time in two words, then the captured and the original size.
        let size = packet.len() as u32;
        file.extend(words(&[1, 2, size, size]));
        file.extend(packet);
    }
    file
}

fn pcapng(traffic: &[Vec<u8>]) -> Vec<u8> {
    // The byte-order mark, version 1.0, and a length that is not stated.
    let section = words(&[0x1a2b_3c4d, 1, u32::MAX, u32::MAX]);
    // Its one option says that times are in microseconds.
    let interface = words(&[LINK_TYPE_ETHERNET, SNAP_LENGTH, 0x1_0009, 6, 0]);
    let mut file = block(SECTION_HEADER, section);
    file.extend(block(INTERFACE_DESCRIPTION, interface));
    for packet in traffic {
        // The interface's number, and then as in pcap.
        let size = packet.len() as u32;
        let mut body = words(&[0, 1, 2, size, size]);
        body.extend(packet);
        file.extend(block(ENHANCED_PACKET, body));
    }
    file
}

fn block(block_type: u32, mut body: Vec<u8>) -> Vec<u8> {
    body.resize(body.len().next_multiple_of(4), 0);
    let size = body.len() as u32 + 12;
    [words(&[block_type, size]), body, words(&[size])].concat()
}
