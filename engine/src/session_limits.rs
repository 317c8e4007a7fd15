//! Each session's price check and notional value check. HKEX names the two and gives no formula, so
//! ours is an assumption.

use std::collections::BTreeMap;
use std::io;

use lionrock_proto::record::{LimitChecks, OrderLimits, Reason, SessionId};
use lionrock_proto::{Price, Quantity, Side, SpreadTable};
use serde::{Deserialize, Serialize};

use crate::checkpoint::{CheckpointError, Reader, Writer, record_bytes};

const THOUSANDTHS: u128 = 1000;

#[derive(Default)]
pub(crate) struct SessionLimits(BTreeMap<SessionId, OrderLimits>);

#[derive(Serialize, Deserialize)]
struct Saved(#[serde(with = "record_bytes")] OrderLimits);

/// An order, a side of a quote or a trade, as these checks see it.
pub(crate) struct Valued<'a> {
    /// `None` for an at-auction order.
    pub(crate) price: Option<Price>,
    pub(crate) quantity: Quantity,
    pub(crate) nominal: Option<Price>,
    pub(crate) table: &'a SpreadTable,
}

impl SessionLimits {
    pub(crate) fn set(&mut self, limits: &OrderLimits) {
        self.0.insert(limits.session, *limits);
    }

    pub(crate) fn clear(&mut self) {
        self.0.clear();
    }

    pub(crate) fn check(
        &self,
        session: SessionId,
        checks: LimitChecks,
        order: &Valued<'_>,
    ) -> Result<(), Reason> {
        let Some(limits) = self.0.get(&session) else {
            return Ok(());
        };
        if checks.contains(LimitChecks::PRICE)
            && let Some(price) = order.price
        {
            let nominal = order.nominal.ok_or(Reason::NoNominalPrice)?;
            for side in Side::BOTH {
                let furthest = order.table.step(nominal, limits.price_spreads, side);
                if side.is_better(price, order.table.price(furthest)) {
                    return Err(Reason::PriceCheck);
                }
            }
        }
        if checks.contains(LimitChecks::NOTIONAL)
            && let Some(price) = order.price.or(order.nominal)
            && u128::from(price.0) * u128::from(order.quantity.0)
                > u128::from(limits.max_notional) * THOUSANDTHS
        {
            return Err(Reason::Notional);
        }
        Ok(())
    }

    pub(crate) fn save(&self, writer: &mut Writer<'_>) -> io::Result<()> {
        writer.put_all(self.0.values().copied().map(Saved))
    }

    pub(crate) fn load(&mut self, reader: &mut Reader<'_>) -> Result<(), CheckpointError> {
        while let Some(Saved(limits)) = reader.take_next()? {
            self.set(&limits);
        }
        Ok(())
    }
}
