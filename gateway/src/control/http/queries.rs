//! The routes for GET under `/api/`.

use std::collections::HashMap;
use std::str::FromStr;

use lionrock_proto::SecurityCode;
use percent_encoding::percent_decode_str;

use super::reply::{HttpError, Reply};
use crate::control::api::Control;

const DEFAULT_SECURITIES: usize = 50;
const DEFAULT_DEPTH: usize = 10;
const DEFAULT_TRADES: usize = 20;

/// `None` if there is no such route.
pub(super) fn handle(
    control: &Control,
    route: &[&str],
    query: &str,
) -> Result<Option<Reply>, HttpError> {
    let parameters = Parameters::parse(query);
    let reply = match route {
        ["status"] => Reply::json(control.status()?),
        ["securities"] => {
            let text = parameters.get("search").unwrap_or_default();
            let limit = parameters.count("limit", DEFAULT_SECURITIES)?;
            Reply::json(control.securities().search(text, limit))
        }
        ["books", code] => {
            let code = security_code(code)?;
            let depth = parameters.count("depth", DEFAULT_DEPTH)?;
            Reply::json(control.books().get(code, depth)?)
        }
        ["trades"] => {
            let code = parameters.get("security").map(security_code).transpose()?;
            let limit = parameters.count("limit", DEFAULT_TRADES)?;
            Reply::json(control.trades().latest(code, limit)?)
        }
        ["sessions"] => Reply::json(control.sessions().list()?),
        ["sessions", comp_id, "messages"] => Reply::json(control.sessions().messages(comp_id)?),
        ["faults"] => Reply::json(control.faults().latest()?),
        _ => return Ok(None),
    };
    Ok(Some(reply))
}

/// A query string. Of two values for one name, the last counts.
struct Parameters<'a>(HashMap<&'a str, String>);

impl<'a> Parameters<'a> {
    fn parse(query: &'a str) -> Self {
        let mut values = HashMap::new();
        for (name, value) in query.split('&').filter_map(|pair| pair.split_once('=')) {
            let value = value.replace('+', " ");
            values.insert(name, percent_decode_str(&value).decode_utf8_lossy().into());
        }
        Self(values)
    }

    fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    fn count(&self, name: &str, default: usize) -> Result<usize, HttpError> {
        match self.get(name) {
            Some(text) => whole_number(name, text),
            None => Ok(default),
        }
    }
}

fn security_code(text: &str) -> Result<SecurityCode, HttpError> {
    whole_number("a stock code", text).map(SecurityCode)
}

fn whole_number<T: FromStr>(name: &str, text: &str) -> Result<T, HttpError> {
    text.parse()
        .map_err(|_| HttpError::bad_request(format!("{name} must be a whole number, not {text:?}")))
}
