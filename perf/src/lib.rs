//! What stands outside the exchange: an OCG-C [`Client`], a [`feed`] handler, a [`Control`] client,
//! and the tools built on them: [`load`], [`soak`], [`bench`](mod@bench) and [`decode`]. They know
//! the exchange only by its two protocols and its control API.
//!
//! ```no_run
//! use std::time::Duration;
//!
//! use lionrock_perf::{Client, FixGateway, FixTranslator, Login, Order, PublicKey};
//! use lionrock_proto::{Price, Quantity, SecurityCode, Side};
//!
//! let key = PublicKey::from_pem(&std::fs::read_to_string("lionrock.pem")?)?;
//! let login = Login::built_in(1, key).expect("there are 2,000");
//! let mut client = Client::connect("127.0.0.1:9400".parse()?, &login)?;
//! let order = Order::limit(Side::Buy, SecurityCode(700), Quantity(100), Price(461_200));
//! client.new_order(&order)?;
//! client.wait(Duration::from_secs(1), |frame| println!("{:?}", frame.message()))?;
//! client.log_out()?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod bench;
mod client;
mod control;
pub mod decode;
mod error;
pub mod feed;
mod flow;
mod grouped;
mod host;
mod latency;
pub mod load;
pub mod report;
pub mod soak;
mod timeline;
mod watch;

pub use client::{Client, FixGateway, FixTranslator, Login, Order, Padding, PublicKey};
pub use control::Control;
pub use error::Error;
pub use watch::Watch;
