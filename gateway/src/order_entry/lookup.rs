//! The lookup service, which tells a client where the gateways are.

use std::net::{IpAddr, SocketAddrV4};

use bytes::BytesMut;
use lionrock_proto::ocgc::{
    Body, Frame, Header, LookupRejectCode, LookupRequest, LookupResponse, LookupStatus, Str, Var,
};

use super::Ending;
use crate::config::Relaxations;

/// Writes the response, if the request deserves one. `client` also says whether it is locked.
/// `reached_at` is the address that it used for the lookup, which stands in for a gateway that
/// listens on every address.
pub(super) fn answer(
    frame: &Frame<'_>,
    client: Result<(Relaxations, bool), Ending>,
    [primary, mirror]: [SocketAddrV4; 2],
    reached_at: IpAddr,
    out: &mut BytesMut,
) -> Ending {
    let request: LookupRequest = match frame.decode() {
        Ok(request) => request,
        Err(error) => return Ending::NotLookup(error),
    };
    let wanted = LookupRequest::ORDER_INPUT;
    let refusals = [
        (client.is_err(), LookupRejectCode::UNKNOWN_CLIENT),
        (
            request.type_of_service != wanted.type_of_service,
            LookupRejectCode::SERVICE_TYPE,
        ),
        (
            request.protocol_type != wanted.protocol_type,
            LookupRejectCode::PROTOCOL,
        ),
        (
            client.is_ok_and(|(_, locked)| locked),
            LookupRejectCode::BLOCKED,
        ),
    ];
    let refusal = refusals
        .into_iter()
        .find_map(|(applies, code)| applies.then_some(code));
    let ip = |gateway: SocketAddrV4| {
        let ip = if gateway.ip().is_unspecified() {
            reached_at
        } else {
            (*gateway.ip()).into()
        };
        Some(Str::new(ip.to_string()))
    };
    let response = match refusal {
        Some(code) => LookupResponse {
            status: LookupStatus::REJECTED,
            lookup_reject_code: Some(code),
            reason: code.meaning().map(Var::new),
            ..LookupResponse::default()
        },
        None => LookupResponse {
            // One client has the two values the other way round.
            status: LookupStatus(client.is_ok_and(|(relax, _)| relax.lookup_status).into()),
            primary_ip: ip(primary),
            primary_port: Some(primary.port()),
            secondary_ip: ip(mirror),
            secondary_port: Some(mirror.port()),
            ..LookupResponse::default()
        },
    };
    response.encode(&Header::new(frame.header().comp_id.echo(), 1), out);
    client
        .err()
        .unwrap_or(refusal.map_or(Ending::LookedUp, Ending::LookupRefused))
}
