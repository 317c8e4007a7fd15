//! The market: order books and the trading rules of the Stock Exchange of Hong Kong.
//!
//! The [`Engine`] is a function from its state and a command to events. It has no socket, clock,
//! thread or lock, so the same commands always give the same events.
//!
//! ```
//! use lionrock_engine::{Engine, Events, Settings};
//! use lionrock_proto::record::{ClientEvent, Command, OrderKind, OrderRequest, OrderTerms, Reason};
//! use lionrock_proto::{ClientOrderId, Price, Quantity, Security, SecurityCode, Timestamp};
//!
//! let security = Security::new(SecurityCode(700), "SAMPLE", Quantity(100));
//! let mut engine = Engine::new(&[security], &Settings::default());
//!
//! let mut terms = OrderTerms::new(OrderKind::Limit, false);
//! terms.client_order_id = ClientOrderId(1);
//! terms.security = SecurityCode(700);
//! terms.quantity = Quantity(100).into();
//! terms.price = Price(461_250).into();
//! let command = Command::New(OrderRequest::new(Timestamp(0), terms));
//!
//! let mut events = Events::default();
//! engine.run(&mut [command].into_iter(), &mut events);
//! assert!(matches!(events.client[..], [ClientEvent::Report(it)] if it.reason == Reason::Tick));
//! ```

mod book;
mod calendar;
mod checks;
mod engine;
mod events;
mod ids;
mod instrument;
mod order;
mod pool;
mod recent;
mod rulebook;
mod settings;

pub use book::{Level, OrderBook, OrderKey, Resting};
pub use calendar::TradingDay;
pub use engine::Engine;
pub use events::{EVENTS_PER_STEP, EventSink, Events};
pub use settings::Settings;
