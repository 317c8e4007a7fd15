//! Decides the order in which the engine sees commands.

use std::time::{Duration, Instant};

use crossbeam::channel::{Receiver, Sender, bounded};
use lionrock_engine::TradingDay;
use lionrock_proto::record::{ClientEvent, Command, SessionId};
use lionrock_proto::{SecurityCode, Timestamp};

use super::operator_request::OperatorRequest;
use super::timekeeper::{Pace, Timekeeper};
use crate::faults::Schedule;
use crate::flow::{CrowdSetting, Pacer};
use crate::journal::{Input, Origin};
use crate::runtime::clock::{self, Interval};
use crate::runtime::mailbox::{Address, Mailbox};
use crate::runtime::market_clock::MarketClock;
use crate::runtime::rings::Producer;

/// However fast the market's clock runs, the exchange's own commands are checked only this often.
const CHECK_INTERVAL: Duration = Duration::from_millis(1);
/// The most of control's jobs that one check runs.
const JOBS_PER_CHECK: usize = 4;
/// The most commands that a check adds: the time, a planned fault and the crowd's turns.
const COMMANDS_PER_CHECK: usize = 3;

/// The most trade tickers that wait to be closed, and that one check closes.
const WAITING_TICKERS: usize = 4096;
const TICKERS_PER_CHECK: usize = 64;
const EVERY_SECURITY: SecurityCode = SecurityCode(0);

pub(crate) struct Sequencer {
    commands: Producer<Input>,
    timekeeper: Timekeeper,
    fault_plan: Schedule,
    crowd: Option<Pacer>,
    operator_request: Option<OperatorRequest>,
    due_tickers: Option<Receiver<SecurityCode>>,
    /// While every client is being logged out, none of the exchange's own commands is added.
    is_draining: bool,
    /// The real time of the current poll.
    now: Instant,
    checks: Interval,
    mailbox: Mailbox<Self>,
}

/// What the exchange's own commands come from.
pub(crate) struct Agenda {
    pub(crate) timekeeper: Timekeeper,
    pub(crate) fault_plan: Schedule,
    pub(crate) crowd: Option<CrowdSetting>,
}

impl Sequencer {
    pub(crate) fn new(
        commands: Producer<Input>,
        timekeeper: Timekeeper,
        fault_plan: Schedule,
        crowd: Option<CrowdSetting>,
    ) -> Self {
        let now = clock::now();
        Self {
            commands,
            timekeeper,
            fault_plan,
            crowd: crowd.map(|setting| Pacer::new(setting, now)),
            operator_request: None,
            due_tickers: None,
            is_draining: false,
            now,
            checks: Interval::new(CHECK_INTERVAL),
            mailbox: Mailbox::new(None),
        }
    }

    pub(crate) fn address(&self) -> Address<Self> {
        self.mailbox.address()
    }

    /// From now on the feed's trade tickers are closed by commands, so that the journal says which
    /// trades each has. The feed sends here the securities whose ticker is due.
    pub(crate) fn journal_tickers(&mut self) -> Sender<SecurityCode> {
        let (sender, receiver) = bounded(WAITING_TICKERS);
        self.due_tickers = Some(receiver);
        self.close_all_tickers();
        sender
    }

    fn close_all_tickers(&mut self) {
        if self.due_tickers.is_some() && self.has_room(1) {
            self.push(Command::CloseTickers(EVERY_SECURITY).into());
        }
    }

    fn close_due_tickers(&mut self) {
        for _ in 0..TICKERS_PER_CHECK {
            if !self.has_room(1) {
                break;
            }
            let Some(Ok(code)) = self.due_tickers.as_ref().map(Receiver::try_recv) else {
                break;
            };
            self.push(Command::CloseTickers(code).into());
        }
    }

    /// Adds those of the exchange's own commands that are due. Returns whether control asked for
    /// anything.
    #[inline]
    pub(crate) fn poll(&mut self, now: Instant) -> bool {
        self.now = now;
        self.checks.tick(now) && self.check()
    }

    #[cold]
    fn check(&mut self) -> bool {
        let mut jobs = 0;
        while jobs < JOBS_PER_CHECK
            && let Some(job) = self.mailbox.take()
        {
            job(self, &mut ());
            jobs += 1;
        }
        if !self.is_draining && self.has_room(COMMANDS_PER_CHECK) {
            self.push_due_commands();
            self.close_due_tickers();
        }
        jobs > 0
    }

    fn push_due_commands(&mut self) {
        let day = self.day();
        let time = self.market_time();
        if self.timekeeper.announce(time) {
            self.push(Command::Clock(time).into());
        }
        if let Some(fault) = self.fault_plan.poll(self.now, day.start(), time) {
            self.push(Command::Inject(fault).into());
        }
        if !self.pace().is_paused
            && let Some(pacer) = &mut self.crowd
            && let crowd_turns @ 1.. = pacer.turns(self.now, day, time)
        {
            self.push(Input {
                command: Command::Clock(time),
                origin: Origin::Exchange { crowd_turns },
            });
        }
    }

    /// Whether so many commands can be pushed. While none can, clients are not read.
    #[inline]
    pub(crate) fn has_room(&mut self, commands: usize) -> bool {
        self.commands.has_room(commands)
    }

    /// Hands a command to the engine. The caller has seen that there is room.
    #[inline]
    pub(crate) fn push(&mut self, input: Input) {
        self.commands.push(input);
    }

    pub(crate) fn capacity(&self) -> usize {
        self.commands.capacity()
    }

    /// How many commands wait for the engine.
    pub(crate) fn depth(&self) -> usize {
        self.commands.depth()
    }

    /// Hands the operator's commands to the engine, unless they must wait. The answers come back
    /// once all that the commands caused has been delivered. Only one request may be under way.
    pub(crate) fn submit(&mut self, commands: &[Command]) -> Option<Receiver<Vec<ClientEvent>>> {
        if self.is_draining || self.operator_request.is_some() || !self.has_room(commands.len() + 1)
        {
            return None;
        }
        for &command in commands {
            self.push(command.into());
        }
        self.push(Command::Barrier(SessionId::OPERATOR).into());
        let (request, answers) = OperatorRequest::new();
        self.operator_request = Some(request);
        Some(answers)
    }

    /// Takes an event of the engine's that is for the operator or the crowd.
    pub(crate) fn take_answer(&mut self, event: &ClientEvent) {
        let is_for_crowd = match event {
            ClientEvent::Report(report) => report.terms.session == SessionId::CROWD,
            _ => false,
        };
        if !is_for_crowd && let Some(request) = &mut self.operator_request {
            request.add_answer(event);
        }
    }

    /// The barrier behind the operator's commands has come back.
    pub(crate) fn finish_operator_request(&mut self) {
        if let Some(request) = self.operator_request.take() {
            request.finish();
        }
    }

    /// The market time of the current poll.
    #[inline]
    pub(crate) fn market_time(&self) -> Timestamp {
        self.timekeeper.at(self.now)
    }

    pub(crate) fn clock(&self) -> MarketClock {
        self.timekeeper.clock()
    }

    pub(crate) fn day(&self) -> TradingDay {
        self.timekeeper.day()
    }

    pub(crate) fn pace(&self) -> Pace {
        self.timekeeper.pace()
    }

    pub(crate) fn set_pace(&mut self, now: Instant, pace: Pace) {
        self.timekeeper.set_pace(now, pace);
    }

    /// Moves the clock forward to this time, past any planned faults.
    pub(crate) fn jump_to(&mut self, now: Instant, time: Timestamp) {
        self.fault_plan.skip_to(time);
        self.timekeeper.jump(now, time);
    }

    pub(crate) fn crowd(&self) -> Option<CrowdSetting> {
        self.crowd.as_ref().map(Pacer::setting)
    }

    pub(crate) fn set_crowd(&mut self, setting: Option<CrowdSetting>) {
        self.crowd = setting.map(|setting| Pacer::new(setting, self.now));
    }

    /// Whether the clock waits at the end of the day, for every client to be logged out.
    pub(crate) fn is_day_over(&self) -> bool {
        self.timekeeper.is_day_over(self.now)
    }

    /// Adds no more commands of the exchange's own until the next day starts, so that the engine
    /// comes to rest.
    pub(crate) fn drain(&mut self) {
        if !self.is_draining {
            self.close_all_tickers();
        }
        self.is_draining = true;
    }

    /// Starts again with another agenda, for a market that has been reset.
    pub(crate) fn restart(&mut self, agenda: Agenda) {
        self.timekeeper = agenda.timekeeper;
        self.fault_plan = agenda.fault_plan;
        self.set_crowd(agenda.crowd);
        self.is_draining = false;
    }

    /// Starts the next day, which the engine has been given already.
    pub(crate) fn start_next_day(&mut self) {
        self.timekeeper.start_next_day();
        self.is_draining = false;
        self.close_all_tickers();
    }
}
