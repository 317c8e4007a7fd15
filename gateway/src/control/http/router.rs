//! Checks a request's access, and hands it on by its method and path.

use std::borrow::Cow;
use std::sync::{Arc, Mutex, PoisonError};

use hyper::http::request::Parts;
use hyper::{Method, StatusCode};
use percent_encoding::percent_decode_str;

use super::access::AccessPolicy;
use super::page::PageFile;
use super::reply::{HttpError, Reply};
use super::{instructions, metrics, queries, routes};
use crate::control::api::Control;

pub(super) struct Router {
    control: Arc<Control>,
    access: AccessPolicy,
    /// Held over an instruction and the status that answers it, so that the status shows no later
    /// instruction.
    instruction_lock: Mutex<()>,
}

impl Router {
    pub(super) fn new(control: Arc<Control>, access: AccessPolicy) -> Self {
        Self {
            control,
            access,
            instruction_lock: Mutex::new(()),
        }
    }

    /// Blocks until the exchange has answered.
    pub(super) fn route(&self, head: &Parts, body: &[u8]) -> Result<Reply, HttpError> {
        let path = head.uri.path();
        if let Some(file) = PageFile::at(path) {
            self.access.check_page(&head.headers)?;
            if let Method::GET | Method::HEAD = head.method {
                return Ok(file.reply());
            }
            return Ok(Reply::wrong_method(path, "GET, HEAD"));
        } else {
            self.access.check_api(&head.headers)?;
        }
        let segments = decode_segments(path);
        let segments: Vec<&str> = segments.iter().map(Cow::as_ref).collect();
        if let Some(methods) = routes::methods_of(&segments)
            && !methods.split(", ").any(|method| method == head.method)
        {
            return Ok(Reply::wrong_method(path, methods));
        }
        let reply = match (&head.method, &segments[..]) {
            (&Method::GET, ["metrics"]) => Some(metrics::reply(&self.control.metrics()?)),
            (&Method::GET, ["api", route @ ..]) => {
                let query = head.uri.query().unwrap_or_default();
                queries::handle(&self.control, route, query)?
            }
            (&Method::POST, ["api", route @ ..]) => {
                let lock = self.instruction_lock.lock();
                let _lock = lock.unwrap_or_else(PoisonError::into_inner);
                instructions::handle(&self.control, route, body)?
            }
            (&Method::GET | &Method::POST, _) => None,
            _ => {
                let message = "queries are GET, and instructions POST";
                return Err(HttpError::new(StatusCode::METHOD_NOT_ALLOWED, message));
            }
        };
        reply.ok_or_else(|| {
            let message = format!("there is no route {} {path}", head.method);
            HttpError::new(StatusCode::NOT_FOUND, message)
        })
    }
}

fn decode_segments(path: &str) -> Vec<Cow<'_, str>> {
    let segments = path.trim_end_matches('/').split('/').skip(1);
    segments
        .map(|segment| percent_decode_str(segment).decode_utf8_lossy())
        .collect()
}
