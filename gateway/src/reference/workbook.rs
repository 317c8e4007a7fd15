//! Reads the cells of an xlsx workbook.
//!
//! Cells are streamed: HKEX's files declare a dimension of eight rows, so it is never consulted.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{self, Cursor, Read};

use calamine::{DataRef, Reader, Xlsx, XlsxError};
use zip::ZipArchive;

use super::error::{Place, Quoted, ReadError, shortened};
use super::header::Subject;
use super::sheet::{Row, Sheet, TOO_LARGE};

const MAX_UNPACKED_MIB: u64 = 128;
/// Parts that are held in memory, at many times their unpacked size, have lower limits.
const MAX_PART_MIB: [(&str, u64); 2] = [("sharedstrings", 16), ("styles", 2)];
const MAX_SHEETS: usize = 16;
/// How much of a library's error a message repeats.
const MAX_ERROR_CHARACTERS: usize = 200;

/// The rows of the one sheet that holds a table on the subject; none if no sheet does.
pub(super) fn read(bytes: &[u8], subject: Subject) -> Result<Vec<Row>, ReadError> {
    check_unpacked_size(bytes)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let names = workbook.sheet_names();
    if names.len() > MAX_SHEETS {
        let cause = format!("the workbook has more than {MAX_SHEETS} sheets");
        return Err(ReadError::new(cause, TOO_LARGE));
    }

    let mut sheet = Sheet::default();
    let mut table_sheet: Option<&str> = None;
    let mut table_rows = Vec::new();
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
        if !subject.is_in(&rows) {
            continue;
        }
        if let Some(first) = table_sheet {
            let cause = format!(
                "sheets {} and {} both hold {subject}",
                Quoted(first),
                Quoted(name)
            );
            let remedy = "save the one you mean as a file of its own";
            return Err(ReadError::new(cause, remedy));
        }
        table_sheet = Some(name);
        table_rows = rows;
    }
    Ok(table_rows)
}

/// Unpacks every part and counts the bytes, because an archive may declare false sizes.
fn check_unpacked_size(bytes: &[u8]) -> Result<(), ReadError> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut bytes_left = MAX_UNPACKED_MIB << 20;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let name = String::from_utf8_lossy(part.name_raw()).to_lowercase();
        let size = io::copy(&mut part.take(bytes_left + 1), &mut io::sink()).map_err(damaged)?;
        bytes_left = bytes_left.checked_sub(size).ok_or_else(|| {
            let cause = format!("the workbook unpacks to more than {MAX_UNPACKED_MIB} MiB");
            ReadError::new(cause, TOO_LARGE)
        })?;
        for (kind, mib) in MAX_PART_MIB {
            if name.contains(kind) && size > mib << 20 {
                let cause = format!("the part {} unpacks to more than {mib} MiB", Quoted(&name));
                return Err(ReadError::new(cause, "save the sheet as CSV"));
            }
        }
    }
    Ok(())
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

fn damaged(error: impl Display) -> ReadError {
    let error = shortened(&error.to_string(), MAX_ERROR_CHARACTERS);
    let cause = format!("not a readable xlsx workbook ({error})");
    ReadError::new(cause, "download it again, or save it as xlsx or CSV")
}
