//! The day's trades that brokers arranged, manual or odd lot, and the IDs of their reports.

use std::collections::BTreeMap;
use std::io;

use lionrock_proto::record::{Period, Reason, Trade, TradeCapture};
use serde::{Deserialize, Serialize};

use crate::checkpoint::{CheckpointError, Reader, Writer, record_bytes};
use crate::ids::IdTable;

/// Beyond this many in a day, further ones are refused.
const MAX_TRADES: usize = 1_000_000;
/// For so many Client Order IDs that a day may have, it may have one Trade Report ID.
const ORDER_IDS_PER_REPORT_ID: u32 = 8;

/// A trade that a broker reported or took.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct ManualTrade {
    /// As that broker sees it.
    #[serde(with = "record_bytes")]
    pub(crate) capture: TradeCapture,
    pub(crate) trade: Trade,
    /// The period that began its session, until whose end the buyer may reject it.
    pub(crate) session: Period,
}

pub(crate) struct ManualTrades {
    /// Those that have not been rejected or cancelled.
    by_match_id: BTreeMap<u64, ManualTrade>,
    /// Trade Report IDs are counted apart from Client Order IDs.
    report_ids: IdTable,
}

impl ManualTrades {
    pub(crate) fn new(max_order_ids: u32) -> Self {
        Self {
            by_match_id: BTreeMap::new(),
            report_ids: IdTable::new(0, 0, max_order_ids / ORDER_IDS_PER_REPORT_ID),
        }
    }

    /// Uses up a request's Trade Report ID, whatever then becomes of the request.
    pub(crate) fn claim_report_id(&mut self, request: &TradeCapture) -> Result<(), Reason> {
        self.report_ids
            .claim(request.own.broker, request.report_id)?;
        Ok(())
    }

    pub(crate) fn is_full(&self) -> bool {
        self.by_match_id.len() >= MAX_TRADES
    }

    pub(crate) fn insert(&mut self, trade: ManualTrade) {
        self.by_match_id.insert(trade.capture.match_id, trade);
    }

    pub(crate) fn get(&self, match_id: u64) -> Option<&ManualTrade> {
        self.by_match_id.get(&match_id)
    }

    pub(crate) fn remove(&mut self, match_id: u64) -> Option<ManualTrade> {
        self.by_match_id.remove(&match_id)
    }

    pub(crate) fn save(&self, writer: &mut Writer<'_>) -> io::Result<()> {
        self.report_ids.save(writer)?;
        writer.put_all(self.by_match_id.values())
    }

    pub(crate) fn load(&mut self, reader: &mut Reader<'_>) -> Result<(), CheckpointError> {
        self.report_ids.load(reader)?;
        while let Some(trade) = reader.take_next()? {
            self.insert(trade);
        }
        Ok(())
    }

    pub(crate) fn clear(&mut self) {
        self.by_match_id.clear();
        self.report_ids.clear();
    }
}
