//! The two queries about what a session may do, and their answers.

use std::num::NonZeroU32;

use lionrock_proto::List;
use lionrock_proto::ocgc::{
    Block, BusinessRejectCode, CompId, EXCHANGE_SYMBOL, Entitlement, EntitlementAttribute,
    InstrumentScope, PartyEntitlementsReport, PartyEntitlementsRequest, Str, Throttle,
    ThrottleEntitlementRequest, ThrottleEntitlementResponse, XHKG,
};

use super::answers::AnswerWriter;
use super::requests::not_empty;
use crate::config::Account;
use crate::order_entry::session::{EntitlementsReport, MarketMaking, Reject, SessionMessage};

/// What a session with no throttle is told: the most that a signed 32-bit client can hold.
const UNLIMITED: u32 = i32::MAX as u32;
/// The User Request Type that asks for the throttle.
const THROTTLE_REQUEST: u8 = 5;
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

pub(crate) fn throttle_query(
    request: &ThrottleEntitlementRequest,
    account: &Account,
) -> Result<SessionMessage, Reject> {
    not_empty(&request.user_request_id, "User Request ID")?;
    if request.user_request_type != THROTTLE_REQUEST {
        return Err(Reject::wrong_value("User Request Type", "must be 5"));
    }
    not_empty(&request.user_name, "User Name")?;
    if request.user_name.as_bytes() != account.comp_id.as_bytes() {
        let problem = "must be this session's Comp ID";
        return Err(Reject::business(
            BusinessRejectCode::UNKNOWN_ID,
            "User Name",
            problem,
        ));
    }
    Ok(SessionMessage::ThrottleQuery {
        id: request.user_request_id.echo().as_bytes().into(),
    })
}

pub(crate) fn query(request: &PartyEntitlementsRequest) -> Result<SessionMessage, Reject> {
    not_empty(&request.entitlement_request_id, "Entitlement Request ID")?;
    Ok(SessionMessage::EntitlementsQuery {
        id: request.entitlement_request_id.echo().as_bytes().into(),
    })
}

pub(crate) fn throttle(
    query_id: &[u8],
    comp_id: CompId,
    limit: Option<NonZeroU32>,
    writer: impl AnswerWriter,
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
        user_name: Str::new(comp_id.as_bytes()),
        throttles: Some(Block(List::new(&throttles))),
    };
    writer.other(response);
}

pub(crate) fn report(query_id: &[u8], report: EntitlementsReport<'_>, writer: impl AnswerWriter) {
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
    writer.other(message);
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
