//! Lookup, session and reject messages.

use super::layout::layouts;
use super::{
    BusinessRejectCode, GapFill, LookupRejectCode, LookupStatus, MessageRejectCode, Password,
    SessionStatus, Str, Var,
};

layouts! {
    /// A sign of life, or the answer to a Test Request.
    Heartbeat = 0 "Heartbeat" {
        0 optional reference_test_request_id: u16 = "Reference Test Request ID",
    }

    /// Asks for a Heartbeat.
    TestRequest = 1 "Test Request" {
        0 required test_request_id: u16 = "Test Request ID",
    }

    /// Asks for a range of messages again; an end of 0 means all that follow.
    ResendRequest = 2 "Resend Request" {
        0 required start_sequence: u32 = "Start Sequence",
        1 required end_sequence: u32 = "End Sequence",
    }

    /// Refuses a malformed message.
    Reject<'a> = 3 "Reject" {
        0 required message_reject_code: MessageRejectCode = "Message Reject Code",
        1 optional reason: Var<'a, 75> = "Reason",
        2 optional reference_message_type: u8 = "Reference Message Type",
        3 optional reference_field_name: Str<50> = "Reference Field Name",
        4 required reference_sequence_number: u32 = "Reference Sequence Number",
        5 optional client_order_id: Str<21> = "Client Order ID",
    }

    /// Moves the sender's numbering on, over messages that will not be resent.
    SequenceReset = 4 "Sequence Reset" {
        0 optional gap_fill: GapFill = "Gap Fill",
        1 required new_sequence_number: u32 = "New Sequence Number",
    }

    /// Opens a connection's use of a session, and answers that request.
    Logon<'a> = 5 "Logon" {
        0 optional password: Password<'a> = "Password",
        1 optional new_password: Password<'a> = "New Password",
        2 required next_expected: u32 = "Next Expected Message Sequence",
        3 optional session_status: SessionStatus = "Session Status",
        4 optional text: Var<'a, 50> = "Text",
        5 optional test_message_indicator: u8 = "Test Message Indicator",
    }

    /// Ends a connection's use of a session, or refuses a Logon.
    Logout<'a> = 6 "Logout" {
        0 optional logout_text: Var<'a, 75> = "Logout Text",
        1 optional session_status: SessionStatus = "Session Status",
    }

    /// Asks where the gateways are.
    LookupRequest = 7 "Lookup Request" {
        0 required type_of_service: u8 = "Type of Service",
        1 required protocol_type: u8 = "Protocol Type",
    }

    /// Says where the gateways are.
    LookupResponse<'a> = 8 "Lookup Response" {
        0 required status: LookupStatus = "Status",
        1 optional lookup_reject_code: LookupRejectCode = "Lookup Reject Code",
        2 optional reason: Var<'a, 75> = "Reason",
        3 optional primary_ip: Str<16> = "Primary IP",
        4 optional primary_port: u16 = "Primary Port",
        5 optional secondary_ip: Str<16> = "Secondary IP",
        6 optional secondary_port: u16 = "Secondary Port",
    }

    /// Refuses a well-formed message before it reaches the market.
    BusinessMessageReject<'a> = 9 "Business Message Reject" {
        0 required business_reject_code: BusinessRejectCode = "Business Reject Code",
        1 optional reason: Var<'a, 75> = "Reason",
        2 required reference_message_type: u8 = "Reference Message Type",
        3 optional reference_field_name: Str<50> = "Reference Field Name",
        4 optional reference_sequence_number: u32 = "Reference Sequence Number",
        5 optional business_reject_reference_id: Str<21> = "Business Reject Reference ID",
    }
}

impl LookupRequest {
    /// Asks for order input over the binary protocol.
    pub const ORDER_INPUT: Self = Self {
        type_of_service: 1,
        protocol_type: 1,
    };
    /// Asks for drop copy over the binary protocol (an assumption).
    pub const DROP_COPY: Self = Self {
        type_of_service: 2,
        protocol_type: 1,
    };
}

impl Logout<'_> {
    /// Logout Text for an inbound number that is too low. The expected number follows it.
    pub const SEQUENCE_TOO_LOW: &'static str = "Sequence number is less than expected : Expected=";

    /// Logout Text for a Logon that expects a message not yet sent. The exchange's next outbound
    /// number follows it.
    pub const NEXT_EXPECTED_TOO_HIGH: &'static str =
        "Invalid next expected msg sequence : Expected=";
}
