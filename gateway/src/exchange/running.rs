//! Starts the exchange on its threads, and stops it.

use std::sync::Arc;
use std::time::Duration;

use lionrock_proto::Timestamp;

use super::addresses::Addresses;
use super::networked::Networked;
use super::parts::Parts;
use super::restored::Opening;
use super::services::Services;
use super::setup::Setup;
use super::steps::{StageTimes, Steps};
#[cfg(test)]
use crate::control::api::Control;
use crate::control::http::ShutdownGuard;
use crate::journal::{DiskFailure, Folder};
use crate::runtime::placement::Placement;
use crate::runtime::threads::{Threads, allowed_cpus};
use crate::runtime::{Error, rings};

/// A running exchange. Dropping it stops it.
#[derive(Debug)]
pub struct Exchange {
    addresses: Addresses,
    placement: Placement,
    opening: Opening,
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
        let placement = Placement::new(setup.layout, setup.idle, &allowed_cpus());
        let stage_times = Arc::<StageTimes>::default();
        let timed_stages = setup.time_stages.then(|| Arc::clone(&stage_times));
        // After an error these are dropped last first, so the threads outlast all that they serve.
        let Networked {
            services:
                Services {
                    folder,
                    mut threads,
                    disk_failure,
                    log,
                    tap: _tap,
                },
            addresses,
            http_server,
            parts:
                Parts {
                    opening,
                    control,
                    passwords,
                    archive,
                    feed,
                    matcher,
                    sequencer,
                    order_entry,
                },
        } = Networked::new(setup, rings::CAPACITY)?;
        let control = Arc::new(control);
        threads.spawn("passwords", move || passwords.run())?;
        threads.spawn("archive", move || archive.run())?;
        let (http_server, control_thread) = http_server.start(Arc::clone(&control))?;
        threads.add(control_thread);
        let steps = Steps::new(
            order_entry,
            sequencer,
            matcher,
            feed,
            disk_failure.clone(),
            timed_stages,
        );
        steps.start(&placement, &log, &mut threads)?;
        Ok(Self {
            addresses,
            placement,
            opening,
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
        self.opening.market_time
    }

    /// Whether it went on from a state folder's journal.
    pub fn resumed(&self) -> bool {
        self.opening.is_resumed
    }

    /// What was amiss in that journal or in the settings, or was ignored, a line each.
    pub fn warnings(&self) -> &[String] {
        &self.opening.warnings
    }

    /// False once it has stopped by itself. [`stop`](Self::stop) then gives the cause.
    pub fn is_running(&self) -> bool {
        !self.threads.stop_signal().is_raised()
    }

    /// Answers what it has read, logs every client out, sends the rest of the feed, and returns.
    pub fn stop(self) -> Result<(), Error> {
        let disk_failure = self.disk_failure.clone();
        drop(self);
        match disk_failure.message() {
            Some(cause) => Err(Error::Stopped(cause.into())),
            None => Ok(()),
        }
    }

    #[cfg(test)]
    pub(super) fn control(&self) -> &Arc<Control> {
        &self.control
    }
}
