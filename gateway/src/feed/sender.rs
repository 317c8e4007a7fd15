//! Sends packets on both lines, once their numbers are on record.

use std::io;
use std::net::{Ipv4Addr, SocketAddrV4, UdpSocket};
use std::time::{Duration, Instant};

use lionrock_proto::Timestamp;
use lionrock_proto::omdc::{self, ChannelMap, PacketBuilder};
use socket2::{Domain, Socket, Type};

use super::channel::Channel;
use super::impairment::Impairment;
use crate::Error;
use crate::capture::Tap;
use crate::config::FeedConfig;
use crate::journal::{FeedNumbers, NumbersFile, Syncer};
use crate::log::{Log, Note};

/// How often a failure to send is logged.
const COMPLAINT_PAUSE: Duration = Duration::from_secs(10);

pub(super) struct Sender {
    /// It blocks, so a slow network holds the feed back and loses nothing.
    socket: UdpSocket,
    source: SocketAddrV4,
    /// How long a channel stays silent before a heartbeat.
    pub(super) heartbeat: Duration,
    /// The time of the current poll.
    pub(super) now: Instant,
    /// Each queued packet's channel, and its end in `bytes`.
    queue: Vec<(omdc::Channel, usize)>,
    /// Each queued packet behind its channel's ID.
    bytes: Vec<u8>,
    pub(super) numbers: FeedNumbers,
    /// Where they are recorded, if there is a state folder.
    pub(super) journal: Option<(NumbersFile, Syncer)>,
    next_complaint: Instant,
    pub(super) impairment: Impairment,
    /// Messages and packets so far.
    pub(super) sent: [u64; 2],
    tap: Tap,
    log: Log,
}

impl Sender {
    pub(super) fn open(config: &FeedConfig, tap: Tap, log: Log) -> Result<Self, Error> {
        let failed = |cause| Error::Feed { interface: config.interface, cause };
        let socket = multicast_socket(config).map_err(failed)?;
        let source =
            SocketAddrV4::new(config.interface, socket.local_addr().map_err(failed)?.port());
        let (now, numbers) = (Instant::now(), FeedNumbers::default());
        Ok(Self {
            socket,
            source,
            now,
            heartbeat: Duration::from_millis(config.heartbeat_ms.get().into()),
            queue: Vec::new(),
            bytes: Vec::new(),
            numbers,
            journal: None,
            next_complaint: now,
            impairment: Impairment::default(),
            sent: [0; 2],
            tap,
            log,
        })
    }

    #[inline]
    pub(super) fn queue(
        &mut self,
        lines: &omdc::Channel,
        packet: &mut PacketBuilder,
        sequence: u32,
    ) {
        self.bytes.extend_from_slice(&lines.id.to_le_bytes());
        self.bytes.extend_from_slice(packet.finish(sequence, Timestamp::now()));
        self.queue.push((*lines, self.bytes.len()));
        self.sent = [self.sent[0] + u64::from(packet.count()), self.sent[1] + 1];
    }

    /// The queued packets, each behind its channel's ID.
    #[inline]
    pub(super) fn queued(&self) -> &[u8] {
        &self.bytes
    }

    /// Records every channel's number, then sends each queued packet on line A and on line B.
    #[inline]
    pub(super) fn transmit<'a>(&mut self, channels: impl Iterator<Item = &'a Channel>) {
        if let Some((file, syncer)) = self.journal.as_mut().filter(|_| !self.queue.is_empty()) {
            self.numbers.channels.clear();
            self.numbers.channels.extend(channels.map(Channel::numbers));
            file.write(&self.numbers);
            if !syncer.may_send() {
                return self.discard();
            }
        }
        let mut send = |line, packet: &[u8]| {
            self.tap.datagram(self.source, line, packet);
            let sent = rustix::io::retry_on_intr(|| {
                rustix::net::sendto(&self.socket, packet, rustix::net::SendFlags::empty(), &line)
            });
            if let (Err(cause), true) = (sent, self.now >= self.next_complaint) {
                self.next_complaint = self.now + COMPLAINT_PAUSE;
                self.log.note(Note::CannotPublish(cause.into()));
            }
        };
        self.impairment.release(self.now, &mut send);
        let mut start = 0;
        for &(lines, end) in &self.queue {
            let packet = &self.bytes[start + size_of::<u16>()..end];
            if self.impairment.is_idle() {
                [lines.line_a, lines.line_b].into_iter().for_each(|line| send(line, packet));
            } else {
                self.impairment.pass(&lines, packet, (self.now, &self.log), &mut send);
            }
            start = end;
        }
        self.discard();
    }

    #[inline]
    pub(super) fn discard(&mut self) {
        self.queue.clear();
        self.bytes.clear();
    }
}

fn multicast_socket(config: &FeedConfig) -> io::Result<UdpSocket> {
    let [socket, probe] = [(); 2].map(|()| Socket::new(Domain::IPV4, Type::DGRAM, None));
    let (socket, probe) = (socket?, probe?);
    socket.bind(&SocketAddrV4::new(config.interface, 0).into())?;
    socket.set_multicast_if_v4(&config.interface)?;
    socket.set_multicast_ttl_v4(config.ttl.into())?;
    // Asks for a route without sending anything, so that a dead interface shows at once.
    probe.set_multicast_if_v4(&config.interface)?;
    probe.connect(
        &SocketAddrV4::new(Ipv4Addr::new(239, 1, 1, 1), ChannelMap::PRODUCTION_PORT).into(),
    )?;
    Ok(socket.into())
}

/// Finds a run of free ports. No other exchange picks them while the sockets are held.
pub(super) fn reserve_ports() -> io::Result<(u16, Vec<UdpSocket>)> {
    let bind = |port| UdpSocket::bind((Ipv4Addr::LOCALHOST, port));
    for _ in 0..100 {
        let first = bind(0)?;
        let port = first.local_addr()?.port();
        let rest = (1..ChannelMap::PORTS).map(|offset| bind(port.checked_add(offset)?).ok());
        if let Some(sockets) = rest.chain([Some(first)]).collect() {
            return Ok((port, sockets));
        }
    }
    Err(io::Error::other("no run of free ports was found"))
}

/// Spaces out packets that nobody is waiting for, so that an ordinary socket buffer takes them.
pub(super) struct Pace {
    interval: Duration,
    due: Instant,
}

impl Pace {
    /// After a delay at most this many packets go out together.
    const MAX_BURST: u32 = 24;

    pub(super) fn new(config: &FeedConfig) -> Self {
        Self {
            interval: Duration::from_secs(1) / config.packets_per_second.get(),
            due: Instant::now(),
        }
    }

    /// Whether a packet may go now. If so, it is counted.
    #[inline]
    pub(super) fn allows(&mut self, now: Instant) -> bool {
        let allowed = now >= self.due;
        if allowed {
            self.due = (self.due + self.interval * (Self::MAX_BURST + 1)).max(now)
                - self.interval * Self::MAX_BURST;
        }
        allowed
    }
}
