//! From a lookup address to a logged-on connection.

use std::fmt;
use std::net::{Ipv4Addr, SocketAddr};
use std::ops::Range;
use std::time::{Duration, Instant};

use lionrock_proto::ocgc::{
    Body, BuiltInSession, CompId, Frame, Header, Logon, Logout, LookupRejectCode, LookupRequest,
    LookupResponse, LookupStatus, Message, Password, SessionStatus, Str,
};
use lionrock_proto::{BrokerId, Timestamp};

use super::link::Link;
use super::{Padding, PublicKey};
use crate::Error;

/// The protocol has a client wait this long for its Logon to be answered.
const ANSWER_TIME: Duration = Duration::from_secs(60);
const LOOKUP_TIME: Duration = Duration::from_secs(10);

/// Who logs on.
#[derive(Clone)]
#[non_exhaustive]
pub struct Login {
    /// The session.
    pub comp_id: CompId,
    /// Its password.
    pub password: String,
    /// The broker that submits its orders.
    pub broker: BrokerId,
    /// The exchange's key.
    pub key: PublicKey,
    /// How the password is padded.
    pub padding: Padding,
}

impl Login {
    /// A session that the exchange's configuration names.
    pub fn new(comp_id: &str, password: &str, broker: BrokerId, key: PublicKey) -> Self {
        let (comp_id, password) = (CompId::new(comp_id), password.to_owned());
        Self {
            comp_id,
            password,
            broker,
            key,
            padding: Padding::default(),
        }
    }

    /// The nth built-in session, counting from 1.
    pub fn built_in(number: u16, key: PublicKey) -> Option<Self> {
        let session = BuiltInSession::nth(number)?;
        Some(Self::new(
            &session.comp_id().to_string(),
            BuiltInSession::PASSWORD,
            session.broker(),
            key,
        ))
    }
}

impl fmt::Debug for Login {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Login")
            .field("comp_id", &self.comp_id)
            .finish_non_exhaustive()
    }
}

/// The next sequence number in each direction.
#[derive(Clone, Copy, Debug)]
pub(super) struct Numbers {
    pub(super) outbound: u32,
    pub(super) inbound: u32,
}

/// Asks where the primary gateway and its mirror are.
pub(crate) fn look_up(lookup: SocketAddr, comp_id: CompId) -> Result<[SocketAddr; 2], Error> {
    let mut link = Link::connect(lookup)?;
    LookupRequest::ORDER_INPUT.encode(&Header::new(comp_id, 1), &mut link.outbox);
    let silent = format!("{lookup} did not answer a lookup; is that the lookup port?");
    let bytes = first_frame(&mut link, LOOKUP_TIME)?.ok_or(Error::Refused(comp_id, silent))?;
    let response: LookupResponse<'_> = whole(&bytes)?.decode()?;
    if response.status != LookupStatus::ACCEPTED {
        let reason = response.reason.unwrap_or_default();
        let blocked = response.lookup_reject_code == Some(LookupRejectCode::BLOCKED);
        let remedy = if blocked {
            ". `lionrock ctl unlock` frees a locked session"
        } else {
            ""
        };
        return Err(Error::Refused(comp_id, format!("lookup: {reason}{remedy}")));
    }
    let address = |ip: Option<Str<16>>, port| {
        ip?.to_string()
            .parse::<Ipv4Addr>()
            .ok()
            .zip(port)
            .map(SocketAddr::from)
    };
    let primary = address(response.primary_ip, response.primary_port);
    let primary = primary
        .ok_or_else(|| Error::Protocol("a Lookup Response has no primary address".into()))?;
    Ok([
        primary,
        address(response.secondary_ip, response.secondary_port).unwrap_or(primary),
    ])
}

/// Logs on, and also returns the numbers of our messages that the exchange never got.
///
/// Without `known` numbers it starts from 1. If the session has been used today, the exchange's
/// refusal gives both numbers, and the next attempt goes on from them. Known numbers are too low
/// if an earlier Logon was accepted and its reply lost; then only the outbound one is corrected.
pub(super) fn log_on(
    [primary, mirror]: [SocketAddr; 2],
    login: &Login,
    known: Option<Numbers>,
) -> Result<(Link, Numbers, Range<u32>), Error> {
    let refused = |reason: String| Error::Refused(login.comp_id, reason);
    let mut numbers = known.unwrap_or(Numbers {
        outbound: 1,
        inbound: 1,
    });
    for _ in 0..3 {
        let mut link =
            Link::connect(primary).or_else(|error| Link::connect(mirror).map_err(|_| error))?;
        let password = login
            .key
            .encrypt(&login.password, Timestamp::now(), login.padding)?;
        let password = Some(Password::new(password.as_bytes()));
        Logon {
            password,
            next_expected: numbers.inbound,
            ..Logon::default()
        }
        .encode(
            &Header::new(login.comp_id, numbers.outbound),
            &mut link.outbox,
        );
        let bytes = first_frame(&mut link, ANSWER_TIME)?.ok_or_else(|| {
            refused("no answer to its Logon. Is another client logged on as it?".into())
        })?;
        let frame = whole(&bytes)?;
        let after = frame.header().sequence.saturating_add(1);
        match frame.message()? {
            Message::Logon(reply) => {
                // What was missed follows the reply, and ends by passing over it.
                let inbound = if after == numbers.inbound + 1 {
                    after
                } else {
                    numbers.inbound
                };
                let lost = reply.next_expected.min(numbers.outbound)..numbers.outbound;
                return Ok((
                    link,
                    Numbers {
                        outbound: numbers.outbound + 1,
                        inbound,
                    },
                    lost,
                ));
            }
            Message::Logout(logout) => {
                let outbound = expected_number(&logout).ok_or_else(|| refused(explain(&logout)))?;
                numbers = Numbers {
                    outbound,
                    inbound: known.map_or(after, |it| it.inbound),
                };
            }
            other => {
                return Err(Error::Protocol(format!(
                    "a Logon was answered by {}",
                    other.name()
                )));
            }
        }
    }
    Err(refused(
        "its sequence numbers keep moving. Is another client using it?".into(),
    ))
}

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
fn first_frame(link: &mut Link, patience: Duration) -> Result<Option<Vec<u8>>, Error> {
    let deadline = Instant::now() + patience;
    loop {
        if let Some(frame) = Frame::parse(&link.inbox)? {
            let size = frame.as_bytes().len();
            return Ok(Some(link.inbox.drain(..size).collect()));
        }
        if link.write().is_err() || !link.sleep(deadline)? || link.read().is_err() {
            return Ok(None);
        }
    }
}

fn whole(bytes: &[u8]) -> Result<Frame<'_>, Error> {
    Ok(Frame::parse(bytes)?.expect("these bytes were cut out as a frame"))
}
