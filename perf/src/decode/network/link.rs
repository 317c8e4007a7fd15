//! Takes link-layer headers, tags and labels off a frame until an IP packet is left.

use etherparse::{Ethernet2Slice, LaxMacsecPayloadSlice, LaxMacsecSlice, SingleVlanSlice};
use pcap_file::DataLink;

use super::item::Unread;

// Ethernet types.
const LARGEST_LENGTH: u16 = 1500;
pub(super) const IPV4: u16 = 0x0800;
pub(super) const ARP: u16 = 0x0806;
pub(super) const BRIDGED_ETHERNET: u16 = 0x6558;
pub(super) const VLAN: u16 = 0x8100;
pub(super) const IPV6: u16 = 0x86dd;
pub(super) const MPLS: u16 = 0x8847;
pub(super) const MPLS_MULTICAST: u16 = 0x8848;
const PPPOE: u16 = 0x8864;
const SERVICE_VLAN: u16 = 0x88a8;
const MACSEC: u16 = 0x88e5;
const BACKBONE_BRIDGE: u16 = 0x88e7;
const VN_TAG: u16 = 0x8926;
const PORT_EXTENDER_TAG: u16 = 0x893f;
const DOUBLE_VLAN: u16 = 0x9100;
const OLD_DOUBLE_VLAN: u16 = 0x9200;
const ARISTA_TIMESTAMP: u16 = 0xd28b;

/// Ethernet types that wrap other traffic, and that are not read.
const UNREAD_WRAPPERS: [(u16, &str); 5] = [
    (0x22f3, "TRILL"),
    (0x8903, "Cisco FabricPath"),
    (0x8909, "Cisco metadata"),
    (0x892f, "HSR"),
    (0x894f, "a Network Service Header"),
];

/// Words in the registered names of link types that carry no IP.
const LINKS_WITHOUT_IP: [&str; 14] = [
    "AUDIT",
    "BLUETOOTH",
    "CAN",
    "CAN20B",
    "DBUS",
    "FLEXRAY",
    "I2C",
    "IPMB",
    "LIN",
    "NETLINK",
    "NFC",
    "SERIAL",
    "USB",
    "USBPCAP",
];

/// An LLC header that an Ethernet type follows.
const SNAP: [u8; 6] = [0xaa, 0xaa, 3, 0, 0, 0];

/// What some bytes start with.
#[derive(Clone, Copy)]
pub(super) enum Header {
    Link(DataLink),
    /// What follows this Ethernet type.
    EtherType(u16),
    Ip,
}

#[derive(Clone, Copy)]
pub(super) struct Layer<'a> {
    pub(super) header: Header,
    pub(super) bytes: &'a [u8],
}

impl<'a> Layer<'a> {
    pub(super) const ETHERNET: Header = Header::Link(DataLink::ETHERNET);

    /// The layer that starts `offset` bytes in.
    pub(super) fn at(offset: usize, header: Header, bytes: &'a [u8]) -> Result<Self, Unread> {
        let bytes = bytes.get(offset..).ok_or(Unread::CutShort)?;
        Ok(Self { header, bytes })
    }

    /// Every step takes bytes off or arrives at IP, so this ends.
    pub(super) fn find_ip(mut self) -> Result<&'a [u8], Unread> {
        loop {
            self = match self.header {
                Header::Link(link) => under_link(link, self.bytes)?,
                Header::EtherType(ether_type) => under_ether_type(ether_type, self.bytes)?,
                Header::Ip => return Ok(self.bytes),
            };
        }
    }
}

/// The bytes of a header's field.
pub(super) fn field<const N: usize>(offset: usize, bytes: &[u8]) -> Result<[u8; N], Unread> {
    let field = bytes.get(offset..).and_then(<[u8]>::first_chunk);
    field.copied().ok_or(Unread::CutShort)
}

/// What follows a header that has an Ethernet type in it.
fn typed(type_at: usize, header_size: usize, bytes: &[u8]) -> Result<Layer<'_>, Unread> {
    let ether_type = u16::from_be_bytes(field(type_at, bytes)?);
    Layer::at(header_size, Header::EtherType(ether_type), bytes)
}

fn under_link(link: DataLink, bytes: &[u8]) -> Result<Layer<'_>, Unread> {
    match link {
        DataLink::ETHERNET => {
            let frame =
                Ethernet2Slice::from_slice_without_fcs(bytes).map_err(|_| Unread::CutShort)?;
            Ok(Layer {
                header: Header::EtherType(frame.ether_type().0),
                bytes: frame.payload_slice(),
            })
        }
        DataLink::LINUX_SLL => typed(14, 16, bytes),
        DataLink::LINUX_SLL2 => typed(0, 20, bytes),
        DataLink::C_HDLC => typed(2, 4, bytes),
        DataLink::NULL | DataLink::LOOP => Layer::at(4, Header::Ip, bytes),
        DataLink::RAW | DataLink::IPV4 | DataLink::IPV6 => Layer::at(0, Header::Ip, bytes),
        // Some hosts write their own number for raw IP.
        _ if matches!(u32::from(link), 12 | 14) => Layer::at(0, Header::Ip, bytes),
        DataLink::PPP | DataLink::PPP_HDLC => under_ppp(bytes),
        DataLink::PKTAP => under_pktap(bytes),
        _ => Err(unread_link(link)),
    }
}

fn unread_link(link: DataLink) -> Unread {
    let number = u32::from(link);
    if matches!(link, DataLink::Unknown(_)) {
        return Unread::Unsupported(format!("link type {number}").into());
    }
    // The variants have the names of tcpdump's registry.
    let name = format!("{link:?}");
    let kind = format!("link type {number} {name}").into();
    if name.split('_').any(|word| LINKS_WITHOUT_IP.contains(&word)) {
        Unread::NotOurs(kind)
    } else {
        Unread::Unsupported(kind)
    }
}

fn under_ether_type(ether_type: u16, bytes: &[u8]) -> Result<Layer<'_>, Unread> {
    match ether_type {
        IPV4 | IPV6 => Layer::at(0, Header::Ip, bytes),
        VLAN | SERVICE_VLAN | DOUBLE_VLAN | OLD_DOUBLE_VLAN => {
            let tag = SingleVlanSlice::from_slice(bytes).map_err(|_| Unread::CutShort)?;
            Ok(Layer {
                header: Header::EtherType(tag.ether_type().0),
                bytes: tag.payload_slice(),
            })
        }
        VN_TAG => typed(4, 6, bytes),
        PORT_EXTENDER_TAG => typed(6, 8, bytes),
        ARISTA_TIMESTAMP => under_arista_timestamp(bytes),
        BRIDGED_ETHERNET => under_link(DataLink::ETHERNET, bytes),
        BACKBONE_BRIDGE => Layer::at(4, Layer::ETHERNET, bytes),
        MACSEC => under_macsec(bytes),
        MPLS | MPLS_MULTICAST => under_mpls(bytes),
        PPPOE => under_ppp(bytes.get(6..).ok_or(Unread::CutShort)?),
        ..=LARGEST_LENGTH if bytes.starts_with(&SNAP) => typed(6, 8, bytes),
        ..=LARGEST_LENGTH => Err(Unread::NotOurs("frames without IP".into())),
        ARP => Err(Unread::NotOurs("ARP".into())),
        _ => Err(match UNREAD_WRAPPERS.iter().find(|it| it.0 == ether_type) {
            Some(&(_, name)) => Unread::Unsupported(name.into()),
            None => Unread::NotOurs(format!("Ethernet type {ether_type:#06x}").into()),
        }),
    }
}

/// The version tells a time of 64 bits from one of 48.
fn under_arista_timestamp(bytes: &[u8]) -> Result<Layer<'_>, Unread> {
    match field(0, bytes)? {
        [0, 1, _, 0x10] => typed(12, 14, bytes),
        [0, 1, _, 0x20] => typed(10, 12, bytes),
        _ => Err(Unread::Unsupported("an Arista header".into())),
    }
}

fn under_macsec(bytes: &[u8]) -> Result<Layer<'_>, Unread> {
    let frame = LaxMacsecSlice::from_slice(bytes).map_err(|_| Unread::Damaged("MACsec"))?;
    match frame.payload {
        LaxMacsecPayloadSlice::Unmodified(inner) => Ok(Layer {
            header: Header::EtherType(inner.ether_type.0),
            bytes: inner.payload,
        }),
        LaxMacsecPayloadSlice::Modified { .. } => {
            Err(Unread::Unsupported("encrypted MACsec".into()))
        }
    }
}

/// Labels do not say what they carry, so its first four bits have to (RFC 4928).
fn under_mpls(bytes: &[u8]) -> Result<Layer<'_>, Unread> {
    let (labels, _) = bytes.as_chunks::<4>();
    let is_last = |label: &[u8; 4]| label[2] & 1 == 1;
    let last = labels.iter().position(is_last).ok_or(Unread::CutShort)?;
    let size = 4 * (last + 1);
    let [first] = field(size, bytes)?;
    match first >> 4 {
        4 | 6 => Layer::at(size, Header::Ip, bytes),
        _ => Err(Unread::Unsupported("an MPLS pseudowire".into())),
    }
}

fn under_ppp(bytes: &[u8]) -> Result<Layer<'_>, Unread> {
    // The address and control bytes are optional, and so is the protocol's leading zero.
    let bytes = bytes.strip_prefix(&[0xff, 3]).unwrap_or(bytes);
    let bytes = bytes.strip_prefix(&[0]).unwrap_or(bytes);
    match field(0, bytes)? {
        [0x21 | 0x57] => Layer::at(1, Header::Ip, bytes),
        [0x80..=0xc2] => Err(Unread::NotOurs("PPP control".into())),
        _ => Err(Unread::Unsupported("compressed or bridged PPP".into())),
    }
}

/// What macOS writes for several interfaces at once: a header's size, and the link type under it.
fn under_pktap(bytes: &[u8]) -> Result<Layer<'_>, Unread> {
    let size = u32::from_le_bytes(field(0, bytes)?);
    let link = DataLink::from(u32::from_le_bytes(field(8, bytes)?));
    if size < 12 {
        return Err(Unread::Damaged("PKTAP"));
    }
    Layer::at(size as usize, Header::Link(link), bytes)
}
