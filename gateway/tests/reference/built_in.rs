//! The list that needs no file.

use std::collections::HashSet;

use lionrock_gateway::reference::Listing;
use lionrock_proto::{Market, SpreadCode};

use crate::fixtures::{close, describe};

#[test]
fn it_covers_every_table_market_and_product_in_order_of_code() {
    let all = Listing::built_in().securities;
    assert!(all.is_sorted_by(|a, b| a.code < b.code));
    for &spread in SpreadCode::ALL {
        assert!(all.iter().any(|security| security.spread == spread));
    }
    for &market in Market::ALL {
        assert!(all.iter().any(|security| security.market == market));
    }
    let products: HashSet<_> = all.iter().map(|security| security.product).collect();
    assert_eq!(products.len(), 11);
}

#[test]
fn every_close_but_one_is_present_and_on_its_table() {
    let all = Listing::built_in().securities;
    let unpriced: Vec<_> = all
        .iter()
        .filter(|security| {
            let table = security.spread.table();
            security
                .previous_close
                .and_then(|close| table.tick(close))
                .is_none()
        })
        .map(|security| (security.code.0, security.previous_close))
        .collect();
    assert_eq!(unpriced, [(2500, None)]);
}

#[test]
fn the_securities_that_examples_use_stay_as_they_are() {
    let mut listing = Listing::built_in();
    let codes = [5, 700, 2800, 8001];
    listing
        .securities
        .retain(|security| codes.contains(&security.code.0));
    assert_eq!(
        codes.map(|code| close(&listing, code)),
        [100_000, 461_200, 24_000, 500].map(Some)
    );
    assert_eq!(
        describe(&listing),
        [
            "5 JUNK BAY BANK equity MAIN 400 1 HKD short pos cas ccass stamp",
            "700 LANTERN TECH equity MAIN 100 1 HKD short pos cas vcm ccass stamp",
            "2800 HARBOUR 50 ETF etf MAIN 500 5 HKD short pos cas ccass",
            "8001 SEEDLING LABS equity GEM 2000 1 HKD pos cas ccass stamp",
        ]
    );
}
