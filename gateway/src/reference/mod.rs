//! Reference data: which securities are listed, and their previous closes.
//!
//! A file becomes rows of text cells (`text`, `workbook`), then a `Table` with named columns, then
//! securities (`list`) or prices (`closes`). Every row is read, warned about or refused; only blank
//! rows, titles and headers are skipped silently.

mod archive;
mod built_in;
mod category;
mod cell;
mod closes;
mod column;
mod date;
mod encoding;
mod error;
mod header;
mod list;
mod made_up;
mod missing_header;
mod other_format;
mod price_column;
mod row_filter;
mod sheet;
mod short_selling;
mod table;
mod text;
mod warnings;
mod workbook;

use std::path::Path;

use lionrock_proto::Security;

pub use error::Error;
use warnings::Warnings;

/// The securities of a market.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Listing {
    /// The securities in ascending order of code, each code once.
    pub securities: Vec<Security>,
    /// What was assumed or skipped in reading, one line each, starting with the file's name.
    pub warnings: Vec<String>,
}

impl Listing {
    /// Invented securities that cover every spread table, kind of product and market.
    pub fn built_in() -> Self {
        Self {
            securities: built_in::securities(),
            warnings: Vec::new(),
        }
    }

    /// 17,589 invented securities, with as many of each kind as HKEX lists.
    pub fn made_up() -> Self {
        Self {
            securities: made_up::securities(),
            warnings: Vec::new(),
        }
    }

    /// Reads HKEX's List of Securities, or any table with some of its columns, from an xlsx
    /// workbook or delimited text. A column of prices gives the previous closes.
    ///
    /// # Errors
    ///
    /// The file is unreadable, past a size limit, or has a row that is wrong or ambiguous.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let mut warnings = Warnings::new(path);
        let securities = list::read(path, &mut warnings).map_err(|error| error.in_file(path))?;
        Ok(Self {
            securities,
            warnings: warnings.finish(),
        })
    }

    /// Sets previous closes from a file with a code and a price in each row. A row without a price
    /// clears that security's close; a security without a row keeps the close it had.
    ///
    /// # Errors
    ///
    /// As [`read`](Self::read). After an error the listing is unchanged.
    pub fn read_closes(&mut self, path: &Path) -> Result<(), Error> {
        let mut warnings = Warnings::new(path);
        let closes = closes::read(path, &mut warnings).map_err(|error| error.in_file(path))?;
        closes::apply(closes, &mut self.securities, &mut warnings);
        self.warnings.extend(warnings.finish());
        Ok(())
    }
}
