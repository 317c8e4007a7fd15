//! Session and reject messages.

use super::header::APPLICATION_VERSION;
use super::tags;
use super::visitor::{Layout, Visitor};
use crate::ocgc::{
    BusinessRejectCode, Logout, MessageRejectCode, Password, ResendRequest, SequenceReset,
    SessionStatus,
};

/// A sign of life, or the answer to a TestRequest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Heartbeat<'a> {
    /// The TestReqID that it answers.
    pub id: Option<&'a [u8]>,
}

impl<'a> Layout<'a> for Heartbeat<'a> {
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        v.optional(&tags::TEST_REQ_ID, &mut self.id);
    }
}

/// Asks for a Heartbeat.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TestRequest<'a> {
    /// TestReqID: any text of up to 1,024 bytes.
    pub id: &'a [u8],
}

impl<'a> Layout<'a> for TestRequest<'a> {
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        v.required(&tags::TEST_REQ_ID, &mut self.id);
    }
}

impl<'a> Layout<'a> for ResendRequest {
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        v.required(&tags::BEGIN_SEQ_NO, &mut self.start_sequence);
        v.required(&tags::END_SEQ_NO, &mut self.end_sequence);
    }
}

impl<'a> Layout<'a> for SequenceReset {
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        v.optional(&tags::GAP_FILL_FLAG, &mut self.gap_fill);
        v.required(&tags::NEW_SEQ_NO, &mut self.new_sequence_number);
    }
}

impl<'a> Layout<'a> for Logout<'a> {
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        v.optional(&tags::SESSION_STATUS, &mut self.session_status);
        v.optional(&tags::TEXT, &mut self.logout_text);
    }
}

/// Opens a connection's use of a session, and answers that request.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Logon<'a> {
    /// EncryptMethod, which must be 0.
    pub encrypt_method: u32,
    /// HeartBtInt.
    pub heartbeat_s: u32,
    /// ResetSeqNumFlag, which OCG-C does not allow.
    pub resets_numbers: bool,
    /// NextExpectedMsgSeqNum, which OCG-C requires though FIXT does not.
    pub next_expected: Option<u32>,
    /// From the client: [`RSA`](Self::RSA).
    pub password_method: Option<u32>,
    /// From the client.
    pub password: Option<Password<'a>>,
    /// From the client.
    pub new_password: Option<Password<'a>>,
    /// From the exchange.
    pub session_status: Option<SessionStatus>,
    /// TestMessageIndicator, from the exchange.
    pub is_test: Option<bool>,
    /// From the exchange: when the password expires.
    pub text: Option<&'a [u8]>,
}

impl Logon<'_> {
    /// The only EncryptedPasswordMethod.
    pub const RSA: u32 = 101;
}

impl<'a> Layout<'a> for Logon<'a> {
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        v.required(&tags::ENCRYPT_METHOD, &mut self.encrypt_method);
        v.required(&tags::HEART_BT_INT, &mut self.heartbeat_s);
        v.unless_default(&tags::RESET_SEQ_NUM_FLAG, &mut self.resets_numbers);
        v.optional(&tags::NEXT_EXPECTED_MSG_SEQ_NUM, &mut self.next_expected);
        v.optional(&tags::ENCRYPTED_PASSWORD_METHOD, &mut self.password_method);
        v.optional(&tags::ENCRYPTED_PASSWORD, &mut self.password);
        v.optional(&tags::ENCRYPTED_NEW_PASSWORD, &mut self.new_password);
        v.optional(&tags::SESSION_STATUS, &mut self.session_status);
        v.constant(&tags::DEFAULT_APPL_VER_ID, APPLICATION_VERSION);
        v.optional(&tags::TEST_MESSAGE_INDICATOR, &mut self.is_test);
        v.optional(&tags::TEXT, &mut self.text);
        for ignored in [
            tags::MAX_MESSAGE_SIZE,
            tags::USERNAME,
            tags::PASSWORD,
            tags::ENCRYPTED_PASSWORD_LEN,
            tags::ENCRYPTED_NEW_PASSWORD_LEN,
        ] {
            v.optional(&ignored, &mut None::<&'a [u8]>);
        }
    }
}

/// Refuses a malformed message.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reject<'a> {
    /// RefSeqNum.
    pub sequence: u32,
    /// RefTagID.
    pub tag: Option<u32>,
    /// RefMsgType.
    pub message_type: Option<&'a [u8]>,
    /// SessionRejectReason.
    pub code: Option<MessageRejectCode>,
    /// Why.
    pub text: Option<&'a [u8]>,
}

impl<'a> Layout<'a> for Reject<'a> {
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        v.required(&tags::REF_SEQ_NUM, &mut self.sequence);
        v.optional(&tags::REF_TAG_ID, &mut self.tag);
        v.optional(&tags::REF_MSG_TYPE, &mut self.message_type);
        v.optional(&tags::SESSION_REJECT_REASON, &mut self.code);
        v.optional(&tags::TEXT, &mut self.text);
    }
}

/// Refuses a well-formed message before it reaches the market.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BusinessMessageReject<'a> {
    /// RefSeqNum.
    pub sequence: Option<u32>,
    /// RefMsgType.
    pub message_type: &'a [u8],
    /// BusinessRejectRefID: the client's own ID for the request.
    pub request_id: Option<&'a [u8]>,
    /// BusinessRejectReason.
    pub code: BusinessRejectCode,
    /// Why; over the throttle, the milliseconds to wait.
    pub text: Option<&'a [u8]>,
}

impl<'a> Layout<'a> for BusinessMessageReject<'a> {
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        v.optional(&tags::REF_SEQ_NUM, &mut self.sequence);
        v.required(&tags::REF_MSG_TYPE, &mut self.message_type);
        v.optional(&tags::BUSINESS_REJECT_REF_ID, &mut self.request_id);
        v.required(&tags::BUSINESS_REJECT_REASON, &mut self.code);
        v.optional(&tags::TEXT, &mut self.text);
    }
}
