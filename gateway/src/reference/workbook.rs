//! Reads the cells of an xlsx workbook.
//!
//! Cells are streamed: HKEX's files declare a dimension of eight rows, so it is never consulted.

use std::borrow::Cow;
use std::io::Cursor;

use calamine::{DataRef, Reader, Xlsx, XlsxError};

use super::archive::{Archive, damaged};
use super::error::{Place, Quoted, ReadError};
use super::header::Subject;
use super::missing_header::MissingHeader;
use super::sheet::{Row, Sheet, TOO_LARGE};

const MAX_SHEETS: usize = 16;

/// A sheet that holds a table on the subject.
struct TableSheet<'a> {
    name: &'a str,
    rows: Vec<Row>,
}

/// The rows of the one sheet that holds a table on the subject.
pub(super) fn read(bytes: &[u8], subject: Subject) -> Result<Vec<Row>, ReadError> {
    let mut archive = Archive::open(bytes)?;
    let mut workbook = Xlsx::new(Cursor::new(archive.repacked()?))
        .map_err(|error| archive.other_format().unwrap_or_else(|| damaged(error)))?;
    let names = workbook.sheet_names();
    if names.len() > MAX_SHEETS {
        let cause = format!("the workbook has more than {MAX_SHEETS} sheets");
        return Err(ReadError::new(cause, TOO_LARGE));
    }

    let mut sheet = Sheet::default();
    let mut tables = Vec::new();
    let mut missing_header = MissingHeader::default();
    for name in &names {
        let mut cells = match workbook.worksheet_cells_reader(name) {
            Err(XlsxError::NotAWorksheet(_)) => continue,
            other => other.map_err(damaged)?,
        };
        while let Some(cell) = cells.next_cell().map_err(damaged)? {
            let (row, position) = cell.get_position();
            let row = row as usize + 1;
            let place = Place { row, line: row };
            sheet.push(place, None, position as usize, &text(cell.get_value()))?;
        }
        let rows = sheet.take_rows();
        if subject.is_in(&rows) {
            tables.push(TableSheet { name, rows });
        } else {
            missing_header.consider(rows);
        }
    }
    // Codes and prices make a list, but beside a fuller one they are that list's closes.
    let is_fuller = |table: &TableSheet| !subject.has_only_prices(&table.rows);
    if subject == Subject::List && tables.iter().any(is_fuller) {
        tables.retain(is_fuller);
    }
    if let [first, second, ..] = &tables[..] {
        let first = Quoted(first.name);
        let second = Quoted(second.name);
        let cause = format!("sheets {first} and {second} both hold {subject}");
        let remedy = "save the one you mean as a file of its own";
        return Err(ReadError::new(cause, remedy));
    }
    match tables.pop() {
        Some(table) => Ok(table.rows),
        None => Err(archive
            .other_format()
            .unwrap_or_else(|| missing_header.error(subject))),
    }
}

fn text<'a>(value: &'a DataRef<'_>) -> Cow<'a, str> {
    match value {
        DataRef::Empty => "".into(),
        DataRef::SharedString(text) => (*text).into(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.into()
        }
        DataRef::Int(number) => number.to_string().into(),
        DataRef::Float(number) => number.to_string().into(),
        DataRef::Bool(flag) => flag.to_string().into(),
        DataRef::DateTime(moment) => {
            let (year, month, day, ..) = moment.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02}").into()
        }
        DataRef::Error(error) => error.to_string().into(),
    }
}
