//! The manifest's lists of participants. The format has each row as a JSON array.

use lionrock_engine::{MarketMaker, Participants, SelfMatch};
use lionrock_proto::record::ShortText;
use lionrock_proto::{BrokerId, SecurityCode};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Declares a struct that is stored as an array of its fields.
macro_rules! row {
    ($name:ident { $($field:ident: $ty:ty,)* }) => {
        #[derive(Clone, Debug, PartialEq)]
        pub(super) struct $name {
            $($field: $ty,)*
        }

        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
                ($(&self.$field,)*).serialize(out)
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                let ($($field,)*) = Deserialize::deserialize(input)?;
                Ok(Self { $($field,)* })
            }
        }
    };
}

row!(MakerRow {
    security: SecurityCode,
    broker: BrokerId,
    is_dual_counter: bool,
});

impl MakerRow {
    pub(super) fn all(participants: &Participants) -> Vec<Self> {
        let makers = participants.market_makers.iter();
        makers
            .map(|(&(security, broker), &kind)| Self {
                security,
                broker,
                is_dual_counter: kind == MarketMaker::DualCounter,
            })
            .collect()
    }

    pub(super) fn add_to(&self, participants: &mut Participants) {
        let kind = if self.is_dual_counter {
            MarketMaker::DualCounter
        } else {
            MarketMaker::Ordinary
        };
        participants
            .market_makers
            .insert((self.security, self.broker), kind);
    }
}

row!(SmpRow {
    id: String,
    cancels_incoming: bool,
});

impl SmpRow {
    pub(super) fn all(participants: &Participants) -> Vec<Self> {
        let ids = participants.smp_ids.iter();
        ids.map(|(id, &action)| Self {
            id: String::from_utf8_lossy(id.get().unwrap_or_default()).into_owned(),
            cancels_incoming: action == SelfMatch::CancelIncoming,
        })
        .collect()
    }

    pub(super) fn add_to(&self, participants: &mut Participants) {
        let action = if self.cancels_incoming {
            SelfMatch::CancelIncoming
        } else {
            SelfMatch::CancelResting
        };
        participants
            .smp_ids
            .insert(ShortText::new(self.id.as_bytes()), action);
    }
}
