//! The tunnels through which switches and clouds send mirrored traffic.

use super::item::Unread;
use super::link::{
    ARP, BRIDGED_ETHERNET, Header, IPV4, IPV6, Layer, MPLS, MPLS_MULTICAST, VLAN, field,
};

// What GRE may carry, beside what Ethernet may.
const ERSPAN_1_OR_2: u16 = 0x88be;
const ERSPAN_3: u16 = 0x22eb;

// GRE's flags. Each adds four bytes to its header.
const HAS_CHECKSUM: u8 = 0x80;
const HAS_KEY: u8 = 0x20;
const HAS_SEQUENCE: u8 = 0x10;

const VXLAN_PORT: u16 = 4789;
const LINUX_VXLAN_PORT: u16 = 8472;
const GENEVE_PORT: u16 = 6081;
const TZSP_PORT: u16 = 37008;
const GTP_PORT: u16 = 2152;

/// RFC 2784 and RFC 2890.
pub(super) fn under_gre(bytes: &[u8]) -> Result<Layer<'_>, Unread> {
    const HAS_ROUTING: u8 = 0x40;
    const VERSION: u8 = 7;
    let [flags, version] = field(0, bytes)?;
    if flags & HAS_ROUTING != 0 || version & VERSION != 0 {
        return Err(Unread::Unsupported("a PPTP or routed GRE tunnel".into()));
    }
    let optional_fields = (flags & (HAS_CHECKSUM | HAS_KEY | HAS_SEQUENCE)).count_ones();
    let size = 4 + 4 * optional_fields as usize;
    match u16::from_be_bytes(field(2, bytes)?) {
        // Type I has no sequence number, and no header of its own.
        ERSPAN_1_OR_2 if flags & HAS_SEQUENCE == 0 => Layer::at(size, Layer::ETHERNET, bytes),
        ERSPAN_1_OR_2 => Layer::at(size + 8, Layer::ETHERNET, bytes),
        ERSPAN_3 => under_erspan_3(bytes.get(size..).ok_or(Unread::CutShort)?),
        0 => Err(Unread::NotOurs("GRE keepalives".into())),
        ether_type @ (IPV4 | IPV6 | ARP | BRIDGED_ETHERNET | VLAN | MPLS | MPLS_MULTICAST) => {
            Layer::at(size, Header::EtherType(ether_type), bytes)
        }
        other => Err(Unread::Unsupported(
            format!("a GRE tunnel of type {other:#06x}").into(),
        )),
    }
}

fn under_erspan_3(bytes: &[u8]) -> Result<Layer<'_>, Unread> {
    let [high, low] = field(10, bytes)?;
    let has_subheader = low & 1 == 1;
    let size = if has_subheader { 20 } else { 12 };
    let frame_type = high >> 2 & 0x1f;
    match frame_type {
        0 => Layer::at(size, Layer::ETHERNET, bytes),
        2 => Layer::at(size, Header::Ip, bytes),
        _ => Err(Unread::Damaged("ERSPAN")),
    }
}

/// Gives `None` unless both the port and the payload's first bytes are a tunnel's.
pub(super) fn under_udp(port: u16, payload: &[u8]) -> Option<Result<Layer<'_>, Unread>> {
    match (port, payload) {
        (VXLAN_PORT | LINUX_VXLAN_PORT, [0x08 | 0x88, ..]) => {
            Some(Layer::at(8, Layer::ETHERNET, payload))
        }
        (GENEVE_PORT, &[option_words @ ..64, _, high, low, ..]) => {
            let header = Header::EtherType(u16::from_be_bytes([high, low]));
            let size = 8 + 4 * usize::from(option_words);
            Some(Layer::at(size, header, payload))
        }
        (TZSP_PORT, [1, 0 | 1, 0, 1, tags @ ..]) => Some(under_tzsp_tags(tags)),
        (GTP_PORT, [0x30..=0x37, 0xff, ..]) => {
            Some(Err(Unread::Unsupported("a GTP tunnel".into())))
        }
        _ => None,
    }
}

fn under_tzsp_tags(bytes: &[u8]) -> Result<Layer<'_>, Unread> {
    const PADDING: u8 = 0;
    const END: u8 = 1;
    let mut offset = 0;
    loop {
        offset += match field(offset, bytes)? {
            [END, _] => return Layer::at(offset + 1, Layer::ETHERNET, bytes),
            [PADDING, _] => 1,
            [_, size] => 2 + usize::from(size),
        };
    }
}
