//! `lionrock rules`

use lionrock_engine::Rulebook;

use super::inputs;
use crate::failure::Failure;
use crate::output;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// 2005, 2016, 2023 or 2026; or a file, to check it
    #[arg(default_value = "2026", value_name = "NAME|FILE")]
    name: String,
}

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    output::print(inputs::rulebook(&args.name)?.text())?;
    if Rulebook::named(&args.name).is_none() {
        output::eprint_line(format_args!("{} is a valid rulebook.", args.name));
    }
    Ok(())
}
