//! Injected faults of order entry.

use std::time::Duration;

use lionrock_proto::record::{FaultKind, Injection};

use super::connection::State;
use super::listeners::Service;
use super::{Ending, OrderEntry};
use crate::faults::{Described, FaultWindow, PastFault, Target, target_of};

impl OrderEntry {
    /// Notes any fault, and carries it out if it is order entry's.
    pub(super) fn suffer(&mut self, fault: &Injection) {
        use FaultKind::*;
        let (id, now) = (usize::from(fault.session.0), self.cx.now);
        let of_session = target_of(fault.kind) == Target::Session;
        self.faults.add(Described {
            fault: *fault,
            comp_id: of_session.then(|| self.register.sessions[id].account.comp_id),
        });
        match (fault.kind, self.connection_of[id]) {
            (Disconnect, Some(index)) => self.end(index, Ending::Injected),
            (HalfOpen, Some(index)) => self.end(
                index,
                Ending::Abandoned(Duration::from_millis(fault.duration_ms.into())),
            ),
            (GatewayFailover, _) => self.outages[0] = Some(FaultWindow::new(fault, now)),
            (SiteFailover, _) => self.outages[1] = Some(FaultWindow::new(fault, now)),
            (Clear, _) => {
                self.outages = [None; 2];
                self.register
                    .sessions
                    .iter_mut()
                    .for_each(|session| session.clear_trouble());
            }
            (_, index) if of_session => {
                self.register.sessions[id].suffer(&mut self.cx, fault);
                index
                    .into_iter()
                    .for_each(|it| self.connections[it].mark_unflushed(it, &mut self.unflushed));
            }
            _ => {}
        }
        let down = self.keep_outages();
        for index in 0..self.connections.capacity() {
            match self.connections.get(index) {
                Some(it) if matches!(it.state, State::Abandoned) && fault.kind == Clear => {
                    self.remove(index)
                }
                Some(it) if down(it.service) && it.ending.is_none() => {
                    self.end(index, Ending::Failover)
                }
                _ => {}
            }
        }
    }

    /// Shuts and opens the ports as the failovers have it. Returns which are down.
    pub(super) fn keep_outages(&mut self) -> impl Fn(Service) -> bool + use<> {
        let [gateway, site] = self
            .outages
            .map(|spell| spell.is_some_and(|it| it.is_open(self.cx.now)));
        let down = move |service| site || gateway && service == Service::Primary;
        self.listeners
            .iter_mut()
            .for_each(|listeners| listeners.keep(down, self.poll.registry()));
        down
    }

    /// The latest faults, newest first, each with the real time at which it came.
    pub(crate) fn faults(&self) -> Vec<PastFault> {
        self.faults.latest()
    }
}
