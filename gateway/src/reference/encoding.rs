//! Turns a table's bytes into characters. A Chinese header decides the code page.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8};

use super::column;
use super::error::ReadError;
use super::header::Subject;
use super::warnings::Warnings;
use crate::runtime::text_file::encoding::{
    Decoded, decode_code_pages, decode_strictly, detect_unicode, most_likely,
};

const REMEDY: &str = "save the file as CSV UTF-8, or as xlsx";

pub(super) fn decode<'a>(
    bytes: &'a [u8],
    subject: Subject,
    warnings: &mut Warnings,
) -> Result<Cow<'a, str>, ReadError> {
    if let Some(form) = detect_unicode(bytes) {
        let text = decode_strictly(form.encoding, &bytes[form.mark_length..])
            .filter(|text| !text.contains('\0'));
        return text.ok_or_else(|| {
            let name = form.encoding.name();
            let cause = format!("the file starts as {name} but does not go on so");
            ReadError::new(cause, REMEDY)
        });
    }
    if bytes.contains(&0) {
        let cause = "the file is neither text nor an xlsx workbook";
        return Err(ReadError::new(cause, REMEDY));
    }
    match decode_strictly(UTF_8, bytes) {
        Some(text) => Ok(text),
        None => decode_code_page(bytes, subject, warnings),
    }
}

fn decode_code_page<'a>(
    bytes: &'a [u8],
    subject: Subject,
    warnings: &mut Warnings,
) -> Result<Cow<'a, str>, ReadError> {
    let mut readings = decode_code_pages(bytes);
    let by_heading = readings
        .iter()
        .position(|reading| column::has_chinese_heading(&reading.text));
    // Codes and prices are ASCII in every code page, and the names beside them are not used.
    let any = (subject == Subject::Closes && !readings.is_empty()).then_some(0);
    if let Some(index) = by_heading.or(any) {
        return Ok(readings.swap_remove(index).text);
    }
    let Decoded { encoding, text } = most_likely(readings).ok_or_else(|| {
        let text = &bytes[..Encoding::utf8_valid_up_to(bytes)];
        let line = 1 + text.iter().filter(|&&byte| byte == b'\n').count();
        let doubt = "the names do not show whether it is Big5, GBK or Western";
        ReadError::new(format!("line {line} is not UTF-8, and {doubt}"), REMEDY)
    })?;
    let name = encoding.name();
    warnings.file(&format!(
        "not UTF-8, so read as {name}; if names look wrong, {REMEDY}"
    ));
    Ok(text)
}
