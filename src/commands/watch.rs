//! `lionrock watch`

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use lionrock_gateway::Config;
use lionrock_perf::Watch;
use lionrock_perf::feed::{Handler, Source, Update};
use lionrock_proto::SecurityCode;
use lionrock_proto::omdc::Stream;

use super::feed_flags::FeedFlags;
use super::night;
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
/// How long the book may take to become known.
const SNAPSHOT_TIMEOUT: Duration = Duration::from_secs(20);
/// How long the security's definition is awaited while the handler is current.
const DEFINITION_TIMEOUT: Duration = Duration::from_secs(5);

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    let config = args.feed.config()?;
    let (product_name, product) = choose_product(args.product.as_deref(), &config);
    let source = args.feed.source(&config, None)?;
    let mut handler = Handler::join(&source, &[Stream::Reference, Stream::Status, product])?;

    let code = args.code;
    let mut watch = Watch::new(code);
    let mut screen = Screen::new(io::stdout().is_terminal() && !args.once);
    let start = Instant::now();
    // The timeouts run from here: the start, the end of a silence, or a Sequence Reset.
    let mut waiting_since = start;
    let mut has_book = false;
    // Present while the feed is silent and has not yet shown the book.
    let mut silence = None;
    while args.duration.is_none_or(|limit| start.elapsed() < limit) {
        handler.poll(screen.interval(), |channel, update| {
            if update == Update::Reset {
                waiting_since = Instant::now();
            }
            watch.apply(channel, &update);
        })?;
        let is_silent = handler.silence() >= Source::SILENCE;
        if !has_book && is_silent {
            waiting_since = Instant::now();
            if silence.is_none() {
                let is_night = watch.is_day_closed() || night::is_day_closed(&config);
                silence = Some(Silence::begin(args, &source, is_night)?);
            }
        } else if !has_book {
            silence = None;
            let waited = waiting_since.elapsed();
            if handler.is_current() && watch.is_listed() {
                has_book = true;
            } else if handler.is_current() && waited >= DEFINITION_TIMEOUT {
                return Err(Failure::Usage(format!("the feed lists no security {code}")));
            } else if waited >= SNAPSHOT_TIMEOUT {
                return Err(Failure::Usage(format!(
                    "no snapshot of {product_name} came. Is that product on? See --product"
                )));
            }
        }
        let is_night = silence == Some(Silence::Night) || (is_silent && watch.is_day_closed());
        let has_picture = has_book || screen.is_live || (is_night && !args.once);
        if has_picture && screen.is_due() {
            let note = if is_night {
                Some(night::CLOSED)
            } else {
                (is_silent || !handler.is_current()).then_some("Waiting for the feed")
            };
            let has_reader = screen.draw(&watch, note)?;
            if !has_reader || args.once {
                return Ok(());
            }
        }
    }
    match silence {
        Some(Silence::Night) if args.once => Err(no_book_at_night()),
        Some(Silence::Night) => Ok(()),
        Some(Silence::Unexplained) => Err(Failure::Usage(night::explain_silence(&source))),
        None if has_book => Ok(()),
        None => Err(Failure::Usage(format!(
            "the --duration ended before the feed had shown {code}"
        ))),
    }
}

/// Why nothing comes from a feed that has not yet shown the book.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Silence {
    Night,
    Unexplained,
}

impl Silence {
    /// Fails if it is not to be waited out. A `--duration` waits out any.
    fn begin(args: &Args, source: &Source, is_night: bool) -> Result<Self, Failure> {
        let has_duration = args.duration.is_some();
        if is_night {
            if args.once && !has_duration {
                return Err(no_book_at_night());
            }
            return Ok(Self::Night);
        }
        let explanation = night::explain_silence(source);
        if !has_duration {
            return Err(Failure::Usage(format!(
                "{explanation}; --duration waits for it"
            )));
        }
        output::print_warnings([explanation]);
        Ok(Self::Unexplained)
    }
}

fn no_book_at_night() -> Failure {
    Failure::Usage(format!("there is no book to show. {}", night::CLOSED))
}

/// The one that is named, or else the first that the configuration has on.
fn choose_product(wanted: Option<&str>, config: &Config) -> (&'static str, Stream) {
    let chosen = PRODUCTS.into_iter().find(|&(name, stream)| match wanted {
        Some(wanted) => name == wanted,
        None => config.sends(stream),
    });
    chosen.unwrap_or(PRODUCTS[0])
}

/// Standard output, which gets a picture now and then if it has changed.
struct Screen {
    /// Whether each picture overwrites the last, in a terminal.
    is_live: bool,
    last_picture: String,
    next_draw: Instant,
}

impl Screen {
    fn new(is_live: bool) -> Self {
        Self {
            is_live,
            last_picture: String::new(),
            next_draw: Instant::now(),
        }
    }

    fn interval(&self) -> Duration {
        Duration::from_millis(if self.is_live { 100 } else { 500 })
    }

    fn is_due(&self) -> bool {
        Instant::now() >= self.next_draw
    }

    /// Returns false if the output turns out to have no reader.
    fn draw(&mut self, watch: &Watch, note: Option<&str>) -> Result<bool, Failure> {
        const CURSOR_HOME: &str = "\x1b[H";
        const CLEAR_LINE_END: &str = "\x1b[K";
        const CLEAR_BELOW: &str = "\x1b[J";

        self.next_draw = Instant::now() + self.interval();
        let mut picture = if self.is_live {
            format!("{watch:#}")
        } else {
            format!("{watch}")
        };
        if let Some(note) = note {
            picture += &format!("{note}.\n");
        }
        if picture == self.last_picture {
            return Ok(true);
        }
        let text = if self.is_live {
            // Clearing a line at a time does not flicker.
            let lines = picture.replace('\n', &format!("{CLEAR_LINE_END}\n"));
            format!("{CURSOR_HOME}{lines}{CLEAR_BELOW}")
        } else {
            format!("{picture}\n")
        };
        self.last_picture = picture;
        output::print_if_open(text)
    }
}
