//! OCG-C in its FIX encoding (version 3.12, over FIXT.1.1), in both directions.
//!
//! It is the same protocol as [`ocgc`](crate::ocgc), so a business message is read into and written
//! from the struct of its binary form, with binary's values. Each message is declared once, and
//! that declaration drives the decoder, the encoder and the [`dictionary`]. Reading and writing
//! allocate nothing.
//!
//! ```
//! use lionrock_proto::fix::{Body, Frame, Header, TestRequest};
//! use lionrock_proto::ocgc::Str;
//!
//! let time = Str::new("20260708-02:00:00.000000");
//! let header = Header::new(Str::new("CO00000001"), Str::new("HKEXCO"), 2, time);
//! let mut bytes = bytes::BytesMut::new();
//! TestRequest { id: b"ping" }.encode(&header, &mut bytes);
//!
//! let frame = Frame::parse(&bytes)?.expect("the frame is whole");
//! assert_eq!(TestRequest::decode(&frame)?.id, b"ping");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod body;
pub mod dictionary;
mod entitlements;
mod error;
mod forms;
mod frame;
mod header;
mod message;
mod orders;
mod output;
mod quotes;
mod reader;
mod session;
mod shown;
mod tags;
mod trades;
mod visitor;
mod writer;

pub use body::Body;
pub use error::{DecodeError, Problem};
pub use frame::{Frame, FrameError};
pub use header::{Header, timestamp};
pub use message::Message;
pub use orders::{ExecutionReport, OrderCancelReject, OrderCancelRequest, OrderMassCancelRequest};
pub use quotes::Quote;
pub use session::{BusinessMessageReject, Heartbeat, Logon, Reject, TestRequest};
pub use shown::{Field, describe_binary_field, fields};
pub use trades::TradeCaptureReport;

/// The exchange's Comp ID in order entry, unless it is configured.
pub const EXCHANGE_COMP_ID: &str = "HKEXCO";
