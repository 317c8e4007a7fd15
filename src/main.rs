//! The `lionrock` command.

fn main() {}
