//! Makes up packets and captures, byte by byte.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

pub(crate) const ETHERNET: u32 = 1;
pub(crate) const TCP: u8 = 6;
pub(crate) const UDP: u8 = 17;
pub(crate) const FIN: u8 = 1;
pub(crate) const SYN: u8 = 2;
pub(crate) const ACK: u8 = 16;

/// 2026-07-08T02:00:00Z. A capture's packets come a second apart from then on.
pub(crate) const START_SECONDS: u32 = 1_783_476_000;

/// A TCP segment from a client's port to the exchange.
pub(crate) fn tcp(port: u16, sequence: u32, flags: u8, payload: &[u8]) -> Vec<u8> {
    let ports = u32::from(port) << 16 | 9410;
    let header = [ports, sequence, 0, 0x5000_ffff | u32::from(flags) << 16, 0];
    [&big_endian(&header), payload].concat()
}

/// The exchange's acknowledgement of all before `sequence`, as an IP packet.
pub(crate) fn acknowledgement(port: u16, sequence: u32) -> Vec<u8> {
    let header = [9410 << 16 | u32::from(port), 1, sequence, 0x5010_ffff, 0];
    let mut packet = ipv4(TCP, &big_endian(&header));
    packet[12..20].rotate_left(4);
    packet
}

pub(crate) fn udp(port: u16, payload: &[u8]) -> Vec<u8> {
    let size = 8 + payload.len() as u32;
    let header = [50_000 << 16 | u32::from(port), size << 16];
    [&big_endian(&header), payload].concat()
}

pub(crate) fn ipv4(protocol: u8, payload: &[u8]) -> Vec<u8> {
    let header = [
        0x4500_0000 | (20 + payload.len() as u32),
        0,
        0x4000_0000 | u32::from(protocol) << 16,
        0xc000_0202,
        0xc000_0201,
    ];
    [&big_endian(&header), payload].concat()
}

pub(crate) fn ipv6(protocol: u8, payload: &[u8]) -> Vec<u8> {
    let size_and_protocol = (payload.len() as u32) << 16 | u32::from(protocol) << 8;
    let header = [0x6000_0000, size_and_protocol, 0, 0, 0, 2, 0, 0, 0, 1];
    [&big_endian(&header), payload].concat()
}

/// IPv4 fragments with 32 bytes each.
pub(crate) fn ipv4_fragments(protocol: u8, payload: &[u8]) -> Vec<Vec<u8>> {
    let fragment = |(index, part): (usize, &[u8])| {
        let more = u16::from(32 * (index + 1) < payload.len());
        let mut packet = ipv4(protocol, part);
        packet[6..8].copy_from_slice(&(more << 13 | (4 * index as u16)).to_be_bytes());
        packet
    };
    payload.chunks(32).enumerate().map(fragment).collect()
}

pub(crate) fn ipv6_fragments(protocol: u8, payload: &[u8]) -> Vec<Vec<u8>> {
    let fragment = |(index, part): (usize, &[u8])| {
        let more = u32::from(32 * (index + 1) < payload.len());
        let header = [u32::from(protocol) << 24 | (32 * index as u32) | more, 7];
        ipv6(44, &[&big_endian(&header), part].concat())
    };
    payload.chunks(32).enumerate().map(fragment).collect()
}

pub(crate) fn ethernet(ether_type: u16, payload: &[u8]) -> Vec<u8> {
    [&[2; 12][..], &ether_type.to_be_bytes(), payload].concat()
}

/// A pcap capture that keeps at most `snap_length` bytes of each frame.
pub(crate) fn pcap(link: u32, snap_length: usize, frames: &[Vec<u8>]) -> Vec<u8> {
    let mut file = little_endian(&[0xa1b2_c3d4, 0x4_0002, 0, 0, snap_length as u32, link]);
    for (frame, second) in frames.iter().zip(START_SECONDS..) {
        let kept = &frame[..frame.len().min(snap_length)];
        let header = [second, 0, kept.len() as u32, frame.len() as u32];
        file.extend(little_endian(&header));
        file.extend(kept);
    }
    file
}

/// A big-endian pcapng capture.
pub(crate) struct PcapNg(pub(crate) Vec<u8>);

impl PcapNg {
    pub(crate) fn new() -> Self {
        // The byte-order mark, version 1.0, and a length that is not stated.
        Self(Vec::new()).block(0x0a0d_0d0a, &[0x1a2b_3c4d, 1 << 16, !0, !0], &[])
    }

    /// `options` are whole words.
    pub(crate) fn interface(self, link: u32, options: &[u32]) -> Self {
        self.block(1, &[link << 16, 0], &big_endian(options))
    }

    pub(crate) fn packet(self, interface: u32, ticks: u64, frame: &[u8]) -> Self {
        let size = frame.len() as u32;
        let header = [interface, (ticks >> 32) as u32, ticks as u32, size, size];
        self.block(6, &header, frame)
    }

    pub(crate) fn block(mut self, block_type: u32, header: &[u32], data: &[u8]) -> Self {
        let mut body = [&big_endian(header), data].concat();
        body.resize(body.len().next_multiple_of(4), 0);
        let size = 12 + body.len() as u32;
        self.0.extend(big_endian(&[block_type, size]));
        self.0.extend(body);
        self.0.extend(size.to_be_bytes());
        self
    }
}

pub(crate) fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn big_endian(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

fn little_endian(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}
