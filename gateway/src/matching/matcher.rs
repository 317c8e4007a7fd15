//! The step that feeds the engine from the command ring, and gives the crowd its turns.

use std::cell::Cell;
use std::iter;

use lionrock_engine::{Engine, EventSink, TradingDay};
use lionrock_proto::record::Command;

use super::outputs::Outputs;
use crate::flow::{Crowd, Profile};
use crate::journal::{EngineJournal, Input, JournalFiles, Origin};
use crate::runtime::mailbox::{Address, Mailbox};
use crate::runtime::rings::Consumer;

/// The engine is given at most so many commands at a time.
const MAX_BATCH: usize = 64;
/// It prefetches for a batch of at least so many.
const MIN_PREFETCH: usize = 4;

pub(crate) struct Matcher {
    engine: Engine,
    commands: Consumer<Input>,
    outputs: Outputs,
    crowd: Option<Crowd>,
    /// The turns that the crowd takes before the next command is.
    crowd_turns: u32,
    mailbox: Mailbox<Self>,
}

/// What takes the place of the engine and the crowd on a day whose market is another.
pub(crate) struct NewMarket {
    /// It has yet to open the day.
    pub(crate) engine: Engine,
    /// Used if there is a crowd.
    pub(crate) crowd: Crowd,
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
            crowd_turns: 0,
            mailbox: Mailbox::new(None),
        }
    }

    pub(crate) fn address(&self) -> Address<Self> {
        self.mailbox.address()
    }

    /// A mailbox's job finds it between two commands.
    pub(crate) fn engine(&self) -> &Engine {
        &self.engine
    }

    /// How many trades there have been since the start.
    pub(crate) fn trades(&self) -> u64 {
        self.outputs.trades()
    }

    /// Changes the crowd's profile. `fresh` becomes the crowd if there is none yet.
    pub(crate) fn set_crowd(&mut self, fresh: Crowd, profile: Profile) {
        self.crowd.get_or_insert(fresh).set_profile(profile);
    }

    /// Where the day's client events are.
    pub(crate) fn journal(&self) -> JournalFiles {
        self.outputs.journal().clone()
    }

    /// Whether every command so far has been carried out, and its events have gone on.
    pub(crate) fn is_idle(&self) -> bool {
        self.commands.depth() == 0
            && self.crowd_turns == 0
            && !self.engine.is_busy()
            && self.outputs.is_idle()
    }

    /// Opens a day in its own journal. It is idle, and its rings are empty. Returns what is no
    /// longer needed, which takes long to drop.
    pub(crate) fn change_day(
        &mut self,
        day: TradingDay,
        journal: EngineJournal,
        mut market: Option<NewMarket>,
    ) -> impl Send + use<> {
        let old_journal = self.outputs.change_day(journal);
        if let Some(new) = &mut market {
            std::mem::swap(&mut self.engine, &mut new.engine);
            if let Some(crowd) = &mut self.crowd {
                new.crowd.set_profile(crowd.profile());
                std::mem::swap(crowd, &mut new.crowd);
            }
        } else {
            // The events that open a day belong to no command, however the engine came by them.
            let mut commands = iter::once(Command::Clock(day.start()));
            self.engine
                .run(&mut commands, &mut self.outputs.sink(&Cell::new(None)));
            self.outputs.commit();
        }
        (old_journal, market)
    }

    /// Takes a market in which nothing has happened, with a crowd if there is a profile for one.
    /// Otherwise it is as [`change_day`](Self::change_day).
    pub(crate) fn reset(
        &mut self,
        journal: EngineJournal,
        market: NewMarket,
        profile: Option<Profile>,
    ) -> impl Send + use<> {
        let old_journal = self.outputs.change_day(journal);
        self.outputs.forget_trades();
        let old_engine = std::mem::replace(&mut self.engine, market.engine);
        let old_crowd = self.crowd.take();
        if let Some(profile) = profile {
            self.set_crowd(market.crowd, profile);
        }
        (old_journal, old_engine, old_crowd)
    }

    /// Order entry waits for its replies before it goes, so then nothing is left to do.
    pub(crate) fn is_finished(&self) -> bool {
        !self.outputs.has_report_reader()
    }

    /// Whether [`poll`](Self::poll) has finished one batch, and left commands for the next.
    #[inline]
    pub(crate) fn has_another_batch(&self) -> bool {
        self.commands.depth() > 0 && !self.engine.is_busy()
    }

    /// Carries out one batch of commands. Returns whether there was anything to do.
    #[inline]
    pub(crate) fn poll(&mut self) -> bool {
        let count = self.commands.depth().min(MAX_BATCH);
        let mut worked = (count > 0 || self.engine.is_busy()) && self.run_batch(count);
        if self.crowd_turns > 0 {
            worked |= self.let_crowd_act();
        }
        if worked {
            self.outputs.commit();
        } else {
            self.outputs.release();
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
    fn run_batch(&mut self, count: usize) -> bool {
        if count >= MIN_PREFETCH {
            self.commands.peek(count, |inputs| {
                self.engine
                    .prefetch(inputs.iter().map(|input| &input.command));
            });
        }
        let origin = Cell::default();
        let next_command = || {
            if self.crowd_turns > 0 {
                return None;
            }
            let input = self.commands.pop()?;
            origin.set(Some(input.origin));
            if let Some(crowd) = &mut self.crowd {
                self.crowd_turns = show_to_crowd(crowd, &input);
            }
            Some(input.command)
        };
        let mut commands = iter::from_fn(next_command).take(count);
        self.engine
            .run(&mut commands, &mut self.outputs.sink(&origin))
    }

    #[cold]
    fn let_crowd_act(&mut self) -> bool {
        let origin = Cell::new(Some(Origin::default()));
        let mut sink = self.outputs.sink(&origin);
        let turns_before = self.crowd_turns;
        while self.crowd_turns > 0 && !self.engine.is_busy() && sink.has_room() {
            self.crowd_turns -= 1;
            let command = self
                .crowd
                .as_mut()
                .and_then(|crowd| crowd.take_turn(&self.engine));
            self.engine.run(&mut command.into_iter(), &mut sink);
        }
        self.crowd_turns < turns_before
    }
}

/// Returns the turns that the crowd takes after this command.
#[inline]
fn show_to_crowd(crowd: &mut Crowd, input: &Input) -> u32 {
    if let Command::New(request) = &input.command {
        crowd.start_quoting(request.terms.security);
    }
    match input.origin {
        Origin::Exchange {
            crowd_turns: turns @ 1..,
        } => turns + crowd.extra_turns(),
        Origin::Exchange { .. } | Origin::Client(_) => 0,
    }
}
