//! Reads a journal from its start, and tells a torn last record from damage.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::journal::damaged;
use crate::journal::record::{self, ALIGNMENT, MAX_SIZE, Record};
use crate::runtime::Error;

const READ_SIZE: u64 = 1 << 20;
/// The tag of a record that only fills a gap.
const PADDING: u8 = 255;

pub(super) struct Reader {
    path: PathBuf,
    file: File,
    buffer: Vec<u8>,
    /// How much of the buffer has been read.
    taken: usize,
    /// Where in the file that is.
    offset: u64,
    /// Where the journal is taken to end, whatever follows.
    cut: Option<u64>,
}

/// How a journal ends.
#[derive(Clone, Debug, Default)]
pub(crate) struct End {
    /// The offset just past its last sound record.
    pub(crate) offset: u64,
    /// Present if a torn record follows that.
    pub(crate) warning: Option<String>,
}

/// What follows the sound records.
#[derive(PartialEq)]
enum Rest {
    /// Nothing but space that was allocated ahead.
    Zeros,
    /// At most a record's worth of anything else: one that a crash cut short.
    TornRecord,
    /// More than that, or a sound record.
    Damage,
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

    /// Hands each record to `visit` with its offset. `visit` says what is wrong with it, if
    /// anything.
    pub(super) fn read_all(
        mut self,
        visit: impl FnMut(u64, Record<'_>) -> Result<(), String>,
    ) -> Result<End, Error> {
        self.visit_sound(visit)?;
        let offset = self.offset;
        if self.cut == Some(offset) {
            return Ok(End {
                offset,
                warning: None,
            });
        }
        let warning = match self.read_rest()? {
            Rest::Zeros => None,
            Rest::TornRecord => {
                let path = self.path.display();
                Some(format!(
                    "{path}: dropped a torn last record at byte {offset}"
                ))
            }
            Rest::Damage => {
                let problem = format!("the record at byte {offset} fails its checksum");
                return Err(damaged(&self.path, problem));
            }
        };
        Ok(End { offset, warning })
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
        let rest = self.read_rest()?;
        Ok((rest == Rest::Damage).then_some(offset))
    }

    fn visit_sound(
        &mut self,
        mut visit: impl FnMut(u64, Record<'_>) -> Result<(), String>,
    ) -> Result<(), Error> {
        while self.cut != Some(self.offset)
            && self.fill()?
            && let Some(record) = Record::parse(&self.buffer[self.taken..], 0)
        {
            let offset = self.offset;
            if record.tag != PADDING
                && let Err(problem) = visit(offset, record)
            {
                return Err(damaged(&self.path, format!("at byte {offset}, {problem}")));
            }
            self.skip(record::size(record.payload.len()));
        }
        Ok(())
    }

    fn read_rest(&mut self) -> Result<Rest, Error> {
        let mut non_zero = 0;
        while self.fill()? {
            let rest = &self.buffer[self.taken..];
            if rest.starts_with(&[0; MAX_SIZE]) {
                self.skip(MAX_SIZE);
                continue;
            }
            non_zero += rest
                .iter()
                .take(ALIGNMENT)
                .filter(|&&byte| byte != 0)
                .count();
            if non_zero > MAX_SIZE || Record::parse(rest, 0).is_some() {
                return Ok(Rest::Damage);
            }
            self.skip(ALIGNMENT);
        }
        Ok(if non_zero > 0 {
            Rest::TornRecord
        } else {
            Rest::Zeros
        })
    }

    fn skip(&mut self, size: usize) {
        self.taken = self.buffer.len().min(self.taken + size);
        self.offset += size as u64;
    }

    /// Has a whole record in the buffer if the file does, and returns whether anything is left.
    #[inline]
    fn fill(&mut self) -> Result<bool, Error> {
        if self.buffer.len() - self.taken < 2 * MAX_SIZE {
            self.buffer.drain(..self.taken);
            self.taken = 0;
            let read = (&self.file).take(READ_SIZE).read_to_end(&mut self.buffer);
            read.map_err(|cause| Error::file(&self.path, cause))?;
        }
        Ok(self.taken < self.buffer.len())
    }
}
