//! The control port: the API as JSON, Prometheus metrics and the live page, on unpinned threads.
//!
//! `server` reads a request, and `router` checks its access and hands it to `queries`,
//! `instructions`, `metrics` or `page`.

mod access;
mod bodies;
mod instructions;
mod metrics;
mod page;
mod queries;
mod reply;
mod router;
mod routes;
mod server;

pub(crate) use server::{HttpServer, ShutdownGuard};
