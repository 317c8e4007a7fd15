//! Previous closes.

use encoding_rs::BIG5;
use lionrock_gateway::reference::Listing;

use crate::fixtures::{assert_refused, close, read_closes};

#[test]
fn a_price_may_be_spelt_in_many_ways() {
    for (text, expected) in [
        ("461.2", Some(461_200)),
        ("461.20001220703125", Some(461_200)),
        ("461.200012", Some(461_200)),
        ("0.10099999999999999", Some(101)),
        ("1.234", Some(1234)),
        ("HK$ 1,234.50", Some(1_234_500)),
        ("461,2", Some(461_200)),
        ("1.234,5", Some(1_234_500)),
        ("0", None),
        ("0.0", None),
        ("-", None),
        ("N/A", None),
        ("", None),
    ] {
        let listing = read_closes(format!("code;close\n5;{text}\n")).unwrap();
        assert_eq!(close(&listing, 5), expected, "{text}");
        assert_eq!(close(&listing, 2800), Some(24_000));
    }
}

#[test]
fn the_price_is_found_in_any_layout() {
    for text in [
        "code,name,date,close,volume\n00700,TEA,2026-03-02,300.400,9000\n",
        "\u{feff}code,name,price\n00700,茶樓s,300.4\n",
        "Ticker\tPrice\tAdj Close\tClose (HKD)\n0700.HK\t1\t2\t300.4\n",
        "股份代號,收市價\n700,300.4\n",
        "700,300.4\n",
        "Monday's closes\n\n700;300,4\n",
        "700,300.4\ncode,close\n5,1\n",
    ] {
        let listing = read_closes(text).unwrap();
        assert_eq!(
            (close(&listing, 700), listing.warnings),
            (Some(300_400), vec![]),
            "{text}"
        );
    }
}

#[test]
fn names_of_uncertain_encoding_do_not_matter() {
    for bytes in [
        b"code,name,price\n5,\xb2\xe8,2",
        &*BIG5.encode("代號,收市價\n5,2").0,
    ] {
        assert_eq!(close(&read_closes(bytes).unwrap(), 5), Some(2000));
    }
}

#[test]
fn other_rows_decide_what_a_comma_means() {
    let beside = |other| read_closes(format!("code;close\n700;1,234\n5;{other}\n"));
    assert_eq!(close(&beside("0,085").unwrap(), 700), Some(1234));
    assert_eq!(close(&beside("99.5").unwrap(), 700), Some(1_234_000));
    assert_refused(
        beside("99"),
        "row 2: the comma in \"1,234\" could mark decimals or thousands",
    );
    assert_refused(beside("99.5\n1;64,3"), "row 4: \"64,3\" is not a price");
    assert_refused(
        beside("64,3\n1;8.125"),
        "row 4: the point in \"8.125\" could mark",
    );
    assert_eq!(
        close(&beside("1.064,3\n1;8.125").unwrap(), 1),
        Some(8_125_000)
    );
}

#[test]
fn what_is_not_one_quotable_price_is_refused() {
    for text in [
        "-1",
        "64.2837",
        "0.0001",
        "2147483.648",
        "18446744073709551615",
        "1e3",
        "1.002E+02",
        "soon",
    ] {
        let words = format!("row 2: \"{text}\" is not a price");
        assert_refused(read_closes(format!("code,close\n700,{text}\n")), &words);
    }
    assert_refused(
        read_closes("code,close\n700,1\n700,2\n"),
        "row 3: code 700 is also in row 2",
    );
    assert_refused(
        read_closes("code,close,prev close\n700,1,2\n"),
        "mean the same",
    );
    assert_refused(
        read_closes("700,1,2\n"),
        "add a header row such as code,close",
    );
}

#[test]
fn unlisted_codes_and_unlikely_prices_give_one_warning_each() {
    let unlisted: String = (101..=200).map(|code| format!("{code},1\n")).collect();
    let listing = read_closes(format!("{unlisted}700,461200\n")).unwrap();
    assert_eq!(
        listing.warnings,
        [
            "F: skipped codes that are not in the list: 100 in all (101, 102, 103, 104, 105, ...)",
            "F: kept closes beyond the ends of their spread table: 1 in all (700)",
        ]
    );
}

#[test]
fn a_refused_file_changes_nothing() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "code,close\n5,1\nA note\n700,soon\n").unwrap();
    let mut listing = Listing::built_in();
    assert!(listing.read_closes(file.path()).is_err());
    assert_eq!(
        (listing.securities, listing.warnings),
        (Listing::built_in().securities, vec![])
    );
}
