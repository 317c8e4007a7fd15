//! The sequence numbers of a client's messages, and the gaps in them.

use super::reject::Reject;

pub(super) struct InboundNumbers {
    next: u32,
    /// A Resend Request is out, until this number has been passed.
    gap_until: u32,
    /// The number of the client's Logout. It is answered once any gap before it has been filled.
    logout: Option<u32>,
}

impl InboundNumbers {
    pub(super) fn starting_at(next: u32) -> Self {
        Self {
            next,
            gap_until: 0,
            logout: None,
        }
    }

    /// The number that is expected from the client next.
    #[inline]
    pub(super) fn next(&self) -> u32 {
        self.next
    }

    /// Uses this number up, if it is the expected one.
    #[inline]
    pub(super) fn take(&mut self, sequence: u32) {
        if sequence == self.next {
            self.next += 1;
        }
    }

    /// Obeys a Sequence Reset whose own number has been taken.
    pub(super) fn skip_to(&mut self, new_sequence: u32, is_gap_fill: bool) -> Result<(), Reject> {
        if !is_gap_fill {
            let problem = "must be Y: a client may not reset";
            return Err(Reject::wrong_value("Gap Fill", problem));
        }
        if new_sequence < self.next {
            let problem = "must be above this message's";
            return Err(Reject::wrong_value("New Sequence Number", problem));
        }
        self.next = new_sequence;
        Ok(())
    }

    /// Notes a number that is too high. Returns whether the gap has yet to be asked for.
    pub(super) fn note_gap(&mut self, sequence: u32) -> bool {
        let is_new = self.gap_until < self.next;
        if is_new {
            self.gap_until = sequence;
        }
        is_new
    }

    pub(super) fn note_logout(&mut self, sequence: u32) {
        self.logout = Some(sequence);
    }

    pub(super) fn has_logout(&self) -> bool {
        self.logout.is_some()
    }

    /// Whether a Logout has come, and every message before it.
    pub(super) fn is_logout_due(&self) -> bool {
        self.logout.is_some_and(|sequence| sequence < self.next)
    }

    /// Forgets what lasts for one logon.
    pub(super) fn end_logon(&mut self) {
        self.gap_until = 0;
        self.logout = None;
    }
}
