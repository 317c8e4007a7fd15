//! Queries about what a session may do.

use super::layout::layouts;
use super::{Block, Str};

layouts! {
    /// Asks for the session's message rate.
    ThrottleEntitlementRequest = 25 "Throttle Entitlement Request" {
        0 required user_request_id: Str<20> = "User Request ID",
        1 required user_request_type: u8 = "User Request Type",
        2 required user_name: Str<50> = "User Name",
    }

    /// States the session's message rate.
    ThrottleEntitlementResponse<'a> = 26 "Throttle Entitlement Response" {
        0 required user_request_id: Str<20> = "User Request ID",
        1 required user_name: Str<50> = "User Name",
        2 optional throttles: Block<'a, Throttle> = "No Throttles",
    }

    /// One limit on a session's messages.
    Throttle {
        0 optional throttle_action: u8 = "Throttle Action",
        1 optional throttle_type: u8 = "Throttle Type",
        2 optional throttle_no_messages: u32 = "Throttle No Messages",
        3 optional throttle_time_interval: u16 = "Throttle Time Interval",
        4 optional throttle_time_unit: u8 = "Throttle Time Unit",
    }

    /// Asks for the session's brokers and their entitlements.
    PartyEntitlementsRequest = 27 "Party Entitlements Request" {
        0 required entitlement_request_id: Str<21> = "Entitlement Request ID",
    }

    /// States one broker's entitlements.
    PartyEntitlementsReport<'a> = 28 "Party Entitlements Report" {
        0 required entitlement_report_id: Str<21> = "Entitlement Report ID",
        1 optional entitlement_request_id: Str<21> = "Entitlement Request ID",
        2 optional request_result: u16 = "Request Result",
        3 optional total_no_party_list: u16 = "Total No Party List",
        4 optional last_fragment: u8 = "Last Fragment",
        5 optional broker_id: Str<12> = "Broker ID",
        6 optional entitlements: Block<'a, Entitlement<'a>> = "No Entitlements",
    }

    /// Something that a broker may do.
    Entitlement<'a> {
        0 optional entitlement_type: u8 = "Entitlement Type",
        1 optional entitlement_indicator: u8 = "Entitlement Indicator",
        2 optional attributes: Block<'a, EntitlementAttribute> = "No Entitlement Attributes",
        3 required entitlement_id: Str<21> = "Entitlement ID",
        4 optional instrument_scopes: Block<'a, InstrumentScope> = "No Instrument Scopes",
    }

    /// A liquidity provider's obligation.
    EntitlementAttribute {
        0 optional entitlement_attribute_type: u16 = "Entitlement Attribute Type",
        1 optional entitlement_attribute_data_type: u8 = "Entitlement Attribute Data Type",
        2 optional entitlement_attribute_value: Str<21> = "Entitlement Attribute Value",
    }

    /// The security that an entitlement concerns.
    InstrumentScope {
        0 optional instrument_scope_operator: u8 = "Instrument Scope Operator",
        1 optional security_id: Str<21> = "Security ID",
        2 optional security_id_source: u8 = "Security ID Source",
        3 optional security_exchange: Str<5> = "Security Exchange",
    }
}
