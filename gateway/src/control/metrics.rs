//! The readings as Prometheus text.

use super::Control;
use super::status::Readings;
use crate::order_entry::BUCKETS_US;
use crate::runtime::mailbox::NoReply;
use crate::runtime::rings::CAPACITY;

/// Each sample has what follows the metric's name, and its value.
fn family(name: &str, help: &str, samples: impl IntoIterator<Item = (String, f64)>) -> String {
    let kind = match name {
        _ if name.ends_with("_total") => "counter",
        _ if name.ends_with("_seconds") => "histogram",
        _ => "gauge",
    };
    let lines = samples
        .into_iter()
        .map(|(rest, value)| format!("{name}{rest} {value}\n"));
    format!(
        "# HELP {name} {help}\n# TYPE {name} {kind}\n{}",
        String::from_iter(lines)
    )
}

impl Control {
    pub(super) fn metrics(&self) -> Result<String, NoReply> {
        let Readings {
            entry,
            commands,
            market,
            traffic,
            served,
            resident_bytes,
            descriptors,
            ..
        } = self.readings()?;
        let statistics = &entry.counts;
        let plain = [
            (
                "lionrock_requests_total",
                "Clients' requests that reached the engine.",
                statistics.requests,
            ),
            (
                "lionrock_requests_per_second",
                "The same in the last whole second.",
                statistics.requests_per_second,
            ),
            ("lionrock_trades_total", "Trades.", market.trades),
            (
                "lionrock_resting_orders",
                "Orders in the books.",
                market.resting as u64,
            ),
            (
                "lionrock_sessions_logged_on",
                "Sessions that are logged on.",
                entry.logged_on as u64,
            ),
            (
                "lionrock_ring_capacity",
                "Records that each ring holds.",
                CAPACITY as u64,
            ),
            (
                "lionrock_feed_messages_total",
                "Real-time messages, on one line.",
                traffic.messages,
            ),
            (
                "lionrock_feed_packets_total",
                "Real-time packets, on one line.",
                traffic.packets,
            ),
            (
                "lionrock_gaps_served_total",
                "Retransmission requests that were served.",
                served.gaps,
            ),
            (
                "lionrock_gaps_refused_total",
                "Retransmission requests that were refused.",
                served.refused,
            ),
            (
                "lionrock_retransmitted_messages_total",
                "Messages that were retransmitted.",
                served.messages,
            ),
            (
                "lionrock_faults_total",
                "Faults that were injected.",
                entry.faults,
            ),
            (
                "process_resident_memory_bytes",
                "Resident memory.",
                resident_bytes.unwrap_or(0),
            ),
            (
                "process_open_fds",
                "Open descriptors.",
                descriptors.unwrap_or(0) as u64,
            ),
        ];
        let mut text = String::from_iter(
            plain.map(|(name, help, value)| family(name, help, [(String::new(), value as f64)])),
        );

        let rejects = statistics
            .rejects
            .iter()
            .map(|(reason, &count)| (format!("{{reason={reason:?}}}"), count as f64));
        text += &family(
            "lionrock_rejects_total",
            "Requests that were rejected.",
            rejects,
        );
        let reports = entry.report_ring_depth;
        let depths = [
            ("commands", commands),
            ("reports", reports),
            ("feed", traffic.ring_depth),
        ];
        text += &family(
            "lionrock_ring_depth",
            "Records that wait in a ring.",
            depths.map(|(ring, depth)| (format!("{{ring={ring:?}}}"), depth as f64)),
        );

        let count: u64 = statistics.latency.iter().sum();
        let buckets = (0..statistics.latency.len()).map(|at| {
            let end = BUCKETS_US
                .get(at)
                .map_or("+Inf".into(), |&end| (f64::from(end) / 1e6).to_string());
            (
                format!("_bucket{{le={end:?}}}"),
                statistics.latency[..=at].iter().sum::<u64>() as f64,
            )
        });
        let totals = [
            ("_sum".into(), statistics.latency_sum.as_secs_f64()),
            ("_count".into(), count as f64),
        ];
        Ok(text
            + &family(
                "lionrock_latency_seconds",
                "From reading a request to having written its answer.",
                buckets.chain(totals),
            ))
    }
}
