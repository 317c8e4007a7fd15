//! The list of securities, which is fixed for a trading day.

use lionrock_proto::{Currency, Price, Quantity, Security, SecurityCode};
use serde::Serialize;

use super::format;
use super::refusal::Refusal;
use crate::journal::Manifest;
use crate::runtime::shared::Shared;

#[derive(Clone)]
pub(crate) struct Securities {
    manifest: Shared<Manifest>,
}

/// A security that a search found.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct SecuritySummary {
    pub(crate) code: SecurityCode,
    pub(crate) name: String,
    /// The board lot.
    pub(crate) lot: Quantity,
    pub(crate) currency: Currency,
    /// The previous close that the list gave.
    #[serde(serialize_with = "format::price")]
    pub(crate) close: Option<Price>,
}

impl Securities {
    pub(super) fn new(manifest: Shared<Manifest>) -> Self {
        Self { manifest }
    }

    pub(crate) fn count(&self) -> usize {
        self.manifest.get().securities().len()
    }

    pub(crate) fn get(&self, code: SecurityCode) -> Result<Security, Refusal> {
        let found = self.manifest.get().security(code).cloned();
        found.ok_or_else(|| Refusal::NotFound(format!("there is no security {code}")))
    }

    /// The security with this code first, and then those whose code or name has the text in it.
    pub(crate) fn search(&self, text: &str, limit: usize) -> Vec<SecuritySummary> {
        let text = searchable(text);
        let code = text.parse().ok().map(SecurityCode);
        let manifest = self.manifest.get();
        let exact = code.and_then(|code| manifest.security(code));
        let has_text = |security: &Security| {
            security.code.to_string().contains(&text) || searchable(&security.name).contains(&text)
        };
        let others = manifest
            .securities()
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

/// A name may have runs of spaces, which nobody types.
fn searchable(text: &str) -> String {
    Vec::from_iter(text.split_whitespace())
        .join(" ")
        .to_lowercase()
}
