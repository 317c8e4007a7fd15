//! Queries about what a session may do.
//!
//! A decoded answer has empty blocks, since their entries would need memory of their own. Those
//! are checked, and [`fields`](super::fields) shows them.

use super::tags;
use super::visitor::{Group, Layout, Visitor};
use crate::ocgc::{
    Block, Entitlement, EntitlementAttribute, InstrumentScope, PartyEntitlementsReport,
    PartyEntitlementsRequest, Throttle, ThrottleEntitlementRequest, ThrottleEntitlementResponse,
};
use crate::wire::Field;

/// The tags of a party's entitlements. Each nested group's are a run of them.
const MEMBERS: [u16; 17] = [
    1671, 1691, 1692, 1693, 1773, 1774, 1775, 1777, 1778, 1779, 1780, 1776, 1656, 1535, 1538, 1539,
    1616,
];
const MAX_ENTRIES: usize = 32;

const PARTY_ENTITLEMENTS: Group = Group::new(tags::NO_PARTY_ENTITLEMENTS, &MEMBERS, 1);
const PARTY_DETAILS: Group = Group::new(tags::NO_PARTY_DETAILS, &[1691, 1692, 1693], 1);
const ENTITLEMENTS: Group = Group::new(tags::NO_ENTITLEMENTS, MEMBERS.split_at(5).1, MAX_ENTRIES);
const ATTRIBUTES: Group = Group::new(
    tags::NO_ENTITLEMENT_ATTRIB,
    &[1778, 1779, 1780],
    MAX_ENTRIES,
);
const SCOPES: Group = Group::new(
    tags::NO_INSTRUMENT_SCOPES,
    &[1535, 1538, 1539, 1616],
    MAX_ENTRIES,
);
const THROTTLES: Group = Group::new(
    tags::NO_THROTTLES,
    &[1611, 1612, 1613, 1614, 1615],
    MAX_ENTRIES,
);

fn block<'a, E>(v: &mut impl Visitor<'a>, group: &Group, block: Option<Block<'a, E>>)
where
    E: Layout<'a> + Field<'a> + Copy,
{
    let list = block.map(|block| block.0).unwrap_or_default();
    let mut entries = list.iter();
    v.group(group, &mut list.len(), |v, _| {
        entries.next().unwrap_or_default().visit(v)
    });
}

impl<'a> Layout<'a> for ThrottleEntitlementRequest {
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        v.required(&tags::USER_REQUEST_ID, &mut self.user_request_id);
        v.required(&tags::USER_REQUEST_TYPE, &mut self.user_request_type);
        v.required(&tags::USERNAME, &mut self.user_name);
    }
}

impl<'a> Layout<'a> for ThrottleEntitlementResponse<'a> {
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        v.required(&tags::USER_REQUEST_ID, &mut self.user_request_id);
        v.required(&tags::USERNAME, &mut self.user_name);
        block(v, &THROTTLES, self.throttles);
    }
}

impl<'a> Layout<'a> for Throttle {
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        v.optional(&tags::THROTTLE_ACTION, &mut self.throttle_action);
        v.optional(&tags::THROTTLE_TYPE, &mut self.throttle_type);
        v.optional(&tags::THROTTLE_NO_MSGS, &mut self.throttle_no_messages);
        v.optional(
            &tags::THROTTLE_TIME_INTERVAL,
            &mut self.throttle_time_interval,
        );
        v.optional(&tags::THROTTLE_TIME_UNIT, &mut self.throttle_time_unit);
    }
}

impl<'a> Layout<'a> for PartyEntitlementsRequest {
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        v.required(
            &tags::ENTITLEMENTS_REQUEST_ID,
            &mut self.entitlement_request_id,
        );
    }
}

impl<'a> Layout<'a> for PartyEntitlementsReport<'a> {
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        v.required(
            &tags::ENTITLEMENTS_REPORT_ID,
            &mut self.entitlement_report_id,
        );
        v.optional(
            &tags::ENTITLEMENTS_REQUEST_ID,
            &mut self.entitlement_request_id,
        );
        v.optional(&tags::REQUEST_RESULT, &mut self.request_result);
        v.optional(&tags::TOT_NO_PARTY_LIST, &mut self.total_no_party_list);
        v.optional(&tags::LAST_FRAGMENT, &mut self.last_fragment);
        v.single(&PARTY_ENTITLEMENTS, self.broker_id.is_some(), |v| {
            v.single(&PARTY_DETAILS, true, |v| {
                v.optional(&tags::PARTY_DETAIL_ID, &mut self.broker_id);
                v.constant(&tags::PARTY_DETAIL_ID_SOURCE, b"D");
                v.constant(&tags::PARTY_DETAIL_ROLE, b"1");
            });
            block(v, &ENTITLEMENTS, self.entitlements);
        });
    }
}

impl<'a> Layout<'a> for Entitlement<'a> {
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        v.optional(
            &tags::ENTITLEMENT_INDICATOR,
            &mut self.entitlement_indicator,
        );
        v.optional(&tags::ENTITLEMENT_TYPE, &mut self.entitlement_type);
        block(v, &ATTRIBUTES, self.attributes);
        v.required(&tags::ENTITLEMENT_ID, &mut self.entitlement_id);
        block(v, &SCOPES, self.instrument_scopes);
    }
}

impl<'a> Layout<'a> for EntitlementAttribute {
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        v.optional(
            &tags::ENTITLEMENT_ATTRIB_TYPE,
            &mut self.entitlement_attribute_type,
        );
        v.optional(
            &tags::ENTITLEMENT_ATTRIB_DATA_TYPE,
            &mut self.entitlement_attribute_data_type,
        );
        v.optional(
            &tags::ENTITLEMENT_ATTRIB_VALUE,
            &mut self.entitlement_attribute_value,
        );
    }
}

impl<'a> Layout<'a> for InstrumentScope {
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        v.optional(
            &tags::INSTRUMENT_SCOPE_OPERATOR,
            &mut self.instrument_scope_operator,
        );
        v.optional(&tags::INSTRUMENT_SCOPE_SECURITY_ID, &mut self.security_id);
        v.optional(
            &tags::INSTRUMENT_SCOPE_SECURITY_ID_SOURCE,
            &mut self.security_id_source,
        );
        v.optional(
            &tags::INSTRUMENT_SCOPE_SECURITY_EXCHANGE,
            &mut self.security_exchange,
        );
    }
}
