//! Values that several commands read from their arguments.

use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::time::Duration;

use clap::builder::RangedI64ValueParser;
use jiff::civil::Time;
use lionrock_proto::SecurityCode;
use lionrock_proto::ocgc::BuiltInSession;

/// A host and a port, or just a port on this host.
pub(crate) fn address(text: &str) -> Result<SocketAddr, String> {
    if let Ok(port) = text.parse::<u16>() {
        return Ok((Ipv4Addr::LOCALHOST, port).into());
    }
    let resolved = text.to_socket_addrs().ok();
    let address = resolved.and_then(|mut all| all.find(SocketAddr::is_ipv4));
    address.ok_or_else(|| "give an IPv4 host and a port, such as 127.0.0.1:9400".into())
}

/// A bare number is seconds.
pub(crate) fn duration(text: &str) -> Result<Duration, String> {
    let seconds = text
        .parse()
        .ok()
        .and_then(|it| Duration::try_from_secs_f64(it).ok());
    let span = seconds.or_else(|| text.parse::<jiff::SignedDuration>().ok()?.try_into().ok());
    span.ok_or_else(|| "give a time such as 500ms, 10s or 2m".into())
}

pub(crate) fn time_of_day(text: &str) -> Result<Time, String> {
    let time = Time::strptime("%H:%M:%S%.f", text).or_else(|_| Time::strptime("%H:%M", text));
    time.map_err(|_| "give a time of day such as 09:14:30".into())
}

/// `700`, `00700` or `0700.HK`.
pub(crate) fn code(text: &str) -> Result<SecurityCode, String> {
    let code = text
        .to_ascii_uppercase()
        .trim_end_matches(".HK")
        .parse()
        .ok()
        .map(SecurityCode);
    code.filter(|code| (SecurityCode(1)..=SecurityCode::MAX).contains(code))
        .ok_or_else(|| "give a stock code from 1 to 99999".into())
}

/// From 1 to the number of built-in sessions.
pub(crate) fn session_number() -> RangedI64ValueParser<u16> {
    clap::value_parser!(u16).range(1..=i64::from(BuiltInSession::COUNT))
}
