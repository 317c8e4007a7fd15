//! Collects the engine's answers to the operator's commands.

use crossbeam::channel::{Receiver, Sender, bounded};
use lionrock_proto::record::ClientEvent;

/// Some commands that are with the engine, followed by a barrier.
pub(super) struct OperatorRequest {
    reply: Sender<Vec<ClientEvent>>,
    answers: Vec<ClientEvent>,
}

impl OperatorRequest {
    /// Also returns where the answers will come.
    pub(super) fn new() -> (Self, Receiver<Vec<ClientEvent>>) {
        let (reply, receiver) = bounded(1);
        (
            Self {
                reply,
                answers: Vec::new(),
            },
            receiver,
        )
    }

    pub(super) fn add_answer(&mut self, event: &ClientEvent) {
        self.answers.push(*event);
    }

    /// The barrier has come back.
    pub(super) fn finish(self) {
        // The operator may have given up waiting.
        _ = self.reply.try_send(self.answers);
    }
}
