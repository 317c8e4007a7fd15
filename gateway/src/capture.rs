//! Writes the exchange's traffic as a pcap file, with the IP, TCP and UDP headers made up.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::net::{SocketAddr, SocketAddrV4};
use std::path::Path;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use etherparse::PacketBuilder;
use lionrock_proto::Timestamp;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use crate::Error;
use crate::log::{Log, Note};
use crate::pipe::Pipe;

const DATAGRAM: u8 = 0;
const SEGMENT: u8 = 1;
const CLOSE: u8 = 2;
/// Stands where the pipe was full.
const LOSS: u8 = 3;
/// The most that one made-up segment carries.
const MAX_SEGMENT: usize = 32_000;
const TTL: u8 = 64;

#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C, packed)]
struct Head {
    time: Timestamp,
    ends: [End; 2],
    length: u16,
    kind: u8,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct End {
    ip: [u8; 4],
    port: u16,
}

/// Where traffic is copied to, if anywhere.
#[derive(Clone, Default)]
pub(crate) struct Tap(Option<Pipe>);

impl Tap {
    /// The thread ends once every clone of the tap has been dropped.
    pub(crate) fn start(path: &Path, log: Log) -> Result<(Self, JoinHandle<()>), Error> {
        let file = File::create(path)
            .map_err(|cause| Error::file(path, format!("cannot write the capture: {cause}")))?;
        let (pipe, out) = (Pipe::default(), BufWriter::new(file));
        let tap = Self(Some(pipe.clone()));
        let thread = thread::Builder::new()
            .name("capture".into())
            .spawn(move || {
                if let Err(cause) = (Capture {
                    out,
                    sent: HashMap::new(),
                })
                .run(&pipe, &log)
                {
                    log.note(Note::CannotCapture(cause));
                }
            })?;
        Ok((tap, thread))
    }

    #[inline]
    pub(crate) fn datagram(&self, from: SocketAddrV4, to: SocketAddrV4, bytes: &[u8]) {
        self.copy(DATAGRAM, [from.into(), to.into()], bytes);
    }

    /// Bytes of a connection, from the first address to the second.
    #[inline]
    pub(crate) fn segment(&self, ends: [SocketAddr; 2], bytes: &[u8]) {
        if self.0.is_some() {
            bytes
                .chunks(MAX_SEGMENT)
                .for_each(|part| self.copy(SEGMENT, ends, part));
        }
    }

    pub(crate) fn close(&self, ends: [SocketAddr; 2]) {
        self.copy(CLOSE, ends, &[]);
    }

    #[inline]
    fn copy(&self, kind: u8, ends: [SocketAddr; 2], bytes: &[u8]) {
        let (Some(pipe), [SocketAddr::V4(from), SocketAddr::V4(to)]) = (&self.0, ends) else {
            return;
        };
        let ends = [from, to].map(|it| End {
            ip: it.ip().octets(),
            port: it.port(),
        });
        let head = Head {
            time: Timestamp::now(),
            ends,
            length: bytes.len() as u16,
            kind,
        };
        pipe.write(|waiting| {
            if waiting.len() < Pipe::CAPACITY {
                waiting.extend_from_slice(head.as_bytes());
                waiting.extend_from_slice(bytes);
                if waiting.len() >= Pipe::CAPACITY {
                    waiting.extend_from_slice(
                        Head {
                            kind: LOSS,
                            length: 0,
                            ..head
                        }
                        .as_bytes(),
                    );
                }
            }
        });
    }
}

struct Capture {
    out: BufWriter<File>,
    /// The next TCP sequence number in each direction of each open connection.
    sent: HashMap<[End; 2], u32>,
}

impl Capture {
    fn run(mut self, pipe: &Pipe, log: &Log) -> io::Result<()> {
        // Version 2.4 with times in nanoseconds; any size of packet; Ethernet.
        self.out.write_all(
            [0xa1b2_3c4d_u32, 0x0004_0002, 0, 0, 65_535, 1]
                .map(u32::to_le_bytes)
                .as_flattened(),
        )?;
        let (mut bytes, mut open) = (Vec::new(), true);
        while open {
            thread::sleep(Duration::from_millis(10));
            open = pipe.read(&mut bytes);
            let mut rest = &bytes[..];
            while let Ok((head, after)) = Head::read_from_prefix(rest) {
                let payload;
                (payload, rest) = after.split_at(head.length.into());
                match head.kind {
                    LOSS => {
                        let cause = format!("the disk fell {} MiB behind", Pipe::CAPACITY >> 20);
                        log.note(Note::CannotCapture(io::Error::other(cause)));
                    }
                    _ => self.write(&head, payload)?,
                }
            }
            self.out.flush()?;
        }
        Ok(())
    }

    fn write(&mut self, head: &Head, payload: &[u8]) -> io::Result<()> {
        let ends @ [from, to] = head.ends;
        let ip = |[from, to]: [End; 2]| {
            PacketBuilder::ethernet2([0; 6], [0; 6]).ipv4(from.ip, to.ip, TTL)
        };
        let tcp = |ends @ [from, to]: [End; 2], number| {
            ip(ends).tcp(from.port, to.port, number, u16::MAX)
        };
        let mut packets = vec![Vec::new()];
        let written = match head.kind {
            DATAGRAM => ip(ends)
                .udp(from.port, to.port)
                .write(&mut packets[0], payload),
            CLOSE => {
                let [Some(own), other] = [ends, [to, from]].map(|it| self.sent.remove(&it)) else {
                    return Ok(());
                };
                tcp(ends, own)
                    .ack(other.unwrap_or(1))
                    .fin()
                    .write(&mut packets[0], &[])
            }
            _ => {
                if !self.sent.contains_key(&ends) {
                    packets.resize(3, Vec::new());
                    tcp(ends, 0)
                        .syn()
                        .write(&mut packets[0], &[])
                        .map_err(io::Error::other)?;
                    tcp([to, from], 0)
                        .syn()
                        .ack(1)
                        .write(&mut packets[1], &[])
                        .map_err(io::Error::other)?;
                    self.sent.extend([(ends, 1), ([to, from], 1)]);
                }
                let (number, acknowledged) = (self.sent[&ends], self.sent[&[to, from]]);
                self.sent
                    .insert(ends, number.wrapping_add(payload.len() as u32));
                let last = packets.len() - 1;
                tcp(ends, number)
                    .ack(acknowledged)
                    .psh()
                    .write(&mut packets[last], payload)
            }
        };
        written.map_err(io::Error::other)?;
        let time = Duration::from_nanos(head.time.0);
        for packet in packets {
            let header = [
                time.as_secs() as u32,
                time.subsec_nanos(),
                packet.len() as u32,
                packet.len() as u32,
            ];
            self.out
                .write_all(header.map(u32::to_le_bytes).as_flattened())?;
            self.out.write_all(&packet)?;
        }
        Ok(())
    }
}
