//! The signals that ask a command to stop.

use std::fs;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::flag;

use crate::failure::Failure;

/// Until [`defer`](Self::defer) is called, such a signal ends the process at once.
pub(crate) struct StopSignals {
    exits_at_once: Arc<AtomicBool>,
    has_come: Arc<AtomicBool>,
}

impl StopSignals {
    /// `status` is that of an exit at once.
    pub(crate) fn catch(status: i32) -> Result<Self, Failure> {
        let signals = Self {
            exits_at_once: Arc::new(AtomicBool::new(true)),
            has_come: Arc::default(),
        };
        for signal in stop_signals() {
            flag::register_conditional_shutdown(signal, status, Arc::clone(&signals.exits_at_once))
                .and_then(|_| flag::register(signal, Arc::clone(&signals.has_come)))
                .map_err(|cause| Failure::Usage(format!("cannot catch signals: {cause}")))?;
        }
        Ok(signals)
    }

    /// From now on the caller asks [`has_come`](Self::has_come), and stops in its own way.
    pub(crate) fn defer(&self) {
        self.exits_at_once.store(false, Ordering::SeqCst);
    }

    pub(crate) fn has_come(&self) -> bool {
        self.has_come.load(Ordering::SeqCst)
    }
}

/// SIGINT, SIGTERM, and SIGHUP unless that is ignored.
pub(crate) fn stop_signals() -> impl Iterator<Item = i32> {
    let hang_up = (!is_ignored(SIGHUP)).then_some(SIGHUP);
    [SIGINT, SIGTERM].into_iter().chain(hang_up)
}

/// Whether whoever started the process asked for that, as `nohup` does.
fn is_ignored(signal: i32) -> bool {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let mask = mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok());
    mask.is_some_and(|mask| mask >> (signal - 1) & 1 == 1)
}
