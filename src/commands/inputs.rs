//! Reads the files that several commands take.

use std::path::Path;

use lionrock_engine::Rulebook;
use lionrock_gateway::Config;
use lionrock_gateway::reference::Listing;

use crate::failure::Failure;
use crate::output;

pub(super) fn text(path: &Path) -> Result<String, Failure> {
    lionrock_gateway::read_text(path).map_err(|cause| Failure::file(path, cause))
}

/// Reads the configuration, and prints its warnings.
pub(super) fn config(path: Option<&Path>) -> Result<Config, Failure> {
    let config = path.map(Config::read).transpose()?.unwrap_or_default();
    output::print_warnings(config.warnings());
    Ok(config)
}

/// Reads the reference data, and prints its warnings.
pub(super) fn listing(
    securities: Option<&Path>,
    closes: Option<&Path>,
) -> Result<Listing, Failure> {
    let listing = read_listing(securities, closes, Listing::built_in)?;
    output::print_warnings(&listing.warnings);
    Ok(listing)
}

/// `otherwise` makes the list if it has no file.
pub(super) fn read_listing(
    securities: Option<&Path>,
    closes: Option<&Path>,
    otherwise: fn() -> Listing,
) -> Result<Listing, Failure> {
    let mut listing = match securities {
        Some(path) => Listing::read(path)?,
        None => otherwise(),
    };
    if let Some(closes) = closes {
        listing.read_closes(closes)?;
    }
    Ok(listing)
}

/// A built-in rulebook, or else the one in this file.
pub(super) fn rulebook(name: &str) -> Result<Rulebook, Failure> {
    if let Some(rulebook) = Rulebook::named(name) {
        return Ok(rulebook);
    }
    let path = Path::new(name);
    let text = lionrock_gateway::read_text(path).map_err(|cause| {
        let names = Rulebook::names().collect::<Vec<_>>().join(", ");
        Failure::file(
            path,
            format!("{cause} (the built-in rulebooks are {names})"),
        )
    })?;
    Rulebook::parse(&text).map_err(|error| Failure::file(path, error))
}
