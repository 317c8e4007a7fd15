//! The market: order books and the trading rules of the Stock Exchange of Hong Kong.
//!
//! The [`Engine`] is a function from its state and a command to events. It has no socket, clock,
//! thread or lock, so the same commands always give the same events.
//!
//! ```
//! use lionrock_engine::{Engine, Events, Settings, TradingDay};
//! use lionrock_proto::record::{ClientEvent, Command, OrderKind, OrderRequest, OrderTerms, Reason};
//! use lionrock_proto::{ClientOrderId, Price, Quantity, Security, SecurityCode};
//!
//! let security = Security::new(SecurityCode(700), "SAMPLE", Quantity(100));
//! let day = TradingDay::on("2026-01-05".parse()?).expect("a Monday");
//! let mut engine = Engine::new(&[security], &Settings::default(), day);
//!
//! let mut terms = OrderTerms::new(OrderKind::Limit, false);
//! terms.client_order_id = ClientOrderId(1);
//! terms.security = SecurityCode(700);
//! terms.quantity = Quantity(100).into();
//! terms.price = Price(461_250).into();
//! let ten = day.start() + std::time::Duration::from_secs(10 * 3600);
//!
//! let mut events = Events::default();
//! engine.run(&mut [Command::New(OrderRequest::new(ten, terms))].into_iter(), &mut events);
//! let [ClientEvent::Report(report)] = events.client[..] else { panic!("expected one report") };
//! assert_eq!(report.reason, Reason::Tick);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod amend;
mod auction;
mod band;
mod best_prices;
mod book;
mod calendar;
mod carryover;
mod cbbc;
mod checkpoint;
mod checks;
mod engine;
mod events;
mod execution;
mod forecast;
mod ids;
mod instrument;
mod instruments;
mod ledger;
mod manual_trades;
mod memory;
mod multiple;
mod nominal;
mod odd_lots;
mod order;
mod participants;
mod phase;
mod pool;
mod quotes;
mod recalls;
mod recent;
mod rulebook;
pub mod scenario;
mod session_limits;
mod settings;
mod suspensions;
mod table;
mod tape;
pub mod text;
mod ticks;
mod timetable;
mod trade_search;
mod variants;
mod vcm;

/// The former name of [`text`].
#[deprecated(note = "use `lionrock_engine::text`")]
pub mod written {
    pub use crate::text::*;
}

pub use book::{Level, OrderBook, OrderBooks, OrderKey, Resting};
pub use calendar::TradingDay;
pub use carryover::Carryover;
pub use checkpoint::CheckpointError;
pub use engine::Engine;
pub use engine::restore::Inconsistent;
pub use engine::summary::{AuctionSummary, Summary};
pub use events::{EVENTS_PER_STEP, Event, EventSink, Events};
pub use participants::{MarketMaker, Participants, SelfMatch};
pub use rulebook::Rulebook;
pub use settings::Settings;
pub use text::TextError;
pub use trade_search::TradeSearch;
