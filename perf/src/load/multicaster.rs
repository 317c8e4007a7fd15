//! Gives an echo the cost of a feed: small multicast packets on loopback, which nobody reads.

use std::io;
use std::net::{Ipv4Addr, SocketAddrV4, UdpSocket};

use socket2::SockRef;

/// No channel has it.
const GROUP: Ipv4Addr = Ipv4Addr::new(239, 1, 255, 1);
/// As long as a packet with one Add Order.
const PACKET: [u8; 48] = [0; 48];

pub(super) struct Multicaster {
    socket: UdpSocket,
    destination: SocketAddrV4,
    sends_per_reply: f64,
    /// The sends that are due, with the fraction of one that is left over.
    due: f64,
}

impl Multicaster {
    pub(super) fn new(sends_per_reply: f64) -> io::Result<Self> {
        let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?;
        SockRef::from(&socket).set_multicast_if_v4(&Ipv4Addr::LOCALHOST)?;
        socket.set_multicast_ttl_v4(0)?;
        let destination = SocketAddrV4::new(GROUP, socket.local_addr()?.port());
        Ok(Self {
            socket,
            destination,
            sends_per_reply,
            due: 0.0,
        })
    }

    /// Replies that went together share their packets, as the exchange's do.
    pub(super) fn follow_replies(&mut self) -> io::Result<()> {
        self.due += self.sends_per_reply;
        while self.due >= 1.0 {
            self.due -= 1.0;
            self.socket.send_to(&PACKET, self.destination)?;
        }
        Ok(())
    }
}
