//! One page with no script and nothing to fetch.

use std::fmt::{self, Display};

use super::Timeline;
use super::chart::{Chart, steps};
use crate::grouped::Grouped;
use crate::host;
use crate::load::{Latency, Report, Sweep};

/// Text that stays text in HTML.
pub(super) struct Escaped<'a>(pub(super) &'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '<' | '>' | '&' | '"' | '\'' => write!(f, "&#{};", u32::from(character)),
            _ => character.fmt(f),
        })
    }
}

/// A report as HTML, which `Display` gives.
#[derive(Clone, Debug, Default)]
pub struct Page(String);

impl Page {
    /// Adds a sentence for each check that failed.
    pub fn failures(&mut self, failures: &[String]) -> &mut Self {
        self.0.extend(
            failures
                .iter()
                .map(|it| format!(r#"<p class="failed">Failed: {}</p>"#, Escaped(it))),
        );
        self
    }

    /// Adds a table of names and values, unless it is empty.
    pub fn table(
        &mut self,
        title: &str,
        rows: impl IntoIterator<Item = (impl Display, impl Display)>,
    ) -> &mut Self {
        let cell = |it: &dyn Display| Escaped(&it.to_string()).to_string();
        let rows = String::from_iter(
            rows.into_iter()
                .map(|(name, value)| format!("<tr><th>{}<td>{}", cell(&name), cell(&value))),
        );
        if !rows.is_empty() {
            self.0 += &format!("<h2>{}</h2><table>{rows}</table>", Escaped(title));
        }
        self
    }

    /// Adds a load's results, its timeline and its rejects.
    pub fn load(&mut self, report: &Report) -> &mut Self {
        let counts = [
            ("Requests sent", report.sent),
            ("Answered", report.answered),
            ("Rejected", report.rejected),
            ("Answers a second", report.rate.round() as u64),
            ("Trades", report.trades),
            ("Feed messages", report.feed_messages),
            ("Feed gaps", report.feed_gaps),
            ("Feed mismatches", report.feed_mismatches),
        ];
        let shown = counts
            .into_iter()
            .filter(|(name, _)| report.feed_checked || !name.starts_with("Feed"));
        self.table("Result", shown.map(|(name, count)| (name, Grouped(count))));
        self.timeline(&report.timeline)
            .latency("Order to feed", report.feed_latency_us);
        report
            .echo
            .into_iter()
            .for_each(|echo| _ = self.latency("Bare TCP echo", echo.echo_latency_us));
        self.table(
            "Rejects",
            report
                .rejects
                .iter()
                .map(|(reason, &count)| (reason, Grouped(count))),
        )
    }

    /// Adds latency by percentile and over time, and the rate achieved.
    pub fn timeline(&mut self, timeline: &Timeline) -> &mut Self {
        let total = timeline.total();
        // As many nines as there are samples for.
        let nines = (total.0.len().max(10).ilog10()).min(6);
        let at = |nines: f64| {
            (
                nines,
                total.0.value_at_quantile(1.0 - 0.1_f64.powf(nines)) as f64 / 1000.0,
            )
        };
        let marks = ["0%", "90%", "99%", "99.9%", "99.99%", "99.999%", "99.9999%"];
        let by_percentile = Chart {
            lines: vec![(
                "order to ack",
                (0..=20 * nines)
                    .map(|step| at(f64::from(step) / 20.0))
                    .collect(),
            )],
            marks: (0..=nines)
                .zip(marks)
                .map(|(at, mark)| (at.into(), mark.into()))
                .collect(),
            is_latency: true,
        };
        let slots: Vec<_> = timeline
            .slots()
            .map(|(offset, length, it)| {
                (
                    (offset + length / 2).as_secs_f64(),
                    length,
                    Latency::from(&it),
                )
            })
            .collect();
        let line = |value: fn(&Latency) -> f64| {
            slots
                .iter()
                .filter(|it| it.2.samples > 0)
                .map(|it| (it.0, value(&it.2)))
                .collect()
        };
        let marks: Vec<_> = steps(timeline.duration().as_secs_f64())
            .into_iter()
            .map(|it| (it, format!("{it} s")))
            .collect();
        let over_time = Chart {
            lines: vec![
                ("median", line(|it| it.p50)),
                ("99th percentile", line(|it| it.p99)),
                ("maximum", line(|it| it.max)),
            ],
            marks: marks.clone(),
            is_latency: true,
        };
        let rates = slots
            .iter()
            .map(|(at, length, it)| (*at, it.samples as f64 / length.as_secs_f64().max(1e-3)));
        let rate = Chart {
            lines: vec![("answers a second", rates.collect())],
            marks,
            is_latency: false,
        };
        self.0 += &(by_percentile.svg("Latency by percentile")
            + &over_time.svg("Latency over time")
            + &rate.svg("Rate achieved"));
        self.latency("Order to ack", (&total).into())
    }

    /// Adds latency by rate.
    pub fn sweep(&mut self, sweep: &Sweep) -> &mut Self {
        let rate = |step: &Report| f64::from(step.target_rate.unwrap_or(1));
        let line = |value: fn(&Latency) -> f64| {
            sweep
                .steps
                .iter()
                .map(|it| (rate(it), value(&it.latency_us)))
                .collect()
        };
        let chart = Chart {
            lines: vec![
                ("median", line(|it| it.p50)),
                ("99th percentile", line(|it| it.p99)),
            ],
            marks: steps(sweep.steps.iter().map(rate).fold(0.0, f64::max))
                .into_iter()
                .map(|it| (it, format!("{it}/s")))
                .collect(),
            is_latency: true,
        };
        self.0 += &chart.svg("Latency by rate");
        self.table(
            "The knee, whose run the rest of this page shows",
            sweep
                .knee_rate
                .map(|it| ("Requests a second", Grouped(it.into()))),
        )
    }

    /// Adds what this host is.
    pub fn machine(&mut self) -> &mut Self {
        self.table("The load's machine", host::facts())
    }

    fn latency(&mut self, name: &str, it: Latency) -> &mut Self {
        let rows = [
            ("Median", it.p50),
            ("90%", it.p90),
            ("99%", it.p99),
            ("99.9%", it.p999),
            ("Maximum", it.max),
        ];
        let rows = rows
            .into_iter()
            .filter(|_| it.samples > 0)
            .map(|(name, time)| (name, format!("{time:.1} µs")));
        self.table(&format!("{name}, of {} samples", Grouped(it.samples)), rows)
    }
}

impl Display for Page {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (style, body) = (include_str!("page.css"), &self.0);
        writeln!(
            f,
            r#"<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">"#
        )?;
        writeln!(
            f,
            "<title>Lionrock load report</title><style>\n{style}</style><h1>Lionrock load report</h1>{body}</html>"
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text_and_an_empty_timeline_draws() {
        let hostile = r#"<script>"&'"#;
        let page = Page::default()
            .failures(&[hostile.into()])
            .table(hostile, [(hostile, hostile)])
            .timeline(&Timeline::default())
            .to_string();
        assert_eq!(page.matches("&#60;script&#62;&#34;&#38;&#39;").count(), 4);
        assert!(!page.contains("<script") && !page.contains("NaN") && !page.contains("inf"));
    }
}
