//! What the configuration says about securities and participants, beyond HKEX's list.

use std::num::{NonZeroU16, NonZeroU32};

use lionrock_engine::{MarketMaker, Participants, SelfMatch};
use lionrock_proto::record::ShortText;
use lionrock_proto::{BrokerId, Call, Percentage, Price, Security, SecurityCode};
use serde::Deserialize;

use super::Account;

/// A `[[security]]`. A key that is left out keeps what the list said.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SecurityEntry {
    code: u32,
    vcm_percent: Option<Number<Percentage>>,
    free_open: Option<bool>,
    free_quote: Option<bool>,
    extended_trading: Option<bool>,
    tick_exempt: Option<bool>,
    spac: Option<bool>,
    call: Option<CallEntry>,
    coupon_percent: Option<Number<Price>>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct CallEntry {
    kind: Contract,
    underlying: u32,
    price: Number<Price>,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
enum Contract {
    Bull,
    Bear,
}

/// A TOML number, read again from its shortest decimal form so that no float reaches a price.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(
    try_from = "f64",
    bound = "T: std::str::FromStr<Err: std::fmt::Display>"
)]
struct Number<T>(T);

impl<T: std::str::FromStr> TryFrom<f64> for Number<T> {
    type Error = T::Err;

    fn try_from(number: f64) -> Result<Self, T::Err> {
        number.to_string().parse().map(Self)
    }
}

/// A `[[market_maker]]`.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct MakerEntry {
    pub(crate) broker: NonZeroU16,
    pub(crate) securities: Vec<u32>,
    #[serde(default)]
    dual_counter: bool,
    /// Obligations that an entitlement query reports. They are not enforced.
    pub(crate) min_quote_size: Option<NonZeroU32>,
    pub(crate) max_spreads: Option<NonZeroU32>,
}

/// An `[[smp]]`.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SmpEntry {
    id: SmpId,
    cancel: Loser,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
struct SmpId(ShortText<9>);

impl TryFrom<String> for SmpId {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let valid =
            (1..=9).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_graphic());
        valid
            .then(|| Self(ShortText::new(text.as_bytes())))
            .ok_or("an SMP ID has 1 to 9 ASCII characters")
    }
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
enum Loser {
    Incoming,
    Resting,
}

fn find(securities: &[Security], code: u32, table: &str) -> Result<usize, String> {
    securities
        .iter()
        .position(|security| security.code.0 == code)
        .ok_or_else(|| {
            format!("{table} in the configuration names security {code}, which is not in the list")
        })
}

pub(super) fn adjust(entries: &[SecurityEntry], securities: &mut [Security]) -> Result<(), String> {
    for entry in entries {
        entry
            .call
            .map(|call| find(securities, call.underlying, "[[security]]"))
            .transpose()?;
        let security = &mut securities[find(securities, entry.code, "[[security]]")?];
        if let Some(Number(percentage)) = entry.vcm_percent {
            (security.vcm, security.vcm_percent) = (true, Some(percentage));
        }
        for (flag, setting) in [
            (&mut security.free_open, entry.free_open),
            (&mut security.free_quote, entry.free_quote),
            (&mut security.extended_trading, entry.extended_trading),
            (&mut security.tick_exempt, entry.tick_exempt),
            (&mut security.spac, entry.spac),
        ] {
            *flag = setting.unwrap_or(*flag);
        }
        security.coupon = entry.coupon_percent.map(|it| it.0).or(security.coupon);
        if let Some(CallEntry {
            kind,
            underlying,
            price: Number(price),
        }) = entry.call
        {
            let bull = kind == Contract::Bull;
            security.call = price
                .non_zero()
                .map(|it| Call::new(SecurityCode(underlying), it, bull));
        }
    }
    Ok(())
}

pub(super) fn participants(
    makers: &[MakerEntry],
    smp_ids: &[SmpEntry],
    accounts: &[Account],
    securities: &[Security],
) -> Result<Participants, String> {
    let mut participants = Participants::default();
    for maker in makers {
        let broker = BrokerId(maker.broker.get());
        if !accounts
            .iter()
            .any(|account| account.brokers.contains(&broker))
        {
            return Err(format!(
                "[[market_maker]] in the configuration names broker {broker}, which has no session"
            ));
        }
        let kind = if maker.dual_counter {
            MarketMaker::DualCounter
        } else {
            MarketMaker::Ordinary
        };
        for &code in &maker.securities {
            find(securities, code, "[[market_maker]]")?;
            participants
                .market_makers
                .insert((SecurityCode(code), broker), kind);
        }
    }
    let action = |loser| {
        if loser == Loser::Incoming {
            SelfMatch::CancelIncoming
        } else {
            SelfMatch::CancelResting
        }
    };
    participants.smp_ids.extend(
        smp_ids
            .iter()
            .map(|entry| (entry.id.0, action(entry.cancel))),
    );
    participants.spac_firms.extend(
        accounts
            .iter()
            .filter(|account| account.spac)
            .map(|account| account.firm),
    );
    Ok(participants)
}
