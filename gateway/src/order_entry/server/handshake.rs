//! A connection's first message: its Lookup Request or its Logon.

use std::time::Duration;

use bytes::BytesMut;
use lionrock_proto::ocgc::{self, CompId, LookupRequest, Password};
use lionrock_proto::record::SessionId;
use lionrock_proto::{Timestamp, fix};

use super::close_reason::CloseReason;
use super::connection::{Connection, PendingLogon, State};
use super::connection_id::ConnectionId;
use super::decrypter::{Asker, Decrypter, Reply};
use super::listeners::{Endpoints, Service};
use super::turn::Turn;
use super::wire::Wire;
use crate::config::{OrderEntryConfig, Protocol};
use crate::order_entry::binary::{self, LookupClient};
use crate::order_entry::fix::{Addressed, FixDecoder, read_logon};
use crate::order_entry::session::{LogonRequest, LogonTerms, PasswordFields, SessionTable};
use crate::runtime::clock;

/// The first byte of every message, in each encoding.
const BINARY_START: u8 = 0x02;
const FIX_START: u8 = b'8';

pub(super) struct Handshake {
    decrypter: Decrypter,
    /// What a lookup is told, and a client that has come to the wrong port.
    endpoints: Endpoints,
    fix_comp_id: CompId,
    drop_copy_comp_id: CompId,
    sending_time_tolerance: Option<Duration>,
}

/// Where a handshake has got to.
pub(super) enum Progress {
    Turn(Turn),
    /// The lookup is over: the connection closes once it has sent the response.
    LookedUp {
        reason: CloseReason,
        response: BytesMut,
    },
    /// The passwords are back, so the Logon to this session can be decided.
    Decrypted(SessionId),
}

/// A Logon, in either encoding.
struct Logon {
    session: SessionId,
    wire: Wire,
    size: usize,
    sequence: u32,
    terms: LogonTerms,
    password: Vec<u8>,
    new_password: Vec<u8>,
    /// It will be answered with a Logout, whatever its password.
    fault: Option<fix::DecodeError>,
}

impl Handshake {
    pub(super) fn new(
        decrypter: Decrypter,
        endpoints: Endpoints,
        config: &OrderEntryConfig,
    ) -> Self {
        Self {
            decrypter,
            endpoints,
            fix_comp_id: CompId::new(&config.fix_comp_id),
            drop_copy_comp_id: CompId::new(&config.drop_copy_comp_id),
            sending_time_tolerance: config.sending_time_tolerance(),
        }
    }

    /// The next Logon whose passwords have been decrypted.
    #[inline]
    pub(super) fn poll_decrypter(&self) -> Option<Reply> {
        self.decrypter.poll()
    }

    /// Acts on what has been read from a connection that is not logged on yet.
    pub(super) fn advance(
        &self,
        id: ConnectionId,
        connection: &mut Connection,
        sessions: &SessionTable,
        market_time: Timestamp,
    ) -> Result<Progress, CloseReason> {
        if let State::LoggingOn(logon) = connection.state() {
            return self.await_passwords(connection, logon);
        }
        let protocol = self.protocol_of(connection)?;
        // The Comp ID is for the log, even if the message is refused.
        let mut comp_id = CompId::default();
        let progress = match protocol {
            _ if connection.service() == Service::Lookup => {
                self.look_up(connection, sessions, &mut comp_id)
            }
            Protocol::Binary => read_binary_logon(connection, sessions, &mut comp_id)
                .and_then(|logon| self.start_logon(logon, id, connection, sessions, market_time)),
            Protocol::Fix => self
                .read_fix_logon(connection, sessions, &mut comp_id)
                .and_then(|logon| self.start_logon(logon, id, connection, sessions, market_time)),
        };
        connection.set_comp_id(comp_id);
        progress
    }

    /// The drop copy port takes either.
    fn protocol_of(&self, connection: &Connection) -> Result<Protocol, CloseReason> {
        match (connection.service(), connection.inbox().first()) {
            (Service::DropCopy, Some(&BINARY_START)) => Ok(Protocol::Binary),
            (Service::Fix | Service::FixMirror, Some(&BINARY_START)) => {
                Err(CloseReason::BinaryAtFixPort(self.endpoints.primary))
            }
            (Service::Fix | Service::FixMirror | Service::DropCopy, _) => Ok(Protocol::Fix),
            (_, Some(&FIX_START)) => Err(CloseReason::FixAtBinaryPort(self.endpoints.fix)),
            _ => Ok(Protocol::Binary),
        }
    }

    fn look_up(
        &self,
        connection: &Connection,
        sessions: &SessionTable,
        comp_id: &mut CompId,
    ) -> Result<Progress, CloseReason> {
        let Some(frame) = ocgc::Frame::parse(connection.inbox())? else {
            return await_input(connection);
        };
        *comp_id = frame.header().comp_id;
        let request: LookupRequest = frame.decode().map_err(CloseReason::NotLookup)?;
        let session = find_session(sessions, *comp_id, connection);
        let client = session
            .ok()
            .map(|id| sessions.get(id))
            .map(|session| LookupClient {
                relaxations: session.account().relax,
                is_locked: session.is_locked(),
                is_drop_copy: session.account().drop_copy.is_some(),
                takes_binary: session.takes(Protocol::Binary),
            });
        let gateways = self
            .endpoints
            .gateways()
            .as_seen_at(connection.socket().local().ip());
        let mut response = BytesMut::new();
        let refusal = binary::answer_lookup(*comp_id, request, client, gateways, &mut response);
        let reason = match (session, refusal) {
            (Err(reason), _) => reason,
            (Ok(_), Some(code)) => CloseReason::LookupRefused(code),
            (Ok(_), None) => CloseReason::LookedUp,
        };
        Ok(Progress::LookedUp { reason, response })
    }

    fn read_fix_logon(
        &self,
        connection: &Connection,
        sessions: &SessionTable,
        comp_id: &mut CompId,
    ) -> Result<Option<Logon>, CloseReason> {
        let Some(mut frame) = fix::Frame::parse(connection.inbox())? else {
            return Ok(None);
        };
        *comp_id = CompId::new(frame.sender().unwrap_or_default());
        let addressed = Addressed::of(&frame).map_err(CloseReason::NotFixLogon)?;
        let session = find_session(sessions, addressed.client, connection)?;
        let account = sessions.get(session).account();
        let is_drop_copy = account.drop_copy.is_some();
        if is_drop_copy && connection.service() != Service::DropCopy {
            return Err(CloseReason::DropCopyAtTradingPort(self.endpoints.drop_copy));
        }
        let own = if is_drop_copy {
            self.drop_copy_comp_id
        } else {
            self.fix_comp_id
        };
        if ![own, self.fix_comp_id].contains(&addressed.exchange) {
            return Err(CloseReason::WrongTarget(own));
        }
        let decoder = FixDecoder {
            exchange: addressed.exchange,
            tolerance: self.sending_time_tolerance,
            ignores_unknown_tags: account.relax.unknown_tags,
        };
        if decoder.ignores_unknown_tags {
            frame.ignore_unknown_tags();
        }
        let read = read_logon(&frame, decoder, account.relax);
        let (logon, terms) = read.unwrap_or_default();
        Ok(Some(Logon {
            session,
            wire: Wire::Fix(decoder),
            size: frame.as_bytes().len(),
            sequence: addressed.sequence,
            terms,
            password: text_of(logon.password),
            new_password: text_of(logon.new_password),
            fault: read.err(),
        }))
    }

    /// There is no `logon` until all of it has come.
    fn start_logon(
        &self,
        logon: Option<Logon>,
        id: ConnectionId,
        connection: &mut Connection,
        sessions: &SessionTable,
        market_time: Timestamp,
    ) -> Result<Progress, CloseReason> {
        let Some(logon) = logon else {
            return await_input(connection);
        };
        let account = sessions.get(logon.session).account();
        if connection.service() == Service::DropCopy && account.drop_copy.is_none() {
            return Err(CloseReason::TradingAtDropCopyPort);
        }
        let request = LogonRequest {
            sequence: logon.sequence,
            terms: logon.terms,
            real_time: clock::wall(),
            market_time,
        };
        let fields = PasswordFields {
            current: logon.password,
            new: logon.new_password,
            form: account.relax.password,
            arrived: request.real_time,
        };
        let asker = Asker {
            id,
            serial: connection.serial(),
        };
        let claim = self.decrypter.submit(asker, fields);
        let pending = PendingLogon {
            session: logon.session,
            request,
            fault: logon.fault,
            passwords: None,
            _claim: claim.ok_or(CloseReason::LogonsWaiting)?,
        };
        connection.start_logon(pending, logon.wire);
        connection.consume(logon.size);
        Ok(Progress::Turn(Turn::Unfinished))
    }

    fn await_passwords(
        &self,
        connection: &Connection,
        logon: &PendingLogon,
    ) -> Result<Progress, CloseReason> {
        if !connection.inbox().is_empty() {
            return Err(CloseReason::MessageBeforeLogonReply);
        }
        if logon.passwords.is_some() {
            return Ok(Progress::Decrypted(logon.session));
        }
        match connection.socket().end_of_input() {
            // A client that has closed may still be reading, but others must not wait for that.
            Some(kind) if self.decrypter.is_busy() => Err(kind.into()),
            _ => Ok(Progress::Turn(Turn::awaiting_input(connection.socket()))),
        }
    }
}

fn read_binary_logon(
    connection: &Connection,
    sessions: &SessionTable,
    comp_id: &mut CompId,
) -> Result<Option<Logon>, CloseReason> {
    let Some(frame) = ocgc::Frame::parse(connection.inbox())? else {
        return Ok(None);
    };
    *comp_id = frame.header().comp_id;
    let logon: ocgc::Logon<'_> = frame.decode().map_err(CloseReason::NotLogon)?;
    Ok(Some(Logon {
        session: find_session(sessions, *comp_id, connection)?,
        wire: Wire::Binary,
        size: frame.as_bytes().len(),
        sequence: frame.header().sequence,
        terms: LogonTerms::expecting(logon.next_expected),
        password: text_of(logon.password),
        new_password: text_of(logon.new_password),
        fault: None,
    }))
}

fn text_of(password: Option<Password<'_>>) -> Vec<u8> {
    password.unwrap_or_default().as_bytes().to_vec()
}

fn await_input(connection: &Connection) -> Result<Progress, CloseReason> {
    match connection.socket().end_of_input() {
        Some(kind) => Err(kind.into()),
        None => Ok(Progress::Turn(Turn::awaiting_input(connection.socket()))),
    }
}

/// The session with this Comp ID, if the connection comes from one of its addresses.
fn find_session(
    sessions: &SessionTable,
    comp_id: CompId,
    connection: &Connection,
) -> Result<SessionId, CloseReason> {
    let id = sessions.find(comp_id).ok_or(CloseReason::UnknownCompId)?;
    if !sessions
        .get(id)
        .account()
        .admits(connection.socket().peer().ip())
    {
        return Err(CloseReason::UnregisteredAddress);
    }
    Ok(id)
}
