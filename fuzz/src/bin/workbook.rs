//! Lists of securities and closing prices, as xlsx. The input is a workbook's parts between NULs,
//! since a zip has checksums.
#![no_main]

use std::io::{Cursor, Write};

use lionrock_fuzz::{read_reference_data, with_file, write_seeds};
use lionrock_gateway::reference::Listing;
use zip::CompressionMethod;
use zip::write::{SimpleFileOptions, ZipWriter};

const PARTS: [(&str, &str); 6] = [
    (
        "xl/worksheets/sheet1.xml",
        r#"<worksheet><dimension ref="A1:D2"/><sheetData><row r="1"><c r="A1" t="s"><v>0</v></c>
        <c r="B1" t="inlineStr"><is><t>Name</t></is></c><c t="str"><v>Close</v></c>
        <c r="D1" t="s"><v>1</v></c></row><row r="2"><c r="A2"><v>700</v></c><c t="b"><v>1</v></c>
        <c t="n"><v>461.2</v></c><c r="D2" s="1"><v>53689</v></c></row></sheetData></worksheet>"#,
    ),
    (
        "xl/sharedStrings.xml",
        r#"<sst uniqueCount="2"><si><t>Stock Code</t></si>
        <si><r><t>Expiry Date</t></r></si></sst>"#,
    ),
    (
        "xl/styles.xml",
        r#"<styleSheet><numFmts><numFmt numFmtId="164" formatCode="d/m/yy"/></numFmts>
        <cellXfs><xf numFmtId="0"/><xf numFmtId="164"/></cellXfs></styleSheet>"#,
    ),
    (
        "xl/workbook.xml",
        r#"<workbook><workbookPr date1904="0"/>
        <sheets><sheet name="A" r:id="a"/></sheets></workbook>"#,
    ),
    (
        "xl/_rels/workbook.xml.rels",
        r#"<Relationships><Relationship Id="a" Target="worksheets/sheet1.xml"
        Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"/>
        </Relationships>"#,
    ),
    (
        "_rels/.rels",
        r#"<Relationships><Relationship Id="b" Target="xl/workbook.xml"
        Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"/>
        </Relationships>"#,
    ),
];

libfuzzer_sys::fuzz_target!(init: write_seeds("workbook", [seed()]), |parts: &[u8]| {
    read_reference_data(&zipped(parts));
});

fn seed() -> String {
    let seed = PARTS.map(|(_, text)| text).join("\0");
    with_file(&zipped(seed.as_bytes()), |path| {
        Listing::read(path).expect("the seed is a sound list");
    });
    seed
}

fn zipped(parts: &[u8]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for ((name, _), part) in PARTS.iter().zip(parts.split(|&byte| byte == 0)) {
        zip.start_file(*name, stored).unwrap();
        zip.write_all(part).unwrap();
    }
    zip.finish().unwrap().into_inner()
}
