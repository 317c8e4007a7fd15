//! Turns a table's bytes into characters. A Chinese header settles the code page.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8};

use super::error::Fault;
use super::header::{self, Subject};
use super::warnings::Warnings;
use crate::runtime::text_file::encoding::{code_pages, evident, likeliest, strictly};

const REMEDY: &str = "save the file as CSV UTF-8, or as xlsx";

pub(super) fn decode<'a>(
    bytes: &'a [u8],
    subject: Subject,
    warnings: &mut Warnings,
) -> Result<Cow<'a, str>, Fault> {
    if let Some((encoding, mark)) = evident(bytes) {
        let text = strictly(encoding, &bytes[mark..]).filter(|text| !text.contains('\0'));
        let cause = || {
            format!(
                "the file starts as {} but does not go on so",
                encoding.name()
            )
        };
        return text.ok_or_else(|| Fault::new(cause(), REMEDY));
    }
    if bytes.contains(&0) {
        return Err(Fault::new(
            "the file is neither text nor an xlsx workbook",
            REMEDY,
        ));
    }
    strictly(UTF_8, bytes).map_or_else(|| code_page(bytes, subject, warnings), Ok)
}

fn code_page<'a>(
    bytes: &'a [u8],
    subject: Subject,
    warnings: &mut Warnings,
) -> Result<Cow<'a, str>, Fault> {
    let mut readings = code_pages(bytes);
    let headed = readings
        .iter()
        .position(|(_, text)| header::has_chinese_heading(text));
    // Codes and prices are ASCII in every code page, and the names beside them are not used.
    let any = (subject == Subject::Closes && !readings.is_empty()).then_some(0);
    if let Some(at) = headed.or(any) {
        return Ok(readings.swap_remove(at).1);
    }
    let (encoding, text) = likeliest(readings).ok_or_else(|| {
        let text = &bytes[..Encoding::utf8_valid_up_to(bytes)];
        let line = 1 + text.iter().filter(|&&byte| byte == b'\n').count();
        let doubt = "the names do not show whether it is Big5, GBK or Western";
        Fault::new(format!("line {line} is not UTF-8, and {doubt}"), REMEDY)
    })?;
    let name = encoding.name();
    warnings.file(&format!(
        "not UTF-8, so read as {name}; if names look wrong, {REMEDY}"
    ));
    Ok(text)
}
