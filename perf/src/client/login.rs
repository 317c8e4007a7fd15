//! A session's credentials.

use std::fmt;

use lionrock_proto::BrokerId;
use lionrock_proto::ocgc::{BuiltInSession, CompId};

use super::fix::FixGateway;
use super::key::{Padding, PublicKey};

/// Who logs on.
#[derive(Clone)]
#[non_exhaustive]
pub struct Login {
    /// The session.
    pub comp_id: CompId,
    /// Its password.
    pub password: String,
    /// The broker that submits its orders.
    pub broker: BrokerId,
    /// The exchange's key.
    pub key: PublicKey,
    /// How the password is padded.
    pub padding: Padding,
    /// With this it logs on by FIX, and no lookup is made.
    pub fix: Option<FixGateway>,
}

impl Login {
    /// A session that the exchange's configuration names.
    pub fn new(comp_id: &str, password: &str, broker: BrokerId, key: PublicKey) -> Self {
        Self {
            comp_id: CompId::new(comp_id),
            password: password.to_owned(),
            broker,
            key,
            padding: Padding::default(),
            fix: None,
        }
    }

    /// The nth built-in session, counting from 1.
    pub fn built_in(number: u16, key: PublicKey) -> Option<Self> {
        let session = BuiltInSession::nth(number)?;
        Some(Self::new(
            &session.comp_id().to_string(),
            BuiltInSession::PASSWORD,
            session.broker(),
            key,
        ))
    }
}

impl fmt::Debug for Login {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Login")
            .field("comp_id", &self.comp_id)
            .finish_non_exhaustive()
    }
}
