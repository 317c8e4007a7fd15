//! Waits for a step that cannot do something yet.

use std::thread;
use std::time::{Duration, Instant};

use crate::runtime::mailbox::{NoReply, REPLY_TIMEOUT};

const RETRY_INTERVAL: Duration = Duration::from_micros(200);

/// Tries until there is a result, for at most [`REPLY_TIMEOUT`].
pub(super) fn retry<T>(
    mut attempt: impl FnMut() -> Result<Option<T>, NoReply>,
) -> Result<T, NoReply> {
    let deadline = Instant::now() + REPLY_TIMEOUT;
    while Instant::now() < deadline {
        match attempt()? {
            Some(result) => return Ok(result),
            None => thread::sleep(RETRY_INTERVAL),
        }
    }
    Err(NoReply)
}

/// Asks until the answer is yes, for at most [`REPLY_TIMEOUT`].
pub(super) fn wait_until(
    mut is_done: impl FnMut() -> Result<bool, NoReply>,
) -> Result<(), NoReply> {
    retry(|| Ok(is_done()?.then_some(())))
}
