//! Rows of text cells, the form that workbooks and delimited text share, and the limits on them.
//!
//! Only filled cells are kept, so memory follows what a file holds and not where it puts it.

use super::error::{Place, ReadError};

/// Twice as many as there are stock codes.
const MAX_ROWS: usize = 200_000;
const MAX_ROW_CELLS: usize = 256;
const MAX_CELLS: usize = 2_000_000;
/// A workbook can name one long shared string in every cell, so its own size does not bound this.
const MAX_TEXT_MIB: usize = 32;

/// The remedy for every limit.
pub(super) const TOO_LARGE: &str = "check that this is the right file, and remove the sheets, \
                                    rows and columns that are not needed";

/// A cell that is not blank.
#[derive(Debug)]
pub(super) struct Cell {
    /// Counted from 0.
    pub(super) position: usize,
    /// Trimmed.
    pub(super) text: Box<str>,
}

/// A row with at least one filled cell.
#[derive(Debug)]
pub(super) struct Row {
    pub(super) place: Place,
    /// How many cells a line of text has, blank ones included. A workbook's rows have no width.
    pub(super) width: Option<usize>,
    cells: Vec<Cell>,
}

impl Row {
    /// The trimmed text at a position, counted from 0; empty if the cell is blank.
    pub(super) fn cell(&self, position: usize) -> &str {
        self.filled()
            .find(|cell| cell.position == position)
            .map_or("", |cell| &cell.text)
    }

    pub(super) fn filled(&self) -> impl ExactSizeIterator<Item = &Cell> {
        self.cells.iter()
    }

    /// The first filled cell.
    pub(super) fn first(&self) -> &str {
        self.cells.first().map_or("", |cell| &cell.text)
    }
}

/// Gathers a file's cells into rows. The limits hold for all of a workbook's sheets together.
#[derive(Default)]
pub(super) struct Sheet {
    rows: Vec<Row>,
    row_count: usize,
    cell_count: usize,
    text_bytes: usize,
}

impl Sheet {
    /// Adds a cell, which starts a new row unless its place is that of the last one.
    pub(super) fn push(
        &mut self,
        place: Place,
        width: Option<usize>,
        position: usize,
        text: &str,
    ) -> Result<(), ReadError> {
        self.text_bytes += text.len();
        let text = trim(text);
        if !text.is_empty() {
            self.cell_count += 1;
            let cell = Cell {
                position,
                text: text.into(),
            };
            match self.rows.last_mut().filter(|row| row.place == place) {
                Some(row) => row.cells.push(cell),
                None => {
                    self.row_count += 1;
                    self.rows.push(Row {
                        place,
                        width,
                        cells: vec![cell],
                    });
                }
            }
        }
        self.check_limits().map_err(|error| error.at(place))
    }

    fn check_limits(&self) -> Result<(), ReadError> {
        let cells_in_row = self.rows.last().map_or(0, |row| row.cells.len());
        let limit = if self.row_count > MAX_ROWS {
            format!("{MAX_ROWS} rows")
        } else if cells_in_row > MAX_ROW_CELLS {
            format!("{MAX_ROW_CELLS} filled cells in a row")
        } else if self.cell_count > MAX_CELLS {
            format!("{MAX_CELLS} filled cells")
        } else if self.text_bytes > MAX_TEXT_MIB << 20 {
            format!("{MAX_TEXT_MIB} MiB of text")
        } else {
            return Ok(());
        };
        let cause = format!("the file has more than {limit}");
        Err(ReadError::new(cause, TOO_LARGE))
    }

    /// Takes the rows gathered so far.
    pub(super) fn take_rows(&mut self) -> Vec<Row> {
        std::mem::take(&mut self.rows)
    }
}

/// Trims white space and what else hides at the edge of a cell: the byte-order mark of a file that
/// was appended, the zero-width space of a web page, the end-of-file mark of DOS.
fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\x1a'))
}
