//! `lionrock rules`

use std::path::Path;

use lionrock_engine::Rulebook;

use crate::failure::Failure;
use crate::output;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// 2005, 2016, 2023 or 2026; or a file, to check it
    #[arg(default_value = "2026", value_name = "NAME|FILE")]
    name: String,
}

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    output::print(rulebook(&args.name)?.text())?;
    if Rulebook::named(&args.name).is_none() {
        output::remark(format_args!("{} is a valid rulebook.", args.name));
    }
    Ok(())
}

/// A built-in rulebook, or else the one in this file.
pub(super) fn rulebook(name: &str) -> Result<Rulebook, Failure> {
    if let Some(rulebook) = Rulebook::named(name) {
        return Ok(rulebook);
    }
    let (path, names) = (
        Path::new(name),
        Rulebook::names().collect::<Vec<_>>().join(", "),
    );
    let text = lionrock_gateway::read_text(path).map_err(|cause| {
        Failure::file(
            path,
            format!("{cause} (the built-in rulebooks are {names})"),
        )
    })?;
    Rulebook::parse(&text).map_err(|error| Failure::file(path, error))
}
