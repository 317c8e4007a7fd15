//! Instructions to a running exchange, and queries about it. `docs/control.md` is the reference.
//!
//! `api` is the typed interface. `http` carries it as JSON and Prometheus text, and serves the live
//! page, whose files are in `page/`.

pub(crate) mod api;
pub(crate) mod http;
