//! The pcapng format. Only the fields that lead to a packet and its time are read, so that no
//! comment, name or statistic can spoil a capture. `pcap_file`'s reader checks them all, and
//! refuses valid units of time that are finer than a nanosecond.

use lionrock_proto::Timestamp;
use pcap_file::pcapng::blocks::{
    ENHANCED_PACKET_BLOCK, INTERFACE_DESCRIPTION_BLOCK, PACKET_BLOCK, SECTION_HEADER_BLOCK,
    SIMPLE_PACKET_BLOCK,
};
use pcap_file::{DataLink, Endianness};

use super::fields::Fields;
use super::record::{Parsed, Record, checked_size};

/// A block's type, and its length before and after its body.
const ENVELOPE_SIZE: usize = 12;
/// A section with more ends the reading.
const MAX_INTERFACES: usize = 1 << 16;
const NANOSECONDS_PER_SECOND: u128 = 1_000_000_000;

// An interface's options.
const END_OF_OPTIONS: u16 = 0;
const TIME_RESOLUTION: u16 = 9;
const TIME_OFFSET: u16 = 14;

pub(super) fn starts_section(bytes: &[u8]) -> bool {
    bytes.starts_with(&SECTION_HEADER_BLOCK.to_be_bytes())
}

pub(super) struct Section {
    order: Endianness,
    interfaces: Vec<Interface>,
}

/// What a block says of its packet.
struct PacketBlock<'a> {
    interface: u32,
    ticks: Option<u64>,
    original_size: u32,
    bytes: &'a [u8],
}

impl Section {
    /// Looks at a Section Header Block. Gives `None` if it needs more bytes.
    pub(super) fn open(bytes: &[u8]) -> Result<Option<Self>, String> {
        let order = match bytes.get(8..12) {
            None => return Ok(None),
            Some([0x1a, 0x2b, 0x3c, 0x4d]) => Endianness::Big,
            Some([0x4d, 0x3c, 0x2b, 0x1a]) => Endianness::Little,
            Some(_) => return Err("a section's header is damaged".into()),
        };
        Ok(Some(Self {
            order,
            interfaces: Vec::new(),
        }))
    }

    /// Gives `None` if it needs more bytes.
    pub(super) fn parse<'a>(&mut self, bytes: &'a [u8]) -> Result<Option<Parsed<'a>>, String> {
        let mut fields = Fields::new(bytes, self.order);
        let (Some(block_type), Some(length)) = (fields.u32(), fields.u32()) else {
            return Ok(None);
        };
        let size = checked_size(length)?;
        let body_size = size
            .checked_sub(ENVELOPE_SIZE)
            .ok_or("a block's length is too small")?;
        let (Some(body), Some(closing_length)) = (fields.bytes(body_size), fields.u32()) else {
            return Ok(None);
        };
        if closing_length != length {
            return Err("the lengths at the two ends of a block differ".into());
        }
        let record = self.take_block(block_type, Fields::new(body, self.order))?;
        Ok(Some(Parsed { size, record }))
    }

    fn take_block<'a>(
        &mut self,
        block_type: u32,
        body: Fields<'a>,
    ) -> Result<Option<Record<'a>>, String> {
        let packet = match block_type {
            INTERFACE_DESCRIPTION_BLOCK => {
                self.add_interface(body)?;
                return Ok(None);
            }
            ENHANCED_PACKET_BLOCK | PACKET_BLOCK => timed_packet(block_type, body),
            SIMPLE_PACKET_BLOCK => self.simple_packet(body),
            _ => return Ok(None),
        };
        let packet = packet.ok_or("a packet is longer than its block")?;
        let number = packet.interface;
        let interface = self.interfaces.get(number as usize).ok_or_else(|| {
            format!("a packet is from interface {number}, which the capture does not describe")
        })?;
        Ok(Some(Record {
            link: interface.link,
            time: packet.ticks.map(|ticks| interface.time(ticks)),
            bytes: packet.bytes,
            cut: (packet.original_size as usize).saturating_sub(packet.bytes.len()),
        }))
    }

    fn add_interface(&mut self, body: Fields<'_>) -> Result<(), String> {
        if self.interfaces.len() == MAX_INTERFACES {
            return Err(format!("it has more than {MAX_INTERFACES} interfaces"));
        }
        let interface =
            Interface::read(body, self.order).ok_or("an interface's description is damaged")?;
        self.interfaces.push(interface);
        Ok(())
    }

    /// It is from the first interface, whose snap length tells its bytes from their padding.
    fn simple_packet<'a>(&self, mut body: Fields<'a>) -> Option<PacketBlock<'a>> {
        let original_size = body.u32()?;
        let size = match self.interfaces.first().map(|it| it.snap_length) {
            None | Some(0) => original_size,
            Some(snap_length) => original_size.min(snap_length),
        };
        let padded = body.rest();
        Some(PacketBlock {
            interface: 0,
            ticks: None,
            original_size,
            bytes: padded.get(..size as usize).unwrap_or(padded),
        })
    }
}

fn timed_packet(block_type: u32, mut body: Fields<'_>) -> Option<PacketBlock<'_>> {
    let interface = if block_type == PACKET_BLOCK {
        let interface = body.u16()?;
        let _drops = body.u16()?;
        interface.into()
    } else {
        body.u32()?
    };
    let high_ticks = u64::from(body.u32()?);
    let low_ticks = u64::from(body.u32()?);
    let captured_size = body.u32()?;
    Some(PacketBlock {
        interface,
        ticks: Some(high_ticks << 32 | low_ticks),
        original_size: body.u32()?,
        bytes: body.bytes(captured_size as usize)?,
    })
}

struct Interface {
    link: DataLink,
    /// Zero for no limit.
    snap_length: u32,
    ticks_per_second: u128,
    offset_seconds: i64,
}

impl Interface {
    fn read(mut body: Fields<'_>, order: Endianness) -> Option<Self> {
        let link = DataLink::from(u32::from(body.u16()?));
        let _reserved = body.u16()?;
        let mut interface = Self {
            link,
            snap_length: body.u32()?,
            ticks_per_second: 1_000_000,
            offset_seconds: 0,
        };
        while let Some(code) = body.u16().filter(|&code| code != END_OF_OPTIONS) {
            let size = usize::from(body.u16()?);
            let value = body.bytes(size.next_multiple_of(4))?;
            match code {
                TIME_RESOLUTION => interface.ticks_per_second = ticks_per_second(*value.first()?),
                TIME_OFFSET => interface.offset_seconds = Fields::new(value, order).i64()?,
                _ => {}
            }
        }
        Some(interface)
    }

    fn time(&self, ticks: u64) -> Timestamp {
        let elapsed = u128::from(ticks) * NANOSECONDS_PER_SECOND / self.ticks_per_second;
        let offset = i128::from(self.offset_seconds) * NANOSECONDS_PER_SECOND as i128;
        let since_1970 = elapsed.saturating_add_signed(offset);
        Timestamp(since_1970.try_into().unwrap_or(u64::MAX))
    }
}

/// The top bit chooses between a power of 2 and of 10, and the others are the exponent.
fn ticks_per_second(resolution: u8) -> u128 {
    let base: u128 = if resolution & 0x80 == 0 { 10 } else { 2 };
    base.saturating_pow((resolution & 0x7f).into())
}
