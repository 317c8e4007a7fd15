//! Says how many turns the crowd is due.

use std::time::{Duration, Instant};

use lionrock_engine::TradingDay;
use lionrock_proto::Timestamp;

use super::profile::{CrowdSetting, Profile};

/// Turns that are later than this are skipped.
const MAX_LAG: Duration = Duration::from_millis(20);
/// A busy crowd multiplies its rate by this around the open and the close.
const PEAK_FACTOR: u32 = 5;
/// A peak takes in this much of continuous trading, besides the auction.
const PEAK_MINUTES: u64 = 15;
// In minutes from midnight.
const OPEN: u64 = 9 * 60 + 30;
const HALF_DAY_CLOSE: u64 = 12 * 60;
const CLOSE: u64 = 16 * 60;

pub(crate) struct Pacer {
    setting: CrowdSetting,
    /// When the next turn is.
    due: Instant,
}

impl Pacer {
    pub(crate) fn new(setting: CrowdSetting, now: Instant) -> Self {
        Self { setting, due: now }
    }

    pub(crate) fn setting(&self) -> CrowdSetting {
        self.setting
    }

    /// Those that have fallen due since the last call. `time` is the market's.
    pub(crate) fn turns(&mut self, now: Instant, day: TradingDay, time: Timestamp) -> u32 {
        let Some(lag) = now.checked_duration_since(self.due) else {
            return 0;
        };
        let lag = lag.min(MAX_LAG);
        let interval = Duration::from_secs(1) / self.rate(day, time);
        let turns = (lag.as_nanos() / interval.as_nanos()) as u32 + 1;
        self.due = now + (interval * turns - lag);
        turns
    }

    fn rate(&self, day: TradingDay, time: Timestamp) -> u32 {
        if self.setting.profile == Profile::Busy && is_peak(day, time) {
            self.setting.rate * PEAK_FACTOR
        } else {
            self.setting.rate
        }
    }
}

fn is_peak(day: TradingDay, time: Timestamp) -> bool {
    let minute = time.since(day.start()).as_secs() / 60;
    let close = if day.half_day { HALF_DAY_CLOSE } else { CLOSE };
    !(OPEN + PEAK_MINUTES..close - PEAK_MINUTES).contains(&minute)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The turns in one real second at a rate of 2,000, while the market's clock stands still.
    fn turns_in_a_second(profile: Profile, hour: u64, minute: u64) -> u32 {
        let day = TradingDay::on(jiff::civil::date(2026, 1, 5)).unwrap();
        let time = day.start() + Duration::from_secs(60 * (60 * hour + minute));
        let start = Instant::now();
        let mut pacer = Pacer::new(CrowdSetting::new(profile, 2000).unwrap(), start);
        assert_eq!(pacer.turns(start, day, time), 1);
        (1..=1000)
            .map(|ms| pacer.turns(start + Duration::from_millis(ms), day, time))
            .sum()
    }

    #[test]
    fn the_rate_is_held_and_a_busy_crowd_peaks_at_both_ends_of_the_day() {
        assert_eq!(turns_in_a_second(Profile::Busy, 9, 44), 10_000);
        assert_eq!(turns_in_a_second(Profile::Busy, 9, 45), 2000);
        assert_eq!(turns_in_a_second(Profile::Busy, 15, 44), 2000);
        assert_eq!(turns_in_a_second(Profile::Busy, 15, 45), 10_000);
        assert_eq!(turns_in_a_second(Profile::Calm, 9, 44), 2000);
    }
}
