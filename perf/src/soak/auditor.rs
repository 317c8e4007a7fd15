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

use super::blotter::{Blotter, Request, Shared};
use super::ledger::Ledger;
use super::mischief::Mischief;
use super::observer::Observer;
use super::{Plant, Report};
use crate::Error;
use crate::client::Stamp;
use crate::feed::{Listed, Source};
use crate::flow::Flow;

/// A session is named by its place among those given to [`new`](Self::new).
pub struct Auditor {
    shared: Shared,
    blotters: Vec<Blotter>,
    observer: Observer,
    mischief: Mischief,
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
        let listed = Vec::from_iter(securities.iter().map(|it| Listed {
            code: it.code,
            lot: it.lot,
            spread: Some(it.spread),
            previous_close: it.previous_close,
            vcm: it.vcm,
            in_both_auctions: it.pos && it.cas,
        }));
        let flow = Flow::new(&listed, &SpreadCode::PartA.table(), seed, 0)?;
        let ledger = Ledger::new(sessions.iter().map(|it| it.1).collect());
        Ok(Self {
            shared: Shared {
                flow,
                ledger,
                report: Report {
                    seed,
                    ..Report::default()
                },
                plant,
            },
            blotters: sessions
                .iter()
                .map(|&(id, broker)| Blotter::new(id, broker))
                .collect(),
            observer: Observer::join(feed)?,
            mischief: Mischief::new(seed, sessions.iter().map(|it| it.0)),
            codes: listed.iter().map(|it| it.code).collect(),
        })
    }

    /// The frame of a session's next request, or nothing if too many are unanswered.
    pub fn request(&mut self, session: usize, header: &Header) -> Result<BytesMut, Error> {
        let (blotter, mut out) = (&mut self.blotters[session], BytesMut::new());
        let (id, time) = (
            ClientOrderId(header.sequence),
            TimeFormatter::default().format(Timestamp(0)),
        );
        let stamp = Stamp {
            id,
            broker: blotter.broker,
            time,
        };
        blotter.send(&mut self.shared, |request, order| {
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
        self.blotters[session].receive(frame, &mut self.shared);
    }

    /// Notes that a message never reached the exchange, and will not be sent again.
    pub fn lose(&mut self, session: usize, number: u32) {
        self.blotters[session].lose(number, &mut self.shared);
    }

    /// Whether a session has a request unanswered.
    pub fn awaits_answers(&self, session: usize) -> bool {
        self.blotters[session].awaits_answers()
    }

    /// Forgets a session's day.
    pub fn start_day(&mut self, session: usize) {
        let blotter = &mut self.blotters[session];
        *blotter = Blotter::new(blotter.comp_id, blotter.broker);
    }

    /// Gives the feed handler a turn. The times must lie ahead of the host's clock.
    pub fn listen(&mut self, now: Instant) -> Result<(), Error> {
        let snapshots = self.observer.handler.counts().refreshes;
        self.observer
            .poll(Duration::ZERO, || now, &mut self.shared)?;
        // Trading does not wait for a channel's first snapshot, which no update announces.
        self.shared.ledger.feed_has_holes |= self.observer.handler.counts().refreshes > snapshots;
        Ok(())
    }

    /// The next fault, as the control API takes it.
    pub fn fault(&mut self) -> Value {
        self.mischief.next()
    }

    /// The first thing that is unanswered or disagrees. If there is none, the trades so far are
    /// counted and forgotten. With `others`, more participants trade than these sessions.
    pub fn check(
        &mut self,
        [others, closed]: [bool; 2],
        engine: impl Fn(SecurityCode, Side) -> Vec<PriceLevel>,
    ) -> Option<String> {
        let Self {
            shared,
            blotters,
            observer,
            codes,
            ..
        } = self;
        let behind =
            || (!observer.handler.is_current()).then(|| "the feed handler does not recover".into());
        let sides = codes
            .iter()
            .flat_map(|&code| Side::BOTH.map(|side| (code, side)));
        let problem = blotters
            .iter()
            .find_map(Blotter::problem)
            .or_else(behind)
            .or_else(|| observer.problem(&Vec::from_iter(&*blotters), shared, [others, closed]))
            .or_else(|| {
                sides.filter(|_| !closed).find_map(|(code, side)| {
                    let [ours, its] = [observer.books[0].levels(code, side), engine(code, side)];
                    (ours != its).then(|| {
                        format!("the book of {code}: FullTick has {ours:?}, and the engine {its:?}")
                    })
                })
            });
        if problem.is_none() {
            shared.ledger.settle(&mut shared.report);
            shared.report.book_checks += u64::from(!closed);
        }
        problem
    }

    /// What has been counted so far, and the violations in single messages.
    pub fn report(&self) -> Report {
        let counts = self.observer.handler.counts();
        Report {
            feed_gaps: counts.gaps,
            feed_refreshes: counts.refreshes,
            ..self.shared.report.clone()
        }
    }
}
