//! The flags that say what happens when, for `serve` and `demo`.

use std::path::PathBuf;

use jiff::civil::Time;
use lionrock_gateway::{FaultPlan, Setup, Speed};

use crate::failure::Failure;

#[derive(clap::Args)]
#[command(next_help_heading = "Exchange")]
pub(crate) struct ClockFlags {
    /// Where the market's clock starts, in Hong Kong time [default: 10:00:00]
    #[arg(long, value_name = "HH:MM:SS", value_parser = crate::values::time_of_day)]
    at: Option<Time>,
    /// Market seconds to each real second; 0 stops the clock
    #[arg(long, value_name = "X", default_value = "1")]
    speed: Speed,
    /// TOML file with a timed plan of faults
    #[arg(long, value_name = "FILE")]
    faults: Option<PathBuf>,
}

impl ClockFlags {
    pub(super) fn apply(&self, mut setup: Setup) -> Result<Setup, Failure> {
        setup.at = self.at;
        setup.speed = self.speed;
        setup.faults = match &self.faults {
            Some(path) => FaultPlan::read(path)?,
            None => FaultPlan::default(),
        };
        Ok(setup)
    }
}
