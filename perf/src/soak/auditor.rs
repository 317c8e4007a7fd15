//! The soak's requests, faults, feed handler and checks, for a caller that has its own connections
//! and its own clock.

use std::time::{Duration, Instant};

use bytes::BytesMut;
use lionrock_proto::ocgc::{Body, CompId, Frame, Header, TimeFormatter};
use lionrock_proto::omdc::PriceLevel;
use lionrock_proto::{
    BrokerId, ClientOrderId, Security, SecurityCode, Side, SpreadCode, Timestamp,
};
use serde_json::Value;

use super::blotter::{Blotter, Request};
use super::context::Context;
use super::faults::FaultGenerator;
use super::observer::{Conditions, Observer};
use super::plant::Plant;
use super::report::Report;
use crate::Error;
use crate::client::Stamp;
use crate::feed::{Listed, Source};
use crate::flow::Flow;

/// A session is named by its index among those given to [`new`](Self::new).
pub struct Auditor {
    context: Context,
    blotters: Vec<Blotter>,
    observer: Observer,
    faults: FaultGenerator,
    codes: Vec<SecurityCode>,
}

impl Auditor {
    /// Joins the feed.
    pub fn new(
        feed: &Source,
        securities: &[Security],
        sessions: &[(CompId, BrokerId)],
        (seed, plant): (u64, Option<Plant>),
    ) -> Result<Self, Error> {
        let listed: Vec<_> = securities.iter().map(as_listed).collect();
        let flow = Flow::new(&listed, &SpreadCode::PartA.table(), seed, 0)?;
        let comp_ids = sessions.iter().map(|&(comp_id, _)| comp_id).collect();
        let brokers = sessions.iter().map(|&(_, broker)| broker).collect();
        Ok(Self {
            context: Context::new(flow, brokers, seed, plant),
            blotters: sessions
                .iter()
                .map(|&(comp_id, broker)| Blotter::new(comp_id, broker))
                .collect(),
            observer: Observer::join(feed)?,
            faults: FaultGenerator::new(seed, comp_ids),
            codes: securities.iter().map(|security| security.code).collect(),
        })
    }

    /// The frame of a session's next request, or nothing if too many are unanswered.
    pub fn request(&mut self, session: usize, header: &Header) -> Result<BytesMut, Error> {
        let blotter = &mut self.blotters[session];
        let id = ClientOrderId(header.sequence);
        let stamp = Stamp {
            id,
            broker: blotter.broker(),
            time: TimeFormatter::default().format(Timestamp(0)),
        };
        let mut out = BytesMut::new();
        blotter.send(&mut self.context, |request, order| {
            match request {
                Request::New => order.new_order(stamp).encode(header, &mut out),
                Request::Amend(original) => order.amend(original, stamp).encode(header, &mut out),
                Request::Cancel(original) => order.cancel(original, stamp).encode(header, &mut out),
            }
            Ok(id)
        })?;
        Ok(out)
    }

    /// Takes a session's next report or reject.
    pub fn receive(&mut self, session: usize, frame: &Frame<'_>) {
        self.blotters[session].handle_frame(frame, &mut self.context);
    }

    /// Notes that a message never reached the exchange, and will not be sent again.
    pub fn lose(&mut self, session: usize, number: u32) {
        self.blotters[session].mark_undelivered(number, &mut self.context);
    }

    /// Whether a session has a request unanswered.
    pub fn awaits_answers(&self, session: usize) -> bool {
        self.blotters[session].awaits_answers()
    }

    /// Forgets a session's day.
    pub fn start_day(&mut self, session: usize) {
        self.blotters[session].clear();
    }

    /// Polls the feed handler. The times must lie ahead of the host's clock.
    pub fn listen(&mut self, now: Instant) -> Result<(), Error> {
        let snapshots = self.observer.counts().refreshes;
        self.observer
            .poll(Duration::ZERO, || now, &mut self.context)?;
        // Trading does not wait for a channel's first snapshot, which no update announces.
        if self.observer.counts().refreshes > snapshots {
            self.context.ledger.note_snapshot();
        }
        Ok(())
    }

    /// The next fault, as the control API takes it.
    pub fn fault(&mut self) -> Value {
        self.faults.next_fault()
    }

    /// The first thing that is unanswered or disagrees. If there is none, the trades so far are
    /// counted and forgotten. With `others_trade`, more participants trade than these sessions.
    pub fn check(
        &mut self,
        [others_trade, is_closed]: [bool; 2],
        engine: impl Fn(SecurityCode, Side) -> Vec<PriceLevel>,
    ) -> Option<String> {
        let conditions = Conditions {
            others_trade,
            is_closed,
        };
        if let Some(problem) = self.problem(conditions) {
            return Some(problem);
        }
        if !is_closed {
            if let Some(difference) = self.difference_from_engine(engine) {
                return Some(difference);
            }
            self.context.report.book_checks += 1;
        }
        self.context
            .ledger
            .count_and_clear(&mut self.context.report);
        None
    }

    /// What has been counted so far, and the violations in single messages.
    pub fn report(&self) -> Report {
        let counts = self.observer.counts();
        Report {
            feed_gaps: counts.gaps,
            feed_refreshes: counts.refreshes,
            ..self.context.report.clone()
        }
    }

    fn problem(&self, conditions: Conditions) -> Option<String> {
        let observer = &self.observer;
        let unanswered = self.blotters.iter().find_map(Blotter::problem);
        unanswered
            .or_else(|| observer.recovery_problem())
            .or_else(|| observer.difference_from_reports(&self.blotters, &self.context, conditions))
    }

    fn difference_from_engine(
        &self,
        engine_levels: impl Fn(SecurityCode, Side) -> Vec<PriceLevel>,
    ) -> Option<String> {
        for &code in &self.codes {
            for side in Side::BOTH {
                let ours = self.observer.full_tick_levels(code, side);
                let engine = engine_levels(code, side);
                if ours != engine {
                    return Some(format!(
                        "the book of {code}: FullTick has {ours:?}, and the engine {engine:?}"
                    ));
                }
            }
        }
        None
    }
}

/// What the feed would say of a security.
fn as_listed(security: &Security) -> Listed {
    Listed {
        code: security.code,
        lot: security.lot,
        spread: Some(security.spread),
        previous_close: security.previous_close,
        vcm: security.vcm,
        in_both_auctions: security.pos && security.cas,
    }
}
