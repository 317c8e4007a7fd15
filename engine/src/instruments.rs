//! Every listed security's state, in ascending order of code.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use hashbrown::HashMap;
use lionrock_proto::{Security, SecurityCode};

use crate::instrument::Instrument;
use crate::memory;
use crate::pool::NONE;
use crate::rulebook::Rulebook;
use crate::table::{self, Table};

/// A security's position among the [`Instruments`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct InstrumentIndex(usize);

impl InstrumentIndex {
    pub(crate) const FIRST: Self = Self(0);

    /// The one after this, which may lie past the end.
    pub(crate) fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

pub(crate) struct Instruments {
    all: Table<Instrument>,
    /// By stock code, the position in `all`, or `NONE`.
    positions: Vec<u32>,
}

impl Instruments {
    /// A code above [`SecurityCode::MAX`] is left out, and of two securities with one code the
    /// first counts.
    pub(crate) fn new(securities: &[Security], rules: &Rulebook) -> Self {
        let mut securities: Vec<_> = securities
            .iter()
            .filter(|security| security.code <= SecurityCode::MAX)
            .collect();
        securities.sort_by_key(|security| security.code);
        securities.dedup_by_key(|security| security.code);

        let mut instruments = Self {
            all: table::with_capacity(securities.len()),
            positions: vec![NONE; SecurityCode::MAX.0 as usize + 1],
        };
        let mut tables = HashMap::new();
        for (position, security) in (0..).zip(&securities) {
            let table = tables
                .entry(security.spread)
                .or_insert_with(|| Arc::new(rules.spread_table(security.spread)));
            let instrument = Instrument::new(security, Arc::clone(table), rules);
            instruments.all.push(instrument);
            instruments.positions[security.code.0 as usize] = position;
        }
        for security in securities {
            if let Some(call) = security.call
                && let Some(underlying) = instruments.find(call.underlying)
            {
                instruments[underlying].add_cbbc(security.code, call);
            }
        }
        instruments
    }

    #[inline]
    pub(crate) fn find(&self, code: SecurityCode) -> Option<InstrumentIndex> {
        let position = *self.positions.get(code.0 as usize)?;
        (position != NONE).then_some(InstrumentIndex(position as usize))
    }

    /// As [`find`](Self::find), for a code that is known to be listed.
    #[inline(always)]
    pub(crate) fn index_of(&self, code: SecurityCode) -> InstrumentIndex {
        InstrumentIndex(self.positions[code.0 as usize] as usize)
    }

    /// Starts to read what every request reads of a security.
    #[inline(always)]
    pub(crate) fn prefetch(&self, code: SecurityCode) {
        if let Some(&position) = self.positions.get(code.0 as usize) {
            memory::prefetch_in(&self.all, position as usize);
        }
    }

    pub(crate) fn is_past_end(&self, index: InstrumentIndex) -> bool {
        index.0 >= self.all.len()
    }

    pub(crate) fn indices(&self) -> impl Iterator<Item = InstrumentIndex> + use<> {
        (0..self.all.len()).map(InstrumentIndex)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Instrument> {
        self.all.iter()
    }

    pub(crate) fn get_mut(&mut self, code: SecurityCode) -> Option<&mut Instrument> {
        self.find(code).map(|index| &mut self[index])
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = &mut Instrument> {
        self.all.iter_mut()
    }
}

impl Index<InstrumentIndex> for Instruments {
    type Output = Instrument;

    #[inline(always)]
    fn index(&self, index: InstrumentIndex) -> &Instrument {
        &self.all[index.0]
    }
}

impl IndexMut<InstrumentIndex> for Instruments {
    #[inline(always)]
    fn index_mut(&mut self, index: InstrumentIndex) -> &mut Instrument {
        &mut self.all[index.0]
    }
}
