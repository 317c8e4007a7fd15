//! The two queries about what a session may do.

use lionrock_proto::List;
use lionrock_proto::ocgc::{
    Block, BusinessRejectCode, EXCHANGE_SYMBOL, Entitlement, EntitlementAttribute, InstrumentScope,
    PartyEntitlementsReport, PartyEntitlementsRequest, Str, Throttle, ThrottleEntitlementRequest,
    ThrottleEntitlementResponse, XHKG,
};

use super::{Context, Session};
use crate::config::MakerEntry;
use crate::order_entry::fault::{Fault, not_empty};

/// What a session with no throttle is told: the most that a signed 32-bit client can hold.
const UNLIMITED: u32 = i32::MAX as u32;
const SECURITIES_PER_REPORT: usize = 10;

impl Session {
    pub(super) fn tell_throttle(
        &mut self,
        cx: &mut Context,
        request: &ThrottleEntitlementRequest,
    ) -> Result<(), Fault> {
        let ThrottleEntitlementRequest {
            user_request_id,
            user_request_type,
            user_name,
        } = *request;
        not_empty(&user_request_id, "User Request ID")?;
        if user_request_type != 5 {
            return Err(Fault::wrong_value("User Request Type", "must be 5"));
        }
        not_empty(&user_name, "User Name")?;
        if user_name.as_bytes() != self.account.comp_id.as_bytes() {
            return Err(Fault::business(
                BusinessRejectCode::UNKNOWN_ID,
                "User Name",
                "must be this session's Comp ID",
            ));
        }
        // Reject what is over an inbound rate of so many messages in one second.
        let throttle = [Throttle {
            throttle_action: Some(2),
            throttle_type: Some(0),
            throttle_no_messages: Some(self.throttle_limit(cx.now).map_or(UNLIMITED, Into::into)),
            throttle_time_interval: Some(1),
            throttle_time_unit: Some(0),
        }];
        let throttles = Some(Block(List::new(&throttle)));
        let (user_request_id, user_name) = (user_request_id.echo(), user_name.echo());
        self.send(
            cx,
            &ThrottleEntitlementResponse {
                user_request_id,
                user_name,
                throttles,
            },
        );
        Ok(())
    }

    /// One report for each broker, or several for one that makes a market in many securities.
    pub(super) fn tell_entitlements(
        &mut self,
        cx: &mut Context,
        request: &PartyEntitlementsRequest,
    ) -> Result<(), Fault> {
        not_empty(&request.entitlement_request_id, "Entitlement Request ID")?;
        let mut fragments = Vec::new();
        for &broker in &self.account.brokers {
            let makers = cx
                .directory
                .makers
                .iter()
                .filter(|maker| maker.broker.get() == broker.0);
            let markets: Vec<_> = makers
                .flat_map(|maker| maker.securities.iter().map(|&code| market(maker, code)))
                .collect();
            fragments.extend(
                markets
                    .chunks(SECURITIES_PER_REPORT)
                    .map(|some| (broker, some.to_vec())),
            );
            fragments.extend(markets.is_empty().then_some((broker, Vec::new())));
        }
        for (index, (broker, markets)) in fragments.iter().enumerate() {
            let id = (u64::from(self.id.0) + 1) * 10_000_000_000 + u64::from(self.next_out());
            let entries = (0..)
                .zip(markets)
                .map(|(entry, (attributes, scope))| Entitlement {
                    entitlement_type: Some(1),
                    entitlement_indicator: Some(1),
                    attributes: (!attributes.is_empty()).then(|| Block(List::new(attributes))),
                    entitlement_id: Str::from_number(id * SECURITIES_PER_REPORT as u64 + entry),
                    instrument_scopes: Some(Block(List::new(std::slice::from_ref(scope)))),
                });
            let entries: Vec<_> = entries.collect();
            self.send(
                cx,
                &PartyEntitlementsReport {
                    entitlement_report_id: Str::from_number(id),
                    entitlement_request_id: Some(request.entitlement_request_id.echo()),
                    request_result: Some(0),
                    total_no_party_list: Some(self.account.brokers.len() as u16),
                    last_fragment: Some((index + 1 == fragments.len()).into()),
                    broker_id: Some(Str::from_number(broker.0)),
                    entitlements: (!entries.is_empty()).then(|| Block(List::new(&entries))),
                },
            );
        }
        Ok(())
    }
}

/// A market maker's obligations in one security.
fn market(maker: &MakerEntry, code: u32) -> (Vec<EntitlementAttribute>, InstrumentScope) {
    const DECIMAL: u8 = 7;
    let obligations = [(4000, maker.min_quote_size), (4001, maker.max_spreads)];
    let attributes = obligations.into_iter().filter_map(|(kind, value)| {
        Some(EntitlementAttribute {
            entitlement_attribute_type: Some(kind),
            entitlement_attribute_data_type: Some(DECIMAL),
            entitlement_attribute_value: Some(Str::from_number(value?.get())),
        })
    });
    let scope = InstrumentScope {
        instrument_scope_operator: Some(1),
        security_id: Some(Str::from_number(code)),
        security_id_source: Some(EXCHANGE_SYMBOL),
        security_exchange: Some(Str::new(XHKG)),
    };
    (attributes.collect(), scope)
}
