//! Which path does what.

use std::collections::HashMap;
use std::str::FromStr;
use std::sync::PoisonError;

use bytes::Bytes;
use hyper::http::request::Parts;
use hyper::{Method, StatusCode};
use lionrock_proto::SecurityCode;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::{Answer, Control, Refusal, access};

macro_rules! page {
    ($($name:literal)*) => { [$(($name, include_str!(concat!("page/", $name))),)*] };
}

const PAGE: &[(&str, &str)] = &page! {
    "index.html" "style.css" "timeline.css" "market.css" "tools.css" "sessions.css"
    "dialogs.css" "layout.css"
    "main.js" "api.js" "dom.js" "timeline.js" "market.js" "ticket.js" "sessions.js"
    "charts.js" "faults.js"
};

pub(super) struct Reply {
    pub(super) content_type: &'static str,
    pub(super) body: Bytes,
}

impl From<Value> for Reply {
    fn from(value: Value) -> Self {
        Self {
            content_type: "application/json",
            body: format!("{value}\n").into(),
        }
    }
}

fn file(path: &str) -> Option<Reply> {
    let wanted = if path == "/" {
        "index.html"
    } else {
        path.strip_prefix('/')?
    };
    let (name, text) = PAGE.iter().find(|(name, _)| *name == wanted)?;
    let content_type = match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        _ => "text/javascript; charset=utf-8",
    };
    Some(Reply {
        content_type,
        body: Bytes::from_static(text.as_bytes()),
    })
}

fn number<T: FromStr>(name: &str, text: &str) -> Result<T, Refusal> {
    text.parse()
        .map_err(|_| Refusal::bad(format!("{name} must be a whole number, not {text:?}")))
}

/// An empty body is an empty object.
fn json<T: DeserializeOwned>(body: &[u8]) -> Result<T, Refusal> {
    serde_json::from_slice(if body.trim_ascii().is_empty() {
        b"{}"
    } else {
        body
    })
    .map_err(Refusal::bad)
}

fn decoded(text: &str) -> String {
    percent_encoding::percent_decode_str(text)
        .decode_utf8_lossy()
        .into()
}

impl Control {
    pub(super) fn route(&self, head: &Parts, body: &[u8]) -> Result<Reply, Refusal> {
        let (path, file) = (head.uri.path(), file(head.uri.path()));
        access::check(
            &head.headers,
            self.config.control.token.as_ref(),
            file.is_none(),
        )?;
        let words: Vec<_> = path
            .trim_end_matches('/')
            .split('/')
            .skip(1)
            .map(decoded)
            .collect();
        let words: Vec<_> = words.iter().map(String::as_str).collect();
        let answer = match (&head.method, file, &words[..]) {
            (&Method::GET | &Method::HEAD, Some(file), _) => return Ok(file),
            (&Method::GET, _, ["metrics"]) => {
                return Ok(Reply {
                    content_type: "text/plain; version=0.0.4",
                    body: self.metrics()?.into(),
                });
            }
            (&Method::GET, _, ["api", route @ ..]) => {
                self.query(route, head.uri.query().unwrap_or_default())
            }
            (&Method::POST, _, ["api", route @ ..]) => self.instruct(route, body),
            (&Method::GET | &Method::POST, ..) => Ok(Value::Null),
            _ => Err(Refusal(
                StatusCode::METHOD_NOT_ALLOWED,
                "queries are GET, and instructions POST".into(),
            )),
        };
        match answer? {
            Value::Null => Err(Refusal::unknown(format!(
                "there is no route {} {path}",
                head.method
            ))),
            answer => Ok(answer.into()),
        }
    }

    /// Null if there is no such route.
    fn query(&self, route: &[&str], query: &str) -> Answer {
        let pairs = query.split('&').filter_map(|pair| pair.split_once('='));
        let options: HashMap<_, _> = pairs
            .map(|(name, value)| (name, decoded(&value.replace('+', " "))))
            .collect();
        let count = |name, usual: usize| {
            options
                .get(name)
                .map_or(Ok(usual), |text| number(name, text))
        };
        let code = |text: &str| number("a stock code", text).map(SecurityCode);
        match route {
            ["status"] => self.status(),
            ["securities"] => Ok(self.search(
                options.get("search").map_or("", |it| it),
                count("limit", 50)?,
            )),
            ["books", security] => self.book(code(security)?, count("depth", 10)?),
            ["trades"] => self.trades(
                options.get("security").map(|it| code(it)).transpose()?,
                count("limit", 20)?,
            ),
            ["sessions"] => self.sessions(),
            ["sessions", comp_id, "messages"] => self.messages(comp_id),
            ["faults"] => self.faults(),
            _ => Ok(Value::Null),
        }
    }

    /// Null if there is no such route.
    fn instruct(&self, route: &[&str], body: &[u8]) -> Answer {
        let _turn = self.turn.lock().unwrap_or_else(PoisonError::into_inner);
        match route {
            ["orders"] => return self.enter_order(&json(body)?),
            ["orders", "cancel"] => return self.cancel_order(&json(body)?),
            ["faults"] => return self.inject(&json(body)?),
            ["clock"] => self.jump(&json(body)?),
            ["next-day"] => self.next_day(&json(body)?),
            ["speed"] => self.set_speed(&json(body)?),
            ["pause"] => self.pause(true),
            ["suspend"] => self.suspend(&json(body)?, true),
            ["resume"] => self.suspend(&json(body)?, false),
            ["trades", "cancel"] => self.cancel_trade(&json(body)?),
            ["weather"] => self.weather(&json(body)?),
            ["end-trading"] => self.end_trading(&json(body)?),
            ["news"] => self.news(json(body)?),
            ["crowd"] => self.crowd(&json(body)?),
            ["sessions", comp_id, "reset"] => self.reset(comp_id),
            ["sessions", comp_id, "unlock"] => self.unlock(comp_id),
            _ => return Ok(Value::Null),
        }?;
        self.status()
    }
}
