//! `lionrock ctl`

mod request;
mod tables;

use std::net::SocketAddr;
use std::path::PathBuf;

use lionrock_perf::Control;

use super::inputs;
use crate::failure::Failure;
use crate::output;
use request::{Call, Request};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The control port's address, or just its port on this host [default: 127.0.0.1:9480]
    #[arg(long, global = true, value_name = "ADDR", value_parser = crate::values::address)]
    connect: Option<SocketAddr>,
    /// The exchange's configuration, for that address and the token; LIONROCK_TOKEN may hold it too
    #[arg(long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Print the API's answer
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    request: Request,
}

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    let (address, token) = inputs::config(args.config.as_deref())?.control();
    let token = std::env::var("LIONROCK_TOKEN").ok().or(token);
    let control = Control::new(args.connect.unwrap_or(address.into()), token.as_deref());
    let answer = match args.request.call() {
        Call::Get(route) => control.get(&route),
        Call::Post(route, body) => control.post(&route, &body),
    };
    let answer = answer.map_err(|error| match error {
        lionrock_perf::Error::Declined(401, _) => Failure::Usage(
            "the exchange wants its token: give its --config, or set LIONROCK_TOKEN".into(),
        ),
        other => other.into(),
    })?;
    output::print(if args.json {
        format!("{answer:#}\n")
    } else {
        tables::show(&args.request, &answer)
    })
}
