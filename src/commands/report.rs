//! `lionrock report`

use std::path::PathBuf;

use lionrock_perf::report::{Page, Timeline};
use serde_json::json;

use super::inputs;
use super::limit_flags::LimitFlags;
use crate::failure::Failure;
use crate::output;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// What `load --hlog` wrote, on one host or on several whose clocks agree
    #[arg(value_name = "LOG", required = true)]
    logs: Vec<PathBuf>,
    /// Also write the results to this file as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Also write them as one self-contained page
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    #[command(flatten)]
    limits: LimitFlags,
}

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    let mut timeline = Timeline::default();
    for path in &args.logs {
        let log = inputs::text(path)?;
        timeline
            .add_log(log.as_bytes())
            .map_err(|cause| Failure::file(path, cause))?;
    }
    let latency = timeline.latency();
    let seconds = timeline.duration().as_secs_f64().max(0.001);
    let rate = (latency.samples as f64 / seconds).round();
    let failures = args.limits.limits().passed_in(&latency, rate);
    output::print(format_args!(
        "Answers  {} in {seconds:.1} s, {rate} a second\n\n{}",
        latency.samples,
        latency.table("order to ack")
    ))?;
    let results = json!({
        "logs": args.logs.len(),
        "answered": latency.samples,
        "duration_s": seconds,
        "rate": rate,
        "latency_us": latency,
    });
    output::write_json(&args.json, &results)?;
    let logs = (1..).zip(args.logs.iter().map(|path| path.display()));
    output::write(&args.html, || {
        Page::default()
            .failures(&failures)
            .timeline(&timeline)
            .table("Logs", logs)
            .to_string()
    })?;
    Failure::unless_empty(&failures)
}
