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
    Suspended = 2 "suspended" "The security is suspended",
    Period = 3 "period" "This request or kind of order is not taken in this trading period",
    Lot = 4 "lot" "Quantity is not a positive number of whole board lots",
    Size = 5 "size" "Quantity is above the maximum order size",
    Tick = 6 "tick" "Price is not on the spread table",
    ShortSell = 7 "short-sell" "This short sale is not allowed",
    NineTimes = 8 "nine-times" "Price is too many times above or below the nominal price",
    Quotation = 9 "quotation" "Price is outside the range allowed for this kind of order",
    CoolingOff = 10 "cooling-off" "Price is outside the band of the cooling-off period",
    ShortPrice = 11 "short-price" "Short sale is priced below the tick rule's limit",
    QueueFull = 12 "queue-full" "The queue at this price is full",
    PriceLimit = 13 "price-limit" "Price is outside the auction's limits",
    Vcm = 14 "vcm" "Volatility control was triggered",
    BrokerSuspended = 15 "broker-suspended" "The broker is suspended",
    FirmSuspended = 16 "firm-suspended" "The broker's firm is suspended",
    Called = 17 "called" "The contract has been called",
    Spac = 18 "spac" "The firm is not registered to trade SPAC securities",

    Duplicate = 20 "duplicate" "The request's ID has been used today",
    UnknownOrder = 21 "unknown-order" "Unknown order",
    TooLate = 22 "too-late" "The order is no longer live",
    Mismatch = 23 "mismatch" "The request does not agree with the order or trade that it names",
    Kind = 24 "kind" "An odd lot, Order Type, TIF or Max Price Levels cannot be amended",
    Quantity = 25 "quantity" "Quantity is not above what has been filled",
    Capacity = 26 "capacity" "The exchange holds as many orders, trades or IDs as it can",
    OddLot = 27 "odd-lot" "Quantity is not an odd or special lot, or the security has none",
    UnknownTrade = 28 "unknown-trade" "Unknown trade",
    TradeStands = 29 "trade-stands" "Only the exchange can cancel this trade now",
    TradePrice = 30 "trade-price" "Price is outside the range allowed for a manual trade",
    Counterparty = 31 "counterparty" "The other broker is unknown, or cannot be party to this",
    NotSeller = 32 "not-seller" "A manual trade is reported by the seller",
    NotMarketMaker = 33 "not-market-maker" "The broker does not make a market in this security",
    CrossedQuote = 34 "crossed-quote" "Bid Price is not below Offer Price",
    UnknownSegment = 35 "unknown-segment" "Unknown market segment",
    NotOnBehalf = 36 "not-on-behalf" "The owner is not a broker of this firm on another session",
    TradeQuantity = 37 "size" "Quantity must be a positive whole number",
    TradePrecision = 38 "trade-price" "Price must have at most three decimals",
    NoQuote = 39 "unknown-order" "The broker has no live quote in this security",

    MarketOrder = 40 "market-order" "A market order needs TIF 9 (at crossing)",
    MarketPrice = 41 "market-price" "A market order cannot have a price",
    SellOnly = 42 "sell-only" "BCAN 1 is for sell orders only",
    UnknownSmpId = 43 "unknown-smp-id" "SMP ID is not registered",
    PositionEffect = 45 "position-effect" "Position Effect is for buy orders only",
    Restrictions = 46 "restrictions" "Order Restrictions is for short sales only",
    PriceLevels = 47 "price-levels" "Max Price Levels is for limit orders only",
    SameQuoteIds = 48 "duplicate" "Quote Bid ID and Quote Offer ID must differ",
    Injected = 49 "injected" "Rejected by an injected fault",
    PriceCheck = 50 "price-check" "Price is too many spreads from the nominal price",
    NoNominalPrice = 51 "no-nominal-price" "There is no nominal price to check the price against",
    Notional = 52 "notional" "Notional value is above the session's limit",

    Requested = 60 "request" "Cancelled on request",
    ReplaceFailed = 61 "replace-failed" "The amended order failed the market's checks",
    Unfilled = 62 "unfilled" "The order could not be filled at once",
    AuctionOver = 63 "auction-over" "The auction has ended",
    DayOver = 64 "day-over" "The trading day has ended",
    SelfMatchIncoming = 65 "self-match" "The order would have met one with its SMP ID",
    SelfMatchResting = 66 "self-match" "An order with its SMP ID would have met it",
    MassCancel = 67 "mass-cancel" "Cancelled by a mass cancel",
    OnBehalf = 68 "on-behalf" "Cancelled by another broker of the firm",
    MassCancelOnBehalf = 69 "on-behalf"
        "Cancelled by a mass cancel from another broker of the firm",
    Disconnect = 70 "disconnect" "Cancelled on disconnect",
}
