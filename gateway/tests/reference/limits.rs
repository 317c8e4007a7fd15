//! Files that are too large, damaged or absent.

use lionrock_gateway::reference::Listing;

use crate::fixtures::{assert_refused, delimited, read, read_closes, rows, sheet_data, workbook};

#[test]
fn text_past_a_limit_is_refused() {
    assert_refused(read(vec![b' '; (16 << 20) + 1]), "larger than 16 MiB");
    assert_refused(
        read(format!("code,name\n{}", "1,A\n".repeat(200_000))),
        "200000 rows",
    );
    assert_refused(read(",".repeat(4_000_001)), "4000000 delimiters");
    let row = "1,".repeat(256) + "\n";
    assert_refused(
        read(format!("code,name\n1,{row}")),
        "256 filled cells in a row",
    );
    assert_refused(
        read(format!("code,name\n{}", row.repeat(8000))),
        "2000000 filled cells",
    );
}

#[test]
fn a_workbook_past_a_limit_is_refused() {
    let mebibyte = "A".repeat(1 << 20);
    let with_part = |name, mib| read(workbook(&[""], &[(name, &mebibyte.repeat(mib))]));
    assert_refused(with_part("picture", 129), "unpacks to more than 128 MiB");
    assert_refused(
        with_part("sharedStrings.xml", 17),
        "unpacks to more than 16 MiB",
    );
    assert_refused(with_part("styles.xml", 3), "unpacks to more than 2 MiB");
    assert_refused(read(workbook(&[""; 17], &[])), "more than 16 sheets");

    let strings = format!("<sst><si><t>{mebibyte}</t></si></sst>");
    let data = r#"<row><c t="s"><v>0</v></c></row>"#.repeat(1000);
    assert_refused(
        read(workbook(&[&data], &[("sharedStrings.xml", &strings)])),
        "32 MiB of text",
    );
}

#[test]
fn every_stock_code_fits_in_one_list() {
    let rows: String = (1..=99_999).map(|code| format!("{code},A\n")).collect();
    assert_eq!(read(rows).unwrap().securities.len(), 99_999);
}

#[test]
fn warnings_about_rows_are_bounded_and_crowd_out_no_other() {
    let text = format!("code,name\n1,A\n{}", "A note\n".repeat(500));
    let warnings = read(text).unwrap().warnings;
    assert_eq!(warnings.len(), 22);
    assert!(warnings[20].starts_with("F: missing columns take defaults"));
    assert_eq!(warnings[21], "F: further warnings about rows: 480");
}

#[test]
fn a_missing_file_or_a_folder_is_named() {
    let folder = tempfile::tempdir().unwrap();
    for path in [folder.path().to_owned(), folder.path().join("absent.csv")] {
        let message = Listing::read(&path).unwrap_err().to_string();
        assert!(
            message.starts_with(&format!("{}: ", path.display())),
            "{message}"
        );
    }
}

#[test]
fn damage_at_any_byte_gives_a_sound_listing_or_a_clean_message() {
    let check = |outcome: Result<Listing, String>| match outcome {
        Ok(listing) => {
            assert!(listing.securities.is_sorted_by(|a, b| a.code < b.code));
            assert!(listing.securities.iter().all(|security| security.lot.0 > 0));
        }
        Err(message) => assert!(!message.contains(char::is_control), "{message:?}"),
    };
    let list = delimited(&rows(), b',').into_bytes();
    let xlsx = workbook(&[&sheet_data(&rows())], &[]);
    let closes = "代號;收市價\n0700.HK;HK$1.234,5\n5;\"0,085\"\n"
        .as_bytes()
        .to_vec();
    for (bytes, read) in [
        (list, read as fn(Vec<u8>) -> _),
        (xlsx, read),
        (closes, read_closes),
    ] {
        for position in 0..bytes.len() {
            check(read(bytes[..position].to_vec()));
            for damage in [b'"', b'\n', 0xff] {
                let mut damaged = bytes.clone();
                damaged[position] = damage;
                check(read(damaged));
            }
        }
    }
}
