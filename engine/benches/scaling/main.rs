//! How the engine's costs grow with the size of the market.

mod auctions;
#[path = "../common/mod.rs"]
mod common;
mod continuous;

use common::{at_most, heading, is_wanted, median};

const SEEDS: [u64; 3] = [1, 2, 3];
/// The length of HKEX's list of 8 July 2026.
const LISTED: u16 = 17_589;

/// Prints a row from pairs of costs, each pair taken one after the other.
fn compare(measure: &str, pairs: &[[f64; 2]]) {
    let [small, large] = [0, 1].map(|size| median(pairs.iter().map(|pair| pair[size])));
    let ratio = median(pairs.iter().map(|[small, large]| large / small));
    println!(
        "| {measure} | {small:.0} ns, {large:.0} ns | {} |",
        at_most(ratio, 1.5)
    );
}

fn main() {
    heading("Measure | Taken | Figure | Target");
    let parts: [(_, fn()); 4] = [
        ("orders", continuous::more_orders),
        ("securities", continuous::more_securities),
        ("auction", auctions::more_waiting),
        ("close", auctions::close),
    ];
    parts
        .into_iter()
        .filter(|(name, _)| is_wanted(name))
        .for_each(|(_, part)| part());
}
