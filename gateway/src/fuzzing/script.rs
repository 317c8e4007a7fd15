//! Writes the steps that the session fuzzer reads.

use bytes::BytesMut;
use lionrock_proto::ocgc::{Body, Header};

/// A step's first byte is a session's index, or this for the clock.
const CLOCK_STEP: u8 = 3;

// Positions in an OCG-C frame.
const MESSAGE_TYPE_AT: usize = 3;
const PRESENCE_MAP_AT: usize = 22;
const BODY_AT: usize = 54;
const CHECKSUM_SIZE: usize = 4;
/// A step has only so many bytes of the presence map. The rest is zero.
const PRESENCE_MAP_SIZE: usize = 4;

pub(super) struct Script(Vec<u8>);

impl Script {
    /// A script that starts so many minutes after 09:00.
    pub(super) fn after(minutes: u16) -> Self {
        Self(Vec::new()).wait(minutes)
    }

    pub(super) fn wait(mut self, minutes: u16) -> Self {
        self.0.push(CLOCK_STEP);
        self.0.extend((minutes * 60).to_le_bytes());
        self
    }

    /// Brokers 1 to 3 each have a session.
    pub(super) fn send<'a>(mut self, broker: u8, body: impl Body<'a>) -> Self {
        let mut frame = BytesMut::new();
        body.encode(&Header::default(), &mut frame);
        let fields = &frame[BODY_AT..frame.len() - CHECKSUM_SIZE];
        let session = broker - 1;
        self.0.push(session);
        self.0.push(frame[MESSAGE_TYPE_AT]);
        self.0.push(fields.len() as u8);
        self.0
            .extend(&frame[PRESENCE_MAP_AT..][..PRESENCE_MAP_SIZE]);
        self.0.extend(fields);
        self
    }

    pub(super) fn into_bytes(self) -> Vec<u8> {
        self.0
    }
}
