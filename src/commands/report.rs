//! `lionrock report`

use std::path::PathBuf;

use lionrock_perf::report::{Page, Timeline};
use serde_json::json;

use super::inputs;
use super::limit_flags::LimitFlags;
use crate::failure::Failure;
use crate::output;

/// Runs that went on together for less than this share of the time were not one load.
const MIN_SHARE_IN_COMMON: f64 = 0.8;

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
    let mut warnings = Vec::new();
    for path in &args.logs {
        let log = inputs::text(path)?;
        let repeated_before = timeline.repeated_runs();
        timeline
            .add_log(log.as_bytes())
            .map_err(|cause| Failure::file(path, cause))?;
        if timeline.repeated_runs() > repeated_before {
            let path = path.display();
            warnings.push(format!(
                "{path} repeats a run that was read already; it is counted once"
            ));
        }
    }
    warnings.extend(overlap_warning(&timeline));
    if timeline.is_cut_short() {
        warnings.push("a run was cut short".into());
    }
    output::print_warnings(&warnings);

    let latency = timeline.latency();
    let unanswered = timeline.unanswered();
    let answered = latency.samples.saturating_sub(unanswered);
    let seconds = timeline.time_covered().as_secs_f64().max(0.001);
    let rate = (answered as f64 / seconds).round();
    let logged = timeline.failures().iter();
    let mut failures: Vec<_> = logged
        .map(|failure| format!("in a run, {failure}"))
        .collect();
    if answered == 0 {
        failures.push("the logs have no answer".into());
    }
    failures.extend(args.limits.limits().passed_in(&latency, rate));

    let mut counts = format!("Answers  {answered} in {seconds:.1} s, {rate} a second");
    if unanswered > 0 {
        counts += &format!("; {unanswered} requests were never answered");
    }
    let results = json!({
        "logs": args.logs.len(),
        "answered": answered,
        "unanswered": unanswered,
        "duration_s": seconds,
        "cut_short": timeline.is_cut_short(),
        "rate": rate,
        "latency_us": latency,
        "warnings": warnings,
    });
    let logs = (1..).zip(args.logs.iter().map(|path| path.display()));
    let page = || {
        let caveats: Vec<_> = warnings.iter().map(|it| format!("Warning: {it}")).collect();
        Page::default()
            .failures(&failures)
            .caveats(&caveats)
            .timeline(&timeline)
            .table("Logs", logs)
            .to_string()
    };
    // Each is tried whatever becomes of the others.
    let written = [
        output::print(format_args!(
            "{counts}\n\n{}",
            latency.table("order to ack")
        )),
        output::write_json(&args.json, &results),
        output::write(&args.html, page),
    ];
    written.into_iter().collect::<Result<(), _>>()?;
    Failure::unless_empty(&failures)
}

fn overlap_warning(timeline: &Timeline) -> Option<String> {
    let covered = timeline.time_covered().as_secs_f64();
    let in_common = timeline.time_in_common().as_secs_f64();
    if in_common >= MIN_SHARE_IN_COMMON * covered {
        return None;
    }
    let overlap = if in_common > 0.0 {
        format!("overlap for only {in_common:.1} s")
    } else {
        "do not overlap".into()
    };
    Some(format!(
        "the logs {overlap}, so the rate is over the {covered:.1} s that they cover. \
         If they ran together, their hosts' clocks disagree"
    ))
}
