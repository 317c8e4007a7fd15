//! OCG-C, HKEX's binary order entry protocol (version 3.2), in both directions.
//!
//! A message is a plain struct: required fields are bare, the others are `Option`s. Decoding
//! checks the layout only; what the values mean is for the receiver to judge. Nothing allocates.
//! HKEX adds fields from time to time, so end a literal with `..Default::default()`.
//!
//! ```
//! use lionrock_proto::ocgc::{Body, Frame, Header, Str, TestRequest};
//!
//! let mut bytes = bytes::BytesMut::new();
//! TestRequest { test_request_id: 7 }.encode(&Header::new(Str::new("CO00000001"), 2), &mut bytes);
//!
//! let frame = Frame::parse(&bytes)?.expect("the frame is whole");
//! assert_eq!(frame.message()?.to_string(), "Test Request: Test Request ID=7");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod body;
mod built_in;
mod codes;
mod digits;
mod entitlements;
mod frame;
mod header;
mod layout;
mod message;
mod orders;
mod quotes;
mod session;
mod trades;
mod types;

pub use body::{Body, DecodeError};
pub use built_in::BuiltInSession;
pub use codes::*;
pub use entitlements::*;
pub use frame::{Frame, FrameError};
pub use header::Header;
pub use message::Message;
pub use orders::*;
pub use quotes::*;
pub use session::*;
pub use trades::*;
pub use types::{Block, CompId, Password, Str, TimeFormatter, TransactionTime, Var};
