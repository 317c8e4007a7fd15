//! The engine between its rings. Each command and event is journalled before it goes on.

use std::cell::Cell;
use std::ops::RangeInclusive;

use lionrock_engine::{EVENTS_PER_STEP, Engine, EventSink};
use lionrock_proto::record::{ClientEvent, Command, MarketEvent, SessionId};

use crate::flow::Crowd;
use crate::journal::{Input, Origin, Outcomes};
use crate::runtime::mailbox::Mailbox;
use crate::runtime::rings::{Consumer, Producer};

/// The engine reads ahead of so many commands at a time, if at least so many wait.
const READ_AHEAD: RangeInclusive<usize> = 4..=64;

pub(crate) struct Matcher {
    pub(crate) engine: Engine,
    commands: Consumer<Input>,
    outputs: Outputs,
    pub(crate) crowd: Option<Crowd>,
    /// The turns that the crowd takes before the next command is.
    turns: u32,
    pub(crate) mailbox: Mailbox<Self>,
}

pub(crate) struct Outputs {
    client: Producer<ClientEvent>,
    market: Producer<MarketEvent>,
    journal: Option<Outcomes>,
    /// False once a record could not be written. Nothing leaves the engine after that.
    recorded: bool,
    trades: u64,
}

impl Outputs {
    pub(crate) fn new(
        client: Producer<ClientEvent>,
        market: Producer<MarketEvent>,
        journal: Option<Outcomes>,
    ) -> Self {
        Self {
            client,
            market,
            journal,
            recorded: true,
            trades: 0,
        }
    }

    #[inline]
    fn record(&mut self, write: impl FnOnce(&mut Outcomes) -> bool) -> bool {
        self.recorded = self.recorded && self.journal.as_mut().is_none_or(write);
        self.recorded
    }
}

impl Matcher {
    pub(crate) fn new(
        engine: Engine,
        commands: Consumer<Input>,
        outputs: Outputs,
        crowd: Option<Crowd>,
    ) -> Self {
        Self {
            engine,
            commands,
            outputs,
            crowd,
            turns: 0,
            mailbox: Mailbox::new(None),
        }
    }

    /// Returns whether there was anything to do.
    #[inline]
    pub(crate) fn poll(&mut self) -> bool {
        let (mut waiting, mut worked) = (self.commands.depth(), false);
        loop {
            let count = waiting.min(*READ_AHEAD.end());
            let ran = self.run(count);
            (waiting, worked) = (waiting - count, worked | ran);
            if !ran || waiting == 0 {
                break;
            }
        }
        if self.turns > 0 {
            worked |= self.let_crowd_act();
        }
        if !self.engine.is_busy()
            && let Some(job) = self.mailbox.take()
        {
            job(self, &mut ());
        }
        worked
    }

    /// Goes on with a command that was cut short, and takes up to so many more.
    #[inline]
    fn run(&mut self, count: usize) -> bool {
        let Self {
            engine,
            commands,
            outputs,
            crowd,
            turns,
            ..
        } = self;
        if READ_AHEAD.contains(&count) {
            commands.peek(count, |it| {
                engine.prefetch(it.into_iter().flatten().map(|it| &it.command))
            });
        }
        let origin = Cell::new(Origin::default());
        let next = || {
            let input = if *turns == 0 {
                commands.pop()?
            } else {
                return None;
            };
            origin.set(input.origin);
            match (&mut *crowd, &input.command) {
                (None, _) => {}
                (Some(crowd), Command::New(request)) => crowd.notice(request.terms.security),
                (Some(crowd), _) if input.origin.session == SessionId::CROWD => {
                    *turns = input.origin.sequence + crowd.bonus()
                }
                _ => {}
            }
            Some(input.command)
        };
        engine.run(
            &mut std::iter::from_fn(next).take(count),
            &mut Sink {
                outputs,
                origin: &origin,
            },
        )
    }

    #[cold]
    fn let_crowd_act(&mut self) -> bool {
        let (origin, before) = (Cell::default(), self.turns);
        let sink = &mut Sink {
            outputs: &mut self.outputs,
            origin: &origin,
        };
        while self.turns > 0 && !self.engine.is_busy() && sink.has_room() {
            self.turns -= 1;
            let command = self
                .crowd
                .as_mut()
                .and_then(|crowd| crowd.act(&self.engine));
            self.engine.run(&mut command.into_iter(), sink);
        }
        self.turns < before
    }

    /// How many trades there have been since the start.
    pub(crate) fn trades(&self) -> u64 {
        self.outputs.trades
    }

    /// Order entry waits for its answers before it goes, so then nothing is left to do.
    pub(crate) fn is_finished(&self) -> bool {
        self.outputs.client.is_abandoned()
    }
}

struct Sink<'a> {
    outputs: &'a mut Outputs,
    /// Where the command that was taken last came from.
    origin: &'a Cell<Origin>,
}

impl EventSink for Sink<'_> {
    #[inline]
    fn has_room(&mut self) -> bool {
        let Outputs {
            client,
            market,
            recorded,
            ..
        } = self.outputs;
        *recorded && client.has_room(EVENTS_PER_STEP) && market.has_room(EVENTS_PER_STEP)
    }

    #[inline]
    fn begin(&mut self, command: &Command) {
        self.outputs.record(|journal| {
            journal.command(&Input {
                command: *command,
                origin: self.origin.get(),
            })
        });
    }

    #[inline]
    fn report(&mut self, event: ClientEvent) {
        if self
            .outputs
            .record(|journal| journal.event(event.to_bytes()))
        {
            self.outputs.client.push(event);
        }
    }

    #[inline]
    fn publish(&mut self, event: MarketEvent) {
        self.outputs.trades += u64::from(matches!(event, MarketEvent::Traded(_)));
        if self
            .outputs
            .record(|journal| journal.event(event.to_bytes()))
        {
            self.outputs.market.push(event);
        }
    }
}
