//! The whole path from bytes in to bytes out, with no socket, on the caller's thread.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use lionrock_proto::omdc::ChannelMap;

use super::housekeeper::Housekeeper;
use super::market::Market;
use super::parts::{Connections, Parts};
use super::restored::Restored;
use super::services::Services;
use super::setup::Setup;
use super::steps::Steps;
use crate::feed::{self, Archive, Feed, Sinks};
use crate::net::multicast::{Datagram, DatagramSink};
use crate::net::socket::{Socket, Stream};
use crate::net::tap::Tap;
use crate::net::trace::Trace;
use crate::order_entry::{ConnectionId, PasswordWorker, Service};
use crate::runtime::Error;
use crate::runtime::rings::{self, ring};

/// A client that leaves this many bytes unread takes no more, as if its socket were full.
const UNREAD_LIMIT: usize = 16 << 20;

/// An exchange that runs the same code as [`Exchange`](super::Exchange), less the system calls.
pub struct InMemoryExchange {
    steps: Steps,
    archive: Archive,
    passwords: PasswordWorker,
    housekeeper: Housekeeper,
    trace_bytes: usize,
    /// Dropped last.
    _services: Services,
}

/// A connection to the primary gateway.
pub struct InMemoryClient {
    id: ConnectionId,
    buffers: SharedBuffers,
}

impl InMemoryExchange {
    /// The feed's packets go to `real_time` and `refresh`, with the address that each is for.
    pub fn new(
        mut setup: Setup,
        real_time: impl FnMut(SocketAddrV4, &[u8]) + Send + 'static,
        refresh: impl FnMut(SocketAddrV4, &[u8]) + Send + 'static,
    ) -> Result<Self, Error> {
        let (market, folder) = Market::open(&mut setup)?;
        market.check_fault_plan(&setup)?;
        let services = Services::start(&mut setup, folder)?;
        let (to_feed, events) = ring(rings::CAPACITY);
        let wiring = feed::Wiring {
            events,
            retransmission: Vec::new(),
            tap: Tap::default(),
            log: services.log.clone(),
        };
        let sinks = Sinks {
            real_time: Box::new(CallbackSink(real_time)),
            refresh: Box::new(CallbackSink(refresh)),
        };
        let config = &setup.config;
        let trace_bytes = usize::from(config.control.trace_kib) << 10;
        let channels = config.feed.channel_map(ChannelMap::PRODUCTION_PORT)?;
        let securities = market.manifest.securities();
        let settings = market.manifest.settings();
        let feed = Feed::with_sinks(config, securities, &settings, wiring, &channels, sinks)?;
        let restored = Restored::new(&setup, &market, feed, &services)?;
        let connections = Connections {
            to_feed,
            listeners: None,
        };
        let parts = Parts::new(setup, market, restored, connections, &services)?;
        let disk_failure = services.disk_failure.clone();
        Ok(Self {
            steps: Steps::new(
                parts.order_entry,
                parts.sequencer,
                parts.matcher,
                parts.feed,
                disk_failure,
                None,
            ),
            archive: parts.archive,
            passwords: parts.passwords,
            housekeeper: parts.housekeeper,
            trace_bytes,
            _services: services,
        })
    }

    /// Returns `None` if there are too many connections.
    pub fn connect(&mut self, now: Instant) -> Option<InMemoryClient> {
        let buffers = SharedBuffers::default();
        let address = SocketAddr::from((Ipv4Addr::LOCALHOST, 0));
        let trace = Trace::new(self.trace_bytes);
        let socket = Socket::over(
            Box::new(buffers.clone()),
            address,
            address,
            Tap::default(),
            trace,
        );
        let id = self
            .steps
            .order_entry()?
            .server()
            .adopt(socket, Service::Primary, now)?;
        Some(InMemoryClient { id, buffers })
    }

    /// Gives it a client's bytes, which the next polls read.
    pub fn send(&mut self, client: &InMemoryClient, bytes: &[u8]) {
        client.buffers.lock().to_exchange.extend(bytes);
        if let Some(order_entry) = self.steps.order_entry() {
            order_entry.server().note_ready(client.id);
        }
    }

    /// Appends to `out` what it has written to a client.
    pub fn receive(&mut self, client: &InMemoryClient, out: &mut Vec<u8>) {
        let was_full = {
            let mut buffers = client.buffers.lock();
            let was_full = buffers.to_client.len() == UNREAD_LIMIT;
            out.append(&mut buffers.to_client);
            was_full
        };
        if was_full && let Some(order_entry) = self.steps.order_entry() {
            order_entry.server().note_ready(client.id);
        }
    }

    /// One turn of the pinned thread, at this time. Returns whether it did anything.
    pub fn poll(&mut self, now: Instant) -> bool {
        self.steps.poll_at(now)
    }

    /// One turn of the threads that decrypt passwords, change the day and serve the feed's
    /// recovery.
    pub fn poll_background(&mut self) {
        self.passwords.poll();
        self.housekeeper.poll();
        self.archive.poll(Duration::ZERO);
    }
}

struct CallbackSink<F>(F);

impl<F: FnMut(SocketAddrV4, &[u8]) + Send> DatagramSink for CallbackSink<F> {
    fn send(&mut self, datagram: Datagram<'_>) {
        self.0(datagram.to, datagram.bytes);
    }
}

#[derive(Default)]
struct Buffers {
    to_exchange: VecDeque<u8>,
    to_client: Vec<u8>,
}

/// As a stream, it is the exchange's end.
#[derive(Clone, Default)]
struct SharedBuffers(Arc<Mutex<Buffers>>);

impl SharedBuffers {
    fn lock(&self) -> MutexGuard<'_, Buffers> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Read for SharedBuffers {
    /// A short read means that nothing is left, as with a socket.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let waiting = &mut self.lock().to_exchange;
        let size = buffer.len().min(waiting.len());
        if size == 0 {
            return Err(ErrorKind::WouldBlock.into());
        }
        waiting.read_exact(&mut buffer[..size])?;
        Ok(size)
    }
}

impl Write for SharedBuffers {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let unread = &mut self.lock().to_client;
        let size = bytes.len().min(UNREAD_LIMIT - unread.len());
        if size == 0 {
            return Err(ErrorKind::WouldBlock.into());
        }
        unread.extend_from_slice(&bytes[..size]);
        Ok(size)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for SharedBuffers {
    fn finish_writing(&self) {}
}
