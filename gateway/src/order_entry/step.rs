//! The step that a thread polls. It joins the server, the sessions and the engine's reports.

use std::io;
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use crossbeam::channel::Sender;
use lionrock_proto::fix::EXCHANGE_COMP_ID;
use lionrock_proto::ocgc::CompId;
use lionrock_proto::record::{ClientEvent, FaultKind, Injection, SessionId};

use super::drop_copy::DropCopies;
use super::logout_all::LogoutAll;
use super::server::{CloseReason, ConnectionRecord, Listeners, Mode, PasswordWorker, Server};
use super::session::{
    Context, Directory, Encoder, LastingCredentials, LogoutText, ResendStore, RestoredSessions,
    SessionTable, Standing, recipient,
};
use super::statistics::Counts;
use super::{binary, fix};
use crate::config::{Account, Config, Key, Protocol};
use crate::faults::{Described, FaultHistory, PastFault, Target, target_of};
use crate::journal::{JournalledEvent, Safety};
use crate::net::tap::Tap;
use crate::runtime::clock::{self, Interval};
use crate::runtime::log::Log;
use crate::runtime::mailbox::{Address, Mailbox};
use crate::runtime::rings::Consumer;
use crate::sequencer::Sequencer;

/// How often timers are checked.
const TIMER_INTERVAL: Duration = Duration::from_millis(20);
/// A change of day takes several checks, and a fast market clock runs on meanwhile.
const TIMER_INTERVAL_LOGGING_OUT: Duration = Duration::from_millis(1);
/// Control gets so many jobs done in each interval, so that it cannot crowd out the clients.
const JOB_INTERVAL: Duration = Duration::from_millis(1);
const JOBS_PER_INTERVAL: usize = 4;

pub(crate) struct OrderEntry {
    server: Server,
    sessions: SessionTable,
    copies: DropCopies,
    reports: Consumer<JournalledEvent>,
    /// Told when the day is over, and every client has had its reports.
    day_ends: Sender<()>,
    /// From then until the next day has been prepared.
    awaits_new_day: bool,
    /// Present while every client is being logged out.
    logout_all: Option<LogoutAll>,
    timers_due: Instant,
    faults: FaultHistory,
    mailbox: Mailbox<Self, Sequencer>,
    jobs: Interval,
}

/// Where control posts its jobs.
pub(crate) type OrderEntryAddress = Address<OrderEntry, Sequencer>;

/// What joins order entry to the rest of the exchange.
pub(crate) struct Wiring {
    /// With none, it has only the connections that it is handed.
    pub(crate) listeners: Option<Listeners>,
    pub(crate) reports: Consumer<JournalledEvent>,
    pub(crate) day_ends: Sender<()>,
    pub(crate) sessions: RestoredSessions,
    pub(crate) directory: Directory,
    pub(crate) store: ResendStore,

    pub(crate) tap: Tap,
    pub(crate) log: Log,
}

/// What order entry needs for the next trading day.
pub(crate) struct NewDay {
    pub(crate) store: ResendStore,
    /// What that store starts with.
    pub(crate) credentials: Vec<LastingCredentials>,
    /// Present if the market is another.
    pub(crate) directory: Option<Directory>,
}

/// Order entry as a whole, at one moment.
pub(crate) struct Overview {
    pub(crate) counts: Counts,
    pub(crate) faults: u64,
    pub(crate) logged_on: usize,
    /// The engine's events that wait in the ring.
    pub(crate) report_ring_depth: usize,
}

pub(crate) struct SessionRow {
    pub(crate) standing: Standing,
    /// Where its client is, if it is logged on.
    pub(crate) peer: Option<SocketAddr>,
}

impl OrderEntry {
    /// No Logon is answered until the password worker is given a thread.
    pub(crate) fn new(
        config: &Config,
        accounts: &[Account],
        key: Key,
        wiring: Wiring,
    ) -> io::Result<(Self, PasswordWorker)> {
        let cx = Context::new(
            wiring.store,
            wiring.directory,
            config.order_entry.heartbeat(),
        );
        let sessions = SessionTable::new(accounts, wiring.sessions, first_encoder, cx);
        let (server, passwords) = Server::new(
            config,
            key,
            wiring.listeners,
            sessions.ids().len(),
            wiring.tap,
            wiring.log.clone(),
        )?;
        let order_entry = Self {
            server,
            sessions,
            copies: DropCopies::default(),
            reports: wiring.reports,
            day_ends: wiring.day_ends,
            awaits_new_day: false,
            logout_all: None,
            timers_due: clock::now(),
            faults: FaultHistory::new(wiring.log),
            mailbox: Mailbox::new(None),
            jobs: Interval::new(JOB_INTERVAL),
        };
        Ok((order_entry, passwords))
    }

    pub(crate) fn address(&self) -> OrderEntryAddress {
        self.mailbox.address()
    }

    /// Reads from clients and hands their commands to the sequencer. Returns whether it did
    /// anything.
    #[inline]
    pub(crate) fn receive(&mut self, now: Instant, sequencer: &mut Sequencer) -> bool {
        self.sessions.set_now(now);
        let mut worked = self.server.poll_events(now);
        if self.jobs.tick(now) {
            worked |= self.run_jobs(sequencer);
        }
        // Further records would keep those that wait for the disk from ever being the last.
        if self.sessions.safety() == Safety::Safe {
            worked |= self
                .server
                .read_all(&mut self.sessions, &mut self.copies, sequencer);
            if let Some(id) = self.copies.next_late() {
                self.send_missed_copies(id);
                worked = true;
            }
        }
        worked
    }

    #[cold]
    fn send_missed_copies(&mut self, id: SessionId) {
        if !self.is_logged_on(id) {
            self.copies.postpone(id);
        } else if self.copies.catch_up(id, &mut self.sessions).is_ok() {
            self.server.schedule_write(id);
        } else {
            self.server
                .disconnect(id, CloseReason::CopiesUnreadable, &mut self.sessions);
        }
    }

    /// Takes the engine's events and writes to clients, once to each. Returns whether it did
    /// anything.
    #[inline]
    pub(crate) fn respond(&mut self, sequencer: &mut Sequencer) -> bool {
        let mut worked = self.take_reports(sequencer);
        if self.server.has_writes() && self.sessions.safety() == Safety::Safe {
            self.server.write_all(&mut self.sessions);
            worked = true;
        }
        if self.sessions.now() >= self.timers_due {
            self.poll_timers(sequencer);
        }
        worked | self.server.continue_sweep(&mut self.sessions)
    }

    /// Numbers and encodes the engine's events, and writes nothing. Returns whether there was one.
    #[inline]
    pub(crate) fn take_reports(&mut self, sequencer: &mut Sequencer) -> bool {
        let count = self.reports.depth();
        for _ in 0..count {
            if let Some(report) = self.reports.pop() {
                self.deliver(&report, sequencer);
            }
        }
        count > 0
    }

    /// Hands one of the engine's events to whatever it is for.
    #[inline]
    pub(crate) fn deliver(&mut self, report: &JournalledEvent, sequencer: &mut Sequencer) {
        let event = &report.event;
        let recipient = recipient(event);
        if let Some(id) = recipient {
            let (session, cx) = self.sessions.get_mut(id);
            session.send_report(cx, report);
            self.server.note_report(id);
            self.sessions.statistics_mut().count_if_refusal(event);
        }
        self.copies.deliver(report, &mut self.sessions, |id| {
            self.server.schedule_write(id)
        });
        match *event {
            _ if recipient.is_some() => {}
            ClientEvent::Barrier(id) if id.is_client() => {
                let (session, cx) = self.sessions.get_mut(id);
                session.barrier_returned(cx);
            }
            ClientEvent::Barrier(_) => sequencer.finish_operator_request(),
            ClientEvent::Injected(fault) => self.inject(&fault),
            // What has no client is for the operator or the crowd.
            _ => sequencer.take_answer(event),
        }
    }

    /// Notes any fault, and carries it out if it is order entry's.
    #[cold]
    fn inject(&mut self, fault: &Injection) {
        let target = target_of(fault.kind);
        let id = fault.session;
        self.faults.add(Described {
            fault: *fault,
            comp_id: (target == Target::Session).then(|| self.sessions.get(id).account().comp_id),
        });
        let sessions = &mut self.sessions;
        match target {
            Target::Lines | Target::Feed => {}
            Target::Session if fault.kind == FaultKind::Disconnect => {
                self.server.disconnect(id, CloseReason::Injected, sessions);
            }
            Target::Session if fault.kind == FaultKind::HalfOpen => {
                let duration = Duration::from_millis(fault.duration_ms.into());
                self.server
                    .disconnect(id, CloseReason::HalfOpen(duration), sessions);
            }
            Target::Session => {
                let (session, cx) = sessions.get_mut(id);
                session.inject(cx, fault);
                self.server.schedule_write(id);
            }
            Target::Gateway | Target::Site => self.server.fail_over(fault, sessions),
            Target::Faults => {
                sessions.clear_faults();
                self.server.clear_faults(sessions.now());
            }
        }
    }

    #[cold]
    fn run_jobs(&mut self, sequencer: &mut Sequencer) -> bool {
        let mut jobs = 0;
        while jobs < JOBS_PER_INTERVAL
            && let Some(job) = self.mailbox.take()
        {
            job(self, sequencer);
            jobs += 1;
        }
        jobs > 0
    }

    #[cold]
    fn poll_timers(&mut self, sequencer: &mut Sequencer) {
        let now = self.sessions.now();
        if !self.awaits_new_day {
            self.sessions.send_due_cancellations(sequencer);
            if self.server.mode() != Mode::Stopping && sequencer.is_day_over() {
                self.end_day(sequencer);
            }
        }
        self.timers_due = match self.logout_all {
            Some(_) => now + TIMER_INTERVAL_LOGGING_OUT,
            None => now + TIMER_INTERVAL,
        };
        self.sessions.statistics_mut().update_rate(now);
        self.server.start_sweep(now);
    }

    /// Asks for the next day, once the old one is finished with.
    fn end_day(&mut self, sequencer: &mut Sequencer) {
        let is_finished = self.await_engine(Mode::ChangingDay, sequencer)
            && self.sessions.ids().all(|id| self.may_log_out(id));
        self.awaits_new_day = is_finished && self.day_ends.try_send(()).is_ok();
    }

    pub(crate) fn lasting_credentials(&self) -> Vec<LastingCredentials> {
        self.sessions.lasting_credentials()
    }

    /// Logs every client out. The next day is on record already, so a client that has its Logout
    /// finds that day, even after a crash. Returns whether each has answered, or had its time to.
    pub(crate) fn log_out_for_the_day(&mut self) -> bool {
        for id in self.sessions.ids() {
            self.log_out(id, CloseReason::DayOver, "The trading day has ended");
        }
        self.server.connections().any_logging_out().is_none()
    }

    /// Starts the next day. Returns what is no longer needed, which takes long to drop.
    pub(crate) fn start_day(
        &mut self,
        new: NewDay,
        sequencer: &mut Sequencer,
    ) -> impl Send + use<> {
        let old_store = self.sessions.start_day(new.store, &new.credentials);
        // From here on only the new store is asked whether messages may be sent.
        old_store.await_safety();
        let old_directory = new
            .directory
            .map(|directory| self.sessions.reload(Vec::new(), directory));
        self.copies = DropCopies::default();
        self.awaits_new_day = false;
        sequencer.start_next_day();
        self.server.start_day();
        self.logout_all = None;
        (old_store, old_directory)
    }

    /// From now on the day does not end by itself. Returns `false` if the exchange is stopping.
    pub(crate) fn begin_reset(&mut self) -> bool {
        self.awaits_new_day = self.server.mode() != Mode::Stopping;
        self.awaits_new_day
    }

    /// Logs every client out once the engine has finished, and waits for no answer. Returns whether
    /// that is done.
    pub(crate) fn log_out_for_reset(&mut self, sequencer: &mut Sequencer) -> bool {
        if !self.await_engine(Mode::ChangingDay, sequencer) {
            return false;
        }
        for id in self.sessions.ids() {
            self.log_out(id, CloseReason::MarketReset, "The market has been reset");
        }
        true
    }

    /// Serves again, as if no client had ever logged on. Returns what is no longer needed.
    pub(crate) fn finish_reset(
        &mut self,
        store: ResendStore,
        directory: Directory,
    ) -> impl Send + use<> {
        let old_sessions = self.sessions.reset(store, directory);
        self.copies = DropCopies::default();
        self.faults.clear();
        self.server.clear_faults(self.sessions.now());
        self.server.start_day();
        self.awaits_new_day = false;
        self.logout_all = None;
        old_sessions
    }

    /// The next day cannot be prepared, so the exchange is stopping.
    pub(crate) fn abandon_new_day(&mut self, sequencer: &mut Sequencer) {
        self.awaits_new_day = false;
        self.await_engine(Mode::Stopping, sequencer);
    }

    /// Whether a session has had a message today.
    pub(crate) fn is_used(&self, id: SessionId) -> bool {
        self.sessions.get(id).is_used()
    }

    /// Takes on a reloaded configuration: the accounts that are new or have changed, in order of
    /// ID. Returns the old directory, which takes long to drop.
    pub(crate) fn reload(
        &mut self,
        accounts: Vec<(SessionId, Account)>,
        directory: Directory,
    ) -> Directory {
        for (id, account) in &accounts {
            self.server.add_session(*id);
            if account.is_removed {
                self.log_out(*id, CloseReason::Removed, "The session has been removed");
            }
        }
        let old_directory = self.sessions.reload(accounts, directory);
        self.copies.update_brokers(&self.sessions);
        old_directory
    }

    /// Closes the ports, and logs each client out once it has had its answers. Returns whether all
    /// have gone; until then the polling must go on.
    pub(crate) fn stop(&mut self, sequencer: &mut Sequencer) -> bool {
        if self.awaits_new_day || !self.await_engine(Mode::Stopping, sequencer) {
            return false;
        }
        for id in self.sessions.ids() {
            if self.may_log_out(id) {
                self.log_out(id, CloseReason::Stopping, "The exchange is stopping");
            }
        }
        self.server.open_connections() == 0
    }

    /// Stops taking requests. Returns whether the engine has given all its reports.
    fn await_engine(&mut self, mode: Mode, sequencer: &mut Sequencer) -> bool {
        if self.server.mode() != mode {
            self.server.set_mode(mode, &mut self.sessions);
            sequencer.drain();
            self.logout_all = None;
        }
        let logout_all = self.logout_all.get_or_insert_default();
        logout_all.await_engine(&mut self.sessions, sequencer)
    }

    fn may_log_out(&self, id: SessionId) -> bool {
        let logout_all = self.logout_all.as_ref();
        logout_all.is_some_and(|logout_all| logout_all.may_log_out(&self.sessions, id))
    }

    fn log_out(&mut self, id: SessionId, reason: CloseReason, text: &str) {
        if self.is_logged_on(id) {
            let (session, cx) = self.sessions.get_mut(id);
            session.log_out(cx, LogoutText::Plain(text));
            self.server.disconnect(id, reason, &mut self.sessions);
        }
    }

    // What control asks.

    pub(crate) fn overview(&self) -> Overview {
        Overview {
            counts: self.sessions.statistics().counts().clone(),
            faults: self.faults.count(),
            logged_on: self
                .sessions
                .ids()
                .filter(|&id| self.is_logged_on(id))
                .count(),
            report_ring_depth: self.reports.depth(),
        }
    }

    /// One row for each session, in the order of their IDs.
    pub(crate) fn session_rows(&self) -> Vec<SessionRow> {
        let row = |id| SessionRow {
            standing: self.sessions.get(id).standing(self.sessions.now()),
            peer: self.server.connections().peer_of(id),
        };
        self.sessions.ids().map(row).collect()
    }

    pub(crate) fn is_logged_on(&self, id: SessionId) -> bool {
        self.server.connections().of_session(id).is_some()
    }

    /// The Comp IDs that recent connections have given.
    pub(crate) fn recent_comp_ids(&self) -> Vec<CompId> {
        self.server.connections().recent_comp_ids()
    }

    /// A Comp ID's latest connections, oldest first.
    pub(crate) fn connections_of(&self, comp_id: CompId) -> Vec<ConnectionRecord> {
        self.server.connections().records_of(comp_id)
    }

    /// The latest faults, newest first.
    pub(crate) fn faults(&self) -> Vec<PastFault> {
        self.faults.latest()
    }

    /// Disconnects a session, and starts both its numbers again once the engine has answered it.
    /// Returns whether that is done.
    pub(crate) fn reset(&mut self, id: SessionId, sequencer: &mut Sequencer) -> bool {
        self.server
            .disconnect(id, CloseReason::Reset, &mut self.sessions);
        let has_all_replies = self.sessions.await_replies(id, sequencer);
        if has_all_replies {
            let (session, cx) = self.sessions.get_mut(id);
            session.reset(cx);
        }
        has_all_replies
    }

    pub(crate) fn unlock(&mut self, id: SessionId) {
        let (session, cx) = self.sessions.get_mut(id);
        session.unlock(cx);
    }

    /// Takes a stream as if it had come to one of these ports. Returns whether one is open.
    #[cfg(test)]
    pub(crate) fn adopt_stream(
        &mut self,
        stream: mio::net::TcpStream,
        ports: [super::Service; 2],
    ) -> bool {
        self.server
            .adopt_stream(stream, ports, self.sessions.now())
            .is_some()
    }

    /// For whatever brings connections of its own.
    #[cfg(any(test, feature = "in-memory"))]
    pub(crate) fn server(&mut self) -> &mut Server {
        &mut self.server
    }
}

/// A Logon brings an encoder of its own, with the exchange's Comp ID as the client has it.
fn first_encoder(account: &Account, protocol: Option<Protocol>) -> Box<dyn Encoder> {
    match protocol {
        Some(Protocol::Fix) => fix::encoder(account, CompId::new(EXCHANGE_COMP_ID)),
        Some(Protocol::Binary) | None => binary::encoder(account),
    }
}
