//! Names the formats that are mistaken for a workbook or delimited text, such as the web pages
//! that some sites offer under the name `.xls`.

use super::error::ReadError;

/// How much of a file is looked at.
const START_BYTES: usize = 4096;

const SAVE_AGAIN: &str = "open it in a spreadsheet, and save it as xlsx or CSV";

/// What a file is, if it plainly is something else. Ask only once reading has failed, since a
/// header such as `<TICKER>,<CLOSE>` starts as markup does.
pub(super) fn identify(bytes: &[u8]) -> Option<ReadError> {
    if bytes.starts_with(b"\x1f\x8b") {
        return Some(ReadError::new("the file is packed with gzip", "unpack it"));
    }
    let start = visible_start(bytes);
    let has_any = |words: &[&str]| words.iter().any(|word| start.contains(word));
    let starts_with_any = |words: &[&str]| words.iter().any(|word| start.starts_with(word));
    let is_html = has_any(&[
        "<html",
        "<!doctypehtml",
        "<table",
        "<body",
        "<meta",
        "<style",
    ]);
    let (format, remedy) = if start.starts_with('<') && has_any(&["<workbook", "<ss:workbook"]) {
        ("an XML spreadsheet", SAVE_AGAIN)
    } else if is_html || start.starts_with("mime-version:") {
        ("HTML, a web page", SAVE_AGAIN)
    } else if start.starts_with("<?xml") {
        ("XML", SAVE_AGAIN)
    } else if starts_with_any(&["{\"", "[{", "[["]) {
        ("JSON", "write its table as CSV")
    } else if start.starts_with("%pdf") {
        ("a PDF document", "get the table as xlsx or CSV")
    } else {
        return None;
    };
    let cause = format!("the file is {format}, whatever its name says");
    Some(ReadError::new(cause, remedy))
}

/// The visible ASCII characters in lower case, which are the same in every encoding that is read.
fn visible_start(bytes: &[u8]) -> String {
    let start = bytes.iter().take(START_BYTES);
    start
        .filter(|byte| byte.is_ascii_graphic())
        .map(|byte| char::from(byte.to_ascii_lowercase()))
        .collect()
}
