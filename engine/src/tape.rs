//! The day's latest trades, for whoever looks at the market.

use std::collections::VecDeque;

use lionrock_proto::record::Trade;

const KEPT: usize = 8192;

pub(crate) struct Tape {
    /// Oldest first, each with whether it has been cancelled.
    pub(crate) latest: VecDeque<(Trade, bool)>,
    pub(crate) count: u64,
}

impl Tape {
    pub(crate) fn new() -> Self {
        // Filling it once puts its pages in place.
        let mut tape = Self {
            latest: vec![Default::default(); KEPT].into(),
            count: 0,
        };
        tape.clear();
        tape
    }

    pub(crate) fn clear(&mut self) {
        self.latest.clear();
        self.count = 0;
    }

    #[inline]
    pub(crate) fn record(&mut self, trade: &Trade) {
        if self.latest.len() == KEPT {
            self.latest.pop_front();
        }
        self.latest.push_back((*trade, false));
        self.count += 1;
    }

    pub(crate) fn cancel(&mut self, trade: &Trade) {
        let same = |it: &&mut (Trade, bool)| {
            (it.0.security, it.0.trade_id) == (trade.security, trade.trade_id)
        };
        self.latest
            .iter_mut()
            .rfind(same)
            .into_iter()
            .for_each(|(_, cancelled)| *cancelled = true);
    }
}
