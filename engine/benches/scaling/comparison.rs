//! What the parts have in common: their seeds, and the row that compares two sizes of market.

use crate::common::{at_most, median};

pub(crate) const SEEDS: [u64; 3] = [1, 2, 3];
/// The length of HKEX's list of 8 July 2026.
pub(crate) const LISTED: u16 = 17_589;

/// A cost in nanoseconds in two markets, taken one after the other.
pub(crate) struct Costs {
    pub(crate) small: f64,
    pub(crate) large: f64,
}

/// How much more a request may cost in a market with ten times the orders.
pub(crate) const ORDERS_STEP: f64 = 1.5;
/// The same, with ten times the securities.
pub(crate) const SECURITIES_STEP: f64 = 1.3;

/// Prints a row of the table.
pub(crate) fn compare(measure: &str, rounds: &[Costs], most: f64) {
    let small = median(rounds.iter().map(|costs| costs.small));
    let large = median(rounds.iter().map(|costs| costs.large));
    let ratio = median(rounds.iter().map(|costs| costs.large / costs.small));
    println!(
        "| {measure} | {small:.0} ns, {large:.0} ns | {} |",
        at_most(ratio, most)
    );
}
