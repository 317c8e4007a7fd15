//! Splits delimited text into cells.

use csv::{ReaderBuilder, StringRecord};

use super::error::{Fault, Place};
use super::header::Subject;
use super::sheet::{Row, Sheet, TOO_LARGE};

pub(super) const DELIMITERS: [u8; 4] = *b",;\t|";
/// The reader holds a whole row, at several words a cell, before [`Sheet`] can refuse it.
const MAX_DELIMITERS: usize = 4_000_000;

/// The rows under the first delimiter that gives a table on the subject; none if no delimiter does.
pub(super) fn read(text: &str, subject: Subject) -> Result<Vec<Row>, Fault> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    if text
        .bytes()
        .filter(|byte| DELIMITERS.contains(byte))
        .count()
        > MAX_DELIMITERS
    {
        let cause = format!("the file has more than {MAX_DELIMITERS} delimiters");
        return Err(Fault::new(cause, TOO_LARGE));
    }
    let mut first_fault = None;
    for delimiter in DELIMITERS {
        let mut sheet = Sheet::default();
        let outcome = split(&text, delimiter, &mut sheet);
        let rows = sheet.take_rows();
        if subject.is_in(&rows) {
            return outcome.map(|()| rows);
        }
        // A fault may only mean that this was the wrong delimiter.
        first_fault = first_fault.or(outcome.err());
    }
    first_fault.map_or(Ok(Vec::new()), Err)
}

fn split(text: &str, delimiter: u8, sheet: &mut Sheet) -> Result<(), Fault> {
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
        place.row += consumed.len() - source.len();
        place.line += consumed.len() - source.len();

        check_quotes(&record, source).map_err(|fault| fault.at(place))?;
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
fn check_quotes(record: &StringRecord, mut source: &str) -> Result<(), Fault> {
    for cell in record.iter().filter(|cell| cell.contains('\n')) {
        let quoted = format!("\"{}\"", cell.replace('"', "\"\""));
        (_, source) = source.split_once(&quoted).ok_or_else(|| {
            Fault::new(
                "a quotation mark opens a cell and is not closed",
                "close it or remove it",
            )
        })?;
    }
    Ok(())
}

fn malformed(error: &csv::Error, place: Place) -> Fault {
    Fault::new(
        format!("not delimited text ({error})"),
        "save the file as CSV UTF-8",
    )
    .at(place)
}
