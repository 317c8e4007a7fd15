//! Another FIX acceptor under the same load loop. It is sent new orders, and answers each once.

use std::collections::VecDeque;
use std::sync::atomic::AtomicU64;
use std::thread;
use std::time::Instant;

use lionrock_proto::ocgc::{Body, ExecutionReport};
use lionrock_proto::{Price, Quantity, SecurityCode, Side};

use super::halt::Halt;
use super::meter::Meter;
use super::nanos::Nanos;
use super::schedule::{Schedule, Target};
use super::settings::Settings;
use super::sockets::Sockets;
use super::tally::Tally;
use super::threads::{join, nth_cpu, spawn};
use crate::latency::Latency;
use crate::{Client, Error, Order};

/// Logs on and sends from one thread. Returns the latency, and the answers a second.
pub(crate) fn measure_acknowledger(settings: &Settings) -> Result<(Latency, f64), Error> {
    let connect = |login| Client::connect(settings.lookup, login);
    let clients = settings
        .logins
        .iter()
        .map(connect)
        .collect::<Result<Vec<_>, _>>()?;
    let mut target = Orders {
        sockets: Sockets::new(&clients)?,
        due_times: vec![VecDeque::new(); clients.len()],
        clients,
        order: Order::limit(Side::Buy, SecurityCode(700), Quantity(100), Price(461_200)),
    };
    let schedule = Schedule::new(settings, 0, 1);
    let halt = &Halt::new(&settings.stop);
    let tally = thread::scope(|scope| {
        join(spawn(scope, nth_cpu(0), Instant::now(), move || {
            target.run(&schedule.warm_up(settings.warmup), halt)?;
            target.run(&schedule, halt)
        })?)
    })?;
    Ok((Latency::from(&tally.latency), tally.rate()))
}

struct Orders {
    clients: Vec<Client>,
    sockets: Sockets,
    order: Order,
    /// Of each session's unanswered orders.
    due_times: Vec<VecDeque<Nanos>>,
}

impl Orders {
    fn run(&mut self, schedule: &Schedule, halt: &Halt) -> Result<Tally, Error> {
        let meter = Meter::new(Instant::now(), None);
        let mut tally = schedule.run(self, meter, halt, &AtomicU64::new(0));
        tally.error.take().map_or(Ok(tally), Err)
    }
}

impl Target for Orders {
    fn sessions(&self) -> usize {
        self.clients.len()
    }

    fn in_flight(&self, session: usize) -> usize {
        self.due_times[session].len()
    }

    fn send(&mut self, session: usize, due: Nanos) -> Result<(), Error> {
        self.clients[session].new_order(&self.order)?;
        self.sockets.schedule_write(session);
        self.due_times[session].push_back(due);
        Ok(())
    }

    fn poll(&mut self, meter: &mut Meter) -> Result<bool, Error> {
        self.sockets
            .flush(|session| self.clients[session].flush())?;
        let mut received = false;
        for readable in self.sockets.poll_readable() {
            let mut reports = 0;
            let answers = self.clients[readable.socket].poll(|frame| {
                reports += usize::from(frame.message_type() == ExecutionReport::TYPE);
            })?;
            if reports < answers {
                return Err(Error::Protocol(
                    "the other acceptor rejected an order".into(),
                ));
            }
            let now = meter.now();
            let due_times = &mut self.due_times[readable.socket];
            for due in due_times.drain(..reports.min(due_times.len())) {
                meter.record_answer(due, now);
            }
            received = true;
        }
        Ok(received)
    }

    fn give_up(&mut self, meter: &mut Meter) {
        let now = meter.now();
        for due in self.due_times.iter_mut().flat_map(|times| times.drain(..)) {
            meter.record_unanswered(due, now);
        }
    }
}
