//! The whole system in one thread, on virtual time, from a seed. `docs/architecture.md` says what
//! it covers and how to run more seeds.

mod client;
mod tests;
mod venue;
mod world;
