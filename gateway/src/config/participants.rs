//! Who is registered for what: market making, self-match prevention and SPAC trading.

use std::num::{NonZeroU16, NonZeroU32};

use lionrock_engine::{MarketMaker, Participants, SelfMatch};
use lionrock_proto::record::ShortText;
use lionrock_proto::{BrokerId, Security, SecurityCode};
use serde::Deserialize;

use super::account::Account;
use super::securities::find_security;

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
    cancel: CancelledOrder,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
struct SmpId(ShortText<9>);

impl TryFrom<String> for SmpId {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        if !(1..=9).contains(&text.len()) || !text.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err("an SMP ID has 1 to 9 ASCII characters");
        }
        Ok(Self(ShortText::new(text.as_bytes())))
    }
}

/// Which of two orders that would match each other is cancelled.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
enum CancelledOrder {
    Incoming,
    Resting,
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
            .any(|it| !it.is_removed && it.brokers.contains(&broker))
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
            find_security(securities, code, "[[market_maker]]")?;
            let key = (SecurityCode(code), broker);
            participants.market_makers.insert(key, kind);
        }
    }
    for entry in smp_ids {
        let action = match entry.cancel {
            CancelledOrder::Incoming => SelfMatch::CancelIncoming,
            CancelledOrder::Resting => SelfMatch::CancelResting,
        };
        participants.smp_ids.insert(entry.id.0, action);
    }
    for account in accounts.iter().filter(|account| account.spac) {
        participants.spac_firms.insert(account.firm);
    }
    Ok(participants)
}
