//! The same list as people save and type it gives the same securities.

use encoding_rs::{BIG5, GBK, WINDOWS_1252};

use crate::fixtures::{
    assert_reads_whole, assert_refused, column, delimited, describe, read, row, rows,
};

#[test]
fn delimiters_and_line_ends_do_not_matter() {
    for delimiter in *b",;\t|" {
        for line_end in ["\n", "\r\n", "\r", "\n\n"] {
            assert_reads_whole(delimited(&rows(), delimiter).replace('\n', line_end));
        }
    }
    assert_reads_whole(format!("sep=;\n{}", delimited(&rows(), b';')));
}

#[test]
fn unicode_is_read_with_or_without_a_byte_order_mark() {
    for mark in ["", "\u{feff}"] {
        let text = format!(
            "{mark}{}",
            delimited(&rows()[row::HEADER..].to_vec(), b'\t')
        );
        assert_reads_whole(&text);
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_reads_whole(text.encode_utf16().flat_map(order).collect::<Vec<_>>());
        }
    }
}

#[test]
fn rows_and_columns_may_come_in_any_order() {
    let mut rows = rows();
    for _ in 0..rows.len() {
        rows.rotate_left(1);
        assert_reads_whole(delimited(&rows, b','));
    }
    for row in &mut rows {
        row.reverse();
    }
    rows.push(rows[row::HEADER].clone());
    assert_reads_whole(delimited(&rows, b','));
}

#[test]
fn letter_case_padding_and_an_old_misspelling_do_not_matter() {
    let mut rows = rows();
    rows[row::HEADER][column::POS] = "POS Eligble".into();
    for change in [str::to_lowercase, str::to_uppercase] {
        for (index, cells) in rows.iter_mut().enumerate() {
            for (position, cell) in cells.iter_mut().enumerate() {
                // A name keeps its letter case.
                if position != column::NAME || index == row::HEADER {
                    *cell = format!(" {}\u{a0}", change(cell));
                }
            }
        }
        assert_reads_whole(delimited(&rows, b','));
    }
}

#[test]
fn a_value_may_be_spelt_in_many_ways() {
    for (index, position, spellings) in [
        (
            row::EQUITY,
            column::CODE,
            "700|0700.HK|700.0|HK.00700|700 HK Equity|700\u{a0}HK|=\"00700\"|'00700|７００",
        ),
        (row::BOND, column::LOT, "2000|2000.0|2,000.00|2 000|2'000"),
        (
            row::BOND,
            column::EXPIRY,
            "2030-12-31|2030/12/31 00:00:00|31.12.2030|31-Dec-2030|December 31, 2030",
        ),
        (row::EQUITY, column::NAME, "TEA &\u{a0}TOAST|TEA &\nTOAST"),
        (row::EQUITY, column::SHORT_SELL, "yes|TRUE|1|是"),
        (row::ETF, column::VCM, "N|false|0|-|N/A"),
    ] {
        for spelling in spellings.split('|') {
            let mut rows = rows();
            rows[index][position] = spelling.into();
            rows[row::CBBC][column::EXPIRY] = "2027-03-01".into();
            assert_reads_whole(delimited(&rows, b','));
        }
    }
}

#[test]
fn a_chinese_header_settles_the_code_page() {
    let text = "證券名單\n股份代號,股份名稱,分類,次分類,買賣單位\n\
                08001,茶樓,股本,股本證券(創業板),\"2,000\"\n";
    for bytes in [text.as_bytes(), &BIG5.encode(text).0, &GBK.encode(text).0] {
        let listing = read(bytes).unwrap();
        assert_eq!(
            describe(&listing),
            ["8001 茶樓 equity GEM 2000 1 HKD pos cas ccass stamp"]
        );
        assert_eq!(listing.warnings.len(), 1, "{:?}", listing.warnings);
    }
}

#[test]
fn otherwise_the_names_settle_it_and_a_warning_says_how() {
    for (encoding, name) in [
        (BIG5, "燈籠科技控股－Ｗ"),
        (GBK, "燈籠科技控股－Ｗ"),
        (GBK, "灯笼科技控股有限公司"),
        (WINDOWS_1252, "CAFÉS CRÈME"),
    ] {
        let listing = read(encoding.encode(&format!("code,name\n1,{name}\n")).0).unwrap();
        assert_eq!(listing.securities[0].name, name);
        assert!(listing.warnings[0].contains(&format!("read as {}", encoding.name())));
    }
}

#[test]
fn text_of_no_certain_encoding_is_refused() {
    // An everyday character in both Big5 and GBK.
    assert_refused(
        read(b"code,name\n1,\xb2\xe8\n"),
        "line 2 is not UTF-8, and the names do not show",
    );
    assert_refused(read(b"\xef\xbb\xbfcode,name\n1,\xff\n"), "starts as UTF-8");
    assert_refused(
        read(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"),
        "neither text nor an xlsx workbook",
    );
}

#[test]
fn the_extra_columns_take_the_same_spellings_as_the_rest() {
    let contract = |percent: &str, price: &str| {
        let header = "code;currency;VCM Percent;Call Price;Bull/Bear;Underlying";
        let listing = read(format!(
            "{header}\n1;HKD;;;;\n2;ＵＳＤ;{percent};{price};牛证;0001.HK\n"
        ));
        listing.map(|mut listing| listing.securities.remove(1))
    };
    let plain = contract("7.5", "1450.2").unwrap();
    assert_eq!(
        (plain.call.unwrap().price.0, plain.currency.as_str()),
        (1_450_200, "USD")
    );
    for (percent, price) in [
        ("7,5", "1450,2"),
        ("７．５％", "1,450.20"),
        ("7.50%", "1450.199951171875"),
    ] {
        assert_eq!(contract(percent, price).unwrap(), plain);
    }
    for none in ["0", "-", "N/A"] {
        assert_eq!(contract("", none).unwrap().call, None);
    }
    let message = contract("", "1,450").unwrap_err();
    assert!(message.contains("row 3: the comma in \"1,450\" could"));
}
