//! A sink for tests, which need no socket.

use std::net::SocketAddrV4;
use std::sync::{Arc, Mutex};

use crate::net::multicast::{Datagram, DatagramSink};

pub(crate) struct SentDatagram {
    pub(crate) to: SocketAddrV4,
    pub(crate) bytes: Vec<u8>,
}

/// Its clones share one list of datagrams.
#[derive(Clone, Default)]
pub(crate) struct MemorySink(Arc<Mutex<Vec<SentDatagram>>>);

impl MemorySink {
    /// What has been sent since the last call.
    pub(crate) fn take(&self) -> Vec<SentDatagram> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}

impl DatagramSink for MemorySink {
    fn send(&mut self, datagram: Datagram<'_>) {
        self.0.lock().unwrap().push(SentDatagram {
            to: datagram.to,
            bytes: datagram.bytes.to_vec(),
        });
    }
}
