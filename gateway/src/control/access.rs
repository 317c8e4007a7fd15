//! Who may use the API. A browser names the site that makes a request, and a site that points its
//! own name at our address still has that name in Host.

use std::net::IpAddr;

use hyper::http::uri::Authority;
use hyper::{HeaderMap, StatusCode, header};
use rsa::sha2::{Digest, Sha256};

use super::Refusal;
use crate::config::Secret;

fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name).map(|value| value.to_str().unwrap_or("?"))
}

fn is_loopback(host: &str) -> bool {
    let name = host
        .parse::<Authority>()
        .map(|it| it.host().trim_matches(['[', ']']).to_ascii_lowercase());
    name.is_ok_and(|name| {
        name == "localhost" || name.parse::<IpAddr>().is_ok_and(|ip| ip.is_loopback())
    })
}

/// The page's own files hold nothing secret, so they are not `guarded` by the token.
pub(super) fn check(
    headers: &HeaderMap,
    token: Option<&Secret>,
    guarded: bool,
) -> Result<(), Refusal> {
    let forbid = |problem: &str| Err(Refusal(StatusCode::FORBIDDEN, problem.into()));
    let host = text(headers, header::HOST.as_str()).unwrap_or_default();
    if token.is_none() && !is_loopback(host) {
        return forbid(
            "Host must be localhost or a loopback address, unless [control] has a token",
        );
    }
    let own_origin = |origin: &str| {
        origin
            .split_once("://")
            .is_some_and(|(_, it)| it.eq_ignore_ascii_case(host))
    };
    let other_site =
        text(headers, "sec-fetch-site").is_some_and(|site| !matches!(site, "same-origin" | "none"));
    if !text(headers, header::ORIGIN.as_str()).is_none_or(own_origin) || guarded && other_site {
        return forbid("a page from another site may not use this API");
    }
    let given =
        text(headers, header::AUTHORIZATION.as_str()).and_then(|it| it.strip_prefix("Bearer "));
    // Comparing hashes does not show, by its time, how much of a guess was right.
    match token.filter(|_| guarded) {
        Some(Secret(token)) if given.map(Sha256::digest) != Some(Sha256::digest(token)) => {
            Err(Refusal(
                StatusCode::UNAUTHORIZED,
                "send the control token as `Authorization: Bearer TOKEN`".into(),
            ))
        }
        _ => Ok(()),
    }
}
