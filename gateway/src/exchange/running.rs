//! Starts the exchange on its threads, and stops it.

use std::sync::Arc;
use std::time::Duration;

use lionrock_proto::Timestamp;

use super::addresses::Addresses;
use super::market::Market;
use super::networked::Networked;
use super::parts::Parts;
use super::restored::Start;
use super::services::Services;
use super::setup::Setup;
#[cfg(test)]
use super::step_addresses::StepAddresses;
use super::steps::{StageTimes, Steps};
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
    start: Start,
    stage_times: Arc<StageTimes>,
    disk_failure: DiskFailure,
    control: Arc<Control>,
    _http_server: ShutdownGuard,
    threads: Threads,
    /// Dropped after the threads, so that the lock outlasts their writing.
    _folder: Option<Arc<Folder>>,
    #[cfg(test)]
    step_addresses: StepAddresses,
}

impl Exchange {
    /// Starts the feed, the engine and order entry. When this returns, clients can connect.
    pub fn start(setup: Setup) -> Result<Self, Error> {
        let placement = Placement::new(setup.layout, setup.idle, &allowed_cpus());
        let ring_capacity = if setup.sync {
            rings::CAPACITY_WITH_SYNC
        } else {
            rings::CAPACITY
        };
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
                    start,
                    control,
                    checkpointer,
                    housekeeper,
                    passwords,
                    archive,
                    feed,
                    matcher,
                    sequencer,
                    order_entry,
                },
        } = Networked::new(setup, ring_capacity)?;
        #[cfg(test)]
        let step_addresses = StepAddresses {
            order_entry: order_entry.address(),
            matcher: matcher.address(),
            feed: feed.address(),
            archive: archive.address(),
        };
        let control = Arc::new(control);
        threads.spawn("passwords", move || passwords.run())?;
        threads.spawn("archive", move || archive.run())?;
        threads.spawn("housekeeper", move || housekeeper.run())?;
        if let Some(checkpointer) = checkpointer {
            let stop = threads.stop_signal().clone();
            threads.spawn("checkpoints", move || checkpointer.run(&stop))?;
        }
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
            start,
            stage_times,
            disk_failure,
            control,
            _http_server: http_server,
            threads,
            _folder: folder,
            #[cfg(test)]
            step_addresses,
        })
    }

    /// Finds the mistakes in a setup that [`start`](Self::start) would, but for those that depend
    /// on a port or on the state folder. It opens neither. Returns how many securities are listed.
    pub fn check(mut setup: Setup) -> Result<usize, Error> {
        setup.state = None;
        if setup.config.feed.port != 0 {
            setup.config.channel_map(None)?;
        }
        let (market, _) = Market::open(&mut setup)?;
        market.check_fault_plan(&setup)?;
        Ok(market.manifest.securities().len())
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

    /// How many securities are listed today.
    pub fn securities(&self) -> usize {
        self.control.securities().count()
    }

    /// How many system calls have sent real-time packets on one line, unless it has stopped.
    pub fn feed_sends(&self) -> Option<u64> {
        Some(self.control.metrics().ok()?.feed_sends)
    }

    /// The market time at which it started.
    pub fn opened_at(&self) -> Timestamp {
        self.start.market_time
    }

    /// Whether it started on a day with no afternoon.
    pub fn opened_on_half_day(&self) -> bool {
        self.start.is_half_day
    }

    /// Whether it went on from a state folder's journal.
    pub fn resumed(&self) -> bool {
        self.start.is_resumed
    }

    /// What was amiss in that journal or in the settings, or was ignored, a line each.
    pub fn warnings(&self) -> &[String] {
        &self.start.warnings
    }

    /// False once it has stopped by itself, for a full disk or the panic of one of its threads.
    /// [`stop`](Self::stop) then gives the cause.
    pub fn is_running(&self) -> bool {
        !self.threads.stop_signal().is_raised()
    }

    /// Answers what it has read, logs every client out, sends the rest of the feed, and returns.
    pub fn stop(self) -> Result<(), Error> {
        let disk_failure = self.disk_failure.clone();
        let stop = self.threads.stop_signal().clone();
        drop(self);
        match (stop.panic(), disk_failure.cause()) {
            (Some(panic), _) => Err(Error::Stopped(panic.into())),
            (None, Some(cause)) => Err(Error::Stopped(format!(
                "order entry has stopped, because {cause}"
            ))),
            (None, None) => Ok(()),
        }
    }

    #[cfg(test)]
    pub(super) fn control(&self) -> &Arc<Control> {
        &self.control
    }

    #[cfg(test)]
    pub(super) fn step_addresses(&self) -> &StepAddresses {
        &self.step_addresses
    }
}
