//! `lionrock watch`

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use lionrock_perf::Watch;
use lionrock_perf::feed::{Handler, Source};
use lionrock_proto::SecurityCode;
use lionrock_proto::omdc::Stream;

use super::feed_flags::FeedFlags;
use crate::failure::Failure;
use crate::{output, values};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The stock code, such as 700
    #[arg(value_parser = values::code)]
    code: SecurityCode,
    /// Which product to read [default: the first of these that the configuration has on]
    #[arg(long, value_parser = ["premium", "fulltick", "standard"])]
    product: Option<String>,
    /// Print one picture as soon as the book is known, and stop
    #[arg(long)]
    once: bool,
    /// Stop after this long, such as 10s [default: at Ctrl-C]
    #[arg(long, value_name = "TIME", value_parser = values::duration)]
    duration: Option<Duration>,
    #[command(flatten)]
    feed: FeedFlags,
}

const PRODUCTS: [(&str, Stream); 3] = [
    ("premium", Stream::Premium),
    ("fulltick", Stream::FullTick),
    ("standard", Stream::Standard),
];
const SNAPSHOT_TIME: Duration = Duration::from_secs(20);

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    let config = args.feed.config()?;
    let chosen = |&(name, stream): &(&str, _)| {
        args.product
            .as_ref()
            .map_or(config.sends(stream), |it| it == name)
    };
    let (name, product) = PRODUCTS.into_iter().find(chosen).unwrap_or(PRODUCTS[0]);
    let source = args.feed.source(&config, None)?;
    let mut handler = Handler::join(&source, &[Stream::Reference, Stream::Status, product])?;

    let (mut watch, start, mut out) = (Watch::new(args.code), Instant::now(), io::stdout());
    let live = out.is_terminal() && !args.once;
    let pause = Duration::from_millis(if live { 100 } else { 500 });
    let (mut shown, mut next_picture, mut joined) = (String::new(), start, false);
    while args
        .duration
        .is_none_or(|duration| start.elapsed() < duration)
    {
        handler.poll(pause, |channel, update| watch.apply(channel, &update))?;
        if !joined && handler.silence() >= Source::SILENCE {
            return Err(source.silence().into());
        }
        if !joined
            && handler.is_current()
            && start.elapsed() >= SNAPSHOT_TIME / 4
            && !watch.is_listed()
        {
            return Err(Failure::Usage(format!(
                "the feed lists no security {}",
                args.code
            )));
        }
        joined |= handler.is_current() && watch.is_listed();
        if !joined && start.elapsed() >= SNAPSHOT_TIME {
            return Err(Failure::Usage(format!(
                "no snapshot of {name} came. Is that product on? See --product"
            )));
        }
        if (joined || live) && Instant::now() >= next_picture {
            next_picture = Instant::now() + pause;
            let mut picture = if live {
                format!("{watch:#}")
            } else {
                format!("{watch}")
            };
            if handler.silence() >= Source::SILENCE || !handler.is_current() {
                picture += "Waiting for the feed.\n";
            }
            // In a terminal each picture overwrites the last, a line at a time so as not to flicker.
            let text = if live {
                format!("\x1b[H{}\x1b[J", picture.replace('\n', "\x1b[K\n"))
            } else {
                format!("{picture}\n")
            };
            let changed = std::mem::replace(&mut shown, picture) != shown;
            let mut write = || out.write_all(text.as_bytes()).and_then(|()| out.flush());
            if changed && !output::is_read(write())? || args.once {
                return Ok(());
            }
        }
    }
    joined.then_some(()).ok_or_else(|| {
        Failure::Usage(format!(
            "the --duration ended before the feed had shown {}",
            args.code
        ))
    })
}
