//! The answers to the two queries about what a session may do.

use std::num::NonZeroU32;

use bytes::BytesMut;
use lionrock_proto::List;
use lionrock_proto::ocgc::{
    Block, Body, EXCHANGE_SYMBOL, Entitlement, EntitlementAttribute, Header, InstrumentScope,
    PartyEntitlementsReport, Str, Throttle, ThrottleEntitlementResponse, XHKG,
};

use crate::order_entry::session::{EntitlementsReport, MarketMaking};

/// What a session with no throttle is told: the most that a signed 32-bit client can hold.
const UNLIMITED: u32 = i32::MAX as u32;
const ACTION_REJECT: u8 = 2;
const TYPE_INBOUND_RATE: u8 = 0;
const UNIT_SECONDS: u8 = 0;

const RESULT_VALID: u16 = 0;
const TYPE_MAKE_MARKETS: u8 = 1;
const ENTITLED: u8 = 1;
const SCOPE_INCLUDE: u8 = 1;
const ATTRIBUTE_MIN_QUOTE_SIZE: u16 = 4000;
const ATTRIBUTE_MAX_SPREADS: u16 = 4001;
const DATA_TYPE_DECIMAL: u8 = 7;

pub(super) fn encode_throttle(
    query_id: &[u8],
    limit: Option<NonZeroU32>,
    header: &Header,
    out: &mut BytesMut,
) {
    let throttles = [Throttle {
        throttle_action: Some(ACTION_REJECT),
        throttle_type: Some(TYPE_INBOUND_RATE),
        throttle_no_messages: Some(limit.map_or(UNLIMITED, Into::into)),
        throttle_time_interval: Some(1),
        throttle_time_unit: Some(UNIT_SECONDS),
    }];
    let response = ThrottleEntitlementResponse {
        user_request_id: Str::new(query_id),
        user_name: Str::new(header.comp_id.as_bytes()),
        throttles: Some(Block(List::new(&throttles))),
    };
    response.encode(header, out);
}

pub(super) fn encode_report(
    query_id: &[u8],
    report: EntitlementsReport<'_>,
    header: &Header,
    out: &mut BytesMut,
) {
    let groups: Vec<_> = report.markets.iter().map(Groups::of).collect();
    let entries: Vec<_> = groups
        .iter()
        .enumerate()
        .map(|(place, groups)| groups.entitlement(report.entitlement_id(place)))
        .collect();
    let message = PartyEntitlementsReport {
        entitlement_report_id: Str::from_number(report.id),
        entitlement_request_id: Some(Str::new(query_id)),
        request_result: Some(RESULT_VALID),
        total_no_party_list: Some(report.total_brokers as u16),
        last_fragment: Some(report.is_last.into()),
        broker_id: Some(Str::from_number(report.broker.0)),
        entitlements: (!entries.is_empty()).then(|| Block(List::new(&entries))),
    };
    message.encode(header, out);
}

/// The repeating groups that one entitlement borrows.
struct Groups {
    attributes: Vec<EntitlementAttribute>,
    scopes: [InstrumentScope; 1],
}

impl Groups {
    fn of(market: &MarketMaking) -> Self {
        let attribute = |kind, value: Option<u64>| {
            Some(EntitlementAttribute {
                entitlement_attribute_type: Some(kind),
                entitlement_attribute_data_type: Some(DATA_TYPE_DECIMAL),
                entitlement_attribute_value: Some(Str::from_number(value?)),
            })
        };
        let attributes = [
            attribute(ATTRIBUTE_MIN_QUOTE_SIZE, market.min_quote_size),
            attribute(ATTRIBUTE_MAX_SPREADS, market.max_spreads),
        ];
        Self {
            attributes: attributes.into_iter().flatten().collect(),
            scopes: [InstrumentScope {
                instrument_scope_operator: Some(SCOPE_INCLUDE),
                security_id: Some(Str::from_number(market.security.0)),
                security_id_source: Some(EXCHANGE_SYMBOL),
                security_exchange: Some(Str::new(XHKG)),
            }],
        }
    }

    fn entitlement(&self, id: u64) -> Entitlement<'_> {
        Entitlement {
            entitlement_type: Some(TYPE_MAKE_MARKETS),
            entitlement_indicator: Some(ENTITLED),
            attributes: (!self.attributes.is_empty()).then(|| Block(List::new(&self.attributes))),
            entitlement_id: Str::from_number(id),
            instrument_scopes: Some(Block(List::new(&self.scopes))),
        }
    }
}
