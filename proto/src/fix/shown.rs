//! A frame's fields, and the binary protocol's, under FIX's names.

use std::fmt;

use super::forms::{Code, Form, Number, SOH};
use super::frame::{Frame, split_field};
use super::message::Message;
use super::tags;
use super::visitor::Role;
use crate::ocgc::{
    BusinessRejectCode, ExchangeTradeType, ExecType, LotType, MassCancelScope, MatchType,
    MessageRejectCode, OrderCapacity, OrderRejectCode, OrderStatus, OrderType, RestatementReason,
    SessionStatus, Side, TimeInForce, TradeKind,
};
use crate::show::{Value, write_escaped};

/// The binary fields that FIX has as parties.
const ROLES: [(Role, &str); 6] = [
    (Role::Broker, "Submitting Broker ID"),
    (Role::Investor, "Submitting BCAN Field"),
    (Role::Counterparty, "Counterparty Broker ID"),
    (Role::EnteringBroker, "Entering Broker ID"),
    (Role::ContraInvestor, "Counterparty BCAN Field"),
    (Role::Location, "Broker Location ID"),
];

/// One field as it was on the wire. `Display` gives its value, escaped, with its meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Field<'a> {
    /// Its number.
    pub tag: u32,
    /// Its name, if the dialect has the tag.
    pub name: Option<&'static str>,
    /// Whether it belongs to the header or the trailer.
    pub is_header: bool,
    /// `None` for a password.
    pub value: Option<&'a [u8]>,
    /// What a code stands for.
    pub meaning: Option<&'static str>,
}

/// All of a frame's fields, from BeginString to CheckSum, whether or not they fit its type.
pub fn fields<'a>(frame: &Frame<'a>) -> impl Iterator<Item = Field<'a>> + use<'a> {
    let secrets = [
        tags::PASSWORD,
        tags::ENCRYPTED_PASSWORD,
        tags::ENCRYPTED_NEW_PASSWORD,
    ];
    const NEW_PASSWORD: u32 = 925;
    let texts = frame.as_bytes().split(|&byte| byte == SOH);
    texts.filter_map(split_field).map(move |(tag, value)| {
        let is_secret = tag == NEW_PASSWORD || secrets.iter().any(|it| u32::from(it.number) == tag);
        Field {
            tag,
            name: tags::find(tag).map(|known| known.name),
            is_header: u16::try_from(tag)
                .is_ok_and(|tag| tags::is_header(tag) || tag == tags::CHECK_SUM.number),
            value: (!is_secret).then_some(value),
            meaning: meaning(tag, value),
        }
    })
}

impl fmt::Display for Field<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.value {
            Some(value) => write_escaped(f, value)?,
            None => write!(f, "{}", Value::Hidden)?,
        }
        self.meaning
            .map_or(Ok(()), |meaning| write!(f, " ({meaning})"))
    }
}

fn meaning(tag: u32, text: &[u8]) -> Option<&'static str> {
    fn code<'a, T>(text: &'a [u8]) -> Option<T>
    where
        Code: Form<'a, T>,
    {
        Code::read(text).ok()
    }
    fn number<'a, T>(text: &'a [u8]) -> Option<T>
    where
        Number: Form<'a, T>,
    {
        Number::read(text).ok()
    }
    match tags::find(tag)?.name {
        "MsgType" | "RefMsgType" => Message::name_of(text),
        "BusinessRejectReason" => number::<BusinessRejectCode>(text)?.meaning(),
        "ExchangeTradeType" => code::<ExchangeTradeType>(text)?.meaning(),
        "ExecRestatementReason" => number::<RestatementReason>(text)?.meaning(),
        "ExecType" => code::<ExecType>(text)?.meaning(),
        "LotType" => code::<LotType>(text)?.meaning(),
        "MassCancelRequestType" => code::<MassCancelScope>(text)?.meaning(),
        "MatchType" => number::<MatchType>(text)?.meaning(),
        "OrdRejReason" => number::<OrderRejectCode>(text)?.meaning(),
        "OrdStatus" => code::<OrderStatus>(text)?.meaning(),
        "OrdType" => code::<OrderType>(text)?.meaning(),
        "OrderCapacity" => code::<OrderCapacity>(text)?.meaning(),
        "SessionRejectReason" => number::<MessageRejectCode>(text)?.meaning(),
        "SessionStatus" => number::<SessionStatus>(text)?.meaning(),
        "Side" => code::<Side>(text)?.meaning(),
        "TimeInForce" => code::<TimeInForce>(text)?.meaning(),
        "TrdType" => number::<TradeKind>(text)?.meaning(),
        "PartyRole" => {
            let given = number::<u16>(text)?;
            let found = ROLES.iter().find(|&&(role, _)| role as u16 == given);
            found.map(|&(_, name)| name)
        }
        _ => None,
    }
}

/// The tag that stands for a field of the binary protocol, and what a sentence calls it. For a
/// party that `is_missing` the tag is PartyRole, and otherwise PartyID.
pub fn describe_binary_field(binary_name: &str, is_missing: bool) -> Option<(u32, String)> {
    if let Some(known) = tags::ALL
        .iter()
        .find(|tag| tag.binary_name == Some(binary_name))
    {
        return Some((
            known.number.into(),
            format!("{} ({})", known.name, known.number),
        ));
    }
    let role = match ROLES.iter().find(|&&(_, name)| name == binary_name) {
        Some(&(role, _)) => role,
        None => (binary_name == "Owning Broker ID").then_some(Role::Broker)?,
    };
    let tag = if is_missing {
        tags::PARTY_ROLE.number
    } else {
        tags::PARTY_ID.number
    };
    Some((
        tag.into(),
        format!("{binary_name} (PartyRole {})", role as u16),
    ))
}
