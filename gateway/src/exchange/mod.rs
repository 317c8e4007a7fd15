//! Starts the exchange on its threads, and stops it.

mod parts;
mod setup;

use std::net::{Ipv4Addr, SocketAddrV4};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread::{Builder, JoinHandle};
use std::time::Duration;

use lionrock_proto::Timestamp;
use lionrock_proto::omdc::ChannelMap;

use crate::control::{self, Running};
use crate::journal::{Alarm, Folder};
use crate::threads::{StageTimes, Steps, allowed_cpus};
use crate::{Error, Placement, rings};
pub(crate) use parts::Parts;
pub use setup::Setup;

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
            log,
            warnings,
            resumed,
            opened_at,
            addresses,
            control,
            passwords,
            archive,
            feed,
            matcher,
            order_entry,
        } = Parts::new(setup, rings::CAPACITY)?;
        let named = |name: &str| Builder::new().name(name.into());
        threads
            .handles
            .push(named("passwords").spawn(move || passwords.run())?);
        threads
            .handles
            .push(named("archive").spawn(move || archive.run())?);
        let (running, control_thread) = control::start(control.0, control.1)?;
        threads.control = Some(running);
        threads.handles.push(control_thread);
        let steps = Steps {
            order_entry: Some(order_entry),
            matcher: Some(matcher),
            feed: Some(feed),
            times: time_stages.then(|| Arc::clone(&threads.times)),
        };
        steps.start(&placement, &threads.alarm, &log, &mut threads.handles)?;
        Ok(Self {
            addresses,
            placement,
            opened_at,
            resumed,
            warnings,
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
        self.threads
            .times
            .each_ref()
            .map(|time| Duration::from_nanos(time.load(Ordering::Relaxed)))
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
        !self.threads.alarm.is_stopping()
    }

    /// Answers what it has read, logs every client out, sends the rest of the feed, and returns.
    pub fn stop(self) -> Result<(), Error> {
        let alarm = Arc::clone(&self.threads.alarm);
        drop(self);
        alarm
            .fault()
            .map_or(Ok(()), |fault| Err(Error::Stopped(fault.into())))
    }
}

#[derive(Debug, Default)]
struct Threads {
    alarm: Arc<Alarm>,
    handles: Vec<JoinHandle<()>>,
    control: Option<Running>,
    times: StageTimes,
}

impl Drop for Threads {
    fn drop(&mut self) {
        self.alarm.stop();
        self.control = None;
        for handle in self.handles.drain(..).rev() {
            if let (Err(panic), false) = (handle.join(), std::thread::panicking()) {
                std::panic::resume_unwind(panic);
            }
        }
    }
}
