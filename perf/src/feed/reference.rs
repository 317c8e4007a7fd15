//! Learns the market from the reference data channel and its refresh.

use std::collections::{BTreeMap, HashMap};
use std::net::Ipv4Addr;
use std::time::{Duration, Instant};

use lionrock_proto::omdc::{ChannelMap, Message, SecurityDefinition};
use lionrock_proto::{Price, Quantity, SecurityCode, SpreadCode};
use mio::{Events, Interest, Poll, Token};

use super::Line;
use crate::Error;

/// Longer than the time between heartbeats.
const SILENCE: Duration = Duration::from_secs(5);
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
        }
    }
}

/// Listens until it has as many securities as the market definitions announce. What is missed in
/// one snapshot comes in the next.
pub(crate) fn learn(map: &ChannelMap, interface: Ipv4Addr) -> Result<Vec<Listed>, Error> {
    let mut poll = Poll::new()?;
    let reference = map.get(1).expect("it exists");
    let refresh = map.refresh(&reference).expect("it exists").line_a;
    let mut lines = [Line::join(reference.line_a, interface)?, Line::join(refresh, interface)?];
    for line in &mut lines {
        poll.registry().register(&mut line.socket, Token(0), Interest::READABLE)?;
    }
    let (mut markets, mut securities) = (HashMap::new(), BTreeMap::new());
    let (start, mut events) = (Instant::now(), Events::with_capacity(2));
    let mut last_heard = start;
    while start.elapsed() < PATIENCE {
        // A signal only cuts the wait short.
        _ = poll.poll(&mut events, Some(SILENCE));
        for line in &mut lines {
            let mut past_markets = false;
            while line.read(|message| {
                past_markets = !matches!(message, Message::MarketDefinition(_));
                match message {
                    Message::MarketDefinition(it) => {
                        _ = markets.insert(it.market_code, it.number_of_securities)
                    }
                    Message::SecurityDefinition(it) if it.security_code <= SecurityCode::MAX => {
                        securities.insert(it.security_code, Listed::from(it));
                    }
                    _ => {}
                }
            })? {
                last_heard = Instant::now();
            }
            let announced: u64 = markets.values().copied().map(u64::from).sum();
            if past_markets && !markets.is_empty() && securities.len() as u64 >= announced {
                return Ok(securities.into_values().collect());
            }
        }
        if last_heard.elapsed() >= SILENCE {
            return Err(Error::Feed(format!(
                "nothing came from the feed at {refresh} on {interface}. Give --feed-port and \
                 --feed-interface as `lionrock serve` printed them"
            )));
        }
    }
    Err(Error::Feed(format!("the reference data at {refresh} was still incomplete after a minute")))
}
