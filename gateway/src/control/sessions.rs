//! The list of sessions, and what an operator does to one.

use std::collections::BTreeSet;

use serde_json::json;

use super::{Answer, Control, Refusal, retry};

impl Control {
    pub(super) fn sessions(&self) -> Answer {
        let (standings, callers) = self
            .order_entry
            .ask(|it| (it.session_rows(), it.recent_comp_ids()))?;
        // A connection that never gave a Comp ID is listed as "-".
        let callers = callers.iter().map(|it| {
            if it.is_empty() {
                "-".into()
            } else {
                it.to_string()
            }
        });
        let (mut callers, configured) = (
            BTreeSet::from_iter(callers),
            BTreeSet::from_iter(self.config.comp_ids()),
        );
        let mut rows = Vec::new();
        for (account, crate::order_entry::SessionRow { standing: it, peer }) in
            self.accounts.iter().zip(standings)
        {
            let comp_id = account.comp_id.to_string();
            if callers.remove(&comp_id)
                || configured.contains(&*comp_id)
                || it.next_out > 1
                || it.locked
            {
                rows.push(json!({
                    "comp_id": comp_id,
                    "known": true,
                    "brokers": account.brokers,
                    "logged_on": peer.is_some(),
                    "peer": peer,
                    "locked": it.locked,
                    "next_in": it.next_in,
                    "next_out": it.next_out,
                    "backlog": it.backlog,
                    "throttle": it.throttle,
                }));
            }
        }
        let strangers = callers
            .into_iter()
            .map(|it| json!({ "comp_id": it, "known": false, "brokers": [], "logged_on": false }));
        Ok(rows.into_iter().chain(strangers).collect())
    }

    pub(super) fn session(&self, comp_id: &str) -> Result<usize, Refusal> {
        let place = self
            .accounts
            .iter()
            .position(|account| account.comp_id.as_bytes() == comp_id.as_bytes());
        place.ok_or_else(|| Refusal::unknown(format!("there is no session {comp_id:?}")))
    }

    pub(super) fn reset(&self, comp_id: &str) -> Result<(), Refusal> {
        let id = self.session(comp_id)?;
        Ok(retry(|| {
            self.order_entry.ask_with(move |it, sequencer| {
                it.reset(lionrock_proto::record::SessionId(id as u16), sequencer)
                    .then_some(())
            })
        })?)
    }

    pub(super) fn unlock(&self, comp_id: &str) -> Result<(), Refusal> {
        let id = self.session(comp_id)?;
        Ok(self
            .order_entry
            .ask(move |it| it.unlock(lionrock_proto::record::SessionId(id as u16)))?)
    }
}
