//! The JSON bodies of instructions, and what each means to the API.

use jiff::civil::Time;
use lionrock_proto::{BrokerId, ClientOrderId, Price, Quantity, SecurityCode, Side, TradeId};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::reply::HttpError;
use crate::config::Civil;
use crate::control::api::{Instruction, NewOrder, OrderType, Scope, WeatherSignal};
use crate::flow::CrowdSetting;
use crate::runtime::market_clock::Speed;

/// An empty body is an empty object.
pub(super) fn parse<T: DeserializeOwned>(body: &[u8]) -> Result<T, HttpError> {
    let json = match body.trim_ascii() {
        [] => b"{}",
        // Serde would take a list's items for the fields, in order.
        [b'[', ..] => return Err(HttpError::bad_request("the body must be a JSON object")),
        _ => body,
    };
    lionrock_engine::text::json(json).map_err(HttpError::bad_request)
}

/// For a route that takes no settings.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Empty {}

/// For `clock` and `end-trading`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct At {
    time: Civil<Time>,
}

impl At {
    pub(super) fn time(&self) -> Time {
        self.time.0
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct NextDay {
    time: Option<Civil<Time>>,
}

impl NextDay {
    pub(super) fn time(&self) -> Option<Time> {
        self.time.map(|Civil(time)| time)
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SetSpeed {
    speed: f64,
}

impl SetSpeed {
    pub(super) fn speed(&self) -> Result<Speed, HttpError> {
        Speed::from_factor(self.speed).map_err(HttpError::bad_request)
    }
}

/// For `suspend` and `resume`.
#[derive(Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Target {
    security: Option<SecurityCode>,
    broker: Option<BrokerId>,
    firm: Option<BrokerId>,
    short_selling: Option<SecurityCode>,
    market: Option<bool>,
}

impl Target {
    pub(super) fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub(super) fn scope(&self) -> Result<Scope, HttpError> {
        let scopes = [
            self.security.map(Scope::Security),
            self.broker.map(Scope::Broker),
            self.firm.map(Scope::FirmOf),
            self.short_selling.map(Scope::ShortSelling),
            self.market.map(|_| Scope::Market),
        ];
        let given: Vec<Scope> = scopes.into_iter().flatten().collect();
        match given[..] {
            [scope] if self.market != Some(false) => Ok(scope),
            _ => Err(HttpError::bad_request(
                "give one of `security`, `broker`, `firm`, `short_selling` and `market: true`",
            )),
        }
    }
}

/// For `free-open` and `free-quote`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct OneSecurity {
    pub(super) security: SecurityCode,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct CancelTrade {
    security: SecurityCode,
    trade_id: TradeId,
}

impl CancelTrade {
    pub(super) fn instruction(&self) -> Instruction {
        Instruction::CancelTrade {
            security: self.security,
            trade_id: self.trade_id,
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Weather {
    signal: String,
    raised: bool,
}

impl Weather {
    pub(super) fn instruction(&self) -> Result<Instruction, HttpError> {
        let signal = match self.signal.as_str() {
            "typhoon" => WeatherSignal::Typhoon,
            "rainstorm" => WeatherSignal::Rainstorm,
            _ => return Err(HttpError::bad_request("a signal is typhoon or rainstorm")),
        };
        Ok(if self.raised {
            Instruction::RaiseSignal(signal)
        } else {
            Instruction::LowerSignal(signal)
        })
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SetCrowd {
    profile: String,
    rate: Option<u32>,
}

impl SetCrowd {
    /// `None` for the profile `off`.
    pub(super) fn setting(&self) -> Result<Option<CrowdSetting>, HttpError> {
        if self.profile == "off" {
            return Ok(None);
        }
        let profile = self.profile.parse().map_err(HttpError::bad_request)?;
        let rate = self.rate.unwrap_or(CrowdSetting::USUAL_RATE);
        let setting = CrowdSetting::new(profile, rate).map_err(HttpError::bad_request)?;
        Ok(Some(setting))
    }
}

/// For `orders`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Ticket {
    side: Way,
    security: SecurityCode,
    quantity: Quantity,
    /// A string or a number.
    #[serde(default)]
    price: Value,
    kind: Option<Kind>,
}

impl Ticket {
    pub(super) fn security(&self) -> SecurityCode {
        self.security
    }

    pub(super) fn order(&self) -> Result<NewOrder, HttpError> {
        Ok(NewOrder {
            side: self.side.into(),
            security: self.security,
            quantity: self.quantity,
            price: self.price()?,
            order_type: self.kind.map(OrderType::from),
        })
    }

    fn price(&self) -> Result<Option<Price>, HttpError> {
        let price = match &self.price {
            Value::Null => return Ok(None),
            Value::String(text) => text.parse(),
            other => other.to_string().parse(),
        };
        price.map(Some).map_err(HttpError::bad_request)
    }
}

/// For `orders/cancel`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Cancel {
    pub(super) side: Way,
    pub(super) security: SecurityCode,
    pub(super) id: ClientOrderId,
}

/// An order's `side`.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Way {
    Buy,
    Sell,
}

impl From<Way> for Side {
    fn from(way: Way) -> Self {
        match way {
            Way::Buy => Self::Buy,
            Way::Sell => Self::Sell,
        }
    }
}

/// An order's `kind`.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Kind {
    Limit,
    Enhanced,
    Special,
    Auction,
    AuctionLimit,
    OddLot,
}

impl From<Kind> for OrderType {
    fn from(kind: Kind) -> Self {
        match kind {
            Kind::Limit => Self::Limit,
            Kind::Enhanced => Self::EnhancedLimit,
            Kind::Special => Self::SpecialLimit,
            Kind::Auction => Self::AtAuction,
            Kind::AuctionLimit => Self::AtAuctionLimit,
            Kind::OddLot => Self::OddLot,
        }
    }
}
