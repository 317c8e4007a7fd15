//! What the configuration says about securities, beyond HKEX's list.

use std::fmt::Display;
use std::str::FromStr;

use lionrock_proto::{Call, Percentage, Price, Security, SecurityCode};
use serde::Deserialize;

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

/// What calls a callable bull or bear contract.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct CallEntry {
    kind: CbbcKind,
    underlying: u32,
    price: Number<Price>,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
enum CbbcKind {
    Bull,
    Bear,
}

/// A TOML number, read again from its shortest decimal form so that no float reaches a price.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "f64", bound = "T: FromStr<Err: Display>")]
struct Number<T>(T);

impl<T: FromStr> TryFrom<f64> for Number<T> {
    type Error = T::Err;

    fn try_from(number: f64) -> Result<Self, T::Err> {
        number.to_string().parse().map(Self)
    }
}

impl SecurityEntry {
    /// Changes its security in a list.
    pub(super) fn apply(&self, securities: &mut [Security]) -> Result<(), String> {
        if let Some(call) = self.call {
            find_security(securities, call.underlying, "[[security]]")?;
        }
        let security = &mut securities[find_security(securities, self.code, "[[security]]")?];
        if let Some(Number(percentage)) = self.vcm_percent {
            security.vcm = true;
            security.vcm_percent = Some(percentage);
        }
        security.free_open = self.free_open.unwrap_or(security.free_open);
        security.free_quote = self.free_quote.unwrap_or(security.free_quote);
        security.extended_trading = self.extended_trading.unwrap_or(security.extended_trading);
        if let Some(is_exempt) = self.tick_exempt {
            security.set_tick_exempt(is_exempt);
        }
        security.spac = self.spac.unwrap_or(security.spac);
        if let Some(Number(coupon)) = self.coupon_percent {
            security.coupon = Some(coupon);
        }
        if let Some(call) = self.call {
            security.call = call.to_call();
        }
        Ok(())
    }
}

impl CallEntry {
    /// A call price of zero stands for none.
    fn to_call(self) -> Option<Call> {
        let Number(price) = self.price;
        let underlying = SecurityCode(self.underlying);
        let is_bull = self.kind == CbbcKind::Bull;
        Some(Call::new(underlying, price.non_zero()?, is_bull))
    }
}

/// The index in the list of a security that `table` names.
pub(super) fn find_security(
    securities: &[Security],
    code: u32,
    table: &str,
) -> Result<usize, String> {
    let index = securities.iter().position(|it| it.code.0 == code);
    index.ok_or_else(|| {
        format!("{table} in the configuration names security {code}, which is not in the list")
    })
}
