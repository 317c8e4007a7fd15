//! The warnings about one file, bounded in number.

use std::path::Path;

use super::error::{Place, message};

/// Warnings about single rows past this many are counted, not kept.
const MAX_ROW_WARNINGS: usize = 20;

pub(super) struct Warnings<'a> {
    path: &'a Path,
    lines: Vec<String>,
    /// How many warnings about rows there were, kept or not.
    row_warnings: usize,
}

impl<'a> Warnings<'a> {
    pub(super) fn new(path: &'a Path) -> Self {
        Self {
            path,
            lines: Vec::new(),
            row_warnings: 0,
        }
    }

    /// Warns about the whole file. Each caller does so once at most, so these are always kept.
    pub(super) fn file(&mut self, text: &str) {
        self.lines.push(message(self.path, None, text));
    }

    pub(super) fn row(&mut self, place: Place, text: &str) {
        self.row_warnings += 1;
        if self.row_warnings <= MAX_ROW_WARNINGS {
            self.lines.push(message(self.path, Some(place), text));
        }
    }

    pub(super) fn finish(mut self) -> Vec<String> {
        if self.row_warnings > MAX_ROW_WARNINGS {
            let omitted = self.row_warnings - MAX_ROW_WARNINGS;
            self.file(&format!("further warnings about rows: {omitted}"));
        }
        self.lines
    }
}
