//! The FIX codec.

use bytes::BytesMut;
use lionrock_proto::fix::{self, Body, Frame, Message};
use lionrock_proto::ocgc::{NewOrder, OrderCapacity, Str};
use lionrock_proto::{Decimal, Timestamp};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const HEADER: &str = "49=FIRM01|56=HKEXCO|34=7|52=20260105-01:30:00.000456|1128=9";

fn fixtures() -> impl Iterator<Item = &'static str> + Clone {
    include_str!("../fixtures/fix.txt").lines().skip(1)
}

fn new_order() -> &'static str {
    fixtures().find(|line| line.starts_with("35=D")).unwrap()
}

fn framed(message: &str) -> Vec<u8> {
    let fields = message.replacen('|', &format!("|{HEADER}|"), 1);
    let text = format!("8=FIXT.1.1|9={}|{fields}|", fields.len() + 1).replace('|', "\x01");
    format!(
        "{text}10={:03}\x01",
        text.bytes().map(u32::from).sum::<u32>() % 256
    )
    .into()
}

fn encoded_again(bytes: &[u8]) -> Option<BytesMut> {
    let frame = Frame::parse(bytes).ok()??;
    let mut out = BytesMut::new();
    Message::decode(&frame)
        .ok()?
        .encode(&fix::Header::decode(&frame).ok()?, &mut out);
    Some(out)
}

#[test]
fn each_type_is_written_as_it_was_read_and_nothing_is_allocated() {
    let mut out = BytesMut::with_capacity(8192);
    for message in fixtures() {
        let bytes = framed(message);
        out.clear();
        let allocations = allocation_counter::measure(|| {
            let frame = Frame::parse(&bytes).unwrap().unwrap();
            Message::decode(&frame)
                .unwrap()
                .encode(&fix::Header::decode(&frame).unwrap(), &mut out);
        });
        assert_eq!(
            out.escape_ascii().to_string(),
            bytes.escape_ascii().to_string()
        );
        assert_eq!(allocations.count_total, 0);
        assert!((0..bytes.len()).all(|size| Frame::parse(&bytes[..size]).unwrap().is_none()));
    }
}

#[test]
fn values_are_read_as_binarys() {
    let bytes = framed(new_order());
    let frame = Frame::parse(&bytes).unwrap().unwrap();
    let order = NewOrder::decode(&frame).unwrap();
    assert_eq!(
        (order.price, order.order_quantity),
        (Some(Decimal(8_500_000)), Decimal(80_000_000_000))
    );
    assert_eq!(order.execution_instructions, Some(Str::new("0 1")));
    assert_eq!(order.order_capacity, Some(OrderCapacity::PRINCIPAL));
    assert_eq!(order.broker_location_id, Some(Str::new("12")));
    let sent = fix::timestamp(&fix::Header::decode(&frame).unwrap().sending_time);
    assert_eq!(sent, Some(Timestamp(1_767_576_600_000_456_000)));
}

#[test]
fn an_amount_is_any_decimal_that_fits_exactly() {
    let price = |text| {
        let bytes = framed(&new_order().replace("0.085", text));
        let order = NewOrder::decode(&Frame::parse(&bytes).unwrap().unwrap());
        Some(order.ok()?.price?.0)
    };
    for (text, units) in [
        ("007.", 700_000_000),
        (".5", 50_000_000),
        ("-0.000000010000", -1),
        ("92233720368.54775807", i64::MAX),
    ] {
        assert_eq!(price(text), Some(units), "{text}");
    }
    for text in [
        ".",
        "-",
        "+1",
        "1e3",
        "1,000",
        "1.2.3",
        " 1",
        "0.000000001",
        "92233720368.54775808",
    ] {
        assert_eq!(price(text), None, "{text}");
    }
}

#[test]
fn body_length_is_right_at_every_size_and_text_holds_no_separator() {
    let header = fix::Header::new(
        Str::new("A"),
        Str::new("B"),
        1,
        Str::new("20260105-01:30:00.000"),
    );
    let mut out = BytesMut::from(&b"before"[..]);
    for size in 1..=1024 {
        out.truncate(6);
        fix::TestRequest { id: &vec![1; size] }.encode(&header, &mut out);
        let frame = Frame::parse(&out[6..]).unwrap().unwrap();
        assert_eq!(frame.as_bytes().len() + 6, out.len());
        assert_eq!(
            fix::TestRequest::decode(&frame).unwrap().id,
            vec![b'?'; size]
        );
    }
}

#[test]
fn shuffled_and_damaged_fields_are_refused_or_read() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let all = Vec::from_iter(fixtures().flat_map(|message| message.split('|').skip(1)));
    let mut decoded = 0;
    for message in fixtures().cycle().take(20_000) {
        let mut fields = Vec::from_iter(message.split('|').map(String::from));
        let at = random.random_range(1..fields.len());
        let other = random.random_range(1..fields.len());
        match random.random_range(0..4) {
            0 => fields.swap(at, other),
            1 => fields.insert(at, all[random.random_range(0..all.len())].into()),
            2 => fields[at].push(char::from(random.random_range(0..128))),
            _ => _ = fields.remove(at),
        }
        if let Some(once) = encoded_again(&framed(&fields.join("|"))) {
            assert_eq!(encoded_again(&once), Some(once), "{fields:?}");
            decoded += 1;
        }
    }
    assert!((2000..18_000).contains(&decoded), "{decoded}");
}
