//! Every tag of the dialect.

use std::marker::PhantomData;

use super::forms::{Amount, Category, Code, Flag, Instructions, Number, OrderIdText, Text, Time};

/// A tag whose values are written in the form `F`.
pub struct Tag<F> {
    pub(super) number: u16,
    /// Its place in [`ALL`].
    pub(super) place: u8,
    /// Its digits and the equals sign, and how many bytes those are.
    pub(super) prefix: [u8; 8],
    pub(super) prefix_length: usize,
    form: PhantomData<F>,
}

impl<F> Tag<F> {
    const fn new(number: u16) -> Self {
        let digits = number.ilog10() as usize + 1;
        let mut prefix = [b'='; 8];
        let mut rest = number;
        let mut place = digits;
        while place > 0 {
            place -= 1;
            prefix[place] = b'0' + (rest % 10) as u8;
            rest /= 10;
        }
        Self {
            number,
            place: PLACES[number as usize],
            prefix,
            prefix_length: digits + 1,
            form: PhantomData,
        }
    }
}

pub(super) struct Definition {
    pub(super) number: u16,
    pub(super) name: &'static str,
    /// Its type in a data dictionary.
    pub(super) kind: &'static str,
    /// The binary field, if a reject may name it.
    pub(super) binary_name: Option<&'static str>,
}

/// The place of a tag that the dialect does not have.
pub(super) const UNKNOWN: u8 = ALL.len() as u8;

/// By number, each tag's place in [`ALL`].
static PLACES: [u8; ALL[ALL.len() - 1].number as usize + 1] = {
    let mut places = [UNKNOWN; _];
    let mut place = 0;
    while place < ALL.len() {
        places[ALL[place].number as usize] = place as u8;
        place += 1;
    }
    places
};

#[inline]
pub(super) fn place_of(tag: u32) -> u8 {
    PLACES.get(tag as usize).copied().unwrap_or(UNKNOWN)
}

pub(super) fn find(tag: u32) -> Option<&'static Definition> {
    ALL.get(usize::from(place_of(tag)))
}

/// Whether it is one of FIXT's header fields that OCG-C does not use. They are ignored.
#[inline]
pub(super) const fn is_ignored(tag: u16) -> bool {
    matches!(
        tag,
        50 | 57 | 115 | 116 | 128 | 129 | 142..=145 | 347 | 369 | 1129 | 1156
    )
}

#[inline]
pub(super) const fn is_header(tag: u16) -> bool {
    matches!(tag, 8 | 9 | 34 | 35 | 43 | 49 | 52 | 56 | 97 | 122 | 1128) || is_ignored(tag)
}

/// Each line reads: number, constant, form, name, type in a dictionary, and any binary name. The
/// numbers rise.
macro_rules! tags {
    ($($number:literal $constant:ident: $form:ty = $name:literal $kind:ident $($binary:literal)?,)*)
    => {
        $(pub(super) const $constant: Tag<$form> = Tag::new($number);)*

        pub(super) const ALL: &[Definition] = &[$(Definition {
            number: $number,
            name: $name,
            kind: stringify!($kind),
            binary_name: tags!(@optional $($binary)?),
        },)*];
    };
    (@optional) => { None };
    (@optional $text:literal) => { Some($text) };
}

tags! {
    7 BEGIN_SEQ_NO: Number = "BeginSeqNo" SEQNUM "Start Sequence",
    8 BEGIN_STRING: Text = "BeginString" STRING,
    9 BODY_LENGTH: Text = "BodyLength" LENGTH,
    10 CHECK_SUM: Text = "CheckSum" STRING,
    11 CL_ORD_ID: Text = "ClOrdID" STRING "Client Order ID",
    14 CUM_QTY: Amount = "CumQty" QTY,
    16 END_SEQ_NO: Number = "EndSeqNo" SEQNUM "End Sequence",
    17 EXEC_ID: Text = "ExecID" STRING,
    18 EXEC_INST: Instructions = "ExecInst" MULTIPLECHARVALUE "Execution Instructions",
    19 EXEC_REF_ID: Text = "ExecRefID" STRING,
    22 SECURITY_ID_SOURCE: Number = "SecurityIDSource" STRING "Security ID Source",
    31 LAST_PX: Amount = "LastPx" PRICE "Execution Price",
    32 LAST_QTY: Amount = "LastQty" QTY "Execution Quantity",
    34 MSG_SEQ_NUM: Number = "MsgSeqNum" SEQNUM,
    35 MSG_TYPE: Text = "MsgType" STRING,
    36 NEW_SEQ_NO: Number = "NewSeqNo" SEQNUM "New Sequence Number",
    37 ORDER_ID: OrderIdText = "OrderID" STRING "Order ID",
    38 ORDER_QTY: Amount = "OrderQty" QTY "Order Quantity",
    39 ORD_STATUS: Code = "OrdStatus" CHAR,
    40 ORD_TYPE: Code = "OrdType" CHAR "Order Type",
    41 ORIG_CL_ORD_ID: Text = "OrigClOrdID" STRING "Original Client Order ID",
    43 POSS_DUP_FLAG: Flag = "PossDupFlag" BOOLEAN,
    44 PRICE: Amount = "Price" PRICE "Price",
    45 REF_SEQ_NUM: Number = "RefSeqNum" SEQNUM,
    48 SECURITY_ID: Text = "SecurityID" STRING "Security ID",
    49 SENDER_COMP_ID: Text = "SenderCompID" STRING "Comp ID",
    52 SENDING_TIME: Time = "SendingTime" UTCTIMESTAMP,
    54 SIDE: Code = "Side" CHAR "Side",
    56 TARGET_COMP_ID: Text = "TargetCompID" STRING,
    58 TEXT: Text = "Text" STRING "Text",
    59 TIME_IN_FORCE: Code = "TimeInForce" CHAR "TIF",
    60 TRANSACT_TIME: Time = "TransactTime" UTCTIMESTAMP "Transaction Time",
    77 POSITION_EFFECT: Code = "PositionEffect" CHAR "Position Effect",
    97 POSS_RESEND: Flag = "PossResend" BOOLEAN,
    98 ENCRYPT_METHOD: Number = "EncryptMethod" INT,
    102 CXL_REJ_REASON: Number = "CxlRejReason" INT,
    103 ORD_REJ_REASON: Number = "OrdRejReason" INT,
    108 HEART_BT_INT: Number = "HeartBtInt" INT,
    112 TEST_REQ_ID: Text = "TestReqID" STRING,
    122 ORIG_SENDING_TIME: Time = "OrigSendingTime" UTCTIMESTAMP,
    123 GAP_FILL_FLAG: Flag = "GapFillFlag" BOOLEAN "Gap Fill",
    132 BID_PX: Amount = "BidPx" PRICE "Bid Price",
    133 OFFER_PX: Amount = "OfferPx" PRICE "Offer Price",
    134 BID_SIZE: Amount = "BidSize" QTY "Bid Size",
    135 OFFER_SIZE: Amount = "OfferSize" QTY "Offer Size",
    141 RESET_SEQ_NUM_FLAG: Flag = "ResetSeqNumFlag" BOOLEAN,
    150 EXEC_TYPE: Code = "ExecType" CHAR "Exec Type",
    151 LEAVES_QTY: Amount = "LeavesQty" QTY,
    207 SECURITY_EXCHANGE: Text = "SecurityExchange" EXCHANGE "Security Exchange",
    295 NO_QUOTE_ENTRIES: Number = "NoQuoteEntries" NUMINGROUP,
    297 QUOTE_STATUS: Number = "QuoteStatus" INT,
    298 QUOTE_CANCEL_TYPE: Number = "QuoteCancelType" INT "Quote Cancel Type",
    300 QUOTE_REJECT_REASON: Number = "QuoteRejectReason" INT,
    371 REF_TAG_ID: Number = "RefTagID" INT,
    372 REF_MSG_TYPE: Text = "RefMsgType" STRING,
    373 SESSION_REJECT_REASON: Number = "SessionRejectReason" INT,
    378 EXEC_RESTATEMENT_REASON: Number = "ExecRestatementReason" INT,
    379 BUSINESS_REJECT_REF_ID: Text = "BusinessRejectRefID" STRING,
    380 BUSINESS_REJECT_REASON: Number = "BusinessRejectReason" INT,
    383 MAX_MESSAGE_SIZE: Text = "MaxMessageSize" LENGTH,
    390 BID_ID: Text = "BidID" STRING "Quote Bid ID",
    434 CXL_REJ_RESPONSE_TO: Code = "CxlRejResponseTo" CHAR,
    447 PARTY_ID_SOURCE: Text = "PartyIDSource" CHAR,
    448 PARTY_ID: Text = "PartyID" STRING,
    452 PARTY_ROLE: Number = "PartyRole" INT,
    453 NO_PARTY_IDS: Number = "NoPartyIDs" NUMINGROUP,
    464 TEST_MESSAGE_INDICATOR: Flag = "TestMessageIndicator" BOOLEAN,
    487 TRADE_REPORT_TRANS_TYPE: Number = "TradeReportTransType" INT "Trade Report Trans Type",
    528 ORDER_CAPACITY: Code = "OrderCapacity" CHAR "Order Capacity",
    529 ORDER_RESTRICTIONS: Text = "OrderRestrictions" MULTIPLECHARVALUE "Order Restrictions",
    530 MASS_CANCEL_REQUEST_TYPE: Code = "MassCancelRequestType" CHAR "Mass Cancel Request Type",
    531 MASS_CANCEL_RESPONSE: Code = "MassCancelResponse" CHAR,
    532 MASS_CANCEL_REJECT_REASON: Number = "MassCancelRejectReason" INT,
    537 QUOTE_TYPE: Number = "QuoteType" INT "Quote Type",
    552 NO_SIDES: Number = "NoSides" NUMINGROUP,
    553 USERNAME: Text = "Username" STRING "User Name",
    554 PASSWORD: Text = "Password" STRING,
    571 TRADE_REPORT_ID: Text = "TradeReportID" STRING "Trade Report ID",
    574 MATCH_TYPE: Number = "MatchType" STRING,
    576 NO_CLEARING_INSTRUCTIONS: Number = "NoClearingInstructions" NUMINGROUP,
    577 CLEARING_INSTRUCTION: Number = "ClearingInstruction" INT "Clearing Instruction",
    751 TRADE_REPORT_REJECT_REASON: Number = "TradeReportRejectReason" INT,
    789 NEXT_EXPECTED_MSG_SEQ_NUM: Number = "NextExpectedMsgSeqNum" SEQNUM,
    797 COPY_MSG_INDICATOR: Flag = "CopyMsgIndicator" BOOLEAN,
    828 TRD_TYPE: Number = "TrdType" INT "Trade Type",
    856 TRADE_REPORT_TYPE: Number = "TradeReportType" INT "Trade Report Type",
    880 TRD_MATCH_ID: Text = "TrdMatchID" STRING,
    893 LAST_FRAGMENT: Flag = "LastFragment" BOOLEAN,
    923 USER_REQUEST_ID: Text = "UserRequestID" STRING "User Request ID",
    924 USER_REQUEST_TYPE: Number = "UserRequestType" INT "User Request Type",
    939 TRD_RPT_STATUS: Number = "TrdRptStatus" INT "Trade Report Status",
    1003 TRADE_ID: Text = "TradeID" STRING "Trade ID",
    1057 AGGRESSOR_INDICATOR: Flag = "AggressorIndicator" BOOLEAN,
    1090 MAX_PRICE_LEVELS: Number = "MaxPriceLevels" INT "Max Price Levels",
    1093 LOT_TYPE: Code = "LotType" CHAR "Lot Type",
    1115 ORDER_CATEGORY: Category = "OrderCategory" CHAR "Order Category",
    1123 TRADE_HANDLING_INSTR: Code = "TradeHandlingInstr" CHAR "Trade Handling Instructions",
    1128 APPL_VER_ID: Text = "ApplVerID" STRING,
    1137 DEFAULT_APPL_VER_ID: Text = "DefaultApplVerID" STRING,
    1166 QUOTE_MSG_ID: Text = "QuoteMsgID" STRING "Quote Message ID",
    1300 MARKET_SEGMENT_ID: Text = "MarketSegmentID" STRING "Market Segment ID",
    1328 REJECT_TEXT: Text = "RejectText" STRING,
    1369 MASS_ACTION_REPORT_ID: Text = "MassActionReportID" STRING,
    1400 ENCRYPTED_PASSWORD_METHOD: Number = "EncryptedPasswordMethod" INT,
    1401 ENCRYPTED_PASSWORD_LEN: Text = "EncryptedPasswordLen" INT,
    1402 ENCRYPTED_PASSWORD: Text = "EncryptedPassword" STRING,
    1403 ENCRYPTED_NEW_PASSWORD_LEN: Text = "EncryptedNewPasswordLen" INT,
    1404 ENCRYPTED_NEW_PASSWORD: Text = "EncryptedNewPassword" STRING,
    1409 SESSION_STATUS: Number = "SessionStatus" INT,
    1511 REQUEST_RESULT: Number = "RequestResult" INT,
    1512 TOT_NO_PARTY_LIST: Number = "TotNoPartyList" INT,
    1535 INSTRUMENT_SCOPE_OPERATOR: Number = "InstrumentScopeOperator" INT,
    1538 INSTRUMENT_SCOPE_SECURITY_ID: Text = "InstrumentScopeSecurityID" STRING,
    1539 INSTRUMENT_SCOPE_SECURITY_ID_SOURCE: Number = "InstrumentScopeSecurityIDSource" STRING,
    1610 NO_THROTTLES: Number = "NoThrottles" NUMINGROUP,
    1611 THROTTLE_ACTION: Number = "ThrottleAction" INT,
    1612 THROTTLE_TYPE: Number = "ThrottleType" INT,
    1613 THROTTLE_NO_MSGS: Number = "ThrottleNoMsgs" INT,
    1614 THROTTLE_TIME_INTERVAL: Number = "ThrottleTimeInterval" INT,
    1615 THROTTLE_TIME_UNIT: Number = "ThrottleTimeUnit" INT,
    1616 INSTRUMENT_SCOPE_SECURITY_EXCHANGE: Text = "InstrumentScopeSecurityExchange" EXCHANGE,
    1656 NO_INSTRUMENT_SCOPES: Number = "NoInstrumentScopes" NUMINGROUP,
    1671 NO_PARTY_DETAILS: Number = "NoPartyDetails" NUMINGROUP,
    1691 PARTY_DETAIL_ID: Text = "PartyDetailID" STRING,
    1692 PARTY_DETAIL_ID_SOURCE: Text = "PartyDetailIDSource" CHAR,
    1693 PARTY_DETAIL_ROLE: Text = "PartyDetailRole" INT,
    1770 ENTITLEMENTS_REQUEST_ID: Text = "EntitlementsRequestID" STRING "Entitlement Request ID",
    1771 ENTITLEMENTS_REPORT_ID: Text = "EntitlementsReportID" STRING,
    1772 NO_PARTY_ENTITLEMENTS: Number = "NoPartyEntitlements" NUMINGROUP,
    1773 NO_ENTITLEMENTS: Number = "NoEntitlements" NUMINGROUP,
    1774 ENTITLEMENT_INDICATOR: Flag = "EntitlementIndicator" BOOLEAN,
    1775 ENTITLEMENT_TYPE: Number = "EntitlementType" INT,
    1776 ENTITLEMENT_ID: Text = "EntitlementID" STRING,
    1777 NO_ENTITLEMENT_ATTRIB: Number = "NoEntitlementAttrib" NUMINGROUP,
    1778 ENTITLEMENT_ATTRIB_TYPE: Number = "EntitlementAttribType" INT,
    1779 ENTITLEMENT_ATTRIB_DATA_TYPE: Number = "EntitlementAttribDataType" INT,
    1780 ENTITLEMENT_ATTRIB_VALUE: Text = "EntitlementAttribValue" STRING,
    1812 NO_DISCLOSURE_INSTRUCTIONS: Number = "NoDisclosureInstructions" NUMINGROUP,
    1813 DISCLOSURE_TYPE: Number = "DisclosureType" INT,
    1814 DISCLOSURE_INSTRUCTION: Number = "DisclosureInstruction" INT,
    1867 OFFER_ID: Text = "OfferID" STRING "Quote Offer ID",
    1868 NO_VALUE_CHECKS: Number = "NoValueChecks" NUMINGROUP,
    1869 VALUE_CHECK_TYPE: Number = "ValueCheckType" INT,
    1870 VALUE_CHECK_ACTION: Number = "ValueCheckAction" INT,
    2362 SELF_MATCH_PREVENTION_ID: Text = "SelfMatchPreventionID" STRING,
    5681 EXCHANGE_TRADE_TYPE: Code = "ExchangeTradeType" CHAR "Exchange Trade Type",
}
