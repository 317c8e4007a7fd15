//! Reads previous closes and gives them to the listed securities.

use std::collections::BTreeMap;
use std::path::Path;

use lionrock_proto::{Price, Security, SecurityCode, Tick};

use super::cell;
use super::error::{Fault, Place};
use super::header::{Column, Subject};
use super::table::Table;
use super::warnings::Warnings;

/// How many codes a summary names.
const EXAMPLES: usize = 5;

/// Each code's close, if it has one, and the row that said so.
pub(super) type Closes = BTreeMap<SecurityCode, (Option<Price>, Place)>;

pub(super) fn read(path: &Path, warnings: &mut Warnings) -> Result<Closes, Fault> {
    let table = Table::read(path, Subject::Closes, warnings)?;
    let mark = table.decimal_mark(Column::Close)?;
    let mut closes = Closes::new();
    for ((code, row), text) in table.rows.iter().zip(table.column(Column::Close)) {
        let close = cell::price(text, mark).map_err(|fault| fault.at(row.place))?;
        let (earlier, place) = *closes.entry(*code).or_insert((close, row.place));
        if earlier != close {
            let cause = format!("code {code} is also in {place}, with another price");
            return Err(Fault::new(cause, "keep one day's row for each code").at(row.place));
        }
        if place != row.place {
            warnings.row(
                row.place,
                &format!("skipped code {code}, which repeats {place}"),
            );
        }
    }
    Ok(closes)
}

pub(super) fn apply(mut closes: Closes, securities: &mut [Security], warnings: &mut Warnings) {
    let mut out_of_range = Vec::new();
    for security in securities {
        let Some((close, _)) = closes.remove(&security.code) else {
            continue;
        };
        security.previous_close = close;
        let table = security.spread.table();
        let range = table.price(Tick(0))..=table.price(table.last_tick());
        if close.is_some_and(|close| !range.contains(&close)) {
            out_of_range.push(security.code);
        }
    }
    let unlisted: Vec<_> = closes.into_keys().collect();
    summarise(
        "skipped codes that are not in the list",
        &unlisted,
        warnings,
    );
    summarise(
        "kept closes beyond the ends of their spread table",
        &out_of_range,
        warnings,
    );
}

fn summarise(what: &str, codes: &[SecurityCode], warnings: &mut Warnings) {
    if !codes.is_empty() {
        let examples: Vec<_> = codes
            .iter()
            .take(EXAMPLES)
            .map(ToString::to_string)
            .collect();
        let more = if codes.len() > EXAMPLES { ", ..." } else { "" };
        warnings.file(&format!(
            "{what}: {} in all ({}{more})",
            codes.len(),
            examples.join(", ")
        ));
    }
}
