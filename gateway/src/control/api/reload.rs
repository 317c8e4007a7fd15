//! Reading the configuration, the list and the rulebook again while the exchange runs.

use serde::Serialize;

use super::refusal::Refusal;

/// Carries out a reload, all of it or nothing.
pub(crate) type Reloader = Box<dyn Fn() -> Result<Reloaded, Refusal> + Send + Sync>;

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Reloaded {
    /// How the files differ from what the exchange had: at once, or from the next trading day.
    pub(crate) changes: Vec<String>,
    /// What was assumed in reading them, or left out.
    pub(crate) warnings: Vec<String>,
}

impl Reloaded {
    /// For the log.
    pub(crate) fn lines(&self) -> Vec<String> {
        let mut lines = self.changes.clone();
        if lines.is_empty() {
            lines.push("nothing has changed".into());
        }
        lines.extend(
            self.warnings
                .iter()
                .map(|warning| format!("warning: {warning}")),
        );
        lines
    }
}
