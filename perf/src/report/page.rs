//! One page with no script and nothing to fetch.

use std::fmt::{self, Display};
use std::time::Duration;

use super::chart::{Axis, Chart, Point, Scale, Series, Tick};
use super::escaped::Escaped;
use crate::grouped::Grouped;
use crate::host;
use crate::latency::{Latency, Samples};
use crate::load::{Report, Sweep};
use crate::timeline::Timeline;

/// A report as HTML, which `Display` gives.
#[derive(Clone, Debug, Default)]
pub struct Page(String);

impl Page {
    /// Adds a sentence for each check that failed.
    pub fn failures(&mut self, failures: &[String]) -> &mut Self {
        for failure in failures {
            self.0 += &format!(r#"<p class="failed">Failed: {}</p>"#, Escaped(failure));
        }
        self
    }

    /// Adds sentences that a reader of the figures must know.
    pub fn caveats(&mut self, caveats: &[String]) -> &mut Self {
        for caveat in caveats {
            self.0 += &format!("<p>{}</p>", Escaped(caveat));
        }
        self
    }

    /// Adds a table of names and values, unless it is empty.
    pub fn table(
        &mut self,
        title: &str,
        rows: impl IntoIterator<Item = (impl Display, impl Display)>,
    ) -> &mut Self {
        let cell = |it: &dyn Display| Escaped(&it.to_string()).to_string();
        let rows: String = rows
            .into_iter()
            .map(|(name, value)| format!("<tr><th>{}<td>{}", cell(&name), cell(&value)))
            .collect();
        if !rows.is_empty() {
            self.0 += &format!("<h2>{}</h2><table>{rows}</table>", Escaped(title));
        }
        self
    }

    /// Adds a load's results, its timeline and its rejects.
    pub fn load(&mut self, report: &Report) -> &mut Self {
        let mut counts = vec![
            ("Requests sent", Grouped(report.sent)),
            ("Answered", Grouped(report.answered)),
            ("Rejected", Grouped(report.rejected)),
            ("Answers a second", Grouped(report.rate.round() as u64)),
            ("Trades", Grouped(report.trades)),
        ];
        if report.feed_checked {
            counts.extend([
                ("Feed messages", Grouped(report.feed_messages)),
                ("Feed gaps", Grouped(report.feed_gaps)),
                ("Feed mismatches", Grouped(report.feed_mismatches)),
            ]);
        }
        self.caveats(&report.caveats());
        self.table("Result", counts);
        self.timeline(&report.timeline);
        self.latency("Order to feed", report.feed_latency_us);
        if let Some(echo) = report.echo {
            self.latency("Bare TCP echo", echo.echo_latency_us);
        }
        let rejects = report.rejects.iter();
        self.table(
            "Rejects",
            rejects.map(|(reason, &count)| (reason, Grouped(count))),
        )
    }

    /// Adds latency by percentile and over time, and the rate achieved.
    pub fn timeline(&mut self, timeline: &Timeline) -> &mut Self {
        let total = timeline.total();
        let slots: Vec<_> = timeline
            .slots()
            .map(|slot| SlotSummary {
                middle_s: (slot.offset + slot.length / 2).as_secs_f64(),
                length: slot.length,
                answered: slot.samples.count() - slot.unanswered,
                latency: Latency::from(&slot.samples),
            })
            .collect();
        let time_axis = Axis::linear(timeline.duration().as_secs_f64(), " s");
        self.chart(&latency_by_percentile(&total));
        self.chart(&latency_over_time(&slots, time_axis.clone()));
        self.chart(&rate_over_time(&slots, time_axis));
        self.latency("Order to ack", Latency::from(&total))
    }

    /// Adds latency by rate.
    pub fn sweep(&mut self, sweep: &Sweep) -> &mut Self {
        self.chart(&latency_by_rate(&sweep.steps));
        let knee = sweep
            .knee_rate
            .map(|rate| ("Requests a second", Grouped(rate.into())));
        self.table("The knee, whose run the rest of this page shows", knee)
    }

    /// Adds what this host is.
    pub fn machine(&mut self) -> &mut Self {
        self.table("The load's machine", host::facts())
    }

    fn chart(&mut self, chart: &Chart) {
        self.0 += &chart.to_string();
    }

    /// Adds a table of percentiles, unless there is no sample.
    fn latency(&mut self, name: &str, latency: Latency) -> &mut Self {
        if latency.samples == 0 {
            return self;
        }
        let rows = [
            ("Median", latency.p50),
            ("90%", latency.p90),
            ("99%", latency.p99),
            ("99.9%", latency.p999),
            ("Maximum", latency.max),
        ];
        let title = format!("{name}, of {} samples", Grouped(latency.samples));
        self.table(
            &title,
            rows.map(|(name, time)| (name, format!("{time:.1} µs"))),
        )
    }
}

impl Display for Page {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const TITLE: &str = "Lionrock load report";
        const STYLE: &str = include_str!("page.css");
        write!(
            f,
            r#"<!doctype html><html lang="en"><meta charset="utf-8">"#
        )?;
        writeln!(f, r#"<meta name="viewport" content="width=device-width">"#)?;
        write!(f, "<title>{TITLE}</title><style>\n{STYLE}</style>")?;
        writeln!(f, "<h1>{TITLE}</h1>{}</html>", self.0)
    }
}

/// What the charts show of one slot of a timeline.
struct SlotSummary {
    middle_s: f64,
    length: Duration,
    answered: u64,
    latency: Latency,
}

/// The horizontal axis counts the percentile's nines, as many as there are samples for.
fn latency_by_percentile(samples: &Samples) -> Chart {
    const LABELS: [&str; 7] = ["0%", "90%", "99%", "99.9%", "99.99%", "99.999%", "99.9999%"];
    const POINTS_PER_NINE: u32 = 20;
    let max_nines = samples.count().max(10).ilog10().min(6);
    let point = |step: u32| {
        let nines = f64::from(step) / f64::from(POINTS_PER_NINE);
        Point {
            x: nines,
            y: samples.quantile_us(1.0 - 0.1_f64.powf(nines)),
        }
    };
    let tick = |nines: u32| Tick {
        position: nines.into(),
        label: LABELS[nines as usize].into(),
    };
    Chart {
        title: "Latency by percentile",
        series: vec![Series {
            name: "order to ack",
            points: (0..=POINTS_PER_NINE * max_nines).map(point).collect(),
        }],
        x_axis: (0..=max_nines).map(tick).collect(),
        y_scale: Scale::LogMicroseconds,
    }
}

fn latency_over_time(slots: &[SlotSummary], x_axis: Axis) -> Chart {
    let series = |name, percentile: fn(&Latency) -> f64| {
        let points = slots
            .iter()
            .filter(|slot| slot.latency.samples > 0)
            .map(|slot| Point {
                x: slot.middle_s,
                y: percentile(&slot.latency),
            })
            .collect();
        Series { name, points }
    };
    Chart {
        title: "Latency over time",
        series: vec![
            series("median", |it| it.p50),
            series("99th percentile", |it| it.p99),
            series("maximum", |it| it.max),
        ],
        x_axis,
        y_scale: Scale::LogMicroseconds,
    }
}

fn rate_over_time(slots: &[SlotSummary], x_axis: Axis) -> Chart {
    let point = |slot: &SlotSummary| Point {
        x: slot.middle_s,
        y: slot.answered as f64 / slot.length.as_secs_f64().max(1e-3),
    };
    Chart {
        title: "Rate achieved",
        series: vec![Series {
            name: "answers a second",
            points: slots.iter().map(point).collect(),
        }],
        x_axis,
        y_scale: Scale::Linear,
    }
}

fn latency_by_rate(steps: &[Report]) -> Chart {
    let rate = |step: &Report| f64::from(step.target_rate.unwrap_or(1));
    let series = |name, percentile: fn(&Latency) -> f64| {
        let point = |step: &Report| Point {
            x: rate(step),
            y: percentile(&step.latency_us),
        };
        let points = steps.iter().map(point).collect();
        Series { name, points }
    };
    let top_rate = steps.iter().map(rate).fold(0.0, f64::max);
    Chart {
        title: "Latency by rate",
        series: vec![
            series("median", |it| it.p50),
            series("99th percentile", |it| it.p99),
        ],
        x_axis: Axis::linear(top_rate, "/s"),
        y_scale: Scale::LogMicroseconds,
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
