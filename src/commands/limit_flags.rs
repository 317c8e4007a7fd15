//! The flags that make a slow run fail, for `load`, `demo` and `report`.

use std::time::Duration;

use lionrock_perf::load::Limits;

#[derive(clap::Args)]
#[command(next_help_heading = "Limits, past which the exit status is 1")]
pub(crate) struct LimitFlags {
    /// The longest median from order to ack, such as 50us or 2ms; a bare number is microseconds
    #[arg(long, value_name = "TIME", value_parser = latency)]
    max_p50: Option<Duration>,
    /// The longest 99th percentile
    #[arg(long, value_name = "TIME", value_parser = latency)]
    max_p99: Option<Duration>,
    /// The longest 99.9th percentile
    #[arg(long, value_name = "TIME", value_parser = latency)]
    max_p999: Option<Duration>,
    /// The longest time of all
    #[arg(long, value_name = "TIME", value_parser = latency)]
    max_latency: Option<Duration>,
    /// The fewest answers a second
    #[arg(long, value_name = "N", value_parser = super::counts::whole::<u32>)]
    min_rate: Option<u32>,
}

fn latency(text: &str) -> Result<Duration, String> {
    let time = crate::values::duration(text).map_err(|_| "give a time such as 50us or 2ms")?;
    // That reads a bare number as seconds, and here it is microseconds.
    let is_bare_number = text.parse::<f64>().is_ok();
    Ok(if is_bare_number {
        time / 1_000_000
    } else {
        time
    })
}

impl LimitFlags {
    pub(super) fn limits(&self) -> Limits {
        let mut limits = Limits::default();
        limits.p50 = self.max_p50;
        limits.p99 = self.max_p99;
        limits.p999 = self.max_p999;
        limits.max = self.max_latency;
        limits.rate = self.min_rate.map(Into::into);
        limits
    }
}
