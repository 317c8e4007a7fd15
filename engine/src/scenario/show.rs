//! The `show` lines.

use std::cmp::Ordering;
use std::fmt::Write;

use lionrock_proto::record::BookKind;
use lionrock_proto::{Price, SecurityCode, Side};

use crate::Engine;
use crate::band::Band;
use crate::vcm::VcmBand;

pub(super) type Show = fn(&Engine, SecurityCode) -> Vec<String>;

pub(super) const SHOWS: &[(&str, Show)] = &[
    ("book", |engine, code| {
        book(engine, code, BookKind::Board, "")
    }),
    ("odd-lots", |engine, code| {
        book(engine, code, BookKind::OddLot, "odd-")
    }),
    ("nominal", |engine, code| {
        price("nominal", code, engine.nominal_price(code))
    }),
    ("close", |engine, code| {
        price("close", code, engine.closing_price(code))
    }),
    ("iep", iep),
    ("limits", limits),
    ("vcm", vcm),
];

fn line(what: &str, code: SecurityCode, value: Option<String>, absent: &str) -> Vec<String> {
    vec![format!(
        "{what} {code} {}",
        value.as_deref().unwrap_or(absent)
    )]
}

fn price(what: &str, code: SecurityCode, price: Option<Price>) -> Vec<String> {
    line(what, code, price.map(|price| price.to_string()), "none")
}

fn range(band: Band) -> String {
    format!("{}..{}", band.low, band.high)
}

fn book(engine: &Engine, code: SecurityCode, kind: BookKind, prefix: &str) -> Vec<String> {
    let describe = |side: Side, name: &str| {
        let orders: Vec<_> = engine
            .orders(code, side)
            .filter(|order| order.book == kind)
            .collect();
        let mut line = format!("{prefix}{name} {code}");
        for queue in orders.chunk_by(|a, b| a.price == b.price) {
            let shares: u64 = queue.iter().map(|order| u64::from(order.quantity.0)).sum();
            let price = queue[0]
                .price
                .non_zero()
                .map_or("auction".into(), |price| price.to_string());
            _ = write!(line, " {shares}@{price}");
        }
        line
    };
    vec![describe(Side::Buy, "bids"), describe(Side::Sell, "asks")]
}

fn iep(engine: &Engine, code: SecurityCode) -> Vec<String> {
    let text = engine.equilibrium(code).map(|iep| {
        let surplus = match iep.buys.cmp(&iep.sells) {
            Ordering::Greater => format!("buy {}", iep.buys - iep.sells),
            Ordering::Less => format!("sell {}", iep.sells - iep.buys),
            Ordering::Equal => "even".into(),
        };
        format!("{}@{} {surplus}", iep.buys.min(iep.sells), iep.price)
    });
    line("iep", code, text, "none")
}

fn limits(engine: &Engine, code: SecurityCode) -> Vec<String> {
    let text = engine
        .auction_limits(code)
        .map(|[buy, sell]| format!("buy {} sell {}", range(buy), range(sell)));
    line("limits", code, text, "none")
}

fn vcm(engine: &Engine, code: SecurityCode) -> Vec<String> {
    let describe =
        |state, band: VcmBand| format!("{state} {} {}", band.reference, range(band.limits));
    let text = match engine.cooling_off_band(code) {
        Some(band) => Some(describe("cooling", band)),
        None => engine
            .monitored_band(code)
            .map(|band| describe("watching", band)),
    };
    line("vcm", code, text, "off")
}
