//! `lionrock key`

use std::path::PathBuf;

use super::inputs;
use crate::failure::Failure;
use crate::output;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The exchange's configuration, if that names a key
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    let config = inputs::config(args.config.as_deref())?;
    output::print(config.open_key()?.public_pem())
}
