//! The operator's log. A pinned thread hands over a small record; an unpinned one formats it.

use std::fmt;
use std::io::{self, Write};
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread::{self, JoinHandle};

use crossbeam::channel::{Sender, bounded};
use lionrock_proto::Timestamp;
use lionrock_proto::ocgc::CompId;
use lionrock_proto::record::FaultKind;

use crate::faults::{self, Described};
use crate::order_entry::Ending;

/// When this many lines wait, further ones are counted instead.
const CAPACITY: usize = 8192;

/// Something that an operator may want to know.
#[derive(Debug)]
pub(crate) enum Note {
    LoggedOn(SocketAddr, CompId),
    Ended(SocketAddr, CompId, Ending),
    CannotAccept(io::Error),
    CannotPublish(io::Error),
    CannotPin(usize),
    CannotCapture(io::Error),
    RetransmissionEnded(SocketAddr, &'static str),
    Injected(Described),
    PacketHit {
        kind: FaultKind,
        channel: u16,
        lines: [bool; 2],
        first: u32,
        count: u8,
    },
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::LoggedOn(peer, comp_id) => write!(f, "{peer} {comp_id}: logged on"),
            Self::Ended(peer, comp_id, ending) if comp_id.is_empty() => {
                write!(f, "{peer}: {ending}")
            }
            Self::Ended(peer, comp_id, ending) => write!(f, "{peer} {comp_id}: {ending}"),
            Self::CannotAccept(cause) => write!(
                f,
                "cannot accept connections: {cause}. Clients wait until a connection closes; \
                 if descriptors have run out, raise `ulimit -n`"
            ),
            Self::CannotPublish(cause) => write!(f, "feed packets are being lost: {cause}"),
            Self::CannotCapture(cause) => write!(f, "the capture is incomplete: {cause}"),
            Self::RetransmissionEnded(peer, cause) => {
                write!(f, "{peer}: retransmission closed: {cause}")
            }
            Self::Injected(fault) => {
                write!(
                    f,
                    "fault at {:.3} market time: {fault}",
                    fault.0.time.hong_kong().time()
                )
            }
            Self::PacketHit {
                kind,
                channel,
                lines,
                first,
                count,
            } => {
                let (kind, lines, last) = (
                    faults::word(*kind),
                    faults::lines(*lines).unwrap_or_default(),
                    first.wrapping_add(u32::from(*count) - 1),
                );
                write!(
                    f,
                    "fault: {kind} on {lines} of channel {channel}, messages {first} to {last}"
                )
            }
            Self::CannotPin(cpu) => write!(f, "cannot pin a thread to CPU {cpu}; it runs unpinned"),
        }
    }
}

#[derive(Clone)]
pub(crate) struct Log {
    notes: Sender<(Timestamp, Note)>,
    dropped: Arc<AtomicU64>,
}

impl Log {
    /// The thread ends once every clone of the log has been dropped.
    pub(crate) fn start(mut out: Box<dyn Write + Send>) -> io::Result<(Self, JoinHandle<()>)> {
        let (notes, waiting) = bounded::<(Timestamp, Note)>(CAPACITY);
        let log = Self {
            notes,
            dropped: Arc::default(),
        };
        let dropped = Arc::clone(&log.dropped);
        let thread = thread::Builder::new().name("log".into()).spawn(move || {
            for (time, note) in waiting {
                let mut text = format!("{:.3}Z {note}\n", time.utc());
                if let count @ 1.. = dropped.swap(0, Ordering::Relaxed) {
                    text += &format!("{count} lines were left out: the log could not keep up\n");
                }
                // A closed terminal is no reason to stop the market.
                _ = out.write_all(text.as_bytes());
            }
        })?;
        Ok((log, thread))
    }

    pub(crate) fn note(&self, note: Note) {
        if self.notes.try_send((Timestamp::now(), note)).is_err() {
            self.dropped.fetch_add(1, Ordering::Relaxed);
        }
    }
}
