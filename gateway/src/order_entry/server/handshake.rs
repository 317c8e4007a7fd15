//! A connection's first message: its Lookup Request or its Logon.

use bytes::BytesMut;
use lionrock_proto::Timestamp;
use lionrock_proto::ocgc::{CompId, Frame, Logon, LookupRequest};
use lionrock_proto::record::SessionId;

use super::close_reason::CloseReason;
use super::connection::{Connection, PendingLogon, State};
use super::connection_id::ConnectionId;
use super::decrypter::{Asker, Decrypter, Reply};
use super::listeners::Service;
use super::turn::Turn;
use crate::order_entry::binary::{self, Gateways, LookupClient};
use crate::order_entry::session::{LogonRequest, PasswordFields, SessionTable};
use crate::runtime::clock;

pub(super) struct Handshake {
    decrypter: Decrypter,
    /// What a lookup is told.
    gateways: Gateways,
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

impl Handshake {
    pub(super) fn new(decrypter: Decrypter, gateways: Gateways) -> Self {
        Self {
            decrypter,
            gateways,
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
        let Some(frame) = Frame::parse(connection.inbox()).map_err(CloseReason::BadFrame)? else {
            return match connection.socket().end_of_input() {
                Some(kind) => Err(kind.into()),
                None => Ok(Progress::Turn(Turn::awaiting_input(connection.socket()))),
            };
        };
        let comp_id = frame.header().comp_id;
        let size = frame.as_bytes().len();
        let session = find_session(sessions, comp_id, connection);
        if connection.service() == Service::Lookup {
            let progress = self.look_up(&frame, connection, session, sessions);
            connection.set_comp_id(comp_id);
            return progress;
        }
        let asker = Asker {
            id,
            serial: connection.serial(),
        };
        let logon = self.start_logon(&frame, asker, session, sessions, market_time);
        connection.set_comp_id(comp_id);
        connection.start_logon(logon?);
        connection.consume(size);
        Ok(Progress::Turn(Turn::Unfinished))
    }

    fn look_up(
        &self,
        frame: &Frame<'_>,
        connection: &Connection,
        session: Result<SessionId, CloseReason>,
        sessions: &SessionTable,
    ) -> Result<Progress, CloseReason> {
        let request: LookupRequest = frame.decode().map_err(CloseReason::NotLookup)?;
        let client = session.ok().map(|id| LookupClient {
            relaxations: sessions.get(id).account().relax,
            is_locked: sessions.get(id).is_locked(),
        });
        let gateways = self.gateways.as_seen_at(connection.socket().local().ip());
        let mut response = BytesMut::new();
        let comp_id = frame.header().comp_id;
        let refusal = binary::answer_lookup(comp_id, request, client, gateways, &mut response);
        let reason = match (session, refusal) {
            (Err(reason), _) => reason,
            (Ok(_), Some(code)) => CloseReason::LookupRefused(code),
            (Ok(_), None) => CloseReason::LookedUp,
        };
        Ok(Progress::LookedUp { reason, response })
    }

    fn start_logon(
        &self,
        frame: &Frame<'_>,
        asker: Asker,
        session: Result<SessionId, CloseReason>,
        sessions: &SessionTable,
        market_time: Timestamp,
    ) -> Result<PendingLogon, CloseReason> {
        let logon: Logon<'_> = frame.decode().map_err(CloseReason::NotLogon)?;
        let session = session?;
        let request = LogonRequest {
            sequence: frame.header().sequence,
            next_expected: logon.next_expected,
            real_time: clock::wall(),
            market_time,
        };
        let fields = PasswordFields {
            current: logon.password.unwrap_or_default().as_bytes().to_vec(),
            new: logon.new_password.unwrap_or_default().as_bytes().to_vec(),
            form: sessions.get(session).account().relax.password,
            arrived: request.real_time,
        };
        let claim = self.decrypter.submit(asker, fields);
        Ok(PendingLogon {
            session,
            request,
            passwords: None,
            _claim: claim.ok_or(CloseReason::LogonsWaiting)?,
        })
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
