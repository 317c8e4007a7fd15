//! How the crowd behaves, and how often it acts.

use std::str::FromStr;
use std::time::{Duration, Instant};

use lionrock_engine::TradingDay;
use lionrock_proto::Timestamp;

/// The kind of day that the crowd makes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Profile {
    /// An even flow, with prices that wander a little.
    #[default]
    Calm,
    /// Five times that flow around the open and the close.
    Busy,
    /// A flash crash in each session, which triggers volatility control.
    Crash,
}

impl Profile {
    pub(crate) fn word(self) -> &'static str {
        match self {
            Self::Calm => "calm",
            Self::Busy => "busy",
            Self::Crash => "crash",
        }
    }
}

impl FromStr for Profile {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.to_ascii_lowercase();
        let profile = [Self::Calm, Self::Busy, Self::Crash]
            .into_iter()
            .find(|it| it.word() == text.trim_start_matches("flash-"));
        profile.ok_or_else(|| "a crowd's profile is calm, busy or crash".into())
    }
}

/// Background participants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CrowdSetting {
    pub(crate) profile: Profile,
    pub(crate) rate: u32,
}

impl CrowdSetting {
    /// The rate unless another is given.
    pub const USUAL_RATE: u32 = 200;
    const MAX_RATE: u32 = 100_000;

    /// `rate` is in requests a real second.
    pub fn new(profile: Profile, rate: u32) -> Result<Self, String> {
        let valid = (1..=Self::MAX_RATE).contains(&rate);
        valid
            .then_some(Self { profile, rate })
            .ok_or_else(|| format!("a crowd's rate is from 1 to {}", Self::MAX_RATE))
    }
}

/// Says how many turns the crowd is due.
pub(crate) struct Pacer {
    pub(crate) setting: CrowdSetting,
    due: Instant,
}

impl Pacer {
    /// Turns that are later than this are skipped.
    const MAX_LAG: Duration = Duration::from_millis(20);

    pub(crate) fn new(setting: CrowdSetting, now: Instant) -> Self {
        Self { setting, due: now }
    }

    pub(crate) fn turns(&mut self, now: Instant, day: TradingDay, time: Timestamp) -> u32 {
        let Some(late) = now.checked_duration_since(self.due) else {
            return 0;
        };
        let (minute, close) = (
            time.since(day.start()).as_secs() / 60,
            if day.half_day { 12 * 60 } else { 16 * 60 },
        );
        let rush =
            self.setting.profile == Profile::Busy && !(9 * 60 + 45..close - 15).contains(&minute);
        let (interval, late) = (
            Duration::from_secs(1) / (self.setting.rate * if rush { 5 } else { 1 }),
            late.min(Self::MAX_LAG),
        );
        let turns = (late.as_nanos() / interval.as_nanos()) as u32 + 1;
        self.due = now + (interval * turns - late);
        turns
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rate_is_held_and_a_busy_crowd_rushes_at_both_ends_of_the_day() {
        let day = TradingDay::on(jiff::civil::date(2026, 1, 5)).unwrap();
        let in_a_second = |profile, minute: u64| {
            let start = Instant::now();
            let mut pacer = Pacer::new(CrowdSetting::new(profile, 2000).unwrap(), start);
            let time = day.start() + Duration::from_secs(60 * minute);
            (0..=1000)
                .map(|it| pacer.turns(start + Duration::from_millis(it), day, time))
                .sum::<u32>()
                - 1
        };
        assert_eq!(
            [584, 585, 944, 945].map(|minute| in_a_second(Profile::Busy, minute)),
            [10_000, 2000, 2000, 10_000]
        );
        assert_eq!(in_a_second(Profile::Calm, 584), 2000);
    }
}
