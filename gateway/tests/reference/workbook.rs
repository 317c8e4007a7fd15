//! Workbooks as HKEX generates them and as Excel saves them again.

use crate::fixtures::{
    assert_reads_whole, assert_refused, close, describe, read, read_closes, rows, sheet_data,
    workbook,
};

#[test]
fn prefixed_elements_and_a_wrong_dimension_lose_no_row() {
    assert_reads_whole(workbook(&[&sheet_data(&rows())], &[]));
}

#[test]
fn shared_strings_numbers_dates_and_hidden_rows_are_read() {
    let strings = ["code", "name", "lot", "expiry", "close", "TEA"];
    let strings = strings
        .map(|text| format!("<si><t>{text}</t></si>"))
        .concat();
    let shared = |index| format!(r#"<c t="s"><v>{index}</v></c>"#);
    let data = format!(
        r#"<row>{}</row><row hidden="1"><c><v>700</v></c>{}<c><v>1E3</v></c>
           <c s="1"><v>47848</v></c><c><v>461.20001220703125</v></c></row>"#,
        [0, 1, 2, 3, 4].map(shared).concat(),
        shared(5),
    );
    let styles =
        r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>"#;
    let strings = format!("<sst>{strings}</sst>");
    let bytes = workbook(
        &[&data],
        &[("sharedStrings.xml", &strings), ("styles.xml", styles)],
    );
    assert_eq!(
        describe(&read(&bytes).unwrap()),
        ["700 TEA equity MAIN 1000 1 HKD pos cas ccass stamp 2030-12-31"]
    );
    assert_eq!(close(&read_closes(&bytes).unwrap(), 700), Some(461_200));
}

#[test]
fn the_list_may_be_on_any_sheet_but_only_on_one() {
    let list = sheet_data(&rows());
    let notes = sheet_data(&vec![vec!["Notes".into()]]);
    assert_reads_whole(workbook(&[&notes, &list, ""], &[]));
    assert_refused(
        read(workbook(&[&list, &list], &[])),
        "\"Sheet1\" and \"Sheet2\" both hold",
    );
    assert_refused(read(workbook(&[&notes], &[])), "no row names the columns");
}

#[test]
fn a_cell_in_the_far_corner_is_one_cell() {
    let corner = r#"<row><c r="XFD1048576" t="str"><v>end</v></c></row>"#;
    let listing = read(workbook(&[&(sheet_data(&rows()) + corner)], &[])).unwrap();
    let warning = "F, row 1048576: skipped \"end\", which looks like a title or a note";
    assert_eq!(listing.warnings, [warning]);
}

#[test]
fn a_cut_or_old_workbook_is_refused() {
    let bytes = workbook(&[&sheet_data(&rows())], &[]);
    assert_refused(
        read(&bytes[..bytes.len() / 2]),
        "not a readable xlsx workbook",
    );
    assert_refused(
        read(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"),
        "old xls workbook",
    );
}

#[test]
fn the_two_headers_of_a_part_may_differ_in_time() {
    const LOCAL_TIME_OFFSET: usize = 10;
    let mut bytes = workbook(&[&sheet_data(&rows())], &[]);
    bytes[LOCAL_TIME_OFFSET] ^= 1;
    assert_reads_whole(bytes);
}

#[test]
fn another_format_is_named() {
    let html = "<table><tr><th>Code</th><th>Close</th></tr>\n<tr><td>5</td><td>1</td></tr></table>";
    let wide: Vec<_> = html.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (bytes, words) in [
        (html.as_bytes(), "the file is HTML"),
        (&wide, "save it as xlsx or CSV"),
        (b"\xef\xbb\xbf\n<HTML>\xb2\xe8", "the file is HTML"),
        (
            b"<?xml version=\"1.0\"?><Workbook><Table>",
            "an XML spreadsheet",
        ),
        (b"[{\"code\": 5, \"close\": 1}]", "the file is JSON"),
    ] {
        assert_refused(read(bytes), words);
        assert_refused(read_closes(bytes), words);
    }
    let listing = read_closes("<TICKER>,<CLOSE>\n5,2\n").unwrap();
    assert_eq!(close(&listing, 5), Some(2000));
}
