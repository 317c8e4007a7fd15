//! Receives the OMD-C feed.

mod reference;

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, SocketAddrV4};

use lionrock_proto::omdc::{Message, Packet};
use mio::net::UdpSocket;
use socket2::{Domain, Socket, Type};

use crate::Error;
pub(crate) use reference::{Listed, learn};

/// The kernel grants up to `net.core.rmem_max`.
const RECEIVE_BUFFER: usize = 8 << 20;

/// One line of one channel.
pub(crate) struct Line {
    pub(crate) socket: UdpSocket,
    /// The number of the next message, once a packet has shown it.
    next: Option<u32>,
    /// How many times messages were missed or could not be read.
    pub(crate) gaps: u64,
    pub(crate) messages: u64,
}

impl Line {
    pub(crate) fn join(group: SocketAddrV4, interface: Ipv4Addr) -> Result<Self, Error> {
        let join = || {
            let socket = Socket::new(Domain::IPV4, Type::DGRAM.nonblocking(), None)?;
            socket.set_reuse_address(true)?;
            socket.set_recv_buffer_size(RECEIVE_BUFFER)?;
            // Channels share ports, so binding the group is what keeps them apart.
            socket.bind(&group.into())?;
            socket.join_multicast_v4(group.ip(), &interface)?;
            Ok(UdpSocket::from_std(socket.into()))
        };
        let socket = join().map_err(|cause: io::Error| {
            Error::Feed(format!("cannot join the feed at {group} on {interface}: {cause}"))
        })?;
        Ok(Self { socket, next: None, gaps: 0, messages: 0 })
    }

    /// Hands the next packet's messages to `receive`, and returns false if there was no packet.
    #[inline]
    pub(crate) fn read(&mut self, receive: impl FnMut(&Message<'_>)) -> io::Result<bool> {
        let mut buffer = [0; 1500];
        match self.socket.recv(&mut buffer) {
            Ok(size) => self.take(&buffer[..size], receive),
            Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(false),
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
        Ok(true)
    }

    #[inline]
    fn take(&mut self, bytes: &[u8], mut receive: impl FnMut(&Message<'_>)) {
        let Ok(packet) = Packet::parse(bytes) else {
            self.gaps += 1;
            return;
        };
        if packet.count == 0 {
            // A heartbeat has the last number sent, but 1 both before and after the first message.
            if packet.sequence > 1 {
                self.expect(packet.sequence.wrapping_add(1));
            }
            return;
        }
        for (offset, message) in (0..).zip(packet.messages()) {
            if let Ok(Message::SequenceReset(reset)) = message {
                self.next = Some(reset.new_seq_no);
                return;
            }
            let number = packet.sequence.wrapping_add(offset);
            self.expect(number);
            self.next = Some(number.wrapping_add(1));
            self.messages += 1;
            match &message {
                Ok(message) => receive(message),
                Err(_) => self.gaps += 1,
            }
        }
    }

    #[inline]
    fn expect(&mut self, number: u32) {
        self.gaps += u64::from(self.next.replace(number).is_some_and(|next| next != number));
    }
}

#[cfg(test)]
mod tests {
    use lionrock_proto::Timestamp;
    use lionrock_proto::omdc::{DeleteOrder, PacketBuilder};

    use super::*;

    #[test]
    fn a_gap_shows_in_the_next_packet_or_heartbeat_and_counts_once() {
        let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0).into()).unwrap();
        let mut line = Line { socket, next: None, gaps: 0, messages: 0 };
        let gaps = [(1, 0), (5, 2), (7, 1), (7, 0), (9, 3), (12, 1), (14, 0), (14, 0), (15, 1)]
            .map(|(first, count)| {
                let mut packet = PacketBuilder::new();
                assert!((0..count).all(|_| packet.push(&DeleteOrder::default())));
                line.take(packet.finish(first, Timestamp(0)), |_| {});
                line.gaps
            });
        assert_eq!((gaps, line.messages), ([0, 0, 0, 0, 1, 1, 2, 2, 2], 8));
    }
}
