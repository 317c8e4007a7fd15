//! Tells a table's rows of data from its titles, headers and notes, and checks their shape.

use lionrock_proto::SecurityCode;

use super::column::Column;
use super::error::{Quoted, ReadError};
use super::header::Columns;
use super::sheet::Row;
use super::warnings::Warnings;
use super::{cell, text};

/// How HKEX's two title rows begin, as [`cell::key`] reduces them.
const TITLES: [&str; 5] = [
    "listofsecurities",
    "updatedasat",
    "證券名單",
    "证券名单",
    "截至",
];

/// Takes the rows of one table, in the file's order.
pub(super) struct RowFilter<'a, 'w> {
    columns: &'a Columns,
    header: Option<&'a Row>,
    /// The fewest cells in a line of data.
    narrowest: usize,
    /// Neither the header nor any data has come yet.
    in_titles: bool,
    warnings: &'a mut Warnings<'w>,
}

impl<'a, 'w> RowFilter<'a, 'w> {
    /// Measures the rows.
    pub(super) fn new(
        rows: &[Row],
        header: Option<&'a Row>,
        columns: &'a Columns,
        warnings: &'a mut Warnings<'w>,
    ) -> Self {
        let has_code = |row: &&Row| columns.cell(row, Column::Code).is_some_and(cell::is_code);
        let widths = rows.iter().filter(has_code).filter_map(|row| row.width);
        let narrowest = widths.min().unwrap_or(0);
        Self {
            columns,
            header,
            narrowest,
            in_titles: true,
            warnings,
        }
    }

    /// Warns if all the rows of data are wider than the header.
    pub(super) fn warn_of_spare_cells(&mut self) {
        if let Some(width) = self.header.and_then(|header| header.width)
            && width < self.narrowest
        {
            self.warnings.file(&format!(
                "every row has more cells than the header's {width}; if a number such as 1,000 has \
                 been split, put quotation marks round it"
            ));
        }
    }

    /// The row's code, or `None` if the row is not data.
    pub(super) fn code(&mut self, row: &Row) -> Result<Option<SecurityCode>, ReadError> {
        let has_one_cell = row.filled().len() == 1;
        let first = row.first();
        let starts_with_digit = first.starts_with(char::is_numeric);
        let code = cell::code(self.columns.cell(row, Column::Code).unwrap_or_default());

        // Above a header, a lone "2026" is a title rather than a security with no name.
        let is_title = self.in_titles && has_one_cell && self.header.is_some();
        if code.is_ok() && !is_title {
            self.in_titles = false;
            self.check_width(row)?;
            self.warn_of_swallowed_rows(row);
            return code.map(Some);
        }
        if let Some(header) = self.header
            && self.columns.repeats(header, row)
        {
            self.in_titles = false;
            return Ok(None);
        }
        if has_one_cell && !starts_with_digit && code.is_err() {
            let key = cell::key(first);
            if self.in_titles || TITLES.iter().any(|title| key.starts_with(title)) {
                return Ok(None);
            }
        } else if !self.in_titles {
            // It stands among the data and is no note, so its code is wrong.
            return code.map(Some);
        }
        let first = Quoted(first);
        let warning = format!("skipped {first}, which looks like a title or a note");
        self.warnings.row(row.place, &warning);
        Ok(None)
    }

    /// Two ditto marks are taken for one quoted cell, which swallows the rows between them.
    fn warn_of_swallowed_rows(&mut self, row: &Row) {
        let delimiters = text::DELIMITERS.map(char::from);
        let mut lines = row.filled().flat_map(|cell| cell.text.lines());
        let is_row =
            |line: &&str| line.split(delimiters).any(cell::is_code) && line.ends_with(delimiters);
        if let Some(line) = lines.find(is_row) {
            let warning = format!("quotation marks have made {} part of a cell", Quoted(line));
            self.warnings.row(row.place, &warning);
        }
    }

    /// An unquoted `1,000` makes a line too wide, and shifts the cells after it. A line that is too
    /// narrow may be the end of a file that was cut off.
    fn check_width(&mut self, row: &Row) -> Result<(), ReadError> {
        let header_width = self.header.and_then(|header| header.width);
        let (Some(width), Some(expected)) = (row.width, header_width) else {
            return Ok(());
        };
        let cause = || format!("the row has {width} cells where the header has {expected}");
        let is_filled_past_header = row.filled().any(|cell| cell.position >= expected);
        if width > expected.max(self.narrowest) || is_filled_past_header {
            let remedy =
                "put quotation marks round a cell that holds the delimiter, as in \"1,000\"";
            return Err(ReadError::new(cause(), remedy));
        }
        if width < self.columns.width() {
            let warning = format!("{}; the rest are taken as blank", cause());
            self.warnings.row(row.place, &warning);
        }
        Ok(())
    }
}
