//! Copies the exchange's traffic to the thread that writes `--pcap`.

use std::fs::{self, File};
use std::io;
use std::net::{SocketAddr, SocketAddrV4};
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use lionrock_proto::Timestamp;
use zerocopy::{Immutable, IntoBytes, KnownLayout, TryFromBytes};

use super::pcap::{Endpoint, PcapWriter, Route};
use crate::runtime::Error;
use crate::runtime::byte_queue::ByteQueue;
use crate::runtime::log::Log;
use crate::runtime::stop_signal::StopSignal;

/// The most that one made-up segment carries.
const MAX_SEGMENT: usize = 32_000;
const WRITE_INTERVAL: Duration = Duration::from_millis(10);

#[derive(Clone, Copy, TryFromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(u8)]
enum Kind {
    Datagram,
    Segment,
    Close,
    /// Stands where the queue was full.
    Loss,
}

/// What comes before each payload in the queue.
#[derive(Clone, Copy, TryFromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C, packed)]
struct Header {
    time: Timestamp,
    route: Route,
    length: u16,
    kind: Kind,
}

/// Where traffic is copied to, if anywhere.
#[derive(Clone, Default)]
pub(crate) struct Tap(Option<ByteQueue>);

impl Tap {
    /// The thread ends once every clone of the tap has been dropped.
    pub(crate) fn start(
        path: &Path,
        log: Log,
        stop: &StopSignal,
    ) -> Result<(Self, JoinHandle<()>), Error> {
        match keep_earlier(path) {
            Ok(Some(kept)) => log.note(format!("the last capture is now {}", kept.display())),
            Ok(None) => {}
            Err(cause) => {
                return Err(Error::file(
                    path,
                    format!("cannot keep the last capture: {cause}"),
                ));
            }
        }
        let file = File::create(path)
            .map_err(|cause| Error::file(path, format!("cannot write the capture: {cause}")))?;
        let queue = ByteQueue::default();
        let tap = Self(Some(queue.clone()));
        let thread = stop.spawn("capture", move || {
            if let Err(cause) = write_capture(file, &queue, &log) {
                log.note(format!("the capture is incomplete: {cause}"));
            }
        })?;
        Ok((tap, thread))
    }

    #[inline]
    pub(super) fn datagram(&self, from: SocketAddrV4, to: SocketAddrV4, bytes: &[u8]) {
        self.copy(Kind::Datagram, from.into(), to.into(), bytes);
    }

    #[inline]
    pub(super) fn segment(&self, from: SocketAddr, to: SocketAddr, bytes: &[u8]) {
        if self.0.is_none() {
            return;
        }
        for part in bytes.chunks(MAX_SEGMENT) {
            self.copy(Kind::Segment, from, to, part);
        }
    }

    pub(super) fn close(&self, from: SocketAddr, to: SocketAddr) {
        self.copy(Kind::Close, from, to, &[]);
    }

    #[inline]
    fn copy(&self, kind: Kind, from: SocketAddr, to: SocketAddr, bytes: &[u8]) {
        let (Some(queue), SocketAddr::V4(from), SocketAddr::V4(to)) = (&self.0, from, to) else {
            return;
        };
        let endpoint = |address: SocketAddrV4| Endpoint {
            ip: address.ip().octets(),
            port: address.port(),
        };
        let header = Header {
            time: Timestamp::now(),
            route: Route {
                from: endpoint(from),
                to: endpoint(to),
            },
            length: bytes.len() as u16,
            kind,
        };
        queue.write(|waiting| {
            if waiting.len() >= ByteQueue::CAPACITY {
                return;
            }
            waiting.extend_from_slice(header.as_bytes());
            waiting.extend_from_slice(bytes);
            if waiting.len() >= ByteQueue::CAPACITY {
                let loss = Header {
                    kind: Kind::Loss,
                    length: 0,
                    ..header
                };
                waiting.extend_from_slice(loss.as_bytes());
            }
        });
    }
}

/// Renames a capture that is at this path to the first free one of `NAME.1.pcap`, `NAME.2.pcap`
/// and so on. A pipe, a device or a link is left as it is.
fn keep_earlier(path: &Path) -> io::Result<Option<PathBuf>> {
    if !fs::symlink_metadata(path).is_ok_and(|file| file.is_file() && file.len() > 0) {
        return Ok(None);
    }
    let numbered = |number: u32| match path.extension() {
        Some(extension) => path.with_extension(format!("{number}.{}", extension.display())),
        None => path.with_extension(number.to_string()),
    };
    let free = (1..u32::MAX).map(numbered).find(|path| !path.exists());
    let kept = free.ok_or(io::ErrorKind::AlreadyExists)?;
    fs::rename(path, &kept)?;
    Ok(Some(kept))
}

fn write_capture(file: File, queue: &ByteQueue, log: &Log) -> io::Result<()> {
    let mut pcap = PcapWriter::new(file)?;
    let mut bytes = Vec::new();
    loop {
        thread::sleep(WRITE_INTERVAL);
        let has_writer = queue.read(&mut bytes);
        let mut rest = &bytes[..];
        while let Ok((header, after_header)) = Header::try_read_from_prefix(rest) {
            let (payload, after_payload) = after_header.split_at(header.length.into());
            match header.kind {
                Kind::Datagram => pcap.datagram(header.time, header.route, payload)?,
                Kind::Segment => pcap.segment(header.time, header.route, payload)?,
                Kind::Close => pcap.close(header.time, header.route)?,
                Kind::Loss => log.note(format!(
                    "the capture is incomplete: the disk fell {} MiB behind",
                    ByteQueue::CAPACITY >> 20
                )),
            }
            rest = after_payload;
        }
        pcap.flush()?;
        if !has_writer {
            return Ok(());
        }
    }
}
