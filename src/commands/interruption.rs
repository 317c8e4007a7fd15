//! Signals, for the commands that have results to keep and orders to clear.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{io, thread};

use signal_hook::consts::SIGHUP;
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

use crate::failure::Failure;
use crate::signals::stop_signals;

/// Signals this close together are one. `timeout` signals a process and then its group.
const SAME_SIGNAL: Duration = Duration::from_millis(20);
/// A hang-up comes from the shell, and again from the terminal when the shell has gone.
const SAME_HANG_UP: Duration = Duration::from_secs(1);

/// From now on SIGINT, SIGTERM or SIGHUP sets the flag, and a second one ends the process at once.
pub(super) fn catch() -> Result<Arc<AtomicBool>, Failure> {
    let cannot = |cause: io::Error| Failure::Usage(format!("cannot catch signals: {cause}"));
    let signals = Signals::new(stop_signals()).map_err(cannot)?;
    let stop = Arc::new(AtomicBool::new(false));
    let flag = Arc::clone(&stop);
    thread::Builder::new()
        .name("signals".into())
        .spawn(move || obey(signals, &flag))
        .map_err(cannot)?;
    Ok(stop)
}

fn obey(mut signals: Signals, stop: &AtomicBool) {
    let mut first = None;
    for signal in signals.forever() {
        stop.store(true, Ordering::Relaxed);
        let first = first.get_or_insert_with(Instant::now);
        let same = if signal == SIGHUP {
            SAME_HANG_UP
        } else {
            SAME_SIGNAL
        };
        if first.elapsed() >= same {
            // It fails only for a signal that it does not know.
            _ = emulate_default_handler(signal);
        }
    }
}
