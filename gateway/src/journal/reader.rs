//! Reads a journal from its start, and tells a torn last record from damage.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::record::{self, MAX_SIZE, PADDING, Record};
use crate::runtime::Error;

const CHUNK: u64 = 1 << 20;

pub(super) struct Reader {
    path: PathBuf,
    file: File,
    buffer: Vec<u8>,
    /// How much of the buffer has been read, and where in the file that is.
    taken: usize,
    offset: u64,
    /// Where the journal is taken to end, whatever follows.
    cut: Option<u64>,
}

/// How a journal ends.
#[derive(Clone, Debug, Default)]
pub(super) struct End {
    /// The offset just past its last sound record.
    pub(super) offset: u64,
    pub(super) warning: Option<String>,
}

pub(super) fn damaged(path: &Path, problem: impl std::fmt::Display) -> Error {
    let remedy =
        "Nothing has been changed. Restore the folder from a copy, or give --state a new one";
    Error::file(path, format!("damaged: {problem}. {remedy}"))
}

/// Reads a whole file, unless it is larger than any that the exchange writes in its place.
pub(super) fn read_up_to(path: &Path, limit: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if File::open(path)?
        .take(limit as u64 + 1)
        .read_to_end(&mut bytes)?
        > limit
    {
        return Err(io::Error::other(format!("it is larger than {limit} bytes")));
    }
    Ok(bytes)
}

impl Reader {
    pub(super) fn open(path: &Path) -> Result<Self, Error> {
        let file = File::open(path).map_err(|cause| damaged(path, cause))?;
        Ok(Self {
            path: path.into(),
            file,
            buffer: Vec::new(),
            taken: 0,
            offset: 0,
            cut: None,
        })
    }

    pub(super) fn cut_at(self, cut: Option<u64>) -> Self {
        Self { cut, ..self }
    }

    /// Hands each record to `visit` with its offset. `visit` says what is wrong with it, if anything.
    pub(super) fn for_each(
        mut self,
        mut visit: impl FnMut(u64, Record<'_>) -> Result<(), String>,
    ) -> Result<End, Error> {
        self.visit_sound(&mut visit)?;
        let (offset, path) = (self.offset, self.path.clone());
        if self.cut == Some(offset) {
            return Ok(End {
                offset,
                warning: None,
            });
        }
        let torn = self.is_rest_torn()?.ok_or_else(|| {
            damaged(
                &path,
                format!("the record at byte {offset} fails its checksum"),
            )
        })?;
        let warning = format!(
            "{}: dropped a torn last record at byte {offset}",
            path.display()
        );
        Ok(End {
            offset,
            warning: torn.then_some(warning),
        })
    }

    /// Visits the records up to the first bad one, and returns its offset unless it is the last.
    pub(super) fn find_hole(
        mut self,
        mut visit: impl FnMut(u64, Record<'_>),
    ) -> Result<Option<u64>, Error> {
        self.visit_sound(|offset, record| {
            visit(offset, record);
            Ok(())
        })?;
        let offset = self.offset;
        Ok(self.is_rest_torn()?.is_none().then_some(offset))
    }

    fn visit_sound(
        &mut self,
        mut visit: impl FnMut(u64, Record<'_>) -> Result<(), String>,
    ) -> Result<(), Error> {
        while self.cut != Some(self.offset)
            && self.fill()?
            && let Some(record) = Record::parse(&self.buffer[self.taken..])
        {
            if record.tag != PADDING {
                let offset = self.offset;
                visit(offset, record).map_err(|problem| {
                    damaged(&self.path, format!("at byte {offset}, {problem}"))
                })?;
            }
            self.skip(record::size(record.payload.len()));
        }
        Ok(())
    }

    /// Space that was allocated ahead is zeros. One record's worth of anything else is a record
    /// that a crash cut short. With more, or a sound record, it is damage, and the answer is `None`.
    fn is_rest_torn(&mut self) -> Result<Option<bool>, Error> {
        let mut strange = 0;
        while self.fill()? {
            let rest = &self.buffer[self.taken..];
            if rest.starts_with(&[0; MAX_SIZE]) {
                self.skip(MAX_SIZE);
                continue;
            }
            strange += rest.iter().take(8).filter(|&&byte| byte != 0).count();
            if strange > MAX_SIZE || Record::parse(rest).is_some() {
                return Ok(None);
            }
            self.skip(8);
        }
        Ok(Some(strange > 0))
    }

    fn skip(&mut self, size: usize) {
        self.taken = self.buffer.len().min(self.taken + size);
        self.offset += size as u64;
    }

    /// Has a whole record in the buffer if the file does, and returns whether anything is left.
    #[inline]
    fn fill(&mut self) -> Result<bool, Error> {
        if self.buffer.len() - self.taken < 2 * MAX_SIZE {
            self.buffer.drain(..std::mem::take(&mut self.taken));
            let read = (&self.file).take(CHUNK).read_to_end(&mut self.buffer);
            read.map_err(|cause| Error::file(&self.path, cause))?;
        }
        Ok(self.taken < self.buffer.len())
    }
}
