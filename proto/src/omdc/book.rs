//! Messages that show the order book: order by order, by price level and by broker.

use super::layout::layouts;
use super::{BookSide, QueueSide, Str, UpdateAction};
use crate::{BrokerId, List, OrderId, Price, Quantity, SecurityCode};

layouts! {
    /// An order joins the back of its queue. OrderType is `1` for market and `2` for limit.
    AddOrder = 30 "Add Order" {
        security_code: SecurityCode = "SecurityCode";
        order_id: OrderId = "OrderId";
        price: Price = "Price";
        quantity: Quantity = "Quantity";
        side: BookSide = "Side";
        order_type: Str<1> = "OrderType", fill 1 0;
        order_book_position: i32 = "OrderBookPosition";
    }

    /// A resting order now has this quantity.
    ModifyOrder = 31 "Modify Order" {
        security_code: SecurityCode = "SecurityCode";
        order_id: OrderId = "OrderId";
        quantity: Quantity = "Quantity";
        side: BookSide = "Side", fill 2 0;
        order_book_position: i32 = "OrderBookPosition";
    }

    /// An order leaves the book.
    DeleteOrder = 32 "Delete Order" {
        security_code: SecurityCode = "SecurityCode";
        order_id: OrderId = "OrderId";
        side: BookSide = "Side", fill 2 0;
    }

    /// An order enters the odd lot book.
    AddOddLotOrder = 33 "Add Odd Lot Order" {
        security_code: SecurityCode = "SecurityCode";
        order_id: OrderId = "OrderId";
        price: Price = "Price";
        quantity: Quantity = "Quantity";
        broker_id: BrokerId = "BrokerID";
        side: BookSide = "Side";
    }

    /// An order leaves the odd lot book.
    DeleteOddLotOrder = 34 "Delete Odd Lot Order" {
        security_code: SecurityCode = "SecurityCode";
        order_id: OrderId = "OrderId";
        broker_id: BrokerId = "BrokerID";
        side: BookSide = "Side";
    }

    /// Changes to a security's visible price levels, to be applied in order.
    AggregateOrderBookUpdate<'a> = 53 "Aggregate Order Book Update" {
        security_code: SecurityCode = "SecurityCode", fill 3 0, count entries u8 "NoEntries";
        entries: List<'a, LevelUpdate> = "The changes";
    }

    /// One change to one price level.
    LevelUpdate {
        aggregate_quantity: u64 = "AggregateQuantity";
        price: Price = "Price";
        number_of_orders: u32 = "NumberOfOrders";
        side: BookSide = "Side";
        price_level: u8 = "PriceLevel";
        update_action: UpdateAction = "UpdateAction", fill 4 0;
    }

    /// The brokers at the front of one side's queue.
    BrokerQueue<'a> = 54 "Broker Queue" {
        security_code: SecurityCode = "SecurityCode", count items u8 "ItemCount";
        side: QueueSide = "Side";
        more_flag: Str<1> = "BQMoreFlag";
        items: List<'a, QueueItem> = "The queue";
    }

    /// A broker's number (type `B`), or a count of spreads from the best price (type `S`).
    QueueItem {
        item: u16 = "Item";
        item_type: Str<1> = "Type", fill 1 0;
    }
}
