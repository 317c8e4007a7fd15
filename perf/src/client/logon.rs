//! From a lookup address to a logged-on connection.

use std::net::{Ipv4Addr, SocketAddr};
use std::ops::Range;
use std::time::{Duration, Instant};

use lionrock_proto::Timestamp;
use lionrock_proto::ocgc::{
    Body, CompId, Frame, Header, Logon, Logout, LookupRejectCode, LookupRequest, LookupResponse,
    LookupStatus, Message, Password, SessionStatus, Str,
};

use super::encoding::Encoding;
use super::link::Link;
use super::login::Login;
use crate::Error;

/// The protocol has a client wait this long for its Logon to be answered.
const LOGON_TIMEOUT: Duration = Duration::from_secs(60);
const LOOKUP_TIMEOUT: Duration = Duration::from_secs(10);
const LOGON_ATTEMPTS: usize = 3;
const NO_ANSWER: &str = "no answer to its Logon. Is another client logged on as it, or has it used \
                         the other of binary and FIX today? The exchange's log says";

/// The next sequence number in each direction.
#[derive(Clone, Copy, Debug)]
pub(super) struct SequenceNumbers {
    pub(super) outbound: u32,
    pub(super) inbound: u32,
}

/// Where a session may log on.
pub(super) struct Gateways {
    primary: SocketAddr,
    mirror: SocketAddr,
}

impl Gateways {
    /// If neither answers, the error is the primary's.
    fn connect(&self) -> Result<Link, Error> {
        Link::connect(self.primary).or_else(|error| Link::connect(self.mirror).map_err(|_| error))
    }
}

pub(super) struct LoggedOn {
    pub(super) link: Link,
    pub(super) numbers: SequenceNumbers,
    /// The numbers of our messages that the exchange never got.
    pub(super) undelivered: Range<u32>,
}

/// Finds out that something listens where a session would log on.
pub(crate) fn check_address(lookup: SocketAddr, login: &Login) -> Result<(), Error> {
    let gateways = find_gateways(lookup, login)?;
    if login.fix.is_some() {
        gateways.connect()?;
    }
    Ok(())
}

pub(super) fn find_gateways(lookup: SocketAddr, login: &Login) -> Result<Gateways, Error> {
    match login.fix {
        Some(gateway) => Ok(Gateways {
            primary: gateway.primary,
            mirror: gateway.mirror,
        }),
        None => look_up(lookup, login.comp_id),
    }
}

/// Asks where the primary gateway and its mirror are.
fn look_up(lookup: SocketAddr, comp_id: CompId) -> Result<Gateways, Error> {
    let mut link = Link::connect(lookup)?;
    LookupRequest::ORDER_INPUT.encode(&Header::new(comp_id, 1), &mut link.outbox);
    let Some(bytes) = await_reply(&mut link, &mut Encoding::binary(), LOOKUP_TIMEOUT)? else {
        let reason = format!("{lookup} did not answer a lookup; is that the lookup port?");
        return Err(Error::Refused(comp_id, reason));
    };
    let response: LookupResponse<'_> = parse_reply(&bytes)?.decode()?;
    if response.status != LookupStatus::ACCEPTED {
        let reason = response.reason.unwrap_or_default();
        let remedy = match response.lookup_reject_code {
            Some(LookupRejectCode::BLOCKED) => ". `lionrock ctl unlock` frees a locked session",
            Some(LookupRejectCode::PROTOCOL) => ". It uses FIX today; choose another session",
            _ => "",
        };
        return Err(Error::Refused(comp_id, format!("lookup: {reason}{remedy}")));
    }
    let primary = address(response.primary_ip, response.primary_port)
        .ok_or_else(|| Error::Protocol("a Lookup Response has no primary address".into()))?;
    let mirror = address(response.secondary_ip, response.secondary_port).unwrap_or(primary);
    Ok(Gateways { primary, mirror })
}

fn address(ip: Option<Str<16>>, port: Option<u16>) -> Option<SocketAddr> {
    let ip: Ipv4Addr = ip?.to_string().parse().ok()?;
    Some((ip, port?).into())
}

/// Without `known` numbers it starts from 1. If the session has been used today, the exchange's
/// refusal gives both numbers, and the next attempt goes on from them. Known numbers are too low
/// if an earlier Logon was accepted and its reply lost; then only the outbound one is corrected.
pub(super) fn log_on(
    gateways: &Gateways,
    login: &Login,
    known: Option<SequenceNumbers>,
) -> Result<LoggedOn, Error> {
    let refused = |reason: &str| Error::Refused(login.comp_id, reason.into());
    let mut numbers = known.unwrap_or(SequenceNumbers {
        outbound: 1,
        inbound: 1,
    });
    for _ in 0..LOGON_ATTEMPTS {
        let mut link = gateways.connect()?;
        queue_logon(&mut link, login, numbers)?;
        let bytes = await_reply(&mut link, &mut Encoding::of(login), LOGON_TIMEOUT)?
            .ok_or_else(|| refused(NO_ANSWER))?;
        let frame = parse_reply(&bytes)?;
        let after_reply = frame.header().sequence.saturating_add(1);
        match frame.message()? {
            Message::Logon(reply) => {
                let undelivered = reply.next_expected.min(numbers.outbound)..numbers.outbound;
                numbers.outbound += 1;
                // Otherwise what was missed follows the reply, and ends by skipping its number.
                if after_reply == numbers.inbound + 1 {
                    numbers.inbound = after_reply;
                }
                return Ok(LoggedOn {
                    link,
                    numbers,
                    undelivered,
                });
            }
            Message::Logout(logout) => {
                numbers.outbound =
                    expected_number(&logout).ok_or_else(|| refused(&explain(&logout)))?;
                if known.is_none() {
                    numbers.inbound = after_reply;
                }
            }
            other => {
                let problem = format!("a Logon was answered by {}", other.name());
                return Err(Error::Protocol(problem));
            }
        }
    }
    Err(refused(
        "its sequence numbers keep moving. Is another client using it?",
    ))
}

fn queue_logon(link: &mut Link, login: &Login, numbers: SequenceNumbers) -> Result<(), Error> {
    let password = login
        .key
        .encrypt(&login.password, Timestamp::now(), login.padding)?;
    let logon = Logon {
        password: Some(Password::new(password.as_bytes())),
        next_expected: numbers.inbound,
        ..Logon::default()
    };
    let header = Header::new(login.comp_id, numbers.outbound);
    Encoding::of(login).encode(&logon, &header, &mut link.outbox)
}

/// The number that the exchange expects, if it has logged us out for a lower one.
fn expected_number(logout: &Logout<'_>) -> Option<u32> {
    let text = logout.logout_text?.to_string();
    text.strip_prefix(Logout::SEQUENCE_TOO_LOW)?
        .parse()
        .ok()
        .filter(|&number| number < u32::MAX)
}

pub(super) fn explain(logout: &Logout<'_>) -> String {
    let text = logout
        .logout_text
        .map_or_else(|| "logged out".into(), |text| text.to_string());
    match logout.session_status {
        Some(SessionStatus::WRONG_PASSWORD) => {
            format!("{text}. Is the key the one that `lionrock key` prints on the exchange's host?")
        }
        _ => text,
    }
}

/// Sends the outbox and takes one frame, or `None` if the connection closes or stays silent.
fn await_reply(
    link: &mut Link,
    encoding: &mut Encoding,
    timeout: Duration,
) -> Result<Option<Vec<u8>>, Error> {
    let deadline = Instant::now() + timeout;
    loop {
        if let Some(frame) = encoding.take_one(&mut link.inbox)? {
            return Ok(Some(frame));
        }
        if link.write().is_err() {
            return Ok(None);
        }
        let in_time = link.wait_until(deadline)?;
        if !in_time {
            return Ok(None);
        }
        if link.read().is_err() {
            return Ok(None);
        }
    }
}

fn parse_reply(bytes: &[u8]) -> Result<Frame<'_>, Error> {
    Ok(Frame::parse(bytes)?.expect("these bytes were cut out as a frame"))
}
