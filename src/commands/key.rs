//! `lionrock key`

use std::path::PathBuf;

use super::market_flags;
use crate::failure::Failure;
use crate::output;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The exchange's configuration, if that names a key
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    output::print(
        market_flags::config(args.config.as_deref())?
            .open_key()?
            .public_pem(),
    )
}
