//! Why the exchange refused a request or ended an order.

use zerocopy::{Immutable, IntoBytes, KnownLayout, TryFromBytes};

macro_rules! reasons {
    ($($name:ident = $number:literal $word:literal $text:literal,)*) => {
        /// Why the exchange refused a request or ended an order. The numbers never change.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[derive(TryFromBytes, IntoBytes, Immutable, KnownLayout)]
        #[repr(u8)]
        #[non_exhaustive]
        pub enum Reason {
            /// Nothing needs explaining.
            #[default]
            None = 0,
            $(#[doc = concat!($text, ".")] $name = $number,)*
        }

        impl Reason {
            /// A short name, such as `nine-times`.
            pub const fn word(self) -> &'static str {
                match self {
                    Self::None => "none",
                    $(Self::$name => $word,)*
                }
            }

            /// The sentence that an execution report carries.
            pub const fn text(self) -> &'static str {
                match self {
                    Self::None => "",
                    $(Self::$name => $text,)*
                }
            }
        }

        // OCG-C's Reason field holds 74 characters.
        const _: () = { $(assert!($text.len() <= 74);)* };
    };
}

reasons! {
    UnknownSecurity = 1 "unknown-security" "Unknown security",
    Period = 3 "period" "This request or kind of order is not taken in this trading period",
    Lot = 4 "lot" "Quantity is not a positive number of whole board lots",
    Size = 5 "size" "Quantity is above the maximum order size",
    Tick = 6 "tick" "Price is not on the spread table",
    ShortSell = 7 "short-sell" "This short sale is not allowed",
    NineTimes = 8 "nine-times" "Price is nine times or more from the nominal price",
    Quotation = 9 "quotation" "Price is outside the range allowed for this kind of order",
    ShortPrice = 11 "short-price" "Short sale is priced below the tick rule's limit",
    QueueFull = 12 "queue-full" "The queue at this price is full",

    Duplicate = 20 "duplicate" "Client Order ID has been used today",
    UnknownOrder = 21 "unknown-order" "Unknown order",
    TooLate = 22 "too-late" "The order is no longer live",
    Mismatch = 23 "mismatch" "Order ID, Security ID or Side is not the order's",
    Kind = 24 "kind" "Order Type, TIF and Max Price Levels cannot be amended",
    Quantity = 25 "quantity" "Quantity is not above what has been filled",
    Capacity = 26 "capacity" "The exchange holds as many orders or Client Order IDs as it can",

    MarketOrder = 40 "market-order" "A market order needs TIF 9 (at crossing)",
    MarketPrice = 41 "market-price" "A market order cannot have a price",
    SellOnly = 42 "sell-only" "BCAN 1 is for sell orders only",
    UnknownSmpId = 43 "unknown-smp-id" "SMP ID is not registered",
    OddLot = 44 "odd-lot" "Odd and special lot orders are not supported",
    PositionEffect = 45 "position-effect" "Position Effect is for buy orders only",
    Restrictions = 46 "restrictions" "Order Restrictions is for short sales only",
    PriceLevels = 47 "price-levels" "Max Price Levels is for limit orders only",

    Requested = 60 "request" "Cancelled on request",
    ReplaceFailed = 61 "replace-failed" "The amended order failed the market's checks",
    Unfilled = 62 "unfilled" "The order could not be filled at once",
}
