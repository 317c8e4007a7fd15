//! Learns the market from the reference data and status channels, and their refresh.

use std::collections::{BTreeMap, HashMap};
use std::time::{Duration, Instant};

use lionrock_proto::omdc::{
    Message, Packet, SecurityDefinition, SessionSubId, Stream, TradingSessionStatus,
};
use lionrock_proto::{Price, Quantity, SecurityCode, SpreadCode};
use mio::{Events, Poll};

use super::Source;
use super::line::Line;
use crate::Error;

const PATIENCE: Duration = Duration::from_secs(60);

/// What a trader needs to know about a security.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Listed {
    pub(crate) code: SecurityCode,
    pub(crate) lot: Quantity,
    /// `None` for a table that is not known here.
    pub(crate) spread: Option<SpreadCode>,
    pub(crate) previous_close: Option<Price>,
    pub(crate) vcm: bool,
    /// Whether it is in both auctions.
    pub(crate) auctions: bool,
}

impl From<&SecurityDefinition<'_>> for Listed {
    fn from(definition: &SecurityDefinition<'_>) -> Self {
        Self {
            code: definition.security_code,
            lot: definition.lot_size,
            spread: definition
                .spread_table_code
                .to_string()
                .parse()
                .ok()
                .and_then(SpreadCode::from_number),
            previous_close: Some(definition.previous_closing_price).filter(|close| close.0 > 0),
            vcm: definition.vcm_flag == true.into(),
            auctions: [definition.pos_flag, definition.cas_flag] == [true.into(); 2],
        }
    }
}

/// What a trader needs to know before its first order.
pub(crate) struct Market {
    pub(crate) listed: Vec<Listed>,
    period: SessionSubId,
    /// The real-time status channel, joined since before the period was learnt.
    status: Vec<Line>,
}

impl Market {
    /// The period now. A trader asks once it listens itself, and so misses no change.
    pub(crate) fn period(&mut self) -> Result<SessionSubId, Error> {
        let (mut latest, mut buffer) = (None, [0; 1500]);
        for line in &self.status {
            while let Some(bytes) = line.read(&mut buffer)? {
                let Ok(packet) = Packet::parse(bytes) else {
                    continue;
                };
                for message in packet.messages().flatten() {
                    if let Message::TradingSessionStatus(it) = message {
                        let period = Self::period_in(&it);
                        latest =
                            latest.max(period.map(|id| (packet.send_time, packet.sequence, id.0)));
                    }
                }
            }
        }
        self.period = latest.map_or(self.period, |(.., id)| SessionSubId(id));
        Ok(self.period)
    }

    /// The period that a message announces for the Main Board.
    pub(crate) fn period_in(status: &TradingSessionStatus) -> Option<SessionSubId> {
        (status.market_code.as_bytes() == b"MAIN").then_some(status.sub_id)
    }
}

/// Listens until it has as many securities as the market definitions announce. Definitions do not
/// depend on each other, so it needs no whole snapshot: what one misses comes in the next. The period
/// must come from a snapshot that began after it joined, or a change in between would be missed.
pub(crate) fn learn(source: &Source) -> Result<Market, Error> {
    let (mut poll, map) = (Poll::new()?, &source.channels);
    let status = map
        .real_time(Stream::Status)
        .flat_map(|it| [it.line_a, it.line_b]);
    let status = status.map(|it| Line::join(it, source.interface, (poll.registry(), 0)));
    let status = status.collect::<Result<_, _>>()?;
    let channels = [Stream::Reference, Stream::Status]
        .into_iter()
        .flat_map(|it| map.real_time(it));
    let twins = channels.flat_map(|it| [Some((it, true)), map.refresh(&it).map(|it| (it, false))]);
    // Each line, and whether what it says is known to be no older than our joining.
    let mut lines = Vec::new();
    for (channel, is_fresh) in twins.flatten() {
        for it in [channel.line_a, channel.line_b] {
            lines.push((
                Line::join(it, source.interface, (poll.registry(), 0))?,
                is_fresh,
            ));
        }
    }
    let (mut markets, mut securities, mut period) = (HashMap::new(), BTreeMap::new(), None);
    let (start, mut events, mut buffer) = (Instant::now(), Events::with_capacity(8), [0; 1500]);
    let mut last_heard = start;
    while start.elapsed() < PATIENCE {
        // A signal only cuts the wait short.
        _ = poll.poll(&mut events, Some(Source::SILENCE));
        for (line, is_fresh) in &mut lines {
            while let Some(bytes) = line.read(&mut buffer)? {
                last_heard = Instant::now();
                // One packet has all the market definitions.
                for message in Packet::parse(bytes)
                    .iter()
                    .flat_map(Packet::messages)
                    .flatten()
                {
                    match message {
                        Message::MarketDefinition(it) => {
                            _ = markets.insert(it.market_code, it.number_of_securities)
                        }
                        Message::SecurityDefinition(it)
                            if it.security_code <= SecurityCode::MAX =>
                        {
                            securities.insert(it.security_code, Listed::from(&it));
                        }
                        Message::RefreshComplete(_) => *is_fresh = true,
                        Message::TradingSessionStatus(it) if *is_fresh => {
                            period = period.max(
                                Market::period_in(&it)
                                    .map(|id| (it.start_date_time, last_heard, id.0)),
                            );
                        }
                        _ => {}
                    }
                }
            }
        }
        let announced: u64 = markets.values().copied().map(u64::from).sum();
        if let Some((.., period)) =
            period.filter(|_| !markets.is_empty() && securities.len() as u64 >= announced)
        {
            return Ok(Market {
                listed: securities.into_values().collect(),
                period: SessionSubId(period),
                status,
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
