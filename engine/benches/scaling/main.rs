//! How the engine's costs grow with the size of the market.

mod auctions;
mod checkpoint;
#[path = "../common/mod.rs"]
mod common;
mod comparison;
mod continuous;

use common::{heading, is_wanted};

fn main() {
    heading("Measure | Taken | Figure | Target");
    let parts: [(_, fn()); 5] = [
        ("orders", continuous::more_orders),
        ("securities", continuous::more_securities),
        ("auction", auctions::more_waiting),
        ("close", auctions::close),
        ("checkpoint", checkpoint::save_and_load),
    ];
    for (name, part) in parts {
        if is_wanted(name) {
            part();
        }
    }
}
