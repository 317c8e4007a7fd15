//! `lionrock fix-dictionary`

use std::fs;
use std::path::PathBuf;

use lionrock_proto::fix::dictionary;

use crate::failure::Failure;
use crate::output;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The folder for FIXT11.xml and FIX50SP2.xml. It is made if need be
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    fs::create_dir_all(&args.folder).map_err(|cause| Failure::file(&args.folder, cause))?;
    for (setting, name, text) in [
        (
            "TransportDataDictionary",
            "FIXT11.xml",
            dictionary::transport(),
        ),
        (
            "AppDataDictionary",
            "FIX50SP2.xml",
            dictionary::application(),
        ),
    ] {
        let path = args.folder.join(name);
        fs::write(&path, text).map_err(|cause| Failure::file(&path, cause))?;
        output::print(format_args!("{setting}={}\n", path.display()))?;
    }
    Ok(())
}
