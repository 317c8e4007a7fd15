//! The list of securities, which is fixed while the exchange runs.

use std::sync::Arc;

use lionrock_proto::{Currency, Price, Quantity, Security, SecurityCode};
use serde::Serialize;

use super::format;
use super::refusal::Refusal;

#[derive(Clone)]
pub(crate) struct Securities {
    /// In ascending order of code.
    list: Arc<[Security]>,
}

/// A security that a search found.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct SecuritySummary {
    pub(crate) code: SecurityCode,
    pub(crate) name: String,
    /// The board lot.
    pub(crate) lot: Quantity,
    pub(crate) currency: Currency,
    /// The closing price before the exchange's first day.
    #[serde(serialize_with = "format::price")]
    pub(crate) close: Option<Price>,
}

impl Securities {
    pub(super) fn new(list: Arc<[Security]>) -> Self {
        Self { list }
    }

    pub(crate) fn count(&self) -> usize {
        self.list.len()
    }

    pub(crate) fn get(&self, code: SecurityCode) -> Result<&Security, Refusal> {
        match self.list.binary_search_by_key(&code, |it| it.code) {
            Ok(index) => Ok(&self.list[index]),
            Err(_) => Err(Refusal::NotFound(format!("there is no security {code}"))),
        }
    }

    /// The security with this code first, and then those whose code or name has the text in it.
    pub(crate) fn search(&self, text: &str, limit: usize) -> Vec<SecuritySummary> {
        let text = text.trim().to_lowercase();
        let code = text.parse().ok().map(SecurityCode);
        let exact = code.and_then(|code| self.get(code).ok());
        let has_text = |security: &Security| {
            security.code.to_string().contains(&text)
                || security.name.to_lowercase().contains(&text)
        };
        let others = self
            .list
            .iter()
            .filter(|security| Some(security.code) != code && has_text(security));
        let found = exact.into_iter().chain(others);
        found.take(limit).map(SecuritySummary::new).collect()
    }
}

impl SecuritySummary {
    fn new(security: &Security) -> Self {
        Self {
            code: security.code,
            name: security.name.clone(),
            lot: security.lot,
            currency: security.currency,
            close: security.previous_close,
        }
    }
}
