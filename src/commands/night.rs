//! The feed's silence at night, which on the wire looks just like a wrong address.

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use lionrock_gateway::Config;
use lionrock_perf::Control;
use lionrock_perf::feed::Source;

const CONTROL_TIMEOUT: Duration = Duration::from_secs(1);

pub(super) const CLOSED: &str =
    "The feed is closed for the night, until the next trading day's Sequence Reset";

/// Whether the configuration's control port says that the market has closed for the day.
pub(super) fn is_day_closed(config: &Config) -> bool {
    let (address, token) = config.control();
    let control = Control::new(address.into(), token.as_deref());
    let (sender, answer) = mpsc::sync_channel(1);
    // Without the thread, the answer is no.
    _ = thread::Builder::new().spawn(move || {
        let status = control.get("status");
        _ = sender.send(status.is_ok_and(|status| status["period"] == "closed"));
    });
    answer.recv_timeout(CONTROL_TIMEOUT).unwrap_or(false)
}

/// Both explanations of a silence, for when it is not known which holds.
pub(super) fn explain_silence(source: &Source) -> String {
    format!(
        "{}. The feed is also silent at night, from 18:30 by the market's clock",
        source.silence()
    )
}
