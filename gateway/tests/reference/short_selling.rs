//! HKEX's list of designated securities for short selling.

use crate::fixtures::{find, read};

const ENGLISH: &str = "No.,Stock Code,Stock Short Name,Currency,Type,\
                       Exempt from Tick Rule,Remarks\n\
                       1,66,TEA,HKD,EQTY,,,\n2,3100,PEAK ETF,HKD,TRST,Yes,,\n";
const CHINESE: &str = "數目,股份代號,股份簡稱,貨幣,類別,豁免賣空價規例,備註\n\
                       1,66,TEA,港元,股本,,,\n2,3100,PEAK ETF,HKD,基金,是,,\n";

#[test]
fn every_row_may_be_sold_short_and_the_marked_ones_are_exempt() {
    let titled = format!("Designated Securities Eligible for Short Selling,\n\n{ENGLISH}");
    for text in [&titled, ENGLISH, CHINESE] {
        let listing = read(text).unwrap();
        let found = [66, 3100].map(|code| {
            let security = find(&listing, code);
            (
                &*security.name,
                security.short_sell,
                security.is_tick_exempt(),
            )
        });
        assert_eq!(found, [("TEA", true, false), ("PEAK ETF", true, true)]);
        let warnings = listing.warnings.join("\n");
        assert!(
            warnings.contains("list of designated securities"),
            "{warnings}"
        );
        assert!(!warnings.contains("more cells"), "{warnings}");
    }
}

#[test]
fn a_users_own_column_of_exemptions_allows_no_short_sale() {
    let listing = read("code,name,lot,Exempt from Tick Rule\n66,TEA,500,Y\n").unwrap();
    let security = find(&listing, 66);
    assert!(security.is_tick_exempt() && !security.short_sell);
}

#[test]
fn a_heading_that_denies_a_flag_is_not_taken_for_it() {
    let listing = read("股份代號,買賣單位,不可賣空,豁免印花稅\n66,500,是,\n").unwrap();
    let security = find(&listing, 66);
    assert!(security.stamp_duty && !security.short_sell);
    assert_eq!(
        listing.warnings[0],
        r#"F: ignored columns: "不可賣空", "豁免印花稅""#
    );
}
