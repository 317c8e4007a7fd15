//! Signals, for the commands that have results to keep and orders to clear.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{fs, io, thread};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

use crate::failure::Failure;

/// Signals this close together are one. `timeout` signals a process and then its group.
const SAME_SIGNAL: Duration = Duration::from_millis(20);
/// A hang-up comes from the shell, and again from the terminal when the shell has gone.
const SAME_HANG_UP: Duration = Duration::from_secs(1);

/// From now on SIGINT, SIGTERM or SIGHUP sets the flag, and a second one ends the process at once.
pub(super) fn catch() -> Result<Arc<AtomicBool>, Failure> {
    let cannot = |cause: io::Error| Failure::Usage(format!("cannot catch signals: {cause}"));
    let mut caught = vec![SIGINT, SIGTERM];
    if !is_hang_up_ignored() {
        caught.push(SIGHUP);
    }
    let signals = Signals::new(caught).map_err(cannot)?;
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

/// As it is under `nohup`.
fn is_hang_up_ignored() -> bool {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let ignored = mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok());
    ignored.is_some_and(|ignored| ignored & (1 << (SIGHUP - 1)) != 0)
}
