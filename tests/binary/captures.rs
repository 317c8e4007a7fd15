//! `decode` on captures as networks and capture tools leave them.

use std::io::{BufRead, BufReader, Write};
use std::ops::ControlFlow;
use std::process::Stdio;
use std::sync::mpsc;
use std::thread;

use bytes::BytesMut;
use lionrock_perf::decode::{Decoded, Decoder, Sink};
use lionrock_proto::ocgc::{Body, CompId, Header, TestRequest};
use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;
use tempfile::TempDir;

use crate::capture_files::{
    ACK, ETHERNET, FIN, PcapNg, START_SECONDS, SYN, TCP, UDP, acknowledgement, ethernet, gzip,
    ipv4, ipv4_fragments, ipv6, ipv6_fragments, pcap, tcp, udp,
};
use crate::process::{Outcome, lionrock, run};
use crate::support::{TIMEOUT, write};

const RAW_IP: u32 = 101;
const WHOLE: usize = 1 << 18;
const CLIENT_PORT: u16 = 40_000;
const FEED_PORT: u16 = 51_000;
const FRAME_SIZE: u32 = 60;
/// Of a stream's first byte. The sequence numbers wrap in its second message.
const FIRST: u32 = u32::MAX - 80;

fn frame(number: u32) -> Vec<u8> {
    let mut bytes = BytesMut::new();
    let request = TestRequest { test_request_id: 1 };
    request.encode(&Header::new(CompId::new("A"), number), &mut bytes);
    bytes.into()
}

fn segment(offset: u32, flags: u8, payload: &[u8]) -> Vec<u8> {
    let sequence = FIRST.wrapping_add(offset);
    ipv4(TCP, &tcp(CLIENT_PORT, sequence, flags, payload))
}

fn syn() -> Vec<u8> {
    segment(u32::MAX, SYN, &[])
}

/// The segment with the stream's message of this number.
fn message(number: u32) -> Vec<u8> {
    segment((number - 1) * FRAME_SIZE, ACK, &frame(number))
}

/// A segment with these bytes of the stream's first three messages.
fn part(from: usize, to: usize) -> Vec<u8> {
    let stream = [frame(1), frame(2), frame(3)].concat();
    segment(from as u32, ACK, &stream[from..to])
}

/// A UDP datagram with an OMD-C packet of Sequence Resets.
fn feed(first: u8, count: u8) -> Vec<u8> {
    let mut packet = vec![16 + 8 * count, 0, count, 0, first, 0, 0, 0];
    packet.extend((u64::from(START_SECONDS) * 1_000_000_000).to_le_bytes());
    packet.extend([8, 0, 100, 0, 1, 0, 0, 0].repeat(count.into()));
    udp(FEED_PORT, &packet)
}

fn capture(packets: &[Vec<u8>]) -> Vec<u8> {
    pcap(RAW_IP, WHOLE, packets)
}

fn decode_all(files: &[Vec<u8>]) -> Outcome {
    let folder = TempDir::new().unwrap();
    let save = |(index, file): (usize, _)| write(&folder, &index.to_string(), file);
    let paths = Vec::from_iter(files.iter().enumerate().map(save));
    let mut arguments = vec!["decode", "--json"];
    arguments.extend(paths.iter().map(String::as_str));
    run(&arguments)
}

fn decode(file: Vec<u8>) -> Outcome {
    decode_all(&[file])
}

fn lines(outcome: &Outcome) -> Vec<Value> {
    let parse = |line| serde_json::from_str(line).unwrap();
    outcome.stdout.lines().map(parse).collect()
}

/// Asserts the exit status and the messages' numbers, with `?` for each problem.
#[track_caller]
fn assert_shows(outcome: &Outcome, status: i32, expected: &str) {
    let word = |line: &Value| match line.get("problem") {
        Some(_) => "?".to_string(),
        None => line["sequence"].to_string(),
    };
    let shown = Vec::from_iter(lines(outcome).iter().map(word)).join(" ");
    assert_eq!(
        (outcome.status, shown.as_str()),
        (Some(status), expected),
        "{outcome:?}"
    );
}

#[test]
fn a_sound_capture_gives_its_messages_and_no_remark() {
    let outcome = decode(capture(&[syn(), message(1), message(2), message(3)]));
    assert_shows(&outcome, 0, "1 2 3");
    assert_eq!(outcome.stderr, "");
}

#[test]
fn packets_that_a_snaplen_cut_are_reported() {
    let packets = [syn(), part(0, 60), part(60, 180), message(4)];
    let outcome = decode(pcap(RAW_IP, 110, &packets));
    assert_shows(&outcome, 1, "1 2 ? 4");
    assert!(
        outcome
            .stdout
            .contains("50 bytes are missing at offset 130")
    );
    outcome.assert_error(1, "1 not understood (cut short: 1)");

    let packets = [feed(1, 1), feed(2, 9), feed(11, 1)].map(|it| ipv4(UDP, &it));
    assert_shows(&decode(pcap(RAW_IP, 60, &packets)), 1, "1 ? 11");
}

#[test]
fn a_capture_without_one_whole_message_still_says_that_it_was_cut() {
    for packet in [message(1), ipv4(UDP, &feed(1, 9))] {
        for snap_length in [10, 24, 40, 45, 70] {
            let outcome = decode(pcap(RAW_IP, snap_length, std::slice::from_ref(&packet)));
            assert_shows(&outcome, 1, "?");
            assert!(outcome.stdout.contains("cut short"), "{outcome:?}");
        }
    }
}

#[test]
fn other_traffic_is_counted_and_is_no_failure_even_if_cut_or_holed() {
    let web = |sequence| ipv4(TCP, &tcp(80, sequence, ACK, &[b'w'; 500]));
    let packets = [
        web(1),
        message(1),
        web(2000),
        ipv4(UDP, &udp(53, &[b'd'; 300])),
        ipv4(1, &[8; 8]),
        acknowledgement(CLIENT_PORT, FIRST + FRAME_SIZE),
    ];
    let outcome = decode(pcap(RAW_IP, 128, &packets));
    assert_shows(&outcome, 0, "1");
    assert_eq!(
        outcome.stderr,
        "6 packets: 1 shown, 1 with no new data, 4 not ours (ICMP: 1, other TCP: 2, other UDP: 1)\n"
    );
}

#[test]
fn an_encrypted_stream_is_not_taken_for_the_feed() {
    let mut noise = vec![0; 60_000];
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut packets = vec![message(1)];
    for index in 0..50 {
        random.fill_bytes(&mut noise);
        packets.push(ipv4(TCP, &tcp(443, index * 60_000, ACK, &noise)));
    }
    assert_shows(&decode(capture(&packets)), 0, "1");
}

#[test]
fn a_damaged_datagram_is_reported_even_as_the_first_on_its_line() {
    let junk = ipv4(UDP, &udp(FEED_PORT, b"no packet"));
    let outcome = decode(capture(&[junk, ipv4(UDP, &feed(2, 1))]));
    assert_shows(&outcome, 1, "? 2");

    let mut count_too_low = feed(1, 2);
    count_too_low[10] = 1;
    assert_shows(&decode(capture(&[ipv4(UDP, &count_too_low)])), 1, "1 ?");
}

#[test]
fn fragments_are_joined_in_any_order_and_missing_ones_reported() {
    for fragments in [ipv4_fragments, ipv6_fragments] {
        let parts = fragments(UDP, &feed(1, 6));
        let decode_parts = |order: &[usize]| {
            decode(capture(&Vec::from_iter(
                order.iter().map(|&it| parts[it].clone()),
            )))
        };
        for order in [&[0, 1, 2][..], &[2, 0, 1], &[0, 0, 1, 1, 2, 2]] {
            assert_shows(&decode_parts(order), 0, "1 2 3 4 5 6");
        }
        for order in [[0, 1], [0, 2], [1, 2]] {
            let outcome = decode_parts(&order);
            assert_shows(&outcome, 1, "?");
            outcome.assert_error(1, "2 not understood (IP fragments: 2)");
        }
        let parts = fragments(TCP, &tcp(CLIENT_PORT, 1, ACK, &frame(1)));
        assert_shows(&decode(capture(&parts)), 0, "1");
    }
}

#[test]
fn a_fragment_is_not_joined_to_a_later_datagram_with_the_same_identification() {
    let mut packets = ipv4_fragments(UDP, &feed(1, 3));
    packets.truncate(1);
    packets.extend(ipv4_fragments(UDP, &feed(4, 3)));
    assert_shows(&decode(capture(&packets)), 1, "? 4 5 6");

    let mut packets = ipv4_fragments(UDP, &feed(1, 2));
    packets.push(packets[1].clone());
    let mut later = feed(3, 2);
    later[36] = 9;
    packets.extend(ipv4_fragments(UDP, &later));
    let outcome = decode(capture(&packets));
    assert_shows(&outcome, 0, "1 2 3 4");
    assert_eq!(lines(&outcome)[3]["fields"]["NewSeqNo"], 9);
}

#[test]
fn a_gap_is_reported_with_its_size_and_place_and_what_follows_keeps_its_time() {
    let outcome = decode(capture(&[syn(), message(1), message(3), message(4)]));
    assert_shows(&outcome, 1, "1 ? 3 4");
    let lines = lines(&outcome);
    assert_eq!(
        lines[1]["problem"],
        "60 bytes are missing at offset 60 of the stream, \
         from TCP sequence number 4294967275: they were not captured"
    );
    let time = lines[2]["time"].as_str().unwrap();
    assert!(time.contains("02:00:02"), "{time}");
}

#[test]
fn the_tail_of_a_frame_after_a_gap_is_no_heartbeat() {
    let tail = segment(110, ACK, &[16, 0, 0, 0, 0, 0, 0, 0, 0, 0]);
    let packets = [message(1), tail, message(3)];
    assert_shows(&decode(capture(&packets)), 1, "1 ? ? 3");
}

#[test]
fn a_gap_at_either_end_of_a_stream_is_reported() {
    assert_shows(&decode(capture(&[syn(), message(2)])), 1, "? 2");
    let acknowledged = acknowledgement(CLIENT_PORT, FIRST.wrapping_add(120));
    for evidence in [segment(120, FIN, &[]), segment(120, ACK, &[]), acknowledged] {
        assert_shows(&decode(capture(&[message(1), evidence])), 1, "1 ?");
    }
}

#[test]
fn a_gap_that_the_receiver_has_acknowledged_holds_nothing_up() {
    let acknowledged = acknowledgement(CLIENT_PORT, FIRST.wrapping_add(180));
    let mut packets = vec![message(1), message(3), acknowledged, ipv4(UDP, &feed(9, 1))];
    assert_shows(&decode(capture(&packets)), 1, "1 ? 3 9");
    packets.push(message(2));
    assert_shows(&decode(capture(&packets)), 0, "1 9 2 3");
}

#[test]
fn a_stream_without_its_syn_starts_at_its_earliest_segment() {
    let packets = [part(70, 130), part(130, 180), part(0, 70)];
    assert_shows(&decode(capture(&packets)), 0, "1 2 3");
}

#[test]
fn segments_that_come_too_late_for_their_place_are_shown_where_they_came() {
    let files = [capture(&[message(3)]), capture(&[message(1), message(2)])];
    assert_shows(&decode_all(&files), 0, "3 1 2");
    let files = [capture(&[message(3)]), capture(&[message(1), message(1)])];
    assert_shows(&decode_all(&files), 1, "3 1 ?");
}

#[test]
fn keepalives_are_no_data() {
    let packets = [
        segment(u32::MAX, ACK, &[0]),
        segment(u32::MAX, ACK, &[]),
        message(1),
        segment(59, ACK, &[0]),
        message(2),
    ];
    assert_shows(&decode(capture(&packets)), 0, "1 2");
}

#[test]
fn a_length_of_zero_from_segmentation_offload_is_the_frames() {
    let mut version_4 = part(0, 120);
    version_4[2..4].fill(0);
    let mut version_6 = ipv6(TCP, &tcp(CLIENT_PORT, 1, ACK, &frame(3)));
    version_6[4..6].fill(0);
    let packets = [version_4, version_6];
    assert_shows(&decode(capture(&packets)), 0, "1 2 3");
    assert_shows(&decode(pcap(RAW_IP, 130, &packets)), 1, "1 ? 3");
}

#[test]
fn what_is_sent_again_is_shown_once_and_a_new_connection_starts_afresh() {
    let last = segment(60, FIN, &frame(2));
    let first_connection = [syn(), message(1), syn(), last.clone(), last, message(1)];
    assert_shows(&decode(capture(&first_connection)), 0, "1 2");
    for start in [0_u32, 5000] {
        let mut packets = first_connection.to_vec();
        packets.push(segment(start.wrapping_sub(1), SYN, &[]));
        packets.push(segment(start, ACK, &frame(1)));
        assert_shows(&decode(capture(&packets)), 0, "1 2 1");
    }
    let overtaken = [message(1), segment(120, FIN, &[]), message(2)];
    assert_shows(&decode(capture(&overtaken)), 0, "1 2");
    let without_syn = [message(1), segment(0, ACK, &frame(7))];
    assert_shows(&decode(capture(&without_syn)), 0, "1 7");
}

#[test]
fn streams_and_fragments_carry_on_from_one_file_to_the_next() {
    let fragments = ipv4_fragments(UDP, &feed(8, 2));
    let first = capture(&[syn(), part(0, 90), fragments[0].clone()]);
    let second = capture(&[part(90, 180), fragments[1].clone()]);
    for files in [
        vec![first.clone(), second.clone()],
        vec![gzip(&first), second.clone()],
        vec![[gzip(&first), gzip(&second)].concat()],
        vec![[first, second].concat()],
    ] {
        assert_shows(&decode_all(&files), 0, "1 2 3 8 9");
    }
}

#[test]
fn tags_and_labels_are_read_under_each_link_type() {
    let vlan = [0x81, 0, 0, 100];
    let ip = [8, 0];
    let links: [(u32, Vec<u8>); 8] = [
        (113, [&[0; 14][..], &vlan, &ip].concat()),
        (276, [&vlan[..2], &[0; 18], &vlan[2..], &ip].concat()),
        (1, [&[2; 12][..], &[0x88, 0xa8, 0, 1], &vlan, &ip].concat()),
        (1, [&[2; 12][..], &vlan.repeat(5), &ip].concat()),
        (1, ethernet(0x8847, &[0, 1, 0, 9, 0, 2, 1, 9])),
        (1, ethernet(0x8864, &[0x11, 0, 0, 1, 0, 102, 0, 0x21])),
        (0x2400_0001, ethernet(0x0800, &[])),
        (0, vec![2, 0, 0, 0]),
    ];
    for (link, header) in links {
        let file = pcap(link, WHOLE, &[[header, message(1)].concat()]);
        assert_shows(&decode(file), 0, "1");
    }
}

#[test]
fn a_mirrors_tunnels_are_read() {
    let inner = ethernet(0x0800, &message(1));
    let wrapped = |header: &[u8]| [header, &inner].concat();
    let gre = |header: &[u8], erspan: &[u8]| ipv4(47, &wrapped(&[header, erspan].concat()));
    for packet in [
        gre(&[0, 0, 0x88, 0xbe], &[]),
        gre(&[0x10, 0, 0x88, 0xbe, 0, 0, 0, 1], &[0x10; 8]),
        gre(&[0x10, 0, 0x22, 0xeb, 0, 0, 0, 1], &[0; 12]),
        gre(&[0x20, 0, 0x65, 0x58, 0, 0, 0, 1], &[]),
        ipv4(4, &message(1)),
        ipv4(UDP, &udp(4789, &wrapped(&[8, 0, 0, 0, 0, 0, 1, 0]))),
        ipv4(UDP, &udp(6081, &wrapped(&[0, 0, 0x65, 0x58, 0, 0, 1, 0]))),
        ipv4(UDP, &udp(37008, &wrapped(&[1, 0, 0, 1, 1]))),
    ] {
        assert_shows(&decode(capture(&[packet])), 0, "1");
    }
}

#[test]
fn what_may_hide_messages_and_is_not_read_is_named() {
    let encrypted = ipv4(50, &[0; 40]);
    let outcome = decode(capture(&[message(1), encrypted.clone()]));
    assert_shows(&outcome, 1, "1 ?");
    outcome.assert_error(1, "IPsec");
    decode(capture(&[encrypted])).assert_error(2, "IPsec");
    decode(pcap(105, WHOLE, &[vec![0; 40]])).assert_error(2, "link type 105 IEEE802_11");
    decode(pcap(9999, WHOLE, &[vec![0; 40]])).assert_error(2, "(link type 9999: 1)");
}

#[test]
fn an_interface_without_ip_is_passed_over() {
    const SOCKET_CAN: u32 = 227;
    let file = PcapNg::new()
        .interface(ETHERNET, &[])
        .interface(SOCKET_CAN, &[])
        .packet(0, 0, &ethernet(0x0800, &message(1)))
        .packet(1, 0, &[0; 16])
        .packet(0, 0, &ethernet(0x0800, &message(2)));
    let outcome = decode(file.0);
    assert_shows(&outcome, 0, "1 2");
    outcome.assert_error(0, "1 not ours (link type 227 CAN_SOCKETCAN: 1)");
}

#[test]
fn simple_and_obsolete_packet_blocks_are_read() {
    let file = PcapNg::new()
        .interface(RAW_IP, &[])
        .block(3, &[101], &part(0, 61))
        .block(0x0bad, &[1], b"a vendor's")
        .block(2, &[0, 0, 0, 99, 99], &part(61, 120));
    assert_shows(&decode(file.0), 0, "1 2");
}

#[test]
fn every_unit_of_time_is_read() {
    // The offset of 1,000 seconds is added to half a second.
    for (resolution, half_second) in [
        (0x80 | 30, 1 << 29),
        (0x80 | 40, 1 << 39),
        (12, 500e9 as u64),
    ] {
        let options = [9 << 16 | 1, resolution << 24, 14 << 16 | 8, 0, 1000];
        let file = PcapNg::new()
            .interface(RAW_IP, &options)
            .packet(0, half_second, &message(1));
        let lines = lines(&decode(file.0));
        let time = lines[0]["time"].as_str().unwrap();
        assert!(time.contains("00:16:40.5"), "{time}");
    }
}

#[test]
fn compression_that_cannot_be_read_is_named() {
    let packed = gzip(&capture(&[message(1)]));
    let outcome = decode(packed[..packed.len() - 4].to_vec());
    assert_shows(&outcome, 2, "1");
    outcome.assert_error(2, "it is cut short");
    decode(vec![0x28, 0xb5, 0x2f, 0xfd, 0, 0]).assert_error(2, "compressed with zstd");
}

#[test]
fn messages_are_printed_while_the_pipe_stays_open() {
    let hex = String::from_iter(frame(1).iter().map(|byte| format!("{byte:02x}")));
    let file = capture(&[message(1), message(2)]);
    for input in [
        file[..file.len() - 9].to_vec(),
        gzip(&file),
        frame(1),
        format!("{hex}\n").into(),
    ] {
        let mut child = lionrock(&["decode", "--json"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        child.stdin.as_mut().unwrap().write_all(&input).unwrap();
        let stdout = BufReader::new(child.stdout.take().unwrap());
        let (sender, receiver) = mpsc::channel();
        thread::spawn(move || sender.send(stdout.lines().next()));
        let line = receiver.recv_timeout(TIMEOUT);
        // This closes the pipe.
        child.wait().unwrap();
        assert!(line.unwrap().unwrap().unwrap().contains("Test Request"));
    }
}

struct Numbers(Vec<Option<u64>>);

impl Sink for Numbers {
    fn show(&mut self, decoded: &Decoded) -> ControlFlow<()> {
        let line = serde_json::to_value(decoded).unwrap();
        self.0.push(line["sequence"].as_u64());
        ControlFlow::Continue(())
    }
}

#[test]
fn however_a_stream_is_cut_shuffled_and_repeated_each_message_is_shown_once() {
    for seed in 0..300 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut packets = Vec::new();
        let mut from = 0;
        while from < 180 {
            let to = random.random_range(from + 2..from + 70).min(180);
            let repeated_from = random.random_range(0..=from);
            for packet in [part(from, to), part(repeated_from, to)] {
                packets.insert(random.random_range(0..=packets.len()), packet);
            }
            from = to;
        }
        let mut numbers = Numbers(Vec::new());
        let mut decoder = Decoder::new(&mut numbers);
        decoder.read(&capture(&packets)[..]).unwrap();
        decoder.finish();
        assert_eq!(numbers.0, [Some(1), Some(2), Some(3)], "seed {seed}");
    }
}

#[test]
fn however_packets_are_damaged_each_is_counted_once() {
    let mirrored = [&[0, 0, 0x88, 0xbe][..], &ethernet(0x0800, &message(3))].concat();
    let mut sound = vec![syn(), part(0, 90), part(90, 120), segment(180, FIN, &[])];
    sound.extend(ipv4_fragments(UDP, &feed(1, 6)));
    sound.extend(ipv6_fragments(47, &mirrored));
    for seed in 0..3000 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut packets = Vec::new();
        for _ in 0..20 {
            let mut packet = sound[random.random_range(0..sound.len())].clone();
            let index = random.random_range(0..packet.len());
            packet[index] ^= 1 << random.random_range(0..8);
            packets.push(packet);
        }
        let file = pcap(RAW_IP, random.random_range(20..200), &packets);
        let mut numbers = Numbers(Vec::new());
        let mut decoder = Decoder::new(&mut numbers);
        decoder.read(&file[..]).unwrap();
        let summary = decoder.finish().to_string();
        assert!(summary.starts_with("20 packets"), "seed {seed}: {summary}");
    }
}
