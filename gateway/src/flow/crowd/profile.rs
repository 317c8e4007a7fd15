//! How the crowd behaves, and how often it acts.

use std::str::FromStr;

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
        if !(1..=Self::MAX_RATE).contains(&rate) {
            return Err(format!("a crowd's rate is from 1 to {}", Self::MAX_RATE));
        }
        Ok(Self { profile, rate })
    }
}
