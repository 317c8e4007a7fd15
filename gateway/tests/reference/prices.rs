//! Which column gives the previous closes, in a list or in a vendor's file.

use crate::fixtures::{
    Rows, assert_reads_whole, assert_refused, close, read, read_closes, rows, sheet_data, workbook,
};

#[test]
fn vendors_headings_are_read_and_a_close_wins_over_a_last_price() {
    for text in [
        "Security,PX_LAST\n700 HK Equity,462.4",
        "Security,PX_LAST,PX_YEST_CLOSE\n700 HK Equity,470,462.4",
        "RIC,Close Price,Currency\n0700.HK,462.4,HKD",
        "Stock,Name,Close\n00700,TEA,462.4",
        "Stock,Code,Close\nTEA,00700,462.4",
        "Symbol,Current Price,Open\n0700.HK,462.4,461",
        "code,last_price,open_price,prev_close_price\nHK.00700,470.0,463.0,462.4",
        "code,price,Adj Close,Close Time\n700,462.4,400,1608",
        "代码,最新价,昨收价\n00700,470,462.4",
    ] {
        let listing = read_closes(text).unwrap();
        assert_eq!(close(&listing, 700), Some(462_400), "{text}");
        assert_eq!(listing.warnings, [""; 0], "{text}");
    }
}

#[test]
fn a_days_close_wins_over_the_day_befores_with_a_warning() {
    let listing = read_closes("ts_code,pre_close,close\n00700.HK,461.2,462.4").unwrap();
    assert_eq!(close(&listing, 700), Some(462_400));
    assert_eq!(
        listing.warnings,
        [r#"F: previous closes are from "close", not from "pre_close""#]
    );
}

#[test]
fn a_last_price_beside_what_may_be_a_close_is_refused() {
    assert_refused(
        read_closes("code,last,Hist. Close\n700,470,462.4"),
        r#"row 1: either "last" or "Hist. Close" could be the previous close"#,
    );
}

#[test]
fn a_missing_column_is_named_with_the_headings_that_are_there() {
    for (text, words) in [
        (
            "Prices\nsid;date;close\n5;2026-07-07;100.2",
            r#"row 2: no column of stock codes among the headings "sid", "date", "close""#,
        ),
        (
            "code,mark\n5,100.2",
            r#"no column of prices among the headings "code", "mark""#,
        ),
        (
            "id\tmark\tday\n5\t100.2\t7",
            r#"no column of stock codes and none of prices among the headings "id", "mark", "day""#,
        ),
    ] {
        assert_refused(read_closes(text), words);
    }
    let words = r#"no column of stock codes among the headings "sid", "lot""#;
    assert_refused(read("sid,lot\n5,400"), words);
    assert_refused(read(workbook(&[&sheet("sid,lot\n5,400")], &[])), words);
    assert_refused(read("code,size\n5,400"), "no known column besides");
}

#[test]
fn a_list_gives_its_own_closes_and_a_second_file_overrides_them() {
    for heading in ["close", "price", "收市價"] {
        let text = format!("code,lot,{heading}\n5,400,100.2\n700,100,462.4\n1,500,-\n");
        let mut listing = read(text).unwrap();
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "700,470\n").unwrap();
        listing.read_closes(file.path()).unwrap();
        assert_eq!(
            [1, 5, 700].map(|code| close(&listing, code)),
            [None, Some(100_200), Some(470_000)]
        );
    }
}

#[test]
fn a_wrong_close_refuses_a_list_and_a_doubtful_price_is_warned_of() {
    assert_refused(
        read("code,lot,close\n5,400,soon"),
        r#"row 2: "soon" is not a price"#,
    );
    for (text, words) in [
        (
            "code,lot,price\n5,400,100.2\n700,100,64.2837",
            r#"took no closes from the column "price": in row 3, "64.2837" is not"#,
        ),
        (
            "code,lot,price,last\n5,400,1,2",
            r#"ignored columns: "price", "last""#,
        ),
    ] {
        let listing = read(text).unwrap();
        assert_eq!(close(&listing, 5), None);
        let warnings = listing.warnings;
        assert!(warnings.iter().any(|it| it.contains(words)), "{warnings:?}");
    }
}

#[test]
fn one_workbook_may_hold_a_list_and_its_closes() {
    let bytes = workbook(
        &[&sheet("code,close\n700,462.4"), &sheet_data(&rows())],
        &[],
    );
    assert_reads_whole(&bytes);
    assert_eq!(close(&read_closes(&bytes).unwrap(), 700), Some(462_400));
}

fn sheet(text: &str) -> String {
    let cells = |line: &str| line.split(',').map(Into::into).collect();
    sheet_data(&text.lines().map(cells).collect::<Rows>())
}
