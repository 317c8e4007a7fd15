//! A sequencer, with packets handed to it and no socket.

use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use lionrock_proto::omdc::{
    AddOrder, Body, DeleteOrder, Message, PacketBuilder, RefreshComplete, SequenceReset,
};
use lionrock_proto::{OrderId, Price, Quantity, SecurityCode, Side, Timestamp};

use super::line::LineId;
use super::sequencer::{ARBITRATION_WINDOW, Origin, Sequencer, Start};
use super::{Books, Update};

const A: Origin = Origin::Line(LineId::A);
const B: Origin = Origin::Line(LineId::B);
const CHANNEL: u16 = 30;

/// Every fifth message deletes the order before it; each of the others adds one.
fn message(number: u32) -> Message<'static> {
    let order_id = OrderId(number.into());
    match number % 5 {
        0 => Message::DeleteOrder(DeleteOrder {
            order_id: OrderId(order_id.0 - 1),
            ..DeleteOrder::default()
        }),
        _ => Message::AddOrder(AddOrder {
            order_id,
            price: Price(10),
            quantity: Quantity(1),
            ..AddOrder::default()
        }),
    }
}

/// The IDs of the orders that rest after so many messages.
fn book_after(last: u32) -> Vec<u32> {
    (1..=last)
        .filter(|&id| id % 5 != 0 && (id % 5 != 4 || id == last))
        .collect()
}

struct Rig {
    sequencer: Sequencer,
    books: Books,
    now: Instant,
    sent_ms: u64,
    asked: Vec<RangeInclusive<u32>>,
    can_ask: bool,
}

impl Rig {
    fn new(start: Start) -> Self {
        Self {
            sequencer: Sequencer::new(start),
            books: Books::default(),
            now: Instant::now(),
            sent_ms: 1,
            asked: Vec::new(),
            can_ask: true,
        }
    }

    fn after_reset() -> Self {
        let mut rig = Self::new(Start::Snapshot);
        rig.send_alone(A, 1, &SequenceReset { new_seq_no: 1 });
        rig.send_alone(B, 1, &SequenceReset { new_seq_no: 1 });
        rig
    }

    fn packet(&self, first: u32, messages: impl IntoIterator<Item = Message<'static>>) -> Vec<u8> {
        let mut packet = PacketBuilder::new();
        for message in messages {
            assert!(message.push_to(&mut packet));
        }
        packet
            .finish(first, Timestamp(self.sent_ms * 1_000_000))
            .into()
    }

    fn take(&mut self, origin: Origin, bytes: &[u8]) {
        self.sequencer.take(origin, bytes, self.now, &mut |update| {
            self.books.apply(CHANNEL, &update)
        });
    }

    fn send_alone(&mut self, origin: Origin, number: u32, body: &impl Body<'static>) {
        let mut packet = PacketBuilder::new();
        assert!(packet.push(body));
        self.take(
            origin,
            packet.finish(number, Timestamp(self.sent_ms * 1_000_000)),
        );
    }

    fn send(&mut self, origin: Origin, numbers: RangeInclusive<u32>) {
        self.take(origin, &self.packet(*numbers.start(), numbers.map(message)));
    }

    fn heartbeat(&mut self, last: u32) {
        self.take(A, &self.packet(last, []));
    }

    /// A packet of the refresh channel. `complete` is the LastSeqNum of a closing Refresh Complete.
    fn refresh(&mut self, first: u32, orders: &[u32], complete: Option<u32>) {
        let end =
            complete.map(|last_seq_num| Message::RefreshComplete(RefreshComplete { last_seq_num }));
        let bytes = self.packet(first, orders.iter().copied().map(message).chain(end));
        self.sequencer
            .take_refresh(&bytes, self.now, &mut |update| {
                self.books.apply(CHANNEL, &update)
            });
    }

    /// Lets time pass, and returns the requests that were made.
    fn wait(&mut self, time: Duration) -> Vec<RangeInclusive<u32>> {
        self.now += time;
        let ask = |first, last| {
            self.asked.push(first..=last);
            self.can_ask
        };
        self.sequencer
            .recover_gaps(self.now, ask, &mut |update: Update<'_>| {
                self.books.apply(CHANNEL, &update)
            });
        std::mem::take(&mut self.asked)
    }

    #[track_caller]
    fn assert_current(&self, last: u32) {
        let orders: Vec<_> = self
            .books
            .orders(SecurityCode(0), Side::Buy)
            .iter()
            .map(|it| it.id.0 as u32)
            .collect();
        assert_eq!(
            (orders, self.sequencer.is_current(), self.books.misfits()),
            (book_after(last), true, 0)
        );
    }
}

#[test]
fn it_asks_once_for_each_gap_and_ends_with_the_right_book() {
    let mut rig = Rig::after_reset();
    for (line, numbers) in [(A, 1..=3), (A, 6..=7), (B, 1..=3), (B, 3..=5)] {
        rig.send(line, numbers);
    }
    assert_eq!(rig.wait(ARBITRATION_WINDOW), []);
    rig.assert_current(7);

    for numbers in [10..=11, 13..=14, 19..=20] {
        rig.send(A, numbers.clone());
        rig.send(B, numbers);
    }
    assert_eq!(rig.wait(ARBITRATION_WINDOW / 2), []);
    assert_eq!(rig.wait(ARBITRATION_WINDOW / 2), [8..=9, 12..=12, 15..=18]);
    assert!(rig.wait(ARBITRATION_WINDOW).is_empty() && !rig.sequencer.is_current());
    for numbers in [8..=9, 12..=12, 15..=16, 17..=18] {
        rig.send(Origin::Retransmission, numbers);
    }
    rig.assert_current(20);

    rig.heartbeat(23);
    assert_eq!(rig.wait(ARBITRATION_WINDOW), [21..=23]);
    rig.heartbeat(23);
    assert_eq!(rig.wait(ARBITRATION_WINDOW), []);
    rig.send(Origin::Retransmission, 21..=23);
    assert_eq!(rig.wait(Duration::from_secs(60)), []);
    rig.assert_current(23);
    let counts = rig.sequencer.counts();
    assert_eq!(
        [
            counts.messages,
            counts.gaps,
            counts.requests,
            counts.refreshes
        ],
        [23, 4, 4, 0]
    );
}

#[test]
fn only_what_neither_line_brought_is_asked_for_and_within_the_limit() {
    let mut rig = Rig::after_reset();
    rig.send(A, 9..=9);
    rig.send(B, 3..=6);
    assert_eq!(rig.wait(ARBITRATION_WINDOW), [1..=2, 7..=8]);
    rig.heartbeat(20_010);
    assert_eq!(
        rig.wait(ARBITRATION_WINDOW),
        [10..=10_009, 10_010..=20_009, 20_010..=20_010]
    );
}

#[test]
fn a_late_joiner_waits_for_a_whole_snapshot_and_goes_on_from_its_last_number() {
    let mut rig = Rig::new(Start::Snapshot);
    rig.refresh(50, &[2, 3], Some(3));
    rig.send(A, 5..=8);
    rig.refresh(53, &[1, 2], None);
    rig.refresh(57, &[], Some(6));
    assert!(!rig.sequencer.is_current() && rig.books.securities().next().is_none());
    // Line B has what line A lost, cut differently.
    rig.refresh(54, &[2, 3, 6], None);
    assert_eq!(rig.wait(ARBITRATION_WINDOW), []);
    rig.assert_current(8);
}

#[test]
fn a_gap_that_is_refused_unanswered_or_too_old_is_closed_from_refresh() {
    for (can_ask, last, requests) in [(false, 6, 1), (true, 6, 1), (true, 60_000, 0)] {
        let mut rig = Rig::after_reset();
        rig.can_ask = can_ask;
        rig.send(A, 1..=4);
        rig.heartbeat(last);
        assert_eq!(rig.wait(ARBITRATION_WINDOW).len(), requests);
        rig.wait(Duration::from_secs(5));
        assert!(rig.sequencer.is_refreshing() && rig.books.securities().next().is_none());
        rig.refresh(9, &[], Some(4));
        rig.refresh(10, &[1, 2, 3, 6], Some(last));
        rig.assert_current(6);
    }
}

#[test]
fn a_line_that_lags_behind_the_reset_does_not_bring_yesterday_back() {
    let mut rig = Rig::after_reset();
    rig.send(A, 1..=20);
    rig.sent_ms += 1000;
    let last_of_yesterday = rig.packet(21, [message(21)]);
    rig.send_alone(A, 1, &SequenceReset { new_seq_no: 1 });
    rig.send(A, 1..=2);
    rig.take(B, &last_of_yesterday);
    rig.send_alone(B, 1, &SequenceReset { new_seq_no: 1 });
    rig.send(B, 1..=3);
    assert_eq!(rig.wait(ARBITRATION_WINDOW), []);
    rig.assert_current(3);
}

#[test]
fn numbers_that_go_back_without_a_reset_call_for_a_snapshot() {
    let mut rig = Rig::after_reset();
    rig.send(A, 1..=20);
    rig.sent_ms += 1000;
    rig.send(A, 1..=2);
    rig.refresh(1, &[], Some(0));
    rig.refresh(2, &[1], Some(1));
    rig.assert_current(2);
}

#[test]
fn the_loss_of_the_days_only_message_shows_on_the_refresh_channel() {
    let mut rig = Rig::after_reset();
    rig.sent_ms += 2000;
    rig.heartbeat(1);
    rig.refresh(1, &[], Some(0));
    assert!(rig.sequencer.needs_refresh_channel() && rig.wait(ARBITRATION_WINDOW).is_empty());
    rig.heartbeat(1);
    rig.refresh(2, &[1], Some(1));
    assert_eq!(rig.wait(ARBITRATION_WINDOW), [1..=1]);
    rig.send(Origin::Retransmission, 1..=1);
    rig.assert_current(1);
    assert!(!rig.sequencer.needs_refresh_channel());
}

#[test]
fn a_message_that_does_not_fit_the_book_is_counted() {
    let mut rig = Rig::new(Start::NextMessage);
    rig.send(A, 5..=6);
    assert_eq!(
        (rig.books.misfits(), rig.wait(ARBITRATION_WINDOW)),
        (1, vec![])
    );
}
