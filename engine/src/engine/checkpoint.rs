//! Saving an idle engine, and loading it into another.

use std::io;

use jiff::civil::Date;
use lionrock_proto::record::{ExecutionId, OrderKind};
use lionrock_proto::{ClientOrderId, OrderId, Quantity, Security};
use serde::{Deserialize, Serialize};

use super::Engine;
use crate::checkpoint::{CheckpointError, Reader, Writer, ensure};
use crate::instrument::{Instrument, SavedInstrument};
use crate::order::Order;
use crate::timetable::Signal;
use crate::{Settings, TradingDay};

#[derive(Serialize, Deserialize)]
struct SavedDay {
    date: Date,
    half_day: bool,
}

#[derive(Serialize, Deserialize)]
struct RestingOrder {
    order: Order,
    /// For a side of a quote, the ID that its market maker's next quote replaces.
    latest_quote: Option<ClientOrderId>,
}

impl Engine {
    /// Writes all its state, for [`from_checkpoint`](Self::from_checkpoint). It writes about two
    /// kilobytes at a time, with microseconds of work between. The bytes carry no checksum, and
    /// another release may refuse them.
    ///
    /// # Errors
    /// Those of `output`, and [`io::ErrorKind::InvalidInput`] if it [is busy](Self::is_busy).
    pub fn write_checkpoint(&self, output: &mut impl io::Write) -> io::Result<()> {
        if self.is_busy() {
            let message = "a checkpoint cannot be taken in the middle of a command";
            return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
        }
        let mut writer = Writer::new(output);
        let TradingDay { date, half_day } = self.day();
        writer.put(&SavedDay { date, half_day })?;
        self.save_market(&mut writer)?;
        writer.put_all(self.instruments.iter().map(Instrument::save))?;
        self.ids.save(&mut writer)?;
        self.save_orders(&mut writer)?;
        self.recent.save(&mut writer)?;
        self.ledger.save(&mut writer)?;
        self.tape.save(&mut writer)?;
        self.manual_trades.save(&mut writer)?;
        writer.finish()
    }

    /// An engine that goes on just as the one that wrote the checkpoint would. It needs that one's
    /// securities and settings, except that the warm sizes may differ.
    pub fn from_checkpoint(
        securities: &[Security],
        settings: &Settings,
        bytes: &[u8],
    ) -> Result<Self, CheckpointError> {
        let mut reader = Reader::new(bytes)?;
        let SavedDay { date, half_day } = reader.take()?;
        let day = TradingDay::new(date, half_day).ok_or(CheckpointError::Damaged)?;
        let mut engine = Self::new(securities, settings, day);
        // The day has been announced.
        engine.tasks.clear();
        engine.load_market(&mut reader)?;
        engine.load_instruments(&mut reader)?;
        engine.ids.load(&mut reader)?;
        engine.load_orders(&mut reader)?;
        engine.recent.load(&mut reader)?;
        engine.ledger.load(&mut reader)?;
        engine.tape.load(&mut reader)?;
        engine.manual_trades.load(&mut reader)?;
        reader.finish()?;
        Ok(engine)
    }

    fn save_market(&self, writer: &mut Writer<'_>) -> io::Result<()> {
        writer.put(&self.now)?;
        self.timetable.save(writer)?;
        writer.put(&self.period)?;
        writer.put(&self.halted)?;
        writer.put(&self.last_order_id)?;
        writer.put(&self.last_execution_id)?;
        writer.put_all(self.weather.signals())?;
        writer.put(&self.suspensions)?;
        self.limits.save(writer)
    }

    fn load_market(&mut self, reader: &mut Reader<'_>) -> Result<(), CheckpointError> {
        self.now = reader.take()?;
        self.timetable.load(reader, self.now)?;
        self.period = reader.take()?;
        self.halted = reader.take()?;
        self.last_order_id = OrderId(reader.take_counter()?);
        self.last_execution_id = ExecutionId(reader.take_counter()?);
        while let Some(signal) = reader.take_next::<Signal>()? {
            self.weather.raise(signal);
        }
        self.suspensions = reader.take()?;
        self.limits.load(reader)
    }

    fn load_instruments(&mut self, reader: &mut Reader<'_>) -> Result<(), CheckpointError> {
        let mut instruments = self.instruments.iter_mut();
        loop {
            match (instruments.next(), reader.take_next::<SavedInstrument>()?) {
                (Some(instrument), Some(saved)) if instrument.code == saved.code => {
                    instrument.load(saved)?;
                }
                (None, None) => return Ok(()),
                _ => return Err(CheckpointError::OtherSecurities),
            }
        }
    }

    /// Each queue from its front, so that loading them in turn keeps their priority.
    fn save_orders(&self, writer: &mut Writer<'_>) -> io::Result<()> {
        let sides = self
            .instruments
            .iter()
            .flat_map(|instrument| instrument.today.sides());
        let slots = sides.flat_map(|(book, side)| self.store.slots(book, side));
        writer.put_all(slots.map(|slot| {
            let order = self.store[slot];
            let latest_quote = match order.terms.kind {
                OrderKind::Quote => self.quotes.latest(&order.terms),
                _ => None,
            };
            RestingOrder {
                order,
                latest_quote,
            }
        }))
    }

    fn load_orders(&mut self, reader: &mut Reader<'_>) -> Result<(), CheckpointError> {
        while let Some(RestingOrder {
            mut order,
            latest_quote,
        }) = reader.take_next()?
        {
            let terms = order.terms;
            ensure(order.open() > Quantity::ZERO)?;
            // An odd lot is taken whole.
            ensure(terms.kind != OrderKind::OddLot || order.filled == Quantity::ZERO)?;
            let key = self
                .ids
                .key_without_order(terms.broker, terms.client_order_id);
            order.key = key.ok_or(CheckpointError::Damaged)?;
            self.restore_to_book(order)
                .ok_or(CheckpointError::Damaged)?;
            if terms.kind == OrderKind::Quote {
                self.quotes.set_latest(&terms, latest_quote);
            }
        }
        Ok(())
    }
}
