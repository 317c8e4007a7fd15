//! Any OMD-C securities message.

use std::fmt;

use super::{Body, DecodeError, PacketBuilder};
use crate::SecurityCode;
use crate::show::{Label, Printer, Shown, write_line};
use crate::wire::{Field, Reader};

macro_rules! message_enum {
    ($($name:ident $(<$lt:lifetime>)?,)*) => {
        /// A decoded message of any type.
        #[derive(Clone, Copy, Debug, PartialEq)]
        #[non_exhaustive]
        pub enum Message<'a> {
            $(#[doc = concat!("See [`", stringify!($name), "`](super::", stringify!($name), ").")]
            $name(super::$name $(<$lt>)?),)*
        }

        impl<'a> Message<'a> {
            /// Decodes a body and passes it by reference, since a move would copy as much as the
            /// largest variant.
            #[inline]
            pub(super) fn with_decoded<T>(
                message_type: u16,
                body: &'a [u8],
                visit: impl FnOnce(Result<&Self, DecodeError>) -> T,
            ) -> T {
                let message = match message_type {
                    $(super::$name::TYPE => match Field::read(&mut Reader::new(body)) {
                        Some(body) => Self::$name(body),
                        None => return visit(Err(DecodeError::MessageSize)),
                    },)*
                    _ => return visit(Err(DecodeError::Type(message_type))),
                };
                visit(Ok(&message))
            }

            /// The MsgType.
            pub fn message_type(&self) -> u16 {
                match self {
                    $(Self::$name(_) => super::$name::TYPE,)*
                }
            }

            /// The specification's name for the type.
            pub fn name(&self) -> &'static str {
                match self {
                    $(Self::$name(_) => super::$name::NAME,)*
                }
            }

            /// As [`PacketBuilder::push`].
            #[must_use]
            pub fn push_to(&self, packet: &mut PacketBuilder) -> bool {
                match self {
                    $(Self::$name(body) => packet.push(body),)*
                }
            }

            /// Visits the fields in wire order, entry counts included and fillers left out.
            pub fn fields(&self, mut visit: impl FnMut(Shown<'_>)) {
                let label = Label { name: self.name(), bit: None };
                let printer = &mut Printer::new(&mut visit);
                match self {
                    $(Self::$name(body) => body.show(label, printer),)*
                }
            }
        }
    };
}

message_enum! {
    MarketDefinition,
    SecurityDefinition<'a>,
    LiquidityProvider<'a>,
    CurrencyRate,
    TradingSessionStatus,
    SecurityStatus,
    News<'a>,
    VcmTrigger,
    AddOrder,
    ModifyOrder,
    DeleteOrder,
    AddOddLotOrder,
    DeleteOddLotOrder,
    NominalPrice,
    IndicativeEquilibriumPrice,
    ReferencePrice,
    Yield,
    Trade,
    TradeCancel,
    TradeTicker,
    AggregateOrderBookUpdate<'a>,
    BrokerQueue<'a>,
    OrderImbalance,
    Statistics,
    MarketTurnover,
    ClosingPrice,
    SequenceReset,
    Logon,
    LogonResponse,
    DisasterRecoverySignal,
    RetransmissionRequest,
    RetransmissionResponse,
    RefreshComplete,
}

impl Message<'_> {
    /// The one security that it is about, if there is one.
    #[inline]
    pub fn security(&self) -> Option<SecurityCode> {
        macro_rules! code_of {
            ($($name:ident)*) => {
                match self {
                    $(Self::$name(body) => Some(body.security_code),)*
                    _ => None,
                }
            };
        }
        code_of! {
            SecurityDefinition LiquidityProvider SecurityStatus VcmTrigger AddOrder ModifyOrder
            DeleteOrder AddOddLotOrder DeleteOddLotOrder NominalPrice IndicativeEquilibriumPrice
            ReferencePrice Yield Trade TradeCancel TradeTicker AggregateOrderBookUpdate BrokerQueue
            OrderImbalance Statistics ClosingPrice
        }
    }
}

impl fmt::Display for Message<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_line(f, self.name(), |visit| self.fields(visit))
    }
}
