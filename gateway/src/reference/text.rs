//! Splits delimited text into cells.

use csv::{ReaderBuilder, StringRecord};

use super::error::{Place, ReadError};
use super::header::Subject;
use super::missing_header::MissingHeader;
use super::sheet::{Row, Sheet, TOO_LARGE};

pub(super) const DELIMITERS: [u8; 4] = *b",;\t|";
/// The reader holds a whole row, at several words a cell, before [`Sheet`] can refuse it.
const MAX_DELIMITERS: usize = 4_000_000;

/// The rows under the first delimiter that gives a table on the subject.
pub(super) fn read(text: &str, subject: Subject) -> Result<Vec<Row>, ReadError> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let delimiters = text.bytes().filter(|byte| DELIMITERS.contains(byte));
    if delimiters.count() > MAX_DELIMITERS {
        let cause = format!("the file has more than {MAX_DELIMITERS} delimiters");
        return Err(ReadError::new(cause, TOO_LARGE));
    }
    let mut first_error = None;
    let mut missing_header = MissingHeader::default();
    for delimiter in DELIMITERS {
        let mut sheet = Sheet::default();
        let outcome = split(&text, delimiter, &mut sheet);
        let rows = sheet.take_rows();
        if subject.is_in(&rows) {
            return outcome.map(|()| rows);
        }
        // An error may only mean that this was the wrong delimiter.
        first_error = first_error.or(outcome.err());
        missing_header.consider(rows);
    }
    Err(match first_error {
        Some(error) if !missing_header.has_known_heading() => error,
        Some(_) | None => missing_header.error(subject),
    })
}

fn split(text: &str, delimiter: u8, sheet: &mut Sheet) -> Result<(), ReadError> {
    let mut reader = ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let mut record = StringRecord::new();
    let mut place = Place { row: 1, line: 1 };
    let mut start = 0;
    while reader
        .read_record(&mut record)
        .map_err(|error| malformed(&error, place))?
    {
        // The reader passes over empty lines, which still count as rows.
        let end = reader.position().byte() as usize;
        let consumed = text.get(start..end).unwrap_or_default();
        let source = consumed.trim_start_matches('\n');
        let empty_lines = consumed.len() - source.len();
        place.row += empty_lines;
        place.line += empty_lines;

        check_quotes(&record, source).map_err(|error| error.at(place))?;
        for (position, cell) in record.iter().enumerate() {
            sheet.push(place, Some(record.len()), position, cell)?;
        }
        place.row += 1;
        place.line += source.matches('\n').count();
        start = end;
    }
    Ok(())
}

/// The reader forgives a stray quotation mark by taking the rows after it into one cell. So a cell
/// of several lines must stand in the source exactly as a writer would have quoted it.
fn check_quotes(record: &StringRecord, mut source: &str) -> Result<(), ReadError> {
    for cell in record.iter().filter(|cell| cell.contains('\n')) {
        let quoted = format!("\"{}\"", cell.replace('"', "\"\""));
        let Some((_, rest)) = source.split_once(&quoted) else {
            let cause = "a quotation mark opens a cell and is not closed";
            return Err(ReadError::new(cause, "close it or remove it"));
        };
        source = rest;
    }
    Ok(())
}

fn malformed(error: &csv::Error, place: Place) -> ReadError {
    let cause = format!("not delimited text ({error})");
    ReadError::new(cause, "save the file as CSV UTF-8").at(place)
}
