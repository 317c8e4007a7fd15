//! An IPv4 or IPv6 packet, of which the capture may hold only the start.

use std::net::{IpAddr, SocketAddr};

use etherparse::err::ip::LaxHeaderSliceError;
use etherparse::{IpFragOffset, IpNumber, Ipv6ExtensionSlice, LaxIpSlice};

use super::item::Unread;
use crate::decode::decoded::Direction;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Route {
    pub(super) from: IpAddr,
    pub(super) to: IpAddr,
    pub(super) protocol: IpNumber,
}

impl Route {
    pub(super) fn with_ports(self, from: u16, to: u16) -> Direction {
        Direction {
            from: SocketAddr::new(self.from, from),
            to: SocketAddr::new(self.to, to),
        }
    }
}

/// Where a fragment belongs.
#[derive(Clone, Copy)]
pub(super) struct Fragment {
    pub(super) identification: u32,
    pub(super) offset: IpFragOffset,
    pub(super) is_last: bool,
}

pub(super) struct IpPacket<'a> {
    pub(super) route: Route,
    pub(super) fragment: Option<Fragment>,
    pub(super) payload: &'a [u8],
    /// How many more bytes the payload had on the wire.
    pub(super) cut: usize,
}

impl<'a> IpPacket<'a> {
    /// `frame_cut` is how many more bytes the frame around these had on the wire.
    pub(super) fn parse(bytes: &'a [u8], frame_cut: usize) -> Result<Self, Unread> {
        let (ip, bad_extension) = LaxIpSlice::from_slice(bytes).map_err(|error| match error {
            LaxHeaderSliceError::Len(_) => Unread::CutShort,
            LaxHeaderSliceError::Content(_) => Unread::Damaged("IP"),
        })?;
        let cut = match stated_size(&ip)? {
            Some(size) => size.saturating_sub(bytes.len()),
            None => frame_cut,
        };
        match bad_extension {
            Some(_) if cut > 0 => Err(Unread::CutShort),
            Some(_) => Err(Unread::Damaged("IP")),
            None => Ok(Self {
                route: Route {
                    from: ip.source_addr(),
                    to: ip.destination_addr(),
                    protocol: ip.payload_ip_number(),
                },
                fragment: fragment(&ip),
                payload: ip.payload().payload,
                cut,
            }),
        }
    }
}

/// Segmentation offload leaves a length of zero, and the packet then fills its frame.
fn stated_size(ip: &LaxIpSlice<'_>) -> Result<Option<usize>, Unread> {
    match ip {
        LaxIpSlice::Ipv4(ip) => match usize::from(ip.header().total_len()) {
            0 => Ok(None),
            size if size < ip.header().slice().len() => Err(Unread::Damaged("IP")),
            size => Ok(Some(size)),
        },
        LaxIpSlice::Ipv6(ip) => match usize::from(ip.header().payload_length()) {
            0 => Ok(None),
            size => Ok(Some(ip.header().header_len() + size)),
        },
    }
}

fn fragment(ip: &LaxIpSlice<'_>) -> Option<Fragment> {
    if !ip.is_fragmenting_payload() {
        return None;
    }
    match ip {
        LaxIpSlice::Ipv4(ip) => Some(Fragment {
            identification: ip.header().identification().into(),
            offset: ip.header().fragments_offset(),
            is_last: !ip.header().more_fragments(),
        }),
        LaxIpSlice::Ipv6(ip) => ip.extensions().clone().into_iter().find_map(|extension| {
            let Ipv6ExtensionSlice::Fragment(header) = extension else {
                return None;
            };
            Some(Fragment {
                identification: header.identification(),
                offset: header.fragment_offset(),
                is_last: !header.more_fragments(),
            })
        }),
    }
}
