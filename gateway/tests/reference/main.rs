//! Securities lists and closing prices, read through the public interface.

mod built_in;
mod closes;
mod fixtures;
mod limits;
mod list;
mod prices;
mod published;
mod short_selling;
mod variants;
mod workbook;
