//! Sorts a capture's packets into feed datagrams and TCP connections, and decodes both.

use std::collections::{BTreeMap, BTreeSet};
use std::net::{IpAddr, SocketAddr};
use std::num::NonZeroU16;
use std::ops::ControlFlow;

use etherparse::{NetSlice, SlicedPacket, TcpSlice, TransportSlice};
use lionrock_proto::Timestamp;
use lionrock_proto::omdc::Packet;

use super::decoded::{Decoded, Direction, Origin};
use super::reassembly::Reassembler;
use super::stream::{Visit, well_formed_packet};

/// With this many directions open, one is closed for each new one. No more lines are remembered.
const MAX_FLOWS: usize = 1 << 15;

pub(super) struct Demultiplexer<'a, 'b> {
    streams: BTreeMap<Direction, Reassembler>,
    /// Where feed packets have gone. Other datagrams are taken for another protocol's.
    feed_lines: BTreeSet<SocketAddr>,
    visit: &'a mut Visit<'b>,
}

impl<'a, 'b> Demultiplexer<'a, 'b> {
    pub(super) fn new(visit: &'a mut Visit<'b>) -> Self {
        Self {
            streams: BTreeMap::new(),
            feed_lines: BTreeSet::new(),
            visit,
        }
    }

    /// Skips all but TCP and UDP over IP.
    pub(super) fn take(&mut self, time: Timestamp, packet: &SlicedPacket<'_>) -> ControlFlow<()> {
        let Some(direction) = direction(packet) else {
            return ControlFlow::Continue(());
        };
        let origin = Origin {
            time: Some(time),
            direction: Some(direction),
        };
        match &packet.transport {
            Some(TransportSlice::Udp(udp)) => {
                self.take_datagram(direction.to, origin, udp.payload())
            }
            Some(TransportSlice::Tcp(tcp)) => self.take_segment(direction, origin, tcp),
            _ => ControlFlow::Continue(()),
        }
    }

    /// Decodes what is left of the connections that the capture does not see closed.
    pub(super) fn finish(self) -> ControlFlow<()> {
        for (direction, stream) in self.streams {
            let origin = Origin {
                time: None,
                direction: Some(direction),
            };
            stream.finish(origin, self.visit)?;
        }
        ControlFlow::Continue(())
    }

    fn take_datagram(&mut self, line: SocketAddr, origin: Origin, bytes: &[u8]) -> ControlFlow<()> {
        if let Some(packets) = packets_in(bytes) {
            if self.feed_lines.len() < MAX_FLOWS {
                self.feed_lines.insert(line);
            }
            for packet in &packets {
                for decoded in Decoded::packet(origin, packet) {
                    (self.visit)(decoded)?;
                }
            }
        } else if self.feed_lines.contains(&line) {
            let problem = format!("{} bytes on a line of the feed are no packet", bytes.len());
            (self.visit)(Decoded::problem(origin, problem))?;
        }
        ControlFlow::Continue(())
    }

    fn take_segment(
        &mut self,
        direction: Direction,
        origin: Origin,
        tcp: &TcpSlice<'_>,
    ) -> ControlFlow<()> {
        // A SYN takes up a sequence number of its own.
        let sequence = tcp.sequence_number().wrapping_add(tcp.syn().into());
        if self.streams.len() >= MAX_FLOWS {
            self.streams.pop_first();
        }
        let replaced = if tcp.syn() {
            self.streams.remove(&direction)
        } else {
            None
        };
        self.streams
            .entry(direction)
            .or_insert_with(|| Reassembler::new(sequence))
            .push(sequence, tcp.payload(), origin, self.visit)?;
        if let Some(replaced) = replaced {
            replaced.finish(origin, self.visit)?;
        }
        if (tcp.fin() || tcp.rst())
            && let Some(closed) = self.streams.remove(&direction)
        {
            closed.finish(origin, self.visit)?;
        }
        ControlFlow::Continue(())
    }
}

/// A capture on the sending host sees a batch of packets before segmentation offload has cut it up.
/// All but the last are then of the first one's size.
fn packets_in(datagram: &[u8]) -> Option<Vec<Packet<'_>>> {
    let size = NonZeroU16::new(u16::from_le_bytes(*datagram.first_chunk()?))?;
    let segments = datagram.chunks(size.get().into());
    segments.map(well_formed_packet).collect()
}

fn direction(packet: &SlicedPacket<'_>) -> Option<Direction> {
    let (from_host, to_host): (IpAddr, IpAddr) = match packet.net.as_ref()? {
        NetSlice::Ipv4(ip) => {
            let header = ip.header();
            (
                header.source_addr().into(),
                header.destination_addr().into(),
            )
        }
        NetSlice::Ipv6(ip) => {
            let header = ip.header();
            (
                header.source_addr().into(),
                header.destination_addr().into(),
            )
        }
        _ => return None,
    };
    let (from_port, to_port) = match packet.transport.as_ref()? {
        TransportSlice::Udp(udp) => (udp.source_port(), udp.destination_port()),
        TransportSlice::Tcp(tcp) => (tcp.source_port(), tcp.destination_port()),
        _ => return None,
    };
    Some(Direction {
        from: SocketAddr::new(from_host, from_port),
        to: SocketAddr::new(to_host, to_port),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_batch_that_offload_has_yet_to_cut_gives_each_packet() {
        let heartbeat = |sequence| [[16, 0, 0, 0, sequence, 0, 0, 0], [0; 8]].concat();
        let batch = [heartbeat(7), heartbeat(8)].concat();
        let sequences = |bytes| Some(packets_in(bytes)?.iter().map(|it| it.sequence).collect());
        assert_eq!(sequences(&batch), Some(vec![7, 8]));
        assert_eq!(sequences(&batch[..16]), Some(vec![7]));
        assert_eq!(sequences(&batch[..31]), None);
        assert_eq!(sequences(&[0; 16]), None);
    }
}
