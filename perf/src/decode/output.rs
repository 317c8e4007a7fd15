//! Where messages and counts go. A sink that has broken off hears nothing more.

use std::fmt::Display;
use std::ops::ControlFlow;

use super::decoded::{Decoded, Origin};
use super::summary::{Summary, Verdict};

/// Takes what a [`Decoder`](super::Decoder) finds. A break from either method ends the reading.
pub trait Sink {
    /// Takes a message, or a problem in its place.
    fn show(&mut self, decoded: &Decoded) -> ControlFlow<()>;

    /// Called before the decoder waits for more input.
    fn flush(&mut self) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

pub(super) struct Output<'a> {
    sink: &'a mut dyn Sink,
    is_closed: bool,
    summary: Summary,
}

impl<'a> Output<'a> {
    pub(super) fn new(sink: &'a mut dyn Sink) -> Self {
        Self {
            sink,
            is_closed: false,
            summary: Summary::default(),
        }
    }

    pub(super) fn show(&mut self, decoded: &Decoded) {
        if !self.is_closed {
            self.is_closed = self.sink.show(decoded).is_break();
        }
    }

    pub(super) fn show_problem(&mut self, origin: Origin, problem: impl Display) {
        self.show(&Decoded::problem(origin, problem));
    }

    pub(super) fn flush(&mut self) {
        if !self.is_closed {
            self.is_closed = self.sink.flush().is_break();
        }
    }

    pub(super) fn is_closed(&self) -> bool {
        self.is_closed
    }

    pub(super) fn count(&mut self, packets: u64, verdict: Verdict) {
        self.summary.count(packets, verdict);
    }

    pub(super) fn count_missing(&mut self, bytes: u64) {
        self.summary.count_missing(bytes);
    }

    pub(super) fn into_summary(self) -> Summary {
        self.summary
    }
}
