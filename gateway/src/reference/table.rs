//! Opens a file as a table: named columns, and the rows that carry a stock code.
//!
//! The header may be anywhere, since sorting a sheet moves it; rows above it are data too.

use std::path::Path;

use lionrock_engine::text::{Mark, is_amount};
use lionrock_proto::SecurityCode;

use super::error::{Fault, Quoted};
use super::header::{Column, Columns, Subject};
use super::sheet::{Row, TOO_LARGE};
use super::warnings::Warnings;
use super::{cell, encoding, text, workbook};
use crate::runtime::text_file::{self, MAX_MIB};

const ZIP_MAGIC: &[u8] = b"PK\x03\x04";
const COMPOUND_FILE_MAGIC: &[u8] = b"\xd0\xcf\x11\xe0";

/// How HKEX's two title rows begin, as [`cell::key`] reduces them.
const TITLES: [&str; 5] = [
    "listofsecurities",
    "updatedasat",
    "證券名單",
    "证券名单",
    "截至",
];

pub(super) struct Table {
    pub(super) columns: Columns,
    /// In the file's order, and never empty.
    pub(super) rows: Vec<(SecurityCode, Row)>,
    is_workbook: bool,
}

impl Table {
    pub(super) fn read(
        path: &Path,
        subject: Subject,
        warnings: &mut Warnings,
    ) -> Result<Self, Fault> {
        let bytes = contents(path)?;
        let is_workbook = bytes.starts_with(ZIP_MAGIC);
        let rows = if is_workbook {
            workbook::read(&bytes, subject)?
        } else {
            text::read(&encoding::decode(&bytes, subject, warnings)?, subject)?
        };

        let header = subject.header(&rows);
        let columns = match header {
            Some(header) => subject.columns(header)?,
            None => subject.unheaded(&rows).ok_or_else(|| subject.no_header())?,
        };
        let data = rows
            .iter()
            .filter(|it| columns.cell(it, Column::Code).is_some_and(is_code));
        let narrowest = data.filter_map(|row| row.width).min().unwrap_or(0);
        if let Some(width) = header
            .and_then(|it| it.width)
            .filter(|&width| width < narrowest)
        {
            warnings.file(&format!(
                "every row has more cells than the header's {width}; if a number such as 1,000 has \
                 been split, put quotation marks round it"
            ));
        }
        let mut sifter = Sifter {
            columns: &columns,
            header,
            narrowest,
            in_titles: true,
            warnings,
        };
        let codes = rows
            .iter()
            .map(|row| sifter.code(row).map_err(|fault| fault.at(row.place)));
        let codes = codes.collect::<Result<Vec<_>, _>>()?;
        let rows = codes
            .into_iter()
            .zip(rows)
            .filter_map(|(code, row)| Some((code?, row)));
        let rows: Vec<_> = rows.collect();
        if rows.is_empty() {
            return Err(Fault::new(
                "the file has a header and no data",
                "add a row per security",
            ));
        }
        Ok(Self {
            columns,
            rows,
            is_workbook,
        })
    }

    /// Every cell of a column; nothing if the table lacks it.
    pub(super) fn column(&self, column: Column) -> impl Iterator<Item = &str> + Clone {
        self.rows
            .iter()
            .filter_map(move |(_, row)| self.columns.cell(row, column))
    }

    /// The mark shown by the first price of a column that can be read in only one way. Without
    /// one, `1.234` is taken as Hong Kong writes it, but `1,234` could be either.
    pub(super) fn decimal_mark(&self, column: Column) -> Result<Mark, Fault> {
        let mut doubt = None;
        for ((_, row), text) in self.rows.iter().zip(self.column(column)) {
            match [Mark::Point, Mark::Comma].map(|mark| is_amount(text, mark)) {
                [true, false] => return Ok(Mark::Point),
                // A workbook's numeric cells arrive with a point, whatever its text cells use.
                [false, true] if !self.is_workbook => return self.confirm_comma(column),
                [true, true] if text.contains([',', '，']) => {
                    doubt = doubt.or(Some((row.place, text)));
                }
                _ => {}
            }
        }
        let Some((place, text)) = doubt else {
            return Ok(Mark::Point);
        };
        let cause = format!(
            "the comma in {} could mark decimals or thousands",
            Quoted(text)
        );
        let remedy = "write prices with a decimal point, as in 1234.00 or 1.234";
        Err(Fault::new(cause, remedy).at(place))
    }

    /// Beside `64,3`, the price `8.125` is in the thousands only if another is like `1.234,5`.
    fn confirm_comma(&self, column: Column) -> Result<Mark, Fault> {
        let prices = self.rows.iter().zip(self.column(column));
        let mut grouped =
            prices.filter(|(_, text)| text.contains('.') && is_amount(text, Mark::Comma));
        match grouped.clone().next() {
            Some(((_, row), text)) if !grouped.any(|(_, text)| text.contains(',')) => {
                let cause = format!(
                    "the point in {} could mark decimals or thousands",
                    Quoted(text)
                );
                Err(Fault::new(cause, "write every price with the same decimal mark").at(row.place))
            }
            _ => Ok(Mark::Comma),
        }
    }
}

fn is_code(text: &str) -> bool {
    cell::code(text).is_ok()
}

fn contents(path: &Path) -> Result<Vec<u8>, Fault> {
    let bytes = text_file::read_bytes(path)
        .map_err(|error| Fault::new(error.to_string(), "give the path of a file you can read"))?
        .ok_or_else(|| Fault::new(format!("the file is larger than {MAX_MIB} MiB"), TOO_LARGE))?;
    if bytes.is_empty() {
        Err(Fault::new("the file is empty", "download or save it again"))
    } else if bytes.starts_with(COMPOUND_FILE_MAGIC) {
        let cause = "this is an old xls workbook, or one with a password";
        Err(Fault::new(
            cause,
            "save it as xlsx or CSV, without a password",
        ))
    } else {
        Ok(bytes)
    }
}

/// Tells data from titles, headers and notes, taking the rows in order.
struct Sifter<'a, 'w> {
    columns: &'a Columns,
    header: Option<&'a Row>,
    /// The fewest cells in a line of data.
    narrowest: usize,
    /// Neither the header nor any data has come yet.
    in_titles: bool,
    warnings: &'a mut Warnings<'w>,
}

impl Sifter<'_, '_> {
    /// The row's code, or `None` if the row is not data.
    fn code(&mut self, row: &Row) -> Result<Option<SecurityCode>, Fault> {
        let alone = row.filled().len() == 1;
        let first = row.first();
        let numbered = first.starts_with(|c: char| c.is_numeric());
        let code = cell::code(self.columns.cell(row, Column::Code).unwrap_or_default());

        // Above a header, a lone "2026" is a title rather than a security with no name.
        let is_title = self.in_titles && alone && self.header.is_some();
        if code.is_ok() && !is_title {
            self.in_titles = false;
            self.check_width(row)?;
            self.check_lines(row);
            return code.map(Some);
        }
        if self
            .header
            .is_some_and(|header| self.columns.repeats(header, row))
        {
            self.in_titles = false;
            return Ok(None);
        }
        if alone && !numbered && code.is_err() {
            let key = cell::key(first);
            if self.in_titles || TITLES.iter().any(|title| key.starts_with(title)) {
                return Ok(None);
            }
        } else if !self.in_titles {
            return code.map(Some);
        }
        let warning = format!(
            "skipped {}, which looks like a title or a note",
            Quoted(first)
        );
        self.warnings.row(row.place, &warning);
        Ok(None)
    }

    /// Two ditto marks are taken for one quoted cell, which swallows the rows between them.
    fn check_lines(&mut self, row: &Row) {
        let mut lines = row.filled().flat_map(|(_, text)| text.lines());
        let is_row = |line: &&str| {
            let mut cells = line.split(text::DELIMITERS.map(char::from));
            cells.any(is_code) && line.ends_with(text::DELIMITERS.map(char::from))
        };
        if let Some(line) = lines.find(is_row) {
            let warning = format!("quotation marks have made {} part of a cell", Quoted(line));
            self.warnings.row(row.place, &warning);
        }
    }

    /// An unquoted `1,000` makes a line too wide, and shifts the cells after it. A line that is too
    /// narrow may be the end of a file that was cut off.
    fn check_width(&mut self, row: &Row) -> Result<(), Fault> {
        let (Some(width), Some(expected)) = (row.width, self.header.and_then(|row| row.width))
        else {
            return Ok(());
        };
        let cause = || format!("the row has {width} cells where the header has {expected}");
        if width > expected.max(self.narrowest) || row.filled().any(|(at, _)| at >= expected) {
            return Err(Fault::new(
                cause(),
                "put quotation marks round a cell that holds the delimiter, as in \"1,000\"",
            ));
        }
        if width < self.columns.width() {
            self.warnings.row(
                row.place,
                &format!("{}; the rest are taken as blank", cause()),
            );
        }
        Ok(())
    }
}
