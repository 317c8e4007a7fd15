//! HKEX's own lists and two real price files. They are not ours to distribute, so these tests are
//! skipped unless the files are in `../shared/data`.

use std::path::{Path, PathBuf};

use lionrock_gateway::reference::Listing;
use lionrock_proto::{Market, Product, Security, SpreadCode};

use crate::fixtures::close;

const LATEST: &str = "ListOfSecurities_2026-07-08.xlsx";

fn published(name: &str) -> Option<PathBuf> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../../shared/data")
        .join(name);
    if !path.exists() {
        println!("skipped: {name} is absent");
        return None;
    }
    Some(path)
}

fn count(listing: &Listing, test: impl Fn(&Security) -> bool) -> usize {
    listing
        .securities
        .iter()
        .filter(|security| test(security))
        .count()
}

#[test]
fn every_list_reads_whole() {
    // Securities; those open to short selling, CAS and VCM; warnings.
    for (name, expected) in [
        (LATEST, [17_589, 1233, 3228, 577, 0]),
        (
            "ListOfSecurities_2025-07-11.xlsx",
            [15_417, 1041, 3055, 544, 0],
        ),
        (
            "ListOfSecurities_2023-03-06.csv",
            [16_103, 947, 2899, 540, 1],
        ),
        (
            "ListOfSecurities_2022-10-18.csv",
            [16_519, 1008, 2882, 538, 1],
        ),
        (
            "ListOfSecurities_2019-12-06.xlsx",
            [12_917, 908, 2669, 80, 1],
        ),
    ] {
        let Some(path) = published(name) else {
            continue;
        };
        let listing = Listing::read(&path).unwrap();
        let found = [
            listing.securities.len(),
            count(&listing, |s| s.short_sell),
            count(&listing, |s| s.cas),
            count(&listing, |s| s.vcm),
            listing.warnings.len(),
        ];
        assert_eq!(found, expected, "{name}");
    }
}

#[test]
fn the_latest_list_has_its_products_markets_and_tables() {
    let Some(path) = published(LATEST) else {
        return;
    };
    let listing = Listing::read(&path).unwrap();
    for (product, expected) in [
        (Product::Equity, 2804),
        (Product::DepositaryReceipt, 2),
        (Product::Reit, 11),
        (Product::Etf, 372),
        (Product::LeveragedInverse, 40),
        (Product::Bond, 1339),
        (Product::EquityWarrant, 6),
        (Product::DerivativeWarrant, 7420),
        (Product::Cbbc, 5595),
    ] {
        assert_eq!(
            count(&listing, |s| s.product == product),
            expected,
            "{product}"
        );
    }
    assert_eq!(count(&listing, |s| s.market == Market::Gem), 310);
    assert_eq!(count(&listing, |s| s.market == Market::Nasdaq), 6);
    assert_eq!(count(&listing, |s| s.spread == SpreadCode::PartB), 1385);
    assert_eq!(count(&listing, |s| s.pos), 3228);
}

#[test]
fn both_price_files_serve_as_closes() {
    let names = [LATEST, "closes_2026-07-07.csv", "hk_stock_list_2020-04.csv"];
    let [Some(list), Some(recent), Some(old)] = names.map(published) else {
        return;
    };

    let mut listing = Listing::read(&list).unwrap();
    listing.read_closes(&recent).unwrap();
    assert_eq!(count(&listing, |s| s.previous_close.is_some()), 1767);
    assert_eq!(
        (close(&listing, 700), listing.warnings.len()),
        (Some(461_200), 0)
    );

    let mut listing = Listing::read(&old).unwrap();
    listing.read_closes(&old).unwrap();
    assert_eq!(listing.securities.len(), 2713);
    assert_eq!(count(&listing, |s| s.previous_close.is_none()), 663);
    assert_eq!(close(&listing, 33), Some(101));
}
