//! Securities lists and closing prices, read through the public interface.

mod built_in;
mod closes;
mod fixtures;
mod limits;
mod list;
mod published;
mod variants;
mod workbook;
