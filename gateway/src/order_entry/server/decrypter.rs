//! Decrypts passwords on an unpinned thread: one RSA operation takes as long as a thousand orders.

use std::sync::{Arc, Weak};
use std::time::Duration;

use crossbeam::channel::{Receiver, Sender, bounded};

use super::connection_id::{ConnectionId, MAX_CONNECTIONS, Serial};
use crate::config::Key;
use crate::order_entry::session::{Decrypted, PasswordFields};

/// So many passwords take about a tenth of a second.
const BUSY_QUEUE: usize = 16;

/// The connection that a Logon came on.
#[derive(Clone, Copy)]
pub(super) struct Asker {
    pub(super) id: ConnectionId,
    pub(super) serial: Serial,
}

/// Keeps a Logon's passwords in the queue. Dropping it withdraws them.
pub(super) struct Claim(Arc<()>);

struct Request {
    asker: Asker,
    claim: Weak<()>,
    fields: PasswordFields,
}

pub(super) struct Reply {
    pub(super) asker: Asker,
    pub(super) passwords: Decrypted,
}

/// Carries each Logon's passwords to the [`PasswordWorker`] and back.
pub(super) struct Decrypter {
    requests: Sender<Request>,
    replies: Receiver<Reply>,
}

impl Decrypter {
    /// `tolerance` is how far the time in a password may be from this host's.
    pub(super) fn new(key: Key, tolerance: Duration) -> (Self, PasswordWorker) {
        let (request_sender, request_receiver) = bounded(MAX_CONNECTIONS);
        let (reply_sender, reply_receiver) = bounded(MAX_CONNECTIONS);
        let decrypter = Self {
            requests: request_sender,
            replies: reply_receiver,
        };
        let worker = PasswordWorker {
            requests: request_receiver,
            replies: reply_sender,
            key,
            tolerance,
        };
        (decrypter, worker)
    }

    /// Returns `None` if too many are waiting.
    pub(super) fn submit(&self, asker: Asker, fields: PasswordFields) -> Option<Claim> {
        let claim = Claim(Arc::new(()));
        let request = Request {
            asker,
            claim: Arc::downgrade(&claim.0),
            fields,
        };
        self.requests.try_send(request).ok()?;
        Some(claim)
    }

    /// Whether a further Logon would wait for a noticeable time.
    pub(super) fn is_busy(&self) -> bool {
        self.requests.len() > BUSY_QUEUE
    }

    #[inline]
    pub(super) fn poll(&self) -> Option<Reply> {
        if self.replies.is_empty() {
            return None;
        }
        self.replies.try_recv().ok()
    }
}

/// The end that does the work.
pub(crate) struct PasswordWorker {
    requests: Receiver<Request>,
    replies: Sender<Reply>,
    key: Key,
    tolerance: Duration,
}

impl PasswordWorker {
    /// Runs until order entry has gone.
    pub(crate) fn run(self) {
        for request in &self.requests {
            if !self.answer(request) {
                break;
            }
        }
    }

    /// Answers one request, if one waits.
    #[cfg(any(test, feature = "in-memory"))]
    pub(crate) fn poll(&self) {
        if let Ok(request) = self.requests.try_recv() {
            self.answer(request);
        }
    }

    /// Returns false if order entry has gone.
    fn answer(&self, request: Request) -> bool {
        if request.claim.strong_count() == 0 {
            return true;
        }
        let reply = Reply {
            asker: request.asker,
            passwords: request.fields.decrypt(&self.key, self.tolerance),
        };
        self.replies.send(reply).is_ok()
    }
}
