//! Invented files in HKEX's layout, and short ways to read them.

use std::io::{Cursor, Write};
use std::path::Path;

use lionrock_gateway::reference::{Error, Listing};
use lionrock_proto::Security;
use zip::write::{SimpleFileOptions, ZipWriter};

/// A list with every column, in cells separated by `|`. A `~` is a line break within a cell.
const LIST: &str = "\
List of Securities
Updated as at 02/03/2026
Stock Code|Name of Securities|Category|Sub-Category|Board Lot|ISIN|Expiry Date|\
Subject to Stamp Duty|Shortsell Eligible|CAS Eligible|VCM Eligible|Admitted to CCASS|\
Debt Securities Board Lot (Nominal)|Debt Securities Investor Type|POS Eligible|\
Spread Table~1, 4 = Part A~3 = Part B~5 = Part D|Trading Currency|RMB Counter
00700|TEA & TOAST|Equity|Equity Securities (Main Board)|100|HK0000000017||Y|Y|Y|Y|Y|||Y|1 |HKD|\
80700
02800|PEAK ETF|Exchange Traded Products|Exchange Traded Funds|500||| |Y|Y| |Y|||Y|5 |HKD|
04200|FERRY N3012|Debt Securities||2,000||31/12/2030| | | | | |USD 200,000|Professional| |3 |USD|
08001|SPROUT|Equity|Equity Securities (GEM)|10,000|||Y| |Y| |Y|||Y|1 |HKD|
55000|PEAK RC2703A|Callable Bull/Bear Contracts||10,000||01/03/2027| | | | |Y||| |6 |HKD|
80700|TEA & TOAST-R|Equity|Equity Securities (Main Board)|100|||Y|Y|Y| |Y||| |1 |RMB|
|||||||||||||||||";

/// The positions of some columns of [`rows`].
pub(crate) mod column {
    pub(crate) const CODE: usize = 0;
    pub(crate) const NAME: usize = 1;
    pub(crate) const LOT: usize = 4;
    pub(crate) const ISIN: usize = 5;
    pub(crate) const EXPIRY: usize = 6;
    pub(crate) const SHORT_SELL: usize = 8;
    pub(crate) const VCM: usize = 10;
    pub(crate) const INVESTOR: usize = 13;
    pub(crate) const POS: usize = 14;
    pub(crate) const SPREAD: usize = 15;
    pub(crate) const CURRENCY: usize = 16;
}

/// The indices of some of [`rows`].
pub(crate) mod row {
    pub(crate) const HEADER: usize = 2;
    pub(crate) const EQUITY: usize = 3;
    pub(crate) const ETF: usize = 4;
    pub(crate) const BOND: usize = 5;
    pub(crate) const CBBC: usize = 7;
}

pub(crate) type Rows = Vec<Vec<String>>;

pub(crate) fn rows() -> Rows {
    LIST.lines()
        .map(|line| {
            line.split('|')
                .map(|cell| cell.replace('~', "\n"))
                .collect()
        })
        .collect()
}

/// What [`rows`] holds, as [`describe`] prints it.
pub(crate) const EXPECTED: [&str; 6] = [
    "700 TEA & TOAST equity MAIN 100 1 HKD short pos cas vcm ccass stamp HK0000000017",
    "2800 PEAK ETF etf MAIN 500 5 HKD short pos cas ccass",
    "4200 FERRY N3012 bond MAIN 2000 3 USD professional 2030-12-31",
    "8001 SPROUT equity GEM 10000 1 HKD pos cas ccass stamp",
    "55000 PEAK RC2703A cbbc MAIN 10000 6 HKD ccass 2027-03-01",
    "80700 TEA & TOAST-R equity MAIN 100 1 CNY short cas ccass stamp",
];

/// Every field that a list sets, on a line for each security.
pub(crate) fn describe(listing: &Listing) -> Vec<String> {
    listing.securities.iter().map(describe_security).collect()
}

fn describe_security(security: &Security) -> String {
    let mut line = format!(
        "{} {} {} {} {} {} {}",
        security.code,
        security.name,
        security.product,
        security.market.code(),
        security.lot,
        security.spread.number(),
        security.currency.as_str()
    );
    let expiry = security
        .expiry
        .map(|date| date.to_string())
        .unwrap_or_default();
    for (is_set, word) in [
        (security.short_sell, "short"),
        (security.pos, "pos"),
        (security.cas, "cas"),
        (security.vcm, "vcm"),
        (security.ccass, "ccass"),
        (security.stamp_duty, "stamp"),
        (security.professional_only, "professional"),
        (!security.isin.is_empty(), &security.isin),
        (!expiry.is_empty(), &expiry),
    ] {
        if is_set {
            line += &format!(" {word}");
        }
    }
    line
}

pub(crate) fn delimited(rows: &Rows, delimiter: u8) -> String {
    let mut writer = csv::WriterBuilder::new()
        .delimiter(delimiter)
        .flexible(true)
        .from_writer(Vec::new());
    for row in rows {
        writer.write_record(row).unwrap();
    }
    String::from_utf8(writer.into_inner().unwrap()).unwrap()
}

/// Rows as HKEX's generator writes them: prefixed elements, and text in `t="str"` cells.
pub(crate) fn sheet_data(rows: &Rows) -> String {
    let mut xml = String::new();
    for (number, row) in (1..).zip(rows) {
        xml += &format!(r#"<x:row r="{number}">"#);
        for (column, text) in ('A'..).zip(row) {
            let text = text.replace('&', "&amp;");
            xml += &format!(r#"<x:c r="{column}{number}" t="str"><x:v>{text}</x:v></x:c>"#);
        }
        xml += "</x:row>";
    }
    xml
}

/// A workbook whose sheets hold these rows but declare four, with any further parts under `xl/`.
pub(crate) fn workbook(sheets: &[&str], parts: &[(&str, &str)]) -> Vec<u8> {
    const MAIN: &str = "http://schemas.openxmlformats.org/spreadsheetml/2006/main";
    const LINKS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, text: &str| {
        let options = SimpleFileOptions::default().compression_level(Some(1));
        zip.start_file(name, options).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    };
    let link = |id, kind, target: &str| {
        format!(r#"<Relationship Id="r{id}" Type="{LINKS}/{kind}" Target="{target}"/>"#)
    };
    let mut names = String::new();
    let mut links = String::new();
    for (n, data) in (1..).zip(sheets) {
        names += &format!(r#"<sheet name="Sheet{n}" sheetId="{n}" r:id="r{n}"/>"#);
        links += &link(n, "worksheet", &format!("worksheets/sheet{n}.xml"));
        let body = format!(r#"<x:dimension ref="A1:R4"/><x:sheetData>{data}</x:sheetData>"#);
        let sheet = format!(r#"<x:worksheet xmlns:x="{MAIN}">{body}</x:worksheet>"#);
        add(&format!("xl/worksheets/sheet{n}.xml"), &sheet);
    }
    let root = link(0, "officeDocument", "xl/workbook.xml");
    add(
        "_rels/.rels",
        &format!("<Relationships>{root}</Relationships>"),
    );
    add(
        "xl/_rels/workbook.xml.rels",
        &format!("<Relationships>{links}</Relationships>"),
    );
    let book = format!(r#"<workbook xmlns:r="{LINKS}"><sheets>{names}</sheets></workbook>"#);
    add("xl/workbook.xml", &book);
    for (name, text) in parts {
        add(&format!("xl/{name}"), text);
    }
    zip.finish().unwrap().into_inner()
}

/// Writes the bytes to a file with no extension and reads it. Messages call the file `F`.
fn with_file(
    bytes: &[u8],
    read: impl FnOnce(&Path) -> Result<Listing, Error>,
) -> Result<Listing, String> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    let short = |message: &str| message.replacen(file.path().to_str().unwrap(), "F", 1);
    let mut listing = read(file.path()).map_err(|error| short(&error.to_string()))?;
    for warning in &mut listing.warnings {
        *warning = short(warning);
    }
    Ok(listing)
}

pub(crate) fn read(bytes: impl AsRef<[u8]>) -> Result<Listing, String> {
    with_file(bytes.as_ref(), Listing::read)
}

/// The built-in list with these closes.
pub(crate) fn read_closes(bytes: impl AsRef<[u8]>) -> Result<Listing, String> {
    let mut listing = Listing::built_in();
    with_file(bytes.as_ref(), |path| {
        listing.read_closes(path)?;
        Ok(listing)
    })
}

pub(crate) fn find(listing: &Listing, code: u32) -> &Security {
    listing
        .securities
        .iter()
        .find(|security| security.code.0 == code)
        .unwrap()
}

/// A security's close in thousandths.
pub(crate) fn close(listing: &Listing, code: u32) -> Option<u32> {
    find(listing, code).previous_close.map(|price| price.0)
}

/// Asserts that the bytes give [`EXPECTED`] and no warning.
#[track_caller]
pub(crate) fn assert_reads_whole(bytes: impl AsRef<[u8]>) {
    let listing = read(bytes).unwrap();
    assert_eq!(describe(&listing), EXPECTED);
    assert_eq!(listing.warnings, [""; 0]);
}

#[track_caller]
pub(crate) fn assert_refused(outcome: Result<Listing, String>, words: &str) {
    let message = outcome.unwrap_err();
    assert!(
        message.starts_with('F') && message.contains(words),
        "{message}"
    );
}
