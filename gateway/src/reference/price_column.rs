//! Chooses the column of previous closes, among the several prices that a vendor's file may have.

use lionrock_engine::text::{Mark, is_amount};

use super::cell;
use super::column::{Column, Heading};
use super::error::{Quoted, ReadError};
use super::sheet::{Cell, Row};
use super::warnings::Warnings;

/// Parts of a heading, as [`cell::key`] reduces it, that suggest a close.
const LIKE_A_CLOSE: &str = "clos cls prev prior yest settle 收 昨";
/// Parts that show it to be something else.
const UNLIKE_A_CLOSE: &str = "adj date time vol turnover change chg pct open high low \
                              復權 复权 日期 時間 时间 量 率 益 入";

/// The headings of a table that could be those of its previous closes.
pub(super) struct PriceColumns<'a> {
    /// Those known to mean a close, the best first.
    closes: Vec<Candidate<'a>>,
    /// Those known to mean a price of no certain time, the best first.
    other_prices: Vec<Candidate<'a>>,
    /// An unknown heading that suggests a close, and has numbers below it.
    suspect: Option<&'a Cell>,
}

struct Candidate<'a> {
    heading: Heading,
    cell: &'a Cell,
}

impl<'a> PriceColumns<'a> {
    pub(super) fn new(header: &'a Row, rows: &[Row]) -> Self {
        let mut known = Vec::new();
        let mut suspect = None;
        for cell in header.filled() {
            match Heading::parse(&cell.text) {
                Some(heading) if heading.column() == Column::Close => {
                    known.push(Candidate { heading, cell });
                }
                None if suspect.is_none() && is_suspect(cell, rows) => suspect = Some(cell),
                Some(_) | None => {}
            }
        }
        known.sort_by_key(|candidate| candidate.heading);
        let (closes, other_prices) = known.into_iter().partition(|it| it.heading.names_close());
        Self {
            closes,
            other_prices,
            suspect,
        }
    }

    /// Whether a heading says that its prices are closes.
    pub(super) fn has_close(&self) -> bool {
        !self.closes.is_empty()
    }

    /// The position of the column to read; `None` if there is no price.
    pub(super) fn choose(&self, warnings: &mut Warnings) -> Result<Option<usize>, ReadError> {
        let candidates = if self.has_close() {
            &self.closes
        } else {
            &self.other_prices
        };
        let Some(best) = candidates.first() else {
            return Ok(None);
        };
        let chosen = Quoted(&best.cell.text);
        match (candidates.get(1), self.suspect) {
            (Some(next), _) if next.heading == best.heading => {
                let other = Quoted(&next.cell.text);
                let cause = format!(
                    "columns {chosen} and {other} mean the same, in that either could be the \
                     previous close"
                );
                return Err(ReadError::new(cause, "remove or rename one"));
            }
            (_, Some(suspect)) if !self.has_close() => {
                let other = Quoted(&suspect.text);
                let cause = format!("either {chosen} or {other} could be the previous close");
                return Err(ReadError::new(cause, "head the one you mean \"close\""));
            }
            (Some(next), _) => {
                let other = Quoted(&next.cell.text);
                warnings.file(&format!(
                    "previous closes are from {chosen}, not from {other}"
                ));
            }
            (None, _) => {}
        }
        Ok(Some(best.cell.position))
    }
}

fn is_suspect(heading: &Cell, rows: &[Row]) -> bool {
    let key = cell::key(&heading.text);
    let has_any = |words: &str| words.split(' ').any(|word| key.contains(word));
    let is_number = |text| is_amount(text, Mark::Point) || is_amount(text, Mark::Comma);
    has_any(LIKE_A_CLOSE)
        && !has_any(UNLIKE_A_CLOSE)
        && rows.iter().any(|row| is_number(row.cell(heading.position)))
}
