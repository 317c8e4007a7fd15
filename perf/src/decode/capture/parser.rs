//! Follows a capture of either format, or several that `cat` has joined.

use super::pcap::{self, PcapFile};
use super::pcapng::{self, Section};
use super::record::Parsed;

pub(in crate::decode) fn starts_file(bytes: &[u8]) -> bool {
    pcap::starts_file(bytes) || pcapng::starts_section(bytes)
}

#[derive(Default)]
pub(in crate::decode) struct CaptureParser {
    file: Option<File>,
    packets: u64,
}

enum File {
    Pcap(PcapFile),
    PcapNg(Section),
}

impl CaptureParser {
    /// How many have been read.
    pub(in crate::decode) fn packets(&self) -> u64 {
        self.packets
    }

    /// Gives `None` if it needs more bytes.
    pub(in crate::decode) fn parse<'a>(
        &mut self,
        bytes: &'a [u8],
    ) -> Result<Option<Parsed<'a>>, String> {
        if pcap::starts_file(bytes) {
            let Some(file) = PcapFile::open(bytes) else {
                return Ok(None);
            };
            self.file = Some(File::Pcap(file));
            return Ok(Some(Parsed {
                size: pcap::HEADER_SIZE,
                record: None,
            }));
        }
        if pcapng::starts_section(bytes) {
            let Some(section) = Section::open(bytes)? else {
                return Ok(None);
            };
            self.file = Some(File::PcapNg(section));
        }
        let parsed = match &mut self.file {
            Some(File::Pcap(file)) => file.parse(bytes)?,
            Some(File::PcapNg(section)) => section.parse(bytes)?,
            None => return Err("it is neither pcap nor pcapng".into()),
        };
        if parsed.as_ref().is_some_and(|it| it.record.is_some()) {
            self.packets += 1;
        }
        Ok(parsed)
    }
}
