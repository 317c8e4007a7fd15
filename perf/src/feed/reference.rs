//! Learns the market from the reference data and status channels, and their refresh.

use std::collections::{BTreeMap, HashMap};
use std::time::{Duration, Instant};

use lionrock_proto::omdc::{
    Channel, Message, Packet, SecurityDefinition, SessionSubId, Str, Stream, TradingSessionStatus,
};
use lionrock_proto::{Price, Quantity, SecurityCode, SpreadCode, Timestamp};
use mio::{Events, Poll, Token};

use super::line::{Line, LineId, MTU};
use super::source::Source;
use super::update::Update;
use crate::Error;

const REFERENCE_DATA_TIMEOUT: Duration = Duration::from_secs(60);

/// What a trader needs to know about a security.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Listed {
    pub(crate) code: SecurityCode,
    pub(crate) lot: Quantity,
    /// `None` for a table that is not known here.
    pub(crate) spread: Option<SpreadCode>,
    pub(crate) previous_close: Option<Price>,
    pub(crate) vcm: bool,
    pub(crate) in_both_auctions: bool,
}

impl From<&SecurityDefinition<'_>> for Listed {
    fn from(definition: &SecurityDefinition<'_>) -> Self {
        let spread_number = definition.spread_table_code.to_string().parse().ok();
        let yes = true.into();
        Self {
            code: definition.security_code,
            lot: definition.lot_size,
            spread: spread_number.and_then(SpreadCode::from_number),
            previous_close: definition.previous_closing_price.non_zero(),
            vcm: definition.vcm_flag == yes,
            in_both_auctions: definition.pos_flag == yes && definition.cas_flag == yes,
        }
    }
}

/// The Main Board's period, if an update announces it.
#[inline]
pub(crate) fn announced_period(update: &Update<'_>) -> Option<SessionSubId> {
    let Update::Message(Message::TradingSessionStatus(status)) = update else {
        return None;
    };
    main_board_period(status)
}

fn main_board_period(status: &TradingSessionStatus) -> Option<SessionSubId> {
    (status.market_code.as_bytes() == b"MAIN").then_some(status.sub_id)
}

/// A period as one line announced it. The greatest is the latest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Announcement<TieBreak> {
    time: Timestamp,
    tie_break: TieBreak,
    /// A [`SessionSubId`], which has no order of its own.
    period: u8,
}

/// What a trader needs to know before its first order.
pub(crate) struct Market {
    listed: Vec<Listed>,
    period: SessionSubId,
    /// The real-time status channel, joined since before the period was learnt.
    status_lines: Vec<Line>,
}

impl Market {
    /// Listens until it has as many securities as the market definitions announce. Definitions do
    /// not depend on each other, so it needs no whole snapshot: what one misses comes in the next.
    /// The period must come from a snapshot that began after it joined, or a change in between
    /// would be missed.
    pub(crate) fn learn(source: &Source) -> Result<Self, Error> {
        let mut poll = Poll::new()?;
        let mut status_lines = Vec::new();
        for channel in source.channels.real_time(Stream::Status) {
            status_lines.extend(join(&channel, source, &poll)?);
        }
        let mut inputs = join_inputs(source, &poll)?;

        let mut learnt = Learnt::default();
        // Every line is read after any event, so it does not matter which events are told.
        let mut events = Events::with_capacity(8);
        let mut buffer = [0; MTU];
        let start = Instant::now();
        let mut last_heard = start;
        while start.elapsed() < REFERENCE_DATA_TIMEOUT {
            // A signal only cuts the wait short.
            _ = poll.poll(&mut events, Some(Source::SILENCE));
            for input in &mut inputs {
                while let Some(bytes) = input.line.read(&mut buffer)? {
                    last_heard = Instant::now();
                    learnt.take(bytes, input, last_heard);
                }
            }
            if learnt.has_all_securities()
                && let Some(latest) = learnt.period
            {
                return Ok(Self {
                    listed: learnt.securities.into_values().collect(),
                    period: SessionSubId(latest.period),
                    status_lines,
                });
            }
            if last_heard.elapsed() >= Source::SILENCE {
                return Err(source.silence());
            }
        }
        Err(Error::Feed(
            "the feed's reference data was still incomplete after a minute".into(),
        ))
    }

    pub(crate) fn listed(&self) -> &[Listed] {
        &self.listed
    }

    /// The period now. A trader asks once it listens itself, and so misses no change.
    pub(crate) fn period(&mut self) -> Result<SessionSubId, Error> {
        let mut latest = None;
        let mut buffer = [0; MTU];
        for line in &self.status_lines {
            while let Some(bytes) = line.read(&mut buffer)? {
                let Ok(packet) = Packet::parse(bytes) else {
                    continue;
                };
                for message in packet.messages().flatten() {
                    if let Some(period) = announced_period(&Update::Message(&message)) {
                        latest = latest.max(Some(Announcement {
                            time: packet.send_time,
                            tie_break: packet.sequence,
                            period: period.0,
                        }));
                    }
                }
            }
        }
        if let Some(latest) = latest {
            self.period = SessionSubId(latest.period);
        }
        Ok(self.period)
    }
}

/// A line from which the market is learnt.
struct Input {
    line: Line,
    /// Whether what it says is known to be no older than our joining.
    is_fresh: bool,
}

fn join_inputs(source: &Source, poll: &Poll) -> Result<Vec<Input>, Error> {
    let mut inputs = Vec::new();
    for stream in [Stream::Reference, Stream::Status] {
        for channel in source.channels.real_time(stream) {
            for line in join(&channel, source, poll)? {
                inputs.push(Input {
                    line,
                    is_fresh: true,
                });
            }
            if let Some(refresh) = source.channels.refresh(&channel) {
                for line in join(&refresh, source, poll)? {
                    inputs.push(Input {
                        line,
                        is_fresh: false,
                    });
                }
            }
        }
    }
    Ok(inputs)
}

fn join(channel: &Channel, source: &Source, poll: &Poll) -> Result<[Line; 2], Error> {
    let join = |line: LineId| {
        Line::join(
            line.destination(channel),
            source.interface,
            poll.registry(),
            Token(0),
        )
    };
    Ok([join(LineId::A)?, join(LineId::B)?])
}

/// What the lines have said so far.
#[derive(Default)]
struct Learnt {
    /// How many securities each market segment has. One packet defines all segments.
    market_sizes: HashMap<Str<4>, u32>,
    securities: BTreeMap<SecurityCode, Listed>,
    period: Option<Announcement<Instant>>,
}

impl Learnt {
    fn take(&mut self, bytes: &[u8], input: &mut Input, now: Instant) {
        let Ok(packet) = Packet::parse(bytes) else {
            return;
        };
        for message in packet.messages().flatten() {
            match message {
                Message::MarketDefinition(market) => {
                    self.market_sizes
                        .insert(market.market_code, market.number_of_securities);
                }
                Message::SecurityDefinition(definition)
                    if definition.security_code <= SecurityCode::MAX =>
                {
                    self.securities
                        .insert(definition.security_code, Listed::from(&definition));
                }
                Message::RefreshComplete(_) => input.is_fresh = true,
                Message::TradingSessionStatus(status) if input.is_fresh => {
                    let announcement = main_board_period(&status).map(|period| Announcement {
                        time: status.start_date_time,
                        tie_break: now,
                        period: period.0,
                    });
                    self.period = self.period.max(announcement);
                }
                _ => {}
            }
        }
    }

    fn has_all_securities(&self) -> bool {
        let announced: u64 = self.market_sizes.values().copied().map(u64::from).sum();
        !self.market_sizes.is_empty() && self.securities.len() as u64 >= announced
    }
}
