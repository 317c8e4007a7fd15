//! OCG-C's enumerations. They are open, because a receiver must be able to hold a value in order
//! to refuse it.

use crate::wire::codes;

codes! {
    /// Which way an order trades.
    Side(u8) {
        BUY = 1 "buy",
        SELL = 2 "sell",
        SELL_SHORT = 5 "sell short",
    }

    /// Whether an order has a price.
    OrderType(u8) {
        MARKET = 1 "market",
        LIMIT = 2 "limit",
    }

    /// TIF: how long an order lasts. Absent means day.
    TimeInForce(u8) {
        DAY = 0 "day",
        IMMEDIATE_OR_CANCEL = 3 "immediate or cancel",
        FILL_OR_KILL = 4 "fill or kill",
        AT_CROSSING = 9 "at crossing",
    }

    /// Marks a buy that covers a short sale.
    PositionEffect(u8) {
        CLOSE = 1 "close",
    }

    /// For whom a broker trades.
    OrderCapacity(u8) {
        AGENCY = 1 "agency",
        PRINCIPAL = 2 "principal",
    }

    /// Which of a security's two books an order is for. Absent means board lots.
    LotType(u8) {
        ODD = 1 "odd or special lot",
        BOARD = 2 "board lot",
    }

    /// Mass Cancel Request Type: which orders a mass cancel covers.
    MassCancelScope(u8) {
        SECURITY = 1 "one security",
        ALL = 7 "all orders",
        SEGMENT = 9 "one market segment",
    }

    /// The state of an order.
    OrderStatus(u8) {
        NEW = 0 "new",
        PARTLY_FILLED = 1 "partly filled",
        FILLED = 2 "filled",
        CANCELLED = 4 "cancelled",
        PENDING_CANCEL = 6 "pending cancel",
        REJECTED = 8 "rejected",
        PENDING_NEW = 10 "pending new",
        EXPIRED = 12 "expired",
        PENDING_AMEND = 14 "pending amend",
    }

    /// What a report announces.
    ExecType(u8) as char {
        ACCEPTED = b'0' "accepted",
        CANCELLED = b'4' "cancelled",
        AMENDED = b'5' "amended",
        REJECTED = b'8' "rejected",
        EXPIRED = b'C' "expired",
        TRADE = b'F' "trade",
        TRADE_CANCELLED = b'H' "trade cancelled",
        TRADE_CANCELLED_BY_EXCHANGE = b'L' "trade cancelled by the exchange",
        CANCEL_REJECTED = b'X' "cancel rejected",
        AMEND_REJECTED = b'Y' "amend rejected",
    }

    /// How a trade was matched.
    MatchType(u8) {
        CONTINUOUS = 4 "continuous matching",
        AUCTION = 5 "auction",
    }

    /// Trade Type: what a broker says that a trade is.
    TradeKind(u8) {
        LATE = 4 "late",
        NEGOTIATED = 22 "privately negotiated",
        ODD_LOT = 102 "odd lot",
        OVERSEAS = 104 "overseas",
    }

    /// The kind of a trade that was not matched automatically.
    ExchangeTradeType(u8) as char {
        SEMI_AUTOMATIC_SPECIAL_LOT = b'E' "semi-automatic special lot",
        MANUAL = b'M' "manual",
        SEMI_AUTOMATIC_ODD_LOT = b'O' "semi-automatic odd lot",
        ODD_LOT = b'P' "odd lot",
        SPECIAL_LOT = b'Q' "special lot",
        PREVIOUS_DAY = b'R' "previous day",
        NON_STANDARD_PRICE = b'S' "manual at a non-standard price",
        OVERSEAS = b'V' "overseas",
    }

    /// Exec Restatement Reason: why the exchange cancelled an order or a fill unasked.
    RestatementReason(u16) {
        HALT = 6 "trading halt or volatility control",
        EXCHANGE_OPERATIONS = 8 "exchange operations",
        SELF_MATCH_AGGRESSOR = 17 "self-match, aggressor cancelled",
        SELF_MATCH_RESTING = 18 "self-match, resting order cancelled",
        REPLACE_FAILED = 100 "failed cancel-and-replace",
        OBO_CANCEL = 101 "cancelled on behalf",
        OBO_MASS_CANCEL = 102 "mass cancel on behalf",
        MASS_CANCEL = 103 "mass cancel",
        DISCONNECT = 104 "cancel on disconnect",
        BROKER_SUSPENDED = 105 "broker suspended",
        FIRM_SUSPENDED = 106 "firm suspended",
        SYSTEM = 107 "cancelled by the system",
    }

    /// Why a New Order was refused.
    OrderRejectCode(u16) {
        OVER_LIMIT = 3 "order over a limit",
        DUPLICATE = 6 "duplicate order",
        QUANTITY = 13 "bad quantity",
        PRICE_BAND = 16 "price outside the band",
        NO_REFERENCE_PRICE = 19 "no reference price",
        NOTIONAL = 20 "notional value too high",
        OTHER = 99 "other",
        PRICE_BAND_NO_OVERRIDE = 101 "price outside the band, no override possible",
        PRICE_BAND_OTHER = 102 "price outside the band",
    }

    /// Why a Cancel Request was refused.
    CancelRejectCode(u16) {
        TOO_LATE = 0 "too late",
        UNKNOWN_ORDER = 1 "unknown order",
        PENDING = 3 "cancel or amend already pending",
        DUPLICATE = 6 "duplicate Client Order ID",
        OTHER = 99 "other",
    }

    /// Why an Amend Request was refused.
    AmendRejectCode(u16) {
        TOO_LATE = 0 "too late",
        UNKNOWN_ORDER = 1 "unknown order",
        PENDING = 3 "cancel or amend already pending",
        DUPLICATE = 6 "duplicate Client Order ID",
        PRICE_BAND = 8 "price outside the band",
        OTHER = 99 "other",
        NO_REFERENCE_PRICE = 100 "no reference price",
        PRICE_BAND_NO_OVERRIDE = 101 "price outside the band, no override possible",
        PRICE_BAND_OTHER = 102 "price outside the band",
        NOTIONAL = 103 "notional value too high",
    }

    /// Why a message drew a Reject.
    MessageRejectCode(u16) {
        REQUIRED_FIELD_MISSING = 1 "required field missing",
        FIELD_NOT_ALLOWED = 2 "field not defined for this message",
        UNDEFINED_FIELD = 3 "undefined field",
        NO_VALUE = 4 "field has no value",
        WRONG_VALUE = 5 "value wrong for the field",
        WRONG_FORMAT = 6 "wrong data format",
        COMP_ID = 9 "Comp ID problem",
        SENDING_TIME = 10 "SendingTime is inaccurate",
        MESSAGE_TYPE = 11 "invalid message type",
        FIELD_REPEATED = 13 "field repeated",
        FIELD_ORDER = 14 "field out of order",
        GROUP_ORDER = 15 "group's fields out of order",
        GROUP_COUNT = 16 "wrong count of a group's entries",
        VERSION = 18 "unsupported application version",
        OTHER = 99 "other",
    }

    /// Why a message drew a Business Message Reject.
    BusinessRejectCode(u16) {
        OTHER = 0 "other",
        UNKNOWN_ID = 1 "unknown ID",
        UNKNOWN_SECURITY = 2 "unknown security",
        MESSAGE_TYPE = 3 "unspecified message type",
        UNAVAILABLE = 4 "application unavailable",
        CONDITIONAL_FIELD_MISSING = 5 "conditionally required field missing",
        THROTTLE = 8 "throttle exceeded",
    }

    /// The state of a session, in a Logon or a Logout.
    SessionStatus(u8) {
        ACTIVE = 0 "active",
        PASSWORD_CHANGED = 1 "password changed",
        PASSWORD_EXPIRING = 2 "password about to expire",
        PASSWORD_POLICY = 3 "new password breaks the policy",
        LOGOUT_COMPLETE = 4 "logout complete",
        WRONG_PASSWORD = 5 "wrong user name or password",
        LOCKED = 6 "account locked",
        OUTSIDE_HOURS = 7 "logon not allowed at this time",
        PASSWORD_EXPIRED = 8 "password expired",
        PASSWORD_CHANGE_DUE = 100 "password must be changed",
        OTHER = 101 "other",
    }

    /// The mode of a Sequence Reset. Absent means reset.
    GapFill(u8) as char {
        NO = b'N' "reset",
        YES = b'Y' "gap fill",
    }

    /// The outcome of a lookup.
    LookupStatus(u8) {
        ACCEPTED = 0 "accepted",
        REJECTED = 1 "rejected",
    }

    /// Why a lookup was refused.
    LookupRejectCode(u8) {
        UNKNOWN_CLIENT = 0 "unknown client",
        SERVICE_TYPE = 1 "bad service type",
        PROTOCOL = 2 "bad protocol",
        BLOCKED = 3 "client blocked",
        OTHER = 4 "other",
    }
}

impl Side {
    /// The value for a side of the book.
    #[inline]
    pub const fn of(side: crate::Side, short_sale: bool) -> Self {
        match (side, short_sale) {
            (crate::Side::Buy, _) => Self::BUY,
            (crate::Side::Sell, false) => Self::SELL,
            (crate::Side::Sell, true) => Self::SELL_SHORT,
        }
    }
}
