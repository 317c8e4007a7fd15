//! The metrics in Prometheus's text format.

use std::fmt::Display;

use super::reply::Reply;
use crate::control::api::{LatencyHistogram, Metrics};

const CONTENT_TYPE: &str = "text/plain; version=0.0.4";

pub(super) fn reply(metrics: &Metrics) -> Reply {
    let mut text = Exposition::default();
    write_unlabelled(&mut text, metrics);
    write_rejects(&mut text, metrics);
    write_ring_depths(&mut text, metrics);
    write_latency(&mut text, &metrics.latency);
    Reply::ok(CONTENT_TYPE, text.0)
}

fn write_unlabelled(text: &mut Exposition, metrics: &Metrics) {
    text.counter(
        "lionrock_requests_total",
        "Clients' requests that reached the engine.",
        metrics.requests,
    );
    text.gauge(
        "lionrock_requests_per_second",
        "The same in the last whole second.",
        metrics.requests_per_second,
    );
    text.counter("lionrock_trades_total", "Trades.", metrics.trades);
    text.gauge(
        "lionrock_resting_orders",
        "Orders in the books.",
        metrics.resting_orders as u64,
    );
    text.gauge(
        "lionrock_sessions_logged_on",
        "Sessions that are logged on.",
        metrics.sessions_logged_on as u64,
    );
    text.gauge(
        "lionrock_ring_capacity",
        "Records that each ring holds.",
        metrics.rings.capacity as u64,
    );
    text.counter(
        "lionrock_feed_messages_total",
        "Real-time messages, on one line.",
        metrics.feed_messages,
    );
    text.counter(
        "lionrock_feed_packets_total",
        "Real-time packets, on one line.",
        metrics.feed_packets,
    );
    text.counter(
        "lionrock_feed_sends_total",
        "The system calls that took those packets.",
        metrics.feed_sends,
    );
    text.gauge(
        "lionrock_disk_used_bytes",
        "The state folder; without one, the day's messages.",
        metrics.disk.used_bytes,
    );
    text.gauge(
        "lionrock_disk_free_bytes",
        "The room that is left on that disk.",
        metrics.disk.free_bytes,
    );
    text.counter(
        "lionrock_gaps_served_total",
        "Retransmission requests that were served.",
        metrics.gaps_served,
    );
    text.counter(
        "lionrock_gaps_refused_total",
        "Retransmission requests that were refused.",
        metrics.gaps_refused,
    );
    text.counter(
        "lionrock_retransmitted_messages_total",
        "Messages that were retransmitted.",
        metrics.retransmitted_messages,
    );
    text.counter(
        "lionrock_faults_total",
        "Faults that were injected.",
        metrics.faults,
    );
    text.gauge(
        "process_resident_memory_bytes",
        "Resident memory.",
        metrics.resident_bytes.unwrap_or(0),
    );
    text.gauge(
        "process_open_fds",
        "Open descriptors.",
        metrics.open_descriptors.unwrap_or(0) as u64,
    );
}

fn write_rejects(text: &mut Exposition, metrics: &Metrics) {
    let name = "lionrock_rejects_total";
    text.describe(name, "counter", "Requests that were rejected.");
    for (reason, count) in &metrics.rejects {
        text.sample(&format!("{name}{{reason={reason:?}}}"), count);
    }
}

fn write_ring_depths(text: &mut Exposition, metrics: &Metrics) {
    let name = "lionrock_ring_depth";
    text.describe(name, "gauge", "Records that wait in a ring.");
    for (ring, depth) in [
        ("commands", metrics.rings.commands),
        ("reports", metrics.rings.reports),
        ("feed", metrics.rings.feed),
    ] {
        text.sample(&format!("{name}{{ring={ring:?}}}"), depth);
    }
}

fn write_latency(text: &mut Exposition, latency: &LatencyHistogram) {
    let name = "lionrock_latency_seconds";
    let help = "From reading a request to having written its answer.";
    text.describe(name, "histogram", help);
    // In Prometheus each bucket counts those before it too.
    let mut count = 0;
    for bucket in &latency.buckets {
        count += bucket.count;
        let bound = match bucket.upper_bound_us {
            Some(microseconds) => (f64::from(microseconds) / 1e6).to_string(),
            None => "+Inf".into(),
        };
        text.sample(&format!("{name}_bucket{{le={bound:?}}}"), count);
    }
    text.sample(&format!("{name}_sum"), latency.sum.as_secs_f64());
    text.sample(&format!("{name}_count"), count);
}

/// The text so far.
#[derive(Default)]
struct Exposition(String);

impl Exposition {
    fn counter(&mut self, name: &str, help: &str, value: u64) {
        self.describe(name, "counter", help);
        self.sample(name, value);
    }

    fn gauge(&mut self, name: &str, help: &str, value: u64) {
        self.describe(name, "gauge", help);
        self.sample(name, value);
    }

    fn describe(&mut self, name: &str, metric_type: &str, help: &str) {
        self.0 += &format!("# HELP {name} {help}\n# TYPE {name} {metric_type}\n");
    }

    /// `series` is a metric's name with any labels.
    fn sample(&mut self, series: &str, value: impl Display) {
        self.0 += &format!("{series} {value}\n");
    }
}
