//! What every step uses, and what must outlast them all.

use std::io;
use std::sync::Arc;

use super::setup::Setup;
use crate::journal::{DiskFailure, Folder};
use crate::net::tap::Tap;
use crate::runtime::Error;
use crate::runtime::log::Log;
use crate::runtime::threads::Threads;

/// The fields are dropped in this order. A thread ends when its channels do, so the steps must have
/// gone first; and the folder's lock outlasts all writing.
pub(super) struct Services {
    pub(super) log: Log,
    pub(super) tap: Tap,
    pub(super) disk_failure: DiskFailure,
    pub(super) threads: Threads,
    pub(super) folder: Option<Arc<Folder>>,
}

impl Services {
    /// Takes the log out of the setup.
    pub(super) fn start(setup: &mut Setup, folder: Option<Folder>) -> Result<Self, Error> {
        let mut threads = Threads::default();
        let (log, log_thread) = Log::start(
            std::mem::replace(&mut setup.log, Box::new(io::sink())),
            threads.stop_signal(),
        )?;
        threads.add_log(log_thread);
        let tap = match &setup.pcap {
            Some(path) => {
                let (tap, capture_thread) = Tap::start(path, log.clone(), threads.stop_signal())?;
                threads.add(capture_thread);
                tap
            }
            None => Tap::default(),
        };
        Ok(Self {
            log,
            tap,
            disk_failure: DiskFailure::new(threads.stop_signal().clone()),
            threads,
            folder: folder.map(Arc::new),
        })
    }
}
