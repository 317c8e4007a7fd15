//! The zip archive that holds a workbook's parts, and the limits on their size.

use std::fmt::Display;
use std::io::{self, Cursor, Read};

use zip::{ZipArchive, ZipWriter};

use super::error::{Quoted, ReadError, shortened};
use super::sheet::TOO_LARGE;

const MAX_UNPACKED_MIB: u64 = 128;
/// Parts that are held in memory, at many times their unpacked size, have lower limits.
const MAX_PART_MIB: [(&str, u64); 2] = [("sharedstrings", 16), ("styles", 2)];
/// How much of a library's error a message repeats.
const MAX_ERROR_CHARACTERS: usize = 200;

/// An archive whose parts all unpack, match their checksums, and are within the limits.
pub(super) struct Archive<'a> {
    zip: ZipArchive<Cursor<&'a [u8]>>,
    file_size: u64,
}

impl<'a> Archive<'a> {
    pub(super) fn open(bytes: &'a [u8]) -> Result<Self, ReadError> {
        let mut archive = Self {
            zip: ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?,
            file_size: bytes.len() as u64,
        };
        if archive.zip.has_duplicate_names() {
            return Err(damaged("two parts have the same name"));
        }
        archive.check_unpacked_size()?;
        Ok(archive)
    }

    /// Unpacks every part and counts the bytes, because an archive may declare false sizes.
    fn check_unpacked_size(&mut self) -> Result<(), ReadError> {
        let mut bytes_left = MAX_UNPACKED_MIB << 20;
        let mut packed_bytes_left = self.file_size;
        for index in 0..self.zip.len() {
            let part = self.zip.by_index(index).map_err(damaged)?;
            packed_bytes_left = packed_bytes_left
                .checked_sub(part.compressed_size())
                .ok_or_else(|| damaged("its parts are larger than the file"))?;
            let name = String::from_utf8_lossy(part.name_raw()).to_lowercase();
            let size =
                io::copy(&mut part.take(bytes_left + 1), &mut io::sink()).map_err(damaged)?;
            bytes_left = bytes_left.checked_sub(size).ok_or_else(|| {
                let cause = format!("the workbook unpacks to more than {MAX_UNPACKED_MIB} MiB");
                ReadError::new(cause, TOO_LARGE)
            })?;
            for (kind, mib) in MAX_PART_MIB {
                if name.contains(kind) && size > mib << 20 {
                    let name = Quoted(&name);
                    let cause = format!("the part {name} unpacks to more than {mib} MiB");
                    return Err(ReadError::new(cause, "save the sheet as CSV"));
                }
            }
        }
        Ok(())
    }

    /// An error that says what the archive is, if it is plainly no xlsx workbook.
    pub(super) fn other_format(&self) -> Option<ReadError> {
        let has = |name: &str| self.zip.index_for_name(name).is_some();
        let (cause, remedy) = if has("xl/workbook.bin") {
            ("this is an xlsb workbook", "save it as xlsx or CSV")
        } else if has("content.xml") {
            ("this is an OpenDocument file", "save it as xlsx or CSV")
        } else if !has("xl/workbook.xml") {
            let remedy = "unpack it, or save the table as xlsx or CSV";
            ("this is a zip archive and not an xlsx workbook", remedy)
        } else {
            return None;
        };
        Some(ReadError::new(cause, remedy))
    }

    /// The same parts under fresh headers. An archive describes each part twice, and the workbook
    /// reader refuses any difference, even the two seconds between the times in some of HKEX's.
    pub(super) fn repacked(&mut self) -> Result<Vec<u8>, ReadError> {
        let mut copy = ZipWriter::new(Cursor::new(Vec::new()));
        for index in 0..self.zip.len() {
            let part = self.zip.by_index_raw(index).map_err(damaged)?;
            copy.raw_copy_file(part).map_err(damaged)?;
        }
        Ok(copy.finish().map_err(damaged)?.into_inner())
    }
}

pub(super) fn damaged(error: impl Display) -> ReadError {
    let error = shortened(&error.to_string(), MAX_ERROR_CHARACTERS);
    let cause = format!("not a readable xlsx workbook ({error})");
    ReadError::new(cause, "download it again, or save it as xlsx or CSV")
}
