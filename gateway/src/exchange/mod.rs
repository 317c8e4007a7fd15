//! Starts the exchange on its threads, and stops it.

#[cfg(test)]
mod control_tests;
mod parts;
mod setup;
mod steps;

use std::net::{Ipv4Addr, SocketAddrV4};
use std::sync::Arc;
use std::time::Duration;

use lionrock_proto::Timestamp;
use lionrock_proto::omdc::ChannelMap;

#[cfg(test)]
use crate::control::api::Control;
use crate::control::http::ShutdownGuard;
use crate::journal::{DiskFailure, Folder};
use crate::runtime::placement::Placement;
use crate::runtime::threads::{Threads, allowed_cpus};
use crate::runtime::{Error, rings};
pub(crate) use parts::Parts;
pub use setup::Setup;
use steps::{StageTimes, Steps};

/// Where a running exchange is found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Addresses {
    /// The lookup service.
    pub lookup: SocketAddrV4,
    /// The primary order entry gateway.
    pub primary: SocketAddrV4,
    /// Its mirror.
    pub mirror: SocketAddrV4,
    /// The interface on which the feed is sent.
    pub feed_interface: Ipv4Addr,
    /// The feed's groups and ports.
    pub feed: ChannelMap,
    /// The retransmission server.
    pub retransmission: SocketAddrV4,
    /// The control port.
    pub control: SocketAddrV4,
}

/// A running exchange. Dropping it stops it.
#[derive(Debug)]
pub struct Exchange {
    addresses: Addresses,
    placement: Placement,
    opened_at: Timestamp,
    resumed: bool,
    warnings: Vec<String>,
    stage_times: Arc<StageTimes>,
    disk_failure: DiskFailure,
    #[cfg(test)]
    control: Arc<Control>,
    _http_server: ShutdownGuard,
    threads: Threads,
    /// Dropped after the threads, so that the lock outlasts their writing.
    _folder: Option<Folder>,
}

impl Exchange {
    /// Starts the feed, the engine and order entry. When this returns, clients can connect.
    pub fn start(setup: Setup) -> Result<Self, Error> {
        let (placement, time_stages) = (
            Placement::new(setup.layout, setup.idle, &allowed_cpus()),
            setup.time_stages,
        );
        // After an error these are dropped last first, which is the order that `Parts` needs.
        let Parts {
            folder,
            mut threads,
            disk_failure,
            log,
            warnings,
            resumed,
            opened_at,
            addresses,
            control,
            http_server,
            passwords,
            archive,
            feed,
            matcher,
            sequencer,
            order_entry,
        } = Parts::new(setup, rings::CAPACITY)?;
        threads.spawn("passwords", move || passwords.run())?;
        threads.spawn("archive", move || archive.run())?;
        let (http_server, control_thread) = http_server.start(Arc::clone(&control))?;
        threads.add(control_thread);
        let stage_times = Arc::<StageTimes>::default();
        let steps = Steps::new(
            order_entry,
            sequencer,
            matcher,
            feed,
            disk_failure.clone(),
            time_stages.then(|| Arc::clone(&stage_times)),
        );
        steps.start(&placement, &log, &mut threads)?;
        Ok(Self {
            addresses,
            placement,
            opened_at,
            resumed,
            warnings,
            stage_times,
            disk_failure,
            #[cfg(test)]
            control,
            _http_server: http_server,
            threads,
            _folder: folder,
        })
    }

    /// Where it listens and sends.
    pub fn addresses(&self) -> &Addresses {
        &self.addresses
    }

    /// How its threads are laid out.
    pub fn placement(&self) -> &Placement {
        &self.placement
    }

    /// The time that has gone into reading requests, the engine, writing reports and the feed.
    pub fn stage_times(&self) -> [Duration; 4] {
        self.stage_times.read()
    }

    /// The market time at which it started.
    pub fn opened_at(&self) -> Timestamp {
        self.opened_at
    }

    /// Whether it went on from a state folder's journal.
    pub fn resumed(&self) -> bool {
        self.resumed
    }

    /// What was amiss in that journal or in the settings, or was ignored, a line each.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// False once it has stopped by itself. [`stop`](Self::stop) then gives the cause.
    pub fn is_running(&self) -> bool {
        !self.threads.stop_signal().is_raised()
    }

    /// Answers what it has read, logs every client out, sends the rest of the feed, and returns.
    pub fn stop(self) -> Result<(), Error> {
        let disk_failure = self.disk_failure.clone();
        drop(self);
        disk_failure
            .message()
            .map_or(Ok(()), |fault| Err(Error::Stopped(fault.into())))
    }
}
