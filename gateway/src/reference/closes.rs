//! Reads previous closes and gives them to the listed securities.

use std::collections::BTreeMap;
use std::path::Path;

use lionrock_proto::{Price, Security, SecurityCode, Tick};

use super::cell;
use super::error::{Fault, Place, Quoted};
use super::header::{Column, Subject};
use super::number::{Mark, Number};
use super::table::Table;
use super::warnings::Warnings;

/// How many codes a summary names.
const EXAMPLES: usize = 5;

/// Each code's close, if it has one, and the row that said so.
pub(super) type Closes = BTreeMap<SecurityCode, (Option<Price>, Place)>;

pub(super) fn read(path: &Path, warnings: &mut Warnings) -> Result<Closes, Fault> {
    let table = Table::read(path, Subject::Closes, warnings)?;
    let mark = decimal_mark(&table)?;
    let mut closes = Closes::new();
    for ((code, row), text) in table.rows.iter().zip(table.column(Column::Close)) {
        let close = cell::price(text, mark).map_err(|fault| fault.at(row.place))?;
        let (earlier, place) = *closes.entry(*code).or_insert((close, row.place));
        if earlier != close {
            let cause = format!("code {code} is also in {place}, with another price");
            return Err(Fault::new(cause, "keep one day's row for each code").at(row.place));
        }
        if place != row.place {
            warnings.row(row.place, &format!("skipped code {code}, which repeats {place}"));
        }
    }
    Ok(closes)
}

/// The mark shown by the first price that can be read in only one way. Without one, `1.234` is
/// taken as Hong Kong writes it, but `1,234` could be either.
fn decimal_mark(table: &Table) -> Result<Mark, Fault> {
    let mut doubt = None;
    for ((_, row), text) in table.rows.iter().zip(table.column(Column::Close)) {
        let amount = cell::amount(text);
        match [Mark::Point, Mark::Comma].map(|mark| Number::parse(&amount, mark).is_some()) {
            [true, false] => return Ok(Mark::Point),
            // A workbook's numeric cells arrive with a point, whatever its text cells use.
            [false, true] if !table.is_workbook => return Ok(Mark::Comma),
            [true, true] if amount.contains(',') => doubt = doubt.or(Some((row.place, text))),
            _ => {}
        }
    }
    let Some((place, text)) = doubt else { return Ok(Mark::Point) };
    let cause = format!("the comma in {} could mark decimals or thousands", Quoted(text));
    Err(Fault::new(cause, "write prices with a decimal point, as in 1234.00 or 1.234").at(place))
}

pub(super) fn apply(mut closes: Closes, securities: &mut [Security], warnings: &mut Warnings) {
    let mut out_of_range = Vec::new();
    for security in securities {
        let Some((close, _)) = closes.remove(&security.code) else { continue };
        security.previous_close = close;
        let table = security.spread.table();
        let range = table.price(Tick(0))..=table.price(table.last_tick());
        if close.is_some_and(|close| !range.contains(&close)) {
            out_of_range.push(security.code);
        }
    }
    let unlisted: Vec<_> = closes.into_keys().collect();
    summarise("skipped codes that are not in the list", &unlisted, warnings);
    summarise("kept closes beyond the ends of their spread table", &out_of_range, warnings);
}

fn summarise(what: &str, codes: &[SecurityCode], warnings: &mut Warnings) {
    if !codes.is_empty() {
        let examples: Vec<_> = codes.iter().take(EXAMPLES).map(ToString::to_string).collect();
        let more = if codes.len() > EXAMPLES { ", ..." } else { "" };
        warnings.file(&format!("{what}: {} in all ({}{more})", codes.len(), examples.join(", ")));
    }
}
