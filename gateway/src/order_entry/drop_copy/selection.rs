//! Which events are copied.

use lionrock_proto::BrokerId;
use lionrock_proto::ocgc::ExecType;
use lionrock_proto::record::ClientEvent;

use crate::config::{Copied, DropCopy};
use crate::order_entry::business::answers::is_acknowledgement;
use crate::order_entry::session::recipient;

/// The broker whose report this is, and the least that a session must ask for to get it.
/// Refusals of every kind are never copied.
#[inline]
pub(super) fn subject(event: &ClientEvent) -> Option<(BrokerId, Copied)> {
    recipient(event)?;
    match event {
        ClientEvent::Report(report) => match report.exec_type {
            ExecType::TRADE | ExecType::TRADE_CANCELLED => {
                Some((report.terms.broker, Copied::Trades))
            }
            ExecType::ACCEPTED | ExecType::AMENDED | ExecType::CANCELLED | ExecType::EXPIRED => {
                Some((report.terms.broker, Copied::Orders))
            }
            _ => None,
        },
        ClientEvent::Trade(capture) if !is_acknowledgement(capture) => {
            Some((capture.own.broker, Copied::Trades))
        }
        _ => None,
    }
}

pub(super) fn is_copied_to(drop_copy: &DropCopy, event: &ClientEvent) -> bool {
    subject(event).is_some_and(|(broker, least)| {
        drop_copy.copied >= least && drop_copy.brokers.contains(&broker)
    })
}
