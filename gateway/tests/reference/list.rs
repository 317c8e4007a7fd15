//! What a list's columns mean, their defaults, and the rows that are refused.

use crate::fixtures::{EXPECTED, assert_refused, column, delimited, describe, read, row, rows};

#[test]
fn each_category_gives_its_product_market_and_default_table() {
    for (category, expected) in [
        ("Equity,Investment Companies", "equity MAIN 1"),
        ("Equity,Trading Only Securities", "equity NASD 1"),
        ("股本,非上市可交易證券", "equity NASD 1"),
        ("股本,非上市可交易证券", "equity NASD 1"),
        ("Equity,Depositary Receipts", "depositary-receipt MAIN 1"),
        ("Real Estate Investment Trusts,", "reit MAIN 1"),
        (
            "Exchange Traded Products,Leveraged and Inverse",
            "leveraged-inverse MAIN 5",
        ),
        (
            "Exchange Traded Products,Other Unit Trusts/Mutual Funds",
            "unit-trust MAIN 1",
        ),
        ("Equity Warrants (GEM),", "equity-warrant GEM 1"),
        ("Derivative Warrants,", "derivative-warrant MAIN 6"),
        ("Inline Warrants,", "inline-warrant MAIN 4"),
        ("股本,股本證券(創業板)", "equity GEM 1"),
        ("交易所買賣產品,交易所買賣基金", "etf MAIN 5"),
        ("債券,", "bond MAIN 3"),
        ("牛熊證,", "cbbc MAIN 6"),
    ] {
        let listing = read(format!("code,category,sub-category\n1,{category}\n")).unwrap();
        let security = &listing.securities[0];
        let market = security.market.code();
        let spread = security.spread.number();
        assert_eq!(format!("{} {market} {spread}", security.product), expected);
    }
}

#[test]
fn an_old_list_takes_defaults_and_a_warning_names_the_columns() {
    let mut rows = rows();
    for row in &mut rows {
        row.truncate(column::POS);
    }
    let listing = read(delimited(&rows, b',')).unwrap();
    let mut expected = EXPECTED;
    expected[5] = "80700 TEA & TOAST-R equity MAIN 100 1 CNY short pos cas ccass stamp";
    assert_eq!(describe(&listing), expected);
    let [warning] = &listing.warnings[..] else {
        panic!("{:?}", listing.warnings)
    };
    for default in [
        "Spread Table (3 for debt",
        "Trading Currency (HKD",
        "POS Eligible (as for",
    ] {
        assert!(warning.contains(default), "{warning}");
    }
}

#[test]
fn codes_and_names_are_enough_with_or_without_a_header() {
    for text in ["code,name\n700,TEA\n5,BUN\n", "700\tTEA\n5\tBUN"] {
        let listing = read(text).unwrap();
        let rest = "equity MAIN 100 1 HKD pos cas ccass stamp";
        assert_eq!(
            describe(&listing),
            [format!("5 BUN {rest}"), format!("700 TEA {rest}")]
        );
        assert!(listing.warnings[0].contains("Category (Main Board equity); Board Lot (100)"));
    }
}

#[test]
fn a_wrong_cell_is_refused_with_its_row_and_its_text() {
    for (position, texts) in [
        (
            column::CODE,
            &[
                "7O0",
                "0",
                "100000",
                "000001",
                "700.5",
                "-700",
                "600519.SS",
                "",
            ][..],
        ),
        (
            column::LOT,
            &[
                "0",
                "-100",
                "1.000",
                "10,00",
                "0.5",
                "4294967296",
                "99999999999999999999999",
                "",
            ],
        ),
        (column::ISIN, &["HK17"]),
        (column::EXPIRY, &["31/02/2030", "01/02/30", "47848"]),
        (column::SHORT_SELL, &["perhaps"]),
        (column::INVESTOR, &["Anyone"]),
        (column::SPREAD, &["2", "257"]),
        (column::CURRENCY, &["HK$"]),
    ] {
        for text in texts {
            let mut rows = rows();
            rows[row::ETF][position] = (*text).to_owned();
            let words = format!("F, row 5 (line 8): \"{text}\" is not ");
            assert_refused(read(delimited(&rows, b',')), &words);
        }
    }
    assert_refused(
        read("code,category\n1,Futures"),
        "\"Futures\" is not a known category",
    );
}

#[test]
fn a_message_has_file_row_cause_and_remedy() {
    assert_eq!(
        read("code,lot\r\n\r\n5,400\r\n\r\n700,many\r\n").unwrap_err(),
        "F, row 5: \"many\" is not a board lot; write a whole number of shares, as in 500 or 1,000"
    );
}

#[test]
fn control_characters_are_escaped_and_long_text_is_cut() {
    assert_refused(
        read("code,name\n1,\x1b[2J\u{202e}A"),
        r#""\u{1b}[2J\u{202e}A" is not a name"#,
    );
    let message = read(format!("code,name\n1,{}", "茶".repeat(9000))).unwrap_err();
    assert!(message.len() < 400);
}

#[test]
fn a_repeated_code_is_skipped_if_the_rows_agree_and_refused_if_not() {
    let listing = read("code,name\n700,TEA\n0700.HK,TEA\n").unwrap();
    assert_eq!(listing.securities.len(), 1);
    assert_eq!(
        listing.warnings[1],
        "F, row 3: skipped code 700, which repeats row 2"
    );
    assert_refused(
        read("code,name\n700,TEA\n700,BUN\n"),
        "row 3: code 700 is also in row 2",
    );
}

#[test]
fn notes_blanks_and_short_rows_are_warned_of() {
    let listing = read("Made on,Monday\ncode,lot,name\n1,100,\n2,100\nSource: a friend\n").unwrap();
    let about_rows: Vec<_> = listing
        .warnings
        .iter()
        .filter(|warning| warning.starts_with("F, row"))
        .collect();
    assert_eq!(
        about_rows,
        [
            "F, row 1: skipped \"Made on\", which looks like a title or a note",
            "F, row 4: the row has 2 cells where the header has 3; the rest are taken as blank",
            "F, row 5: skipped \"Source: a friend\", which looks like a title or a note",
            "F, row 3: Name of Securities is blank and takes its default (the code)",
            "F, row 4: Name of Securities is blank and takes its default (the code)",
        ]
    );
    assert_eq!(listing.securities[1].name, "00002");
}

#[test]
fn what_may_have_been_misread_is_warned_of() {
    for (text, words) in [
        (
            "code,lot,note\n700,1,000,\n",
            "every row has more cells than the header's 3",
        ),
        (
            "code,lot,note\n1,500,\"\n2,500,\"\n",
            "row 2: quotation marks have made \"2,500,\" part",
        ),
        (
            "name,code,note\nA,1,\"\nB,2,\"\n",
            "have made \"B,2,\" part",
        ),
        (
            "code,lot,currency\n700,100,nan\n",
            "row 2: Trading Currency is blank",
        ),
    ] {
        let warnings = read(text).unwrap().warnings;
        assert!(warnings.iter().any(|it| it.contains(words)), "{warnings:?}");
    }
}

#[test]
fn a_word_within_a_sub_category_does_not_mislead() {
    let text = "code,category,sub-category\n1,Exchange Traded Products,Bond ETF\n\
        2,Equity,Asset Management\n3,Equity,Equity Securities (GEM)\n\
        4,Debt Securities,Asset Financing\n5,Equity,Software IT\n6,股本,GEM\n";
    let securities = read(text).unwrap().securities;
    let kinds: Vec<_> = securities
        .iter()
        .map(|security| format!("{:?} {:?}", security.product, security.market))
        .collect();
    assert_eq!(
        kinds,
        [
            "Etf Main",
            "Equity Main",
            "Equity Gem",
            "Bond Main",
            "Equity Main",
            "Equity Gem"
        ]
    );
}

#[test]
fn a_broken_table_is_refused() {
    for (text, words) in [
        ("", "the file is empty"),
        ("code,name\n", "a header and no data"),
        ("<html>Not found</html>", "the file is HTML"),
        ("700,461.2\n", "no row names the columns"),
        (
            "code,lot,Board Lot\n1,2,3",
            "\"lot\" and \"Board Lot\" mean the same",
        ),
        (
            "code,lot\n700,1,000\n",
            "row 2: the row has 3 cells where the header has 2",
        ),
        (
            "code,lot,note\n5,400,\n700,1,000,\n",
            "row 3: the row has 4 cells where the header has 3",
        ),
        (
            "code,vcm percent\n700,0.15\n",
            "row 2: \"0.15\" is not a percentage, but a fraction",
        ),
        ("code,name\n1,\"TEA\n2,BUN\n", "row 2: a quotation mark"),
        (
            "code,name,note\n1,TEA,\"hot\n2,BUN,\"cold\"\n",
            "row 2: a quotation mark",
        ),
        (
            "code,name\n1,TEA\nname,code\nBUN,2\n",
            "row 3: \"name\" is not a stock code",
        ),
        (
            "code,name\n1,TEA\n2;BUN\n",
            "row 3: \"2;BUN\" is not a stock code",
        ),
    ] {
        assert_refused(read(text), words);
    }
}

#[test]
fn the_column_decides_whether_the_day_or_the_month_comes_first() {
    // The first row's date, and whether there was a warning about the order.
    let first_date_beside = |other: &str| {
        let listing = read(format!("code,expiry\n1,01/02/2030\n2,{other}\n"))?;
        let warned = listing
            .warnings
            .iter()
            .any(|warning| warning.contains("either way"));
        Ok::<_, String>((listing.securities[0].expiry.unwrap().to_string(), warned))
    };
    assert_eq!(
        first_date_beside("31/12/2030"),
        Ok(("2030-02-01".into(), false))
    );
    assert_eq!(
        first_date_beside("12/31/2030"),
        Ok(("2030-01-02".into(), false))
    );
    assert_eq!(
        first_date_beside("03/04/2030"),
        Ok(("2030-02-01".into(), true))
    );
    let message = first_date_beside("31/12/2030\n3,12/31/2030").unwrap_err();
    assert!(message.contains("row 4"));
}

#[test]
fn a_name_keeps_its_runs_of_spaces() {
    let listing = read("code,name\n1, LR#TEA  RC2703A \n").unwrap();
    assert_eq!(listing.securities[0].name, "LR#TEA  RC2703A");
}

#[test]
fn unknown_columns_and_sub_categories_are_warned_of() {
    let text = "code,category,sub-category,Par Value,Board\n1,Equity,Growth,,GEM\n";
    let warnings = read(text).unwrap().warnings;
    assert_eq!(warnings[0], r#"F: ignored columns: "Board""#);
    assert!(warnings[2].ends_with(r#"unknown sub-categories: "Growth""#));
}
