//! What a bench measured by FIX. Each figure is the median over its rounds.

use std::fmt;

use serde::Serialize;

use super::summary::{Summary, or_dash};
use crate::grouped::Grouped;
use crate::latency::{Latency, round_to_thousandths};

/// What one server did in one round.
#[derive(Clone, Copy)]
pub(super) struct Measured {
    pub(super) latency: Latency,
    pub(super) rate: f64,
}

/// One round's loads.
#[derive(Clone, Copy)]
pub(super) struct FixRound {
    pub(super) binary: Measured,
    pub(super) fix: Option<Measured>,
    pub(super) quickfix: Option<Measured>,
}

/// A FIX acceptor, beside the exchange's binary gateway.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FixFigures {
    /// The median from order to ack at 20,000 a second, in microseconds.
    pub p50_us: f64,
    /// The 99th percentile.
    pub p99_us: f64,
    /// Requests a second flat out.
    pub throughput: f64,
    /// That median over binary's.
    pub p50_vs_binary: f64,
    /// That rate over binary's.
    pub throughput_vs_binary: f64,
}

impl FixFigures {
    /// `None` if no round has the server that `of` picks.
    pub(super) fn new(
        paced: &[FixRound],
        flat_out: &[FixRound],
        of: fn(&FixRound) -> Option<Measured>,
    ) -> Option<Self> {
        paced.iter().find_map(of)?;
        let median = |rounds: &[FixRound], figure: fn(Measured, Measured) -> f64| {
            let values = rounds
                .iter()
                .filter_map(|round| Some(figure(of(round)?, round.binary)));
            round_to_thousandths(Summary::new(values.collect()).median)
        };
        Some(Self {
            p50_us: median(paced, |own, _| own.latency.p50),
            p99_us: median(paced, |own, _| own.latency.p99),
            throughput: median(flat_out, |own, _| own.rate.round()),
            p50_vs_binary: median(paced, |own, binary| own.latency.p50 / binary.latency.p50),
            throughput_vs_binary: median(flat_out, |own, binary| own.rate / binary.rate),
        })
    }

    pub(super) fn write_heading(f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cells = ["Ack p50", "Of binary", "Ack p99", "Flat out", "Of binary"];
        writeln!(f)?;
        write_row(f, "By FIX", cells.map(String::from))
    }

    pub(super) fn write(&self, name: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = |us: f64| or_dash(us, format!("{us:.1} µs"));
        let ratio = |ratio: f64| or_dash(ratio, format!("{ratio:.2}"));
        let cells = [
            time(self.p50_us),
            ratio(self.p50_vs_binary),
            time(self.p99_us),
            or_dash(self.throughput, Grouped(self.throughput as u64).to_string()),
            ratio(self.throughput_vs_binary),
        ];
        write_row(f, name, cells)
    }
}

fn write_row(f: &mut fmt::Formatter<'_>, name: &str, cells: [String; 5]) -> fmt::Result {
    write!(f, "{name:<28}")?;
    for cell in cells {
        write!(f, "{cell:>12}")?;
    }
    writeln!(f)
}
