//! The engine and its book, through their public interface.

mod allocation;
mod backpressure;
mod book;
mod continuous;
mod days;
mod flow;
mod market;
mod model;
mod random;
mod scenarios;
mod serialisation;
