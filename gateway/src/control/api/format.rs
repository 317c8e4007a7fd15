//! How results write their prices, times and codes. Most of these are for serde's `serialize_with`.

use lionrock_proto::ocgc::OrderStatus;
use lionrock_proto::omdc::TradeType;
use lionrock_proto::record::Period;
use lionrock_proto::{Price, Timestamp};
use serde::{Serialize, Serializer};

use crate::flow::Profile;

/// `16:02:00`, in Hong Kong.
pub(super) fn time_of_day(time: Timestamp) -> String {
    time.hong_kong().strftime("%H:%M:%S").to_string()
}

/// `"461.200"`. Zero stands for no price, as it does in the engine's records.
pub(super) fn price<S: Serializer>(
    price: &(impl Copy + Into<Option<Price>>),
    output: S,
) -> Result<S::Ok, S::Error> {
    match (*price).into().and_then(Price::non_zero) {
        Some(price) => output.collect_str(&price),
        None => output.serialize_none(),
    }
}

/// `"16:02:00"`, in Hong Kong.
pub(super) fn market_time<S: Serializer>(
    time: &(impl Copy + Into<Option<Timestamp>>),
    output: S,
) -> Result<S::Ok, S::Error> {
    (*time).into().map(time_of_day).serialize(output)
}

/// `"16:02:00.125"`, in Hong Kong.
pub(super) fn market_time_ms<S: Serializer>(
    time: &Timestamp,
    output: S,
) -> Result<S::Ok, S::Error> {
    output.collect_str(&format_args!("{:.3}", time.hong_kong().time()))
}

/// Real time in UTC, as the log has it.
pub(super) fn log_time<S: Serializer>(time: &Timestamp, output: S) -> Result<S::Ok, S::Error> {
    output.collect_str(&format_args!("{:.6}Z", time.utc()))
}

pub(super) fn period<S: Serializer>(period: &Period, output: S) -> Result<S::Ok, S::Error> {
    period.word().serialize(output)
}

pub(super) fn profile<S: Serializer>(profile: &Profile, output: S) -> Result<S::Ok, S::Error> {
    profile.word().serialize(output)
}

pub(super) fn order_status<S: Serializer>(
    status: &OrderStatus,
    output: S,
) -> Result<S::Ok, S::Error> {
    status.meaning().serialize(output)
}

pub(super) fn trade_type<S: Serializer>(
    trade_type: &TradeType,
    output: S,
) -> Result<S::Ok, S::Error> {
    trade_type.meaning().serialize(output)
}
