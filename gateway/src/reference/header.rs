//! Finds the header among a sheet's rows, and says which column is where.

use std::fmt;

use super::cell;
use super::column::{Column, Heading, is_code_heading};
use super::error::{Quoted, ReadError};
use super::sheet::Row;

/// How many rows that name a code column are tried as the header.
const MAX_CANDIDATES: usize = 100;

/// What a file is read for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Subject {
    List,
    Closes,
}

impl Subject {
    /// Whether the rows hold a table on this subject.
    pub(super) fn is_in(self, rows: &[Row]) -> bool {
        self.header(rows).is_some() || self.columns_without_header(rows).is_some()
    }

    /// The first row that names a code column and another column of this subject.
    pub(super) fn header(self, rows: &[Row]) -> Option<&Row> {
        rows.iter()
            .filter(|row| row.filled().any(|cell| is_code_heading(&cell.text)))
            .take(MAX_CANDIDATES)
            .find(|row| {
                self.headings(row)
                    .any(|cell| cell.heading.column() != Column::Code)
            })
    }

    /// Whether the header names nothing but codes and prices.
    pub(super) fn has_only_prices(self, rows: &[Row]) -> bool {
        self.header(rows).is_some_and(|header| {
            self.headings(header)
                .all(|cell| matches!(cell.heading.column(), Column::Code | Column::Close))
        })
    }

    /// The columns of a table that needs no header: a code, then a name or a price, and no more.
    pub(super) fn columns_without_header(self, rows: &[Row]) -> Option<Columns> {
        if rows
            .iter()
            .any(|row| row.filled().any(|cell| cell.position > 1))
        {
            return None;
        }
        let first = rows.iter().find(|row| row.filled().len() == 2)?;
        let column = match self {
            Self::List if first.cell(1).chars().any(char::is_alphabetic) => Column::Name,
            Self::Closes if cell::is_like_price(first.cell(1)) => Column::Close,
            Self::List | Self::Closes => return None,
        };
        if !cell::is_code(first.cell(0)) {
            return None;
        }
        let mut columns = Columns::default();
        columns.add(Column::Code, 0);
        columns.add(column, 1);
        Some(columns)
    }

    /// The columns that a header names, apart from its prices.
    pub(super) fn columns(self, header: &Row) -> Result<Columns, ReadError> {
        let mut headings: Vec<_> = self.headings(header).collect();
        headings.retain(|cell| cell.heading.column() != Column::Close);
        headings.sort_unstable();
        let mut columns = Columns::default();
        for candidates in headings.chunk_by(|a, b| a.heading.column() == b.heading.column()) {
            let best = &candidates[0];
            if let Some(next) = candidates.get(1)
                && next.heading == best.heading
            {
                let one = Quoted(header.cell(best.position));
                let other = Quoted(header.cell(next.position));
                let cause = format!("columns {one} and {other} mean the same");
                return Err(ReadError::new(cause, "remove or rename one").at(header.place));
            }
            columns.add(best.heading.column(), best.position);
        }
        Ok(columns)
    }

    /// The headings in a row that matter to this subject.
    fn headings(self, row: &Row) -> impl Iterator<Item = HeaderCell> {
        let known = row.filled().filter_map(|cell| {
            Some(HeaderCell {
                heading: Heading::parse(&cell.text)?,
                position: cell.position,
            })
        });
        known.filter(move |cell| match cell.heading.column() {
            Column::Code | Column::Close => true,
            _ => self == Self::List,
        })
    }

    pub(super) fn no_header(self) -> ReadError {
        let remedy = match self {
            Self::List => "add a header row such as Stock Code,Name of Securities,Board Lot",
            Self::Closes => "add a header row such as code,close",
        };
        ReadError::new(format!("no row names the columns of {self}"), remedy)
    }
}

impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::List => "a list of securities",
            Self::Closes => "a table of codes and closing prices",
        })
    }
}

/// A cell with a known heading. These sort by heading, and then from left to right.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct HeaderCell {
    heading: Heading,
    position: usize,
}

/// The position of each column that a table has.
#[derive(Debug, Default)]
pub(super) struct Columns(Vec<PlacedColumn>);

#[derive(Debug)]
struct PlacedColumn {
    column: Column,
    position: usize,
}

impl Columns {
    pub(super) fn add(&mut self, column: Column, position: usize) {
        self.0.push(PlacedColumn { column, position });
    }

    fn position(&self, column: Column) -> Option<usize> {
        let placed = self.0.iter().find(|placed| placed.column == column)?;
        Some(placed.position)
    }

    fn positions(&self) -> impl Iterator<Item = usize> {
        self.0.iter().map(|placed| placed.position)
    }

    pub(super) fn has(&self, column: Column) -> bool {
        self.position(column).is_some()
    }

    /// A row's text in a column; `None` if the table lacks the column.
    pub(super) fn cell<'a>(&self, row: &'a Row, column: Column) -> Option<&'a str> {
        self.position(column).map(|position| row.cell(position))
    }

    /// The headings of the columns that are not read.
    pub(super) fn others<'a>(&self, header: &'a Row) -> impl Iterator<Item = &'a str> {
        header
            .filled()
            .filter(|cell| self.positions().all(|position| position != cell.position))
            .map(|cell| &*cell.text)
    }

    /// How many cells a row needs to reach every column.
    pub(super) fn width(&self) -> usize {
        self.positions().max().map_or(0, |last| last + 1)
    }

    /// Whether a row has the same headings as the header in every column.
    pub(super) fn repeats(&self, header: &Row, row: &Row) -> bool {
        self.positions()
            .all(|position| cell::key(row.cell(position)) == cell::key(header.cell(position)))
    }
}
