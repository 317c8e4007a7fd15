//! The unpinned thread that carries out transitions, one at a time, and watches the disk.
//!
//! A transition waits for the steps as a future, so that a simulation can give it turns beside
//! them on one thread.

use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam::channel::{Receiver, Select, Sender, TryRecvError, bounded};

use super::disk_watch::DiskWatch;
use super::setup::Sources;
use super::transitions::Transitions;
use crate::control::api::{Refusal, Reloaded};
use crate::runtime::background;

/// How long it sleeps while a step has yet to answer.
const POLL_INTERVAL: Duration = Duration::from_micros(200);
const DISK_CHECK_INTERVAL: Duration = Duration::from_secs(1);

/// What has been read, and where the answer goes.
pub(crate) struct ReloadRequest {
    pub(crate) sources: Sources,
    pub(crate) answer: Sender<Result<Reloaded, Refusal>>,
}

pub(super) struct ResetRequest {
    pub(super) answer: Sender<Result<(), Refusal>>,
}

/// It gives the transitions back when it is done.
type Task = Pin<Box<dyn Future<Output = Box<Transitions>> + Send>>;

enum State {
    Idle(Box<Transitions>),
    Busy(Task),
}

pub(crate) struct Housekeeper {
    /// `None` once order entry has gone.
    state: Option<State>,
    day_ends: Receiver<()>,
    reloads: Receiver<ReloadRequest>,
    /// While it holds one itself, the channel never counts as ready for being closed.
    reload_sender: Sender<ReloadRequest>,
    resets: Receiver<ResetRequest>,
    reset_sender: Sender<ResetRequest>,

    disk_watch: DiskWatch,
}

impl Housekeeper {
    pub(super) fn new(transitions: Transitions, day_ends: Receiver<()>) -> Self {
        let (reload_sender, reloads) = bounded(1);
        let (reset_sender, resets) = bounded(1);
        Self {
            state: Some(State::Idle(Box::new(transitions))),
            day_ends,
            reloads,
            reload_sender,
            resets,
            reset_sender,
            disk_watch: DiskWatch::default(),
        }
    }

    /// It holds one request, and refuses another meanwhile.
    pub(crate) fn reloads(&self) -> Sender<ReloadRequest> {
        self.reload_sender.clone()
    }

    /// It holds one request too.
    pub(super) fn resets(&self) -> Sender<ResetRequest> {
        self.reset_sender.clone()
    }

    /// Runs until order entry has gone.
    pub(super) fn run(mut self) {
        loop {
            background::run(Duration::ZERO, || self.poll());
            match &self.state {
                None => return,
                Some(State::Busy(_)) => thread::sleep(POLL_INTERVAL),
                Some(State::Idle(transitions)) => {
                    check_disk(&mut self.disk_watch, transitions);
                    let mut select = Select::new();
                    select.recv(&self.day_ends);
                    select.recv(&self.reloads);
                    select.recv(&self.resets);
                    _ = select.ready_timeout(DISK_CHECK_INTERVAL);
                }
            }
        }
    }

    /// Starts a transition if one is asked for, and takes it as far as it goes without waiting.
    pub(crate) fn poll(&mut self) {
        if let Some(State::Idle(transitions)) =
            self.state.take_if(|state| matches!(state, State::Idle(_)))
        {
            self.state = self.next_state(transitions);
        }
        if let Some(State::Busy(task)) = &mut self.state
            && let Poll::Ready(transitions) =
                task.as_mut().poll(&mut Context::from_waker(Waker::noop()))
        {
            self.state = Some(State::Idle(transitions));
        }
    }

    fn next_state(&self, mut transitions: Box<Transitions>) -> Option<State> {
        match self.day_ends.try_recv() {
            Err(TryRecvError::Disconnected) => return None,
            Err(TryRecvError::Empty) => {}
            Ok(()) => {
                return Some(State::Busy(Box::pin(async move {
                    transitions.change_day().await;
                    transitions
                })));
            }
        }
        if let Ok(ResetRequest { answer }) = self.resets.try_recv() {
            let day_ends = self.day_ends.clone();
            return Some(State::Busy(Box::pin(async move {
                _ = answer.send(transitions.reset(&day_ends).await);
                transitions
            })));
        }
        let Ok(ReloadRequest { sources, answer }) = self.reloads.try_recv() else {
            return Some(State::Idle(transitions));
        };
        Some(State::Busy(Box::pin(async move {
            // The asker may have given up.
            _ = answer.send(transitions.reload(sources).await);
            transitions
        })))
    }
}

fn check_disk(watch: &mut DiskWatch, transitions: &Transitions) {
    let gauge = transitions.storage.gauge().get();
    if let Some(warning) = watch.check(gauge.measure(), Instant::now()) {
        transitions.log.note(format!(
            "warning: on the disk of {}, {warning}. The exchange stops when it is full; \
             see --keep-days",
            gauge.path().display()
        ));
    }
}
