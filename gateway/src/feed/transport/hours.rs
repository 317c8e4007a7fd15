//! The feed's evening: first its channels fall silent, and later retransmission stops.

use std::sync::Arc;
use std::time::Duration;

use crossbeam::atomic::AtomicCell;
use lionrock_proto::Timestamp;

const MINUTE: Duration = Duration::from_secs(60);
/// 18:30, from midnight.
const USUAL_SILENCE: Duration = MINUTE.saturating_mul(18 * 60 + 30);
/// From the latest usual close, at 16:10. A later close moves the evening with it (an assumption).
const CLOSE_TO_SILENCE: Duration = MINUTE.saturating_mul(140);
/// From 18:30 to 21:00.
const SILENCE_TO_SHUTDOWN: Duration = MINUTE.saturating_mul(150);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Stage {
    #[default]
    Sending,
    Silent,
    ShutDown,
}

/// The stage as the publisher's thread has it, for the archive's to read.
pub(super) type SharedStage = Arc<AtomicCell<Stage>>;

/// The stage of a day that began at `midnight` and closed at `close`.
pub(super) fn stage_at(midnight: Timestamp, close: Timestamp, now: Timestamp) -> Stage {
    let silence = (midnight + USUAL_SILENCE).max(close + CLOSE_TO_SILENCE);
    if now < silence {
        Stage::Sending
    } else if now < silence + SILENCE_TO_SHUTDOWN {
        Stage::Silent
    } else {
        Stage::ShutDown
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_evening_keeps_its_times_unless_the_day_closes_late() {
        let midnight = Timestamp(1 << 60);
        let at = |time: u32| midnight + MINUTE * (time / 100 * 60 + time % 100);
        for (close, now, stage) in [
            (1210, 1829, Stage::Sending),
            (1609, 1829, Stage::Sending),
            (1609, 1830, Stage::Silent),
            (1609, 2059, Stage::Silent),
            (1609, 2100, Stage::ShutDown),
            (1710, 1929, Stage::Sending),
            (1710, 2159, Stage::Silent),
            (1710, 2200, Stage::ShutDown),
        ] {
            assert_eq!(
                stage_at(midnight, at(close), at(now)),
                stage,
                "{close} {now}"
            );
        }
    }
}
