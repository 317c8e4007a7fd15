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

#[derive(Debug, PartialEq, Eq)]
struct Counts {
    securities: usize,
    short_sell: usize,
    cas: usize,
    vcm: usize,
    warnings: usize,
}

fn assert_counts(name: &str, expected: Counts) {
    let Some(path) = published(name) else {
        return;
    };
    let listing = Listing::read(&path).unwrap();
    let found = Counts {
        securities: listing.securities.len(),
        short_sell: count(&listing, |it| it.short_sell),
        cas: count(&listing, |it| it.cas),
        vcm: count(&listing, |it| it.vcm),
        warnings: listing.warnings.len(),
    };
    assert_eq!(found, expected, "{name}");
}

#[test]
fn every_list_reads_whole() {
    assert_counts(
        LATEST,
        Counts {
            securities: 17_589,
            short_sell: 1233,
            cas: 3228,
            vcm: 577,
            warnings: 0,
        },
    );
    assert_counts(
        "ListOfSecurities_2025-07-11.xlsx",
        Counts {
            securities: 15_417,
            short_sell: 1041,
            cas: 3055,
            vcm: 544,
            warnings: 0,
        },
    );
    assert_counts(
        "ListOfSecurities_2023-03-06.csv",
        Counts {
            securities: 16_103,
            short_sell: 947,
            cas: 2899,
            vcm: 540,
            warnings: 1,
        },
    );
    assert_counts(
        "ListOfSecurities_2022-10-18.csv",
        Counts {
            securities: 16_519,
            short_sell: 1008,
            cas: 2882,
            vcm: 538,
            warnings: 1,
        },
    );
    assert_counts(
        "ListOfSecurities_2019-12-06.xlsx",
        Counts {
            securities: 12_917,
            short_sell: 908,
            cas: 2669,
            vcm: 80,
            warnings: 1,
        },
    );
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
            count(&listing, |it| it.product == product),
            expected,
            "{product}"
        );
    }
    assert_eq!(count(&listing, |it| it.market == Market::Gem), 310);
    assert_eq!(count(&listing, |it| it.market == Market::Nasdaq), 6);
    assert_eq!(count(&listing, |it| it.spread == SpreadCode::PartB), 1385);
    assert_eq!(count(&listing, |it| it.pos), 3228);
}

#[test]
fn both_price_files_serve_as_closes() {
    let names = [LATEST, "closes_2026-07-07.csv", "hk_stock_list_2020-04.csv"];
    let [Some(list), Some(recent), Some(old)] = names.map(published) else {
        return;
    };

    let mut listing = Listing::read(&list).unwrap();
    listing.read_closes(&recent).unwrap();
    assert_eq!(count(&listing, |it| it.previous_close.is_some()), 1767);
    assert_eq!(
        (close(&listing, 700), listing.warnings.len()),
        (Some(461_200), 0)
    );

    let mut listing = Listing::read(&old).unwrap();
    assert_eq!(close(&listing, 33), Some(101));
    listing.read_closes(&old).unwrap();
    assert_eq!(listing.securities.len(), 2713);
    assert_eq!(count(&listing, |it| it.previous_close.is_none()), 663);
    assert_eq!(close(&listing, 33), Some(101));
}

#[test]
fn the_chinese_list_reads_whole() {
    let Some(path) = published("ListOfSecurities_c_2018-07-27.xlsx") else {
        return;
    };
    let listing = Listing::read(&path).unwrap();
    assert_eq!(listing.securities.len(), 13_735);
    assert_eq!(count(&listing, |it| it.market == Market::Nasdaq), 6);
    assert_eq!(listing.warnings.len(), 1, "{:?}", listing.warnings);
}
