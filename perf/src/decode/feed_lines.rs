//! Decodes the feed's datagrams. An address that has had one OMD-C packet is a line of the feed,
//! and whatever else goes to it, before or after, is a problem.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::net::SocketAddr;

use lionrock_proto::Timestamp;

use super::decoded::Origin;
use super::network::Datagram;
use super::output::Output;
use super::shape;
use super::splitter::show_packet;
use super::summary::Verdict;

/// This many lines are remembered, and as many other addresses. At any further one, each datagram
/// is judged alone.
const MAX_ADDRESSES: usize = 1 << 15;

const OTHER_UDP: Verdict = Verdict::NotOurs(Cow::Borrowed("other UDP"));

#[derive(Default)]
pub(super) struct FeedLines {
    lines: BTreeSet<SocketAddr>,
    /// What has gone to addresses that may yet turn out to be lines.
    others: BTreeMap<SocketAddr, PassedOver>,
}

struct PassedOver {
    first: Origin,
    packets: u64,
}

impl FeedLines {
    pub(super) fn take(
        &mut self,
        datagram: &Datagram,
        time: Option<Timestamp>,
        packets: u64,
        out: &mut Output<'_>,
    ) {
        let origin = Origin {
            time,
            direction: Some(datagram.direction),
        };
        let address = datagram.direction.to;
        let Datagram { payload, cut, .. } = datagram;
        if *cut == 0
            && let Some(feed_packets) = shape::packets_in(payload)
        {
            self.add_line(address, out);
            for packet in &feed_packets {
                show_packet(origin, packet, out);
            }
            out.count(packets, Verdict::Shown);
        } else if self.lines.contains(&address) || looks_like_feed(datagram) {
            report(datagram, origin, packets, out);
        } else if self.others.len() < MAX_ADDRESSES || self.others.contains_key(&address) {
            let passed_over = self.others.entry(address).or_insert(PassedOver {
                first: origin,
                packets: 0,
            });
            passed_over.packets += packets;
        } else {
            out.count(packets, OTHER_UDP);
        }
    }

    pub(super) fn finish(self, out: &mut Output<'_>) {
        out.count(self.others.values().map(|it| it.packets).sum(), OTHER_UDP);
    }

    fn add_line(&mut self, address: SocketAddr, out: &mut Output<'_>) {
        if self.lines.len() < MAX_ADDRESSES {
            self.lines.insert(address);
        }
        if let Some(PassedOver { first, packets }) = self.others.remove(&address) {
            let problem =
                format!("what came first on a line of the feed is no OMD-C (packets: {packets})");
            out.show_problem(first, problem);
            out.count(packets, Verdict::NotUnderstood("no OMD-C packet".into()));
        }
    }
}

/// Whether a datagram that could not be decoded starts as the feed's do.
fn looks_like_feed(datagram: &Datagram) -> bool {
    let Datagram { payload, cut, .. } = datagram;
    if *cut > 0 {
        shape::may_start_packet(payload, payload.len() + cut)
    } else {
        shape::has_packet_header(payload)
    }
}

fn report(datagram: &Datagram, origin: Origin, packets: u64, out: &mut Output<'_>) {
    let captured = datagram.payload.len();
    let size = captured + datagram.cut;
    let (problem, kind) = if datagram.lacks_fragments {
        let problem = format!(
            "a datagram of {size} bytes is left out: \
             some of its IP fragments are missing or cut short"
        );
        (problem, "IP fragments")
    } else if datagram.cut > 0 {
        let problem = format!(
            "a datagram was cut short at {captured} of its {size} bytes. \
             Capture with a larger snaplen"
        );
        (problem, "cut short")
    } else {
        let problem = format!("{size} bytes on a line of the feed are no packet");
        (problem, "no OMD-C packet")
    };
    out.show_problem(origin, problem);
    out.count(packets, Verdict::NotUnderstood(kind.into()));
}
