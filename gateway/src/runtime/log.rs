//! The operator's log. A pinned thread hands over a small value; an unpinned one formats it.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread::JoinHandle;

use crossbeam::channel::{Receiver, Sender, bounded};
use lionrock_proto::Timestamp;

use super::stop_signal::StopSignal;

/// When this many lines wait, further ones are counted instead.
const CAPACITY: usize = 8192;

struct Line {
    time: Timestamp,
    note: Box<dyn Display + Send>,
}

#[derive(Clone)]
pub(crate) struct Log {
    lines: Sender<Line>,
    dropped: Arc<AtomicU64>,
}

impl Log {
    /// The thread ends once every clone of the log has been dropped.
    pub(crate) fn start(
        out: Box<dyn Write + Send>,
        stop: &StopSignal,
    ) -> io::Result<(Self, JoinHandle<()>)> {
        let (lines, waiting) = bounded(CAPACITY);
        let dropped = Arc::default();
        let log = Self {
            lines,
            dropped: Arc::clone(&dropped),
        };
        let thread = stop.spawn("log", move || write_lines(&waiting, &dropped, out))?;
        Ok((log, thread))
    }

    /// A log that nobody reads. It needs no thread.
    pub(crate) fn discarding() -> Self {
        let (lines, _) = bounded(0);
        Self {
            lines,
            dropped: Arc::default(),
        }
    }

    /// Notes something that an operator may want to know. It allocates, so no ordinary order does.
    pub(crate) fn note(&self, note: impl Display + Send + 'static) {
        let line = Line {
            time: Timestamp::now(),
            note: Box::new(note),
        };
        if self.lines.try_send(line).is_err() {
            self.dropped.fetch_add(1, Ordering::Relaxed);
        }
    }
}

fn write_lines(lines: &Receiver<Line>, dropped: &AtomicU64, mut out: Box<dyn Write + Send>) {
    for Line { time, note } in lines {
        let mut text = format!("{:.3}Z {note}\n", time.utc());
        let count = dropped.swap(0, Ordering::Relaxed);
        if count > 0 {
            text += &format!("{count} lines were left out: the log could not keep up\n");
        }
        // A closed terminal is no reason to stop the market.
        _ = out.write_all(text.as_bytes());
    }
}
