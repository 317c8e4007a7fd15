//! Who may use the API. A browser names the site that makes a request, and a site that points its
//! own name at our address still has that name in Host.

use std::net::IpAddr;

use hyper::http::uri::Authority;
use hyper::{HeaderMap, StatusCode};
use rsa::sha2::{Digest, Sha256};

use super::reply::HttpError;
use crate::config::Secret;

pub(super) struct AccessPolicy {
    token: Option<Secret>,
}

impl AccessPolicy {
    pub(super) fn new(token: Option<Secret>) -> Self {
        Self { token }
    }

    /// The page's own files hold nothing secret, so they need no token, and any site may link to
    /// them.
    pub(super) fn check_page(&self, headers: &HeaderMap) -> Result<(), HttpError> {
        let host = header(headers, "host").unwrap_or_default();
        if self.token.is_none() && !is_loopback(host) {
            return Err(HttpError::new(
                StatusCode::FORBIDDEN,
                "Host must be localhost or a loopback address, unless [control] has a token",
            ));
        }
        match header(headers, "origin") {
            Some(origin) if !is_origin_of(origin, host) => Err(cross_site_error()),
            _ => Ok(()),
        }
    }

    /// For every other path.
    pub(super) fn check_api(&self, headers: &HeaderMap) -> Result<(), HttpError> {
        self.check_page(headers)?;
        let fetch_site = header(headers, "sec-fetch-site");
        if !matches!(fetch_site, None | Some("same-origin" | "none")) {
            return Err(cross_site_error());
        }
        match &self.token {
            Some(token) if !has_token(headers, token) => Err(HttpError::new(
                StatusCode::UNAUTHORIZED,
                "send the control token as `Authorization: Bearer TOKEN`",
            )),
            _ => Ok(()),
        }
    }
}

/// A value that is not ASCII reads as `?`, so that it does not pass for a missing one.
fn header<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name).map(|value| value.to_str().unwrap_or("?"))
}

fn is_loopback(host: &str) -> bool {
    let Ok(authority) = host.parse::<Authority>() else {
        return false;
    };
    let name = authority.host().trim_matches(['[', ']']);
    name.eq_ignore_ascii_case("localhost")
        || name.parse::<IpAddr>().is_ok_and(|ip| ip.is_loopback())
}

fn is_origin_of(origin: &str, host: &str) -> bool {
    origin
        .split_once("://")
        .is_some_and(|(_scheme, authority)| authority.eq_ignore_ascii_case(host))
}

fn has_token(headers: &HeaderMap, Secret(token): &Secret) -> bool {
    let given = header(headers, "authorization").and_then(|value| {
        let (scheme, token) = value.split_once(' ')?;
        scheme
            .eq_ignore_ascii_case("Bearer")
            .then(|| token.trim_start_matches(' '))
    });
    // Comparing hashes does not show, by its time, how much of a guess was right.
    given.is_some_and(|given| Sha256::digest(given) == Sha256::digest(token))
}

fn cross_site_error() -> HttpError {
    HttpError::new(
        StatusCode::FORBIDDEN,
        "a page from another site may not use this API",
    )
}
