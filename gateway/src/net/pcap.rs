//! Writes traffic as a pcap file, with the Ethernet, IP, TCP and UDP headers made up.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::time::Duration;

use etherparse::{IpHeaders, PacketBuilder, PacketBuilderStep, TcpHeader};
use lionrock_proto::Timestamp;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

const MAGIC_NANOSECONDS: u32 = 0xa1b2_3c4d;
const VERSION_2_4: u32 = 0x0004_0002;
const SNAP_LENGTH: u32 = 65_535;
const ETHERNET: u32 = 1;
const TTL: u8 = 64;

#[derive(Clone, Copy, PartialEq, Eq, Hash, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(super) struct Endpoint {
    pub(super) ip: [u8; 4],
    pub(super) port: u16,
}

/// One direction of some traffic.
#[derive(Clone, Copy, PartialEq, Eq, Hash, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(super) struct Route {
    pub(super) from: Endpoint,
    pub(super) to: Endpoint,
}

impl Route {
    fn reversed(self) -> Self {
        Self {
            from: self.to,
            to: self.from,
        }
    }

    fn ip(self) -> PacketBuilderStep<IpHeaders> {
        PacketBuilder::ethernet2([0; 6], [0; 6]).ipv4(self.from.ip, self.to.ip, TTL)
    }

    fn tcp(self, sequence: u32) -> PacketBuilderStep<TcpHeader> {
        self.ip()
            .tcp(self.from.port, self.to.port, sequence, u16::MAX)
    }
}

pub(super) struct PcapWriter {
    out: BufWriter<File>,
    /// The next TCP sequence number in each direction of each open connection.
    next_sequence: HashMap<Route, u32>,
}

impl PcapWriter {
    pub(super) fn new(file: File) -> io::Result<Self> {
        let mut out = BufWriter::new(file);
        let header = [MAGIC_NANOSECONDS, VERSION_2_4, 0, 0, SNAP_LENGTH, ETHERNET];
        out.write_all(header.map(u32::to_le_bytes).as_flattened())?;
        Ok(Self {
            out,
            next_sequence: HashMap::new(),
        })
    }

    pub(super) fn datagram(
        &mut self,
        time: Timestamp,
        route: Route,
        payload: &[u8],
    ) -> io::Result<()> {
        let mut packet = Vec::new();
        let headers = route.ip().udp(route.from.port, route.to.port);
        headers
            .write(&mut packet, payload)
            .map_err(io::Error::other)?;
        self.write_packet(time, &packet)
    }

    /// A connection's first segment comes behind a handshake.
    pub(super) fn segment(
        &mut self,
        time: Timestamp,
        route: Route,
        payload: &[u8],
    ) -> io::Result<()> {
        let back = route.reversed();
        if !self.next_sequence.contains_key(&route) {
            self.write_tcp(time, route.tcp(0).syn(), &[])?;
            self.write_tcp(time, back.tcp(0).syn().ack(1), &[])?;
            self.next_sequence.insert(route, 1);
            self.next_sequence.insert(back, 1);
        }
        let sequence = self.next_sequence[&route];
        let acknowledged = self.next_sequence[&back];
        self.next_sequence
            .insert(route, sequence.wrapping_add(payload.len() as u32));
        self.write_tcp(time, route.tcp(sequence).ack(acknowledged).psh(), payload)
    }

    /// A connection that carried nothing leaves no packet.
    pub(super) fn close(&mut self, time: Timestamp, route: Route) -> io::Result<()> {
        let acknowledged = self.next_sequence.remove(&route.reversed()).unwrap_or(1);
        match self.next_sequence.remove(&route) {
            Some(sequence) => {
                self.write_tcp(time, route.tcp(sequence).ack(acknowledged).fin(), &[])
            }
            None => Ok(()),
        }
    }

    pub(super) fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    fn write_tcp(
        &mut self,
        time: Timestamp,
        headers: PacketBuilderStep<TcpHeader>,
        payload: &[u8],
    ) -> io::Result<()> {
        let mut packet = Vec::new();
        headers
            .write(&mut packet, payload)
            .map_err(io::Error::other)?;
        self.write_packet(time, &packet)
    }

    fn write_packet(&mut self, time: Timestamp, packet: &[u8]) -> io::Result<()> {
        let time = Duration::from_nanos(time.0);
        let size = packet.len() as u32;
        let header = [time.as_secs() as u32, time.subsec_nanos(), size, size];
        self.out
            .write_all(header.map(u32::to_le_bytes).as_flattened())?;
        self.out.write_all(packet)
    }
}
