//! The injected failovers that are in force.

use std::time::Instant;

use lionrock_proto::record::{FaultKind, Injection};

use super::listeners::Service;
use crate::faults::FaultWindow;

#[derive(Default)]
pub(super) struct Outages {
    /// Of the primary gateway alone.
    gateway: Option<FaultWindow>,
    /// Of every port.
    site: Option<FaultWindow>,
}

impl Outages {
    pub(super) fn start(&mut self, failover: &Injection, now: Instant) {
        let window = Some(FaultWindow::new(failover, now));
        if failover.kind == FaultKind::SiteFailover {
            self.site = window;
        } else {
            self.gateway = window;
        }
    }

    /// A site failover ends with the day, as its signal on the feed does.
    pub(super) fn start_day(&mut self) {
        self.site = None;
    }

    pub(super) fn is_down(&self, service: Service, now: Instant) -> bool {
        let is_open =
            |window: Option<FaultWindow>| window.is_some_and(|window| window.is_open(now));
        is_open(self.site)
            || (matches!(service, Service::Primary | Service::Fix) && is_open(self.gateway))
    }
}
