//! Says what a file lacks when no row of it will do as the header.

use super::cell;
use super::column::{Column, Heading};
use super::error::{ReadError, quoted_list};
use super::header::Subject;
use super::sheet::Row;

/// How far down a file its headings are looked for.
const MAX_ROWS: usize = 100;

/// How likely a row is to be meant as the header. The greater is the more likely.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Likeness {
    known_headings: usize,
    cells: usize,
}

impl Likeness {
    /// `None` for a row of data or a title.
    fn of(row: &Row) -> Option<Self> {
        let likeness = Self {
            known_headings: columns(row).count(),
            cells: row.filled().len(),
        };
        let has_no_code = !row.filled().any(|cell| cell::is_code(&cell.text));
        let has_words = row
            .filled()
            .any(|cell| cell.text.contains(char::is_alphabetic));
        let is_unknown_header = likeness.cells > 1 && has_no_code && has_words;
        (likeness.known_headings > 0 || is_unknown_header).then_some(likeness)
    }
}

/// The best guess at a header, among all the sheets or delimiters that were tried.
#[derive(Default)]
pub(super) struct MissingHeader {
    best: Option<Guess>,
}

struct Guess {
    likeness: Likeness,
    row: Row,
}

impl MissingHeader {
    pub(super) fn consider(&mut self, rows: Vec<Row>) {
        for row in rows.into_iter().take(MAX_ROWS) {
            if let Some(likeness) = Likeness::of(&row)
                && self
                    .best
                    .as_ref()
                    .is_none_or(|best| likeness > best.likeness)
            {
                self.best = Some(Guess { likeness, row });
            }
        }
    }

    pub(super) fn has_known_heading(&self) -> bool {
        let best = self.best.as_ref();
        best.is_some_and(|best| best.likeness.known_headings > 0)
    }

    pub(super) fn error(&self, subject: Subject) -> ReadError {
        let Some(Guess { row, .. }) = &self.best else {
            return subject.no_header();
        };
        let has_code = columns(row).any(|column| column == Column::Code);
        let has_price = columns(row).any(|column| column == Column::Close);
        let (lack, remedy) = match subject {
            Subject::Closes if has_code => {
                ("no column of prices", "head the previous closes \"close\"")
            }
            Subject::Closes if !has_price => (
                "no column of stock codes and none of prices",
                "head them \"code\" and \"close\"",
            ),
            Subject::List if has_code => (
                "no known column besides the stock codes",
                "head another \"name\" or \"lot\", for example",
            ),
            Subject::Closes | Subject::List => {
                ("no column of stock codes", "head the codes \"code\"")
            }
        };
        let headings = quoted_list(row.filled().map(|cell| &*cell.text));
        ReadError::new(format!("{lack} among the headings {headings}"), remedy).at(row.place)
    }
}

fn columns(row: &Row) -> impl Iterator<Item = Column> {
    row.filled()
        .filter_map(|cell| Heading::parse(&cell.text))
        .map(Heading::column)
}
