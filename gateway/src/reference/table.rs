//! Opens a file as a table: named columns, and the rows that carry a stock code.
//!
//! The header may be anywhere, since sorting a sheet moves it; rows above it are data too.

use std::path::Path;

use lionrock_engine::text::{Mark, is_amount};
use lionrock_proto::SecurityCode;

use super::column::{Column, is_unused_heading};
use super::error::{Place, Quoted, ReadError, quoted_list};
use super::header::{Columns, Subject};
use super::price_column::PriceColumns;
use super::row_filter::RowFilter;
use super::sheet::{Row, TOO_LARGE};
use super::warnings::Warnings;
use super::{encoding, other_format, short_selling, text, workbook};
use crate::runtime::text_file::{self, MAX_MIB};

const ZIP_MAGIC: &[u8] = b"PK\x03\x04";
const COMPOUND_FILE_MAGIC: &[u8] = b"\xd0\xcf\x11\xe0";

pub(super) struct Table {
    columns: Columns,
    rows: Vec<DataRow>,
    is_workbook: bool,
    is_short_selling_list: bool,
    /// The heading of the prices, if it does not say that they are closes.
    vague_price_heading: Option<String>,
}

/// A row that carries a stock code.
pub(super) struct DataRow {
    pub(super) code: SecurityCode,
    pub(super) row: Row,
}

/// A cell's text, with the code and the place of its row.
#[derive(Clone, Copy)]
pub(super) struct TableCell<'a> {
    pub(super) code: SecurityCode,
    pub(super) place: Place,
    pub(super) text: &'a str,
}

impl Table {
    pub(super) fn read(
        path: &Path,
        subject: Subject,
        warnings: &mut Warnings,
    ) -> Result<Self, ReadError> {
        let bytes = contents(path)?;
        let is_workbook = bytes.starts_with(ZIP_MAGIC);
        let rows = if is_workbook {
            workbook::read(&bytes, subject)?
        } else {
            encoding::decode(&bytes, subject, warnings)
                .and_then(|text| text::read(&text, subject))
                .map_err(|error| other_format::identify(&bytes).unwrap_or(error))?
        };

        let header = subject.header(&rows);
        let mut columns = match header {
            Some(header) => subject.columns(header)?,
            None => subject
                .columns_without_header(&rows)
                .ok_or_else(|| subject.no_header())?,
        };
        let mut vague_price_heading = None;
        let mut is_short_selling_list = false;
        if let Some(header) = header {
            let prices = PriceColumns::new(header, &rows);
            match prices.choose(warnings) {
                Ok(Some(position)) => columns.add(Column::Close, position),
                Ok(None) => {}
                // A list is of use without prices, and they are named among the ignored columns.
                Err(_) if subject == Subject::List && !prices.has_close() => {}
                Err(error) => return Err(error.at(header.place)),
            }
            if !prices.has_close() {
                vague_price_heading = columns.cell(header, Column::Close).map(Into::into);
            }
            if subject == Subject::List {
                is_short_selling_list = short_selling::is_designated_list(&rows, header, &columns);
                warn_of_ignored_columns(header, &columns, warnings);
            }
        }
        let mut filter = RowFilter::new(&rows, header, &columns, warnings);
        // HKEX ends each row of that list with a spare comma.
        if !is_short_selling_list {
            filter.warn_of_spare_cells();
        }
        let mut codes = Vec::with_capacity(rows.len());
        for row in &rows {
            codes.push(filter.code(row).map_err(|error| error.at(row.place))?);
        }
        let rows: Vec<_> = codes
            .into_iter()
            .zip(rows)
            .filter_map(|(code, row)| Some(DataRow { code: code?, row }))
            .collect();
        if rows.is_empty() {
            let cause = "the file has a header and no data";
            return Err(ReadError::new(cause, "add a row per security"));
        }
        Ok(Self {
            columns,
            rows,
            is_workbook,
            is_short_selling_list,
            vague_price_heading,
        })
    }

    /// Whether this is HKEX's list of the securities that may be sold short.
    pub(super) fn is_short_selling_list(&self) -> bool {
        self.is_short_selling_list
    }

    /// The heading of the prices, if it does not say that they are closes.
    pub(super) fn vague_price_heading(&self) -> Option<&str> {
        self.vague_price_heading.as_deref()
    }

    pub(super) fn columns(&self) -> &Columns {
        &self.columns
    }

    /// In the file's order, and never empty.
    pub(super) fn rows(&self) -> &[DataRow] {
        &self.rows
    }

    /// Every cell of a column; nothing if the table lacks it.
    pub(super) fn column(&self, column: Column) -> impl Iterator<Item = TableCell<'_>> + Clone {
        self.rows.iter().filter_map(move |DataRow { code, row }| {
            Some(TableCell {
                code: *code,
                place: row.place,
                text: self.columns.cell(row, column)?,
            })
        })
    }

    /// The mark shown by the first price of a column that can be read in only one way. Without
    /// one, `1.234` is taken as Hong Kong writes it, but `1,234` could be either.
    pub(super) fn decimal_mark(&self, column: Column) -> Result<Mark, ReadError> {
        let mut first_ambiguous = None;
        for cell in self.column(column) {
            let fits_point = is_amount(cell.text, Mark::Point);
            let fits_comma = is_amount(cell.text, Mark::Comma);
            if fits_point && !fits_comma {
                return Ok(Mark::Point);
            }
            // A workbook's numeric cells arrive with a point, whatever its text cells use.
            if fits_comma && !fits_point && !self.is_workbook {
                return self.confirm_comma(column);
            }
            if fits_point && fits_comma && cell.text.contains([',', '，']) {
                first_ambiguous = first_ambiguous.or(Some(cell));
            }
        }
        let Some(cell) = first_ambiguous else {
            return Ok(Mark::Point);
        };
        let price = Quoted(cell.text);
        let cause = format!("the comma in {price} could mark decimals or thousands");
        let remedy = "write prices with a decimal point, as in 1234.00 or 1.234";
        Err(ReadError::new(cause, remedy).at(cell.place))
    }

    /// Beside `64,3`, the price `8.125` is in the thousands only if another is like `1.234,5`.
    fn confirm_comma(&self, column: Column) -> Result<Mark, ReadError> {
        let mut with_point = self
            .column(column)
            .filter(|cell| cell.text.contains('.') && is_amount(cell.text, Mark::Comma));
        let Some(first) = with_point.clone().next() else {
            return Ok(Mark::Comma);
        };
        if with_point.any(|cell| cell.text.contains(',')) {
            return Ok(Mark::Comma);
        }
        let price = Quoted(first.text);
        let cause = format!("the point in {price} could mark decimals or thousands");
        let remedy = "write every price with the same decimal mark";
        Err(ReadError::new(cause, remedy).at(first.place))
    }
}

fn warn_of_ignored_columns(header: &Row, columns: &Columns, warnings: &mut Warnings) {
    let ignored = columns
        .others(header)
        .filter(|text| !is_unused_heading(text));
    let ignored = quoted_list(ignored);
    if !ignored.is_empty() {
        warnings.file(&format!("ignored columns: {ignored}"));
    }
}

fn contents(path: &Path) -> Result<Vec<u8>, ReadError> {
    let bytes = text_file::read_bytes(path).map_err(|error| {
        ReadError::new(error.to_string(), "give the path of a file you can read")
    })?;
    let Some(bytes) = bytes else {
        let cause = format!("the file is larger than {MAX_MIB} MiB");
        return Err(ReadError::new(cause, TOO_LARGE));
    };
    if bytes.is_empty() {
        let remedy = "download or save it again";
        return Err(ReadError::new("the file is empty", remedy));
    }
    if bytes.starts_with(COMPOUND_FILE_MAGIC) {
        let cause = "this is an old xls workbook, or one with a password";
        let remedy = "save it as xlsx or CSV, without a password";
        return Err(ReadError::new(cause, remedy));
    }
    Ok(bytes)
}
