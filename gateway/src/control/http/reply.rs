//! What a request is answered with.

use bytes::Bytes;
use hyper::StatusCode;
use serde::Serialize;
use serde_json::json;

use crate::control::api::Refusal;

pub(super) struct Reply {
    pub(super) status: StatusCode,
    pub(super) content_type: &'static str,
    pub(super) body: Bytes,
    /// The methods that the path takes, after a request with another.
    pub(super) allow: Option<&'static str>,
}

impl Reply {
    pub(super) fn ok(content_type: &'static str, body: impl Into<Bytes>) -> Self {
        Self {
            status: StatusCode::OK,
            content_type,
            body: body.into(),
            allow: None,
        }
    }

    pub(super) fn wrong_method(path: &str, methods: &'static str) -> Self {
        let message = format!("{path} takes {methods}: queries are GET, and instructions POST");
        Self {
            allow: Some(methods),
            ..HttpError::new(StatusCode::METHOD_NOT_ALLOWED, message).into_reply()
        }
    }

    /// One line of JSON.
    pub(super) fn json(value: impl Serialize) -> Self {
        let mut body = serde_json::to_vec(&value).expect("every result has a JSON form");
        body.push(b'\n');
        Self::ok("application/json", body)
    }
}

pub(super) struct HttpError {
    status: StatusCode,
    message: String,
}

impl HttpError {
    pub(super) fn new(status: StatusCode, message: impl ToString) -> Self {
        Self {
            status,
            message: message.to_string(),
        }
    }

    pub(super) fn bad_request(message: impl ToString) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    pub(super) fn into_reply(self) -> Reply {
        Reply {
            status: self.status,
            ..Reply::json(json!({ "error": self.message }))
        }
    }
}

impl From<Refusal> for HttpError {
    fn from(refusal: Refusal) -> Self {
        let status = match refusal {
            Refusal::Invalid(_) => StatusCode::BAD_REQUEST,
            Refusal::NotFound(_) => StatusCode::NOT_FOUND,
            Refusal::Rejected(_) => StatusCode::CONFLICT,
            Refusal::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
        };
        Self::new(status, refusal)
    }
}
