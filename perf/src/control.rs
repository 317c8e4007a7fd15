//! A client of the control API.

use std::net::SocketAddr;
use std::time::Duration;

use serde_json::Value;
use ureq::Agent;
use ureq::http::{Response, StatusCode};

use crate::Error;

/// Longer than the exchange takes to give up by itself.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(130);
const MAX_ANSWER_SIZE: u64 = 256 << 20;

/// An exchange's control port. Routes are those under `/api/`, such as `books/700`.
#[derive(Clone)]
pub struct Control {
    agent: Agent,
    address: SocketAddr,
    authorization: String,
}

impl Control {
    /// Nothing is sent yet.
    pub fn new(address: SocketAddr, token: Option<&str>) -> Self {
        let config = Agent::config_builder()
            .proxy(None)
            .max_redirects(0)
            .http_status_as_error(false)
            .timeout_global(Some(REQUEST_TIMEOUT));
        Self {
            agent: config.build().into(),
            address,
            authorization: format!("Bearer {}", token.unwrap_or("none")),
        }
    }

    /// A query.
    pub fn get(&self, route: &str) -> Result<Value, Error> {
        let response = self
            .agent
            .get(self.url(route))
            .header("Authorization", &self.authorization)
            .call();
        self.read_answer(response)
    }

    /// An instruction. It returns once it has taken effect.
    pub fn post(&self, route: &str, body: &Value) -> Result<Value, Error> {
        let response = self
            .agent
            .post(self.url(route))
            .header("Authorization", &self.authorization)
            .content_type("application/json")
            .send(body.to_string());
        self.read_answer(response)
    }

    /// Makes any text safe as a part of a route.
    pub fn escape(text: &str) -> String {
        text.bytes()
            .map(|byte| {
                if byte.is_ascii_alphanumeric() {
                    char::from(byte).into()
                } else {
                    format!("%{byte:02X}")
                }
            })
            .collect()
    }

    fn url(&self, route: &str) -> String {
        format!("http://{}/api/{route}", self.address)
    }

    fn read_answer(
        &self,
        response: Result<Response<ureq::Body>, ureq::Error>,
    ) -> Result<Value, Error> {
        let mut response =
            response.map_err(|cause| Error::Connect(self.address, cause.into_io()))?;
        let body = response
            .body_mut()
            .with_config()
            .limit(MAX_ANSWER_SIZE)
            .read_to_vec()
            .ok();
        let answer: Value = body
            .and_then(|bytes| serde_json::from_slice(&bytes).ok())
            .ok_or_else(|| {
                Error::Usage(format!(
                    "{} did not answer in JSON. Is that the control port?",
                    self.address
                ))
            })?;
        let status = response.status();
        if status == StatusCode::OK {
            return Ok(answer);
        }
        let reason = answer["error"].as_str().unwrap_or("no reason was given");
        Err(Error::Declined(status.as_u16(), reason.into()))
    }
}
