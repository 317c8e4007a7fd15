//! The feed, as a receiver sees it.

use lionrock_proto::ocgc::Side;
use lionrock_proto::omdc::Stream;

use crate::raw_client::RawClient;
use crate::receiver::{Receiver, reserve_ports, sequence_of, without_sequence};
use crate::requests::{amend, cancel};
use crate::server::{Server, Storage};

const RESET: &str = "1 Sequence Reset: NewSeqNo=1";

#[test]
fn the_day_starts_with_a_reset_the_reference_data_and_the_status() {
    for layout in ["dedicated", "inline"] {
        let ports = reserve_ports();
        let [reference, status, idle] =
            [1, 2, 30].map(|id| Receiver::join(ports.map.get(id).unwrap().line_b));
        let _server = Server::launch(
            ports.map.first_port(),
            Storage::Memory,
            &["--threads", layout],
            "",
        );
        for channel in [&reference, &status, &idle] {
            assert_eq!(channel.packet(), [RESET]);
        }

        // Four markets, 24 securities, and two messages more.
        let definitions: Vec<_> = reference.messages().take(4 + 24 + 2).collect();
        assert!(definitions[0].starts_with(r#"1 Market Definition: MarketCode="MAIN""#));
        let definition = definitions
            .iter()
            .find(|it| it.contains("SecurityCode=700,"))
            .unwrap();
        for field in [
            r#"SpreadTableCode="01""#,
            "LotSize=100,",
            "PreviousClosingPrice=461.200",
            r#"VCMFlag="Y""#,
        ] {
            assert!(definition.contains(field), "{definition}");
        }
        // Each of the four markets has been through six periods already.
        let statuses: Vec<_> = status.messages().skip(6 * 4).take(4).collect();
        assert!(
            statuses
                .iter()
                .all(|it| it.contains("SubID=3 (continuous trading), TradingSesStatus=30"))
        );

        assert_eq!(
            [reference.packet(), status.packet()],
            [["30 heartbeat"], ["28 heartbeat"]]
        );
    }
}

under_both_layouts!(a_late_receiver_finds_the_reference_data_and_status_on_refresh);
fn a_late_receiver_finds_the_reference_data_and_status_on_refresh(server: Server) {
    let join = |id| Receiver::join(server.feed.get(id).unwrap().line_a);
    for (receiver, count, last) in [(join(501), 30, 30), (join(502), 4, 28)] {
        let mut messages = receiver
            .messages()
            .skip_while(|it| !it.contains("Refresh Complete"));
        let previous_end = sequence_of(&messages.next().unwrap());
        let end = format!(
            "{} Refresh Complete: LastSeqNum={last}",
            previous_end + count + 1
        );
        assert_eq!(messages.nth(count as usize).unwrap(), end);
    }
}

under_both_layouts!(both_lines_carry_every_change_to_the_book);
fn both_lines_carry_every_change_to_the_book(server: Server) {
    let channel = server.channel(Stream::FullTick, 700);
    let lines = [channel.line_a, channel.line_b].map(Receiver::join);
    let mut seller = RawClient::logged_on(&server, 1);
    let mut buyer = RawClient::logged_on(&server, 2);
    seller.place(1, Side::SELL, 500, "461.4");
    seller.ask(&amend(1, seller.order(2, Side::SELL, 400, "461.4")));
    buyer.place(1, Side::BUY, 100, "461.4");
    let trade_time = seller.receive().get("Transaction Time").to_owned();
    seller.ask(&amend(2, seller.order(3, Side::SELL, 400, "461.6")));
    seller.ask(&cancel(3, seller.template(4, Side::SELL)));

    let offer = r#"Side=1 (offer), OrderType="2", OrderBookPosition=0"#;
    for line in lines {
        let mut messages: Vec<_> = line
            .messages()
            .filter(|message| message.contains("Order: ") || message.contains("Trade: "))
            .take(7)
            .map(|message| without_sequence(&message).replace("SecurityCode=700, ", ""))
            .collect();
        let (trade, time) = messages[3].split_once(", TradeTime=").unwrap();
        assert_eq!(
            time[11..].trim_end_matches(['Z', '0', '.', ':']),
            trade_time[9..].trim_end_matches(['0', '.', ':'])
        );
        messages[3] = trade.into();
        assert_eq!(
            messages,
            [
                &format!("Add Order: OrderId=1, Price=461.400, Quantity=500, {offer}"),
                "Modify Order: OrderId=1, Quantity=400, Side=1 (offer), OrderBookPosition=0",
                "Modify Order: OrderId=1, Quantity=300, Side=1 (offer), OrderBookPosition=0",
                "Trade: TradeID=1, Price=461.400, Quantity=100, TrdType=0 (automatic)",
                "Delete Order: OrderId=1, Side=1 (offer)",
                &format!("Add Order: OrderId=3, Price=461.600, Quantity=300, {offer}"),
                "Delete Order: OrderId=3, Side=1 (offer)",
            ]
        );
    }
}
