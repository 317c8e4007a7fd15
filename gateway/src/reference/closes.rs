//! Reads previous closes and gives them to the listed securities.

use std::collections::BTreeMap;
use std::path::Path;

use lionrock_proto::{Price, Security, SecurityCode, Tick};

use super::cell;
use super::column::Column;
use super::error::{Place, ReadError};
use super::header::Subject;
use super::table::{Table, TableCell};
use super::warnings::Warnings;

/// How many codes a summary names.
const EXAMPLES: usize = 5;

pub(super) type Closes = BTreeMap<SecurityCode, Close>;

/// What the first row with a code says.
#[derive(Clone, Copy)]
pub(super) struct Close {
    price: Option<Price>,
    place: Place,
}

pub(super) fn read(path: &Path, warnings: &mut Warnings) -> Result<Closes, ReadError> {
    let table = Table::read(path, Subject::Closes, warnings)?;
    let closes = in_table(&table)?;
    for TableCell { code, place, .. } in table.column(Column::Close) {
        if let Some(first) = closes.get(&code)
            && first.place != place
        {
            let warning = format!("skipped code {code}, which repeats {}", first.place);
            warnings.row(place, &warning);
        }
    }
    Ok(closes)
}

/// Empty if the table has no prices.
pub(super) fn in_table(table: &Table) -> Result<Closes, ReadError> {
    let mark = table.decimal_mark(Column::Close)?;
    let mut closes = Closes::new();
    for TableCell { code, place, text } in table.column(Column::Close) {
        let price = cell::price(text, mark).map_err(|error| error.at(place))?;
        let first = *closes.entry(code).or_insert(Close { price, place });
        if first.price != price {
            let cause = format!("code {code} is also in {}, with another price", first.place);
            return Err(ReadError::new(cause, "keep one day's row for each code").at(place));
        }
    }
    Ok(closes)
}

pub(super) fn apply(mut closes: Closes, securities: &mut [Security], warnings: &mut Warnings) {
    let mut out_of_range = Vec::new();
    for security in securities {
        let Some(close) = closes.remove(&security.code) else {
            continue;
        };
        security.previous_close = close.price;
        let table = security.spread.table();
        let range = table.price(Tick(0))..=table.price(table.last_tick());
        if close.price.is_some_and(|price| !range.contains(&price)) {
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

/// Gives one warning about all the codes, if there are any.
fn summarise(what: &str, codes: &[SecurityCode], warnings: &mut Warnings) {
    if codes.is_empty() {
        return;
    }
    let count = codes.len();
    let examples = codes.iter().take(EXAMPLES).map(ToString::to_string);
    let examples = examples.collect::<Vec<_>>().join(", ");
    let more = if count > EXAMPLES { ", ..." } else { "" };
    warnings.file(&format!("{what}: {count} in all ({examples}{more})"));
}
