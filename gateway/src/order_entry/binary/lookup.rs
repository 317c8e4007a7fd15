//! The lookup service, which tells a client where the gateways are.

use std::net::{IpAddr, SocketAddrV4};

use bytes::BytesMut;
use lionrock_proto::ocgc::{
    Body, CompId, Header, LookupRejectCode, LookupRequest, LookupResponse, LookupStatus, Str, Var,
};

use crate::config::Relaxations;

#[derive(Clone, Copy)]
pub(crate) struct Gateways {
    pub(crate) primary: SocketAddrV4,
    pub(crate) mirror: SocketAddrV4,
}

impl Gateways {
    /// The address at which a client reached the lookup service stands in for a gateway that
    /// listens on every address.
    pub(crate) fn as_seen_at(mut self, reached: IpAddr) -> Self {
        for gateway in [&mut self.primary, &mut self.mirror] {
            if gateway.ip().is_unspecified()
                && let IpAddr::V4(reached) = reached
            {
                gateway.set_ip(reached);
            }
        }
        self
    }
}

/// A client that has a session.
#[derive(Clone, Copy)]
pub(crate) struct LookupClient {
    pub(crate) relaxations: Relaxations,
    pub(crate) is_locked: bool,
    pub(crate) is_drop_copy: bool,
    pub(crate) takes_binary: bool,
}

/// Appends the response to `out`. Returns why the request was refused, if it was.
pub(crate) fn answer_lookup(
    comp_id: CompId,
    request: LookupRequest,
    client: Option<LookupClient>,
    gateways: Gateways,
    out: &mut BytesMut,
) -> Option<LookupRejectCode> {
    let checked = check(request, client);
    // One client has the two values the other way round.
    let (accepted, rejected) = match client {
        Some(client) if client.relaxations.lookup_status => {
            (LookupStatus::REJECTED, LookupStatus::ACCEPTED)
        }
        _ => (LookupStatus::ACCEPTED, LookupStatus::REJECTED),
    };
    let response = match checked {
        Ok(_) => LookupResponse {
            status: accepted,
            primary_ip: Some(Str::new(gateways.primary.ip().to_string())),
            primary_port: Some(gateways.primary.port()),
            secondary_ip: Some(Str::new(gateways.mirror.ip().to_string())),
            secondary_port: Some(gateways.mirror.port()),
            ..LookupResponse::default()
        },
        Err(code) => LookupResponse {
            status: rejected,
            lookup_reject_code: Some(code),
            reason: code.meaning().map(Var::new),
            ..LookupResponse::default()
        },
    };
    response.encode(&Header::new(comp_id.echo(), 1), out);
    checked.err()
}

fn check(
    request: LookupRequest,
    client: Option<LookupClient>,
) -> Result<LookupClient, LookupRejectCode> {
    let client = client.ok_or(LookupRejectCode::UNKNOWN_CLIENT)?;
    let expected = if client.is_drop_copy {
        LookupRequest::DROP_COPY
    } else {
        LookupRequest::ORDER_INPUT
    };
    if request.type_of_service != expected.type_of_service {
        return Err(LookupRejectCode::SERVICE_TYPE);
    }
    if request.protocol_type != expected.protocol_type || !client.takes_binary {
        return Err(LookupRejectCode::PROTOCOL);
    }
    if client.is_locked {
        return Err(LookupRejectCode::BLOCKED);
    }
    Ok(client)
}
