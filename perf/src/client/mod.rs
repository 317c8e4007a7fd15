//! An OCG-C client.

mod encoding;
mod fix;
mod key;
mod link;
mod login;
mod logon;
mod order;

use std::io;
use std::net::SocketAddr;
use std::ops::Range;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::{Duration, Instant};

use bytes::BytesMut;
use lionrock_proto::ocgc::{
    Body, CompId, ExecutionReport, Frame, GapFill, Header, Heartbeat, Logout, Message,
    ResendRequest, SequenceReset, TimeFormatter,
};
use lionrock_proto::{BrokerId, ClientOrderId, Timestamp};

use crate::Error;
use encoding::Encoding;
pub use fix::{FixGateway, FixTranslator};
pub use key::{Padding, PublicKey};
pub(crate) use link::{Link, Traffic};
pub use login::Login;
use logon::SequenceNumbers;
pub(crate) use logon::check_address;
pub use order::Order;
pub(crate) use order::Stamp;

/// With this many bytes unsent, a further request is refused.
const MAX_UNSENT: usize = 64 << 20;
const LOGOUT_TIMEOUT: Duration = Duration::from_secs(10);

/// One logged-on session, by binary or by FIX. Its messages are binary ones either way.
///
/// Requests are queued, and sent by [`flush`](Self::flush) or [`wait`](Self::wait). The client
/// answers heartbeats and asks for missing messages whenever it reads, so call `wait` or
/// [`poll`](Self::poll) at least once a minute.
///
/// A request's Client Order ID is its sequence number. Both last all day, so a program can be run
/// again and again against one exchange without keeping anything.
#[derive(Debug)]
pub struct Client {
    link: Link,
    encoding: Encoding,
    /// FIX messages that have been translated and not yet taken.
    translated: BytesMut,
    comp_id: CompId,
    broker: BrokerId,
    numbers: SequenceNumbers,
    times: TimeFormatter,
    /// The Transaction Time of the requests since the last flush.
    batch_time: Option<Timestamp>,
    /// Why the exchange has logged the session out.
    logged_out: Option<String>,
    /// A Resend Request is out, and nothing of its answer has come.
    awaits_resend: bool,
}

impl Client {
    /// Looks up the gateways, and logs on to the primary or else the mirror.
    /// Reports from before this logon are not asked for.
    pub fn connect(lookup: SocketAddr, login: &Login) -> Result<Self, Error> {
        let gateways = logon::find_gateways(lookup, login)?;
        let logged_on = logon::log_on(&gateways, login, None)?;
        Ok(Self {
            link: logged_on.link,
            encoding: Encoding::of(login),
            translated: BytesMut::new(),
            comp_id: login.comp_id,
            broker: login.broker,
            numbers: logged_on.numbers,
            times: TimeFormatter::default(),
            batch_time: None,
            logged_out: None,
            awaits_resend: false,
        })
    }

    /// Logs on again after a lost connection, on the same trading day. The reports that were missed
    /// then come like any others. Returns the numbers of the messages that never reached the
    /// exchange; they are not sent again.
    pub fn reconnect(&mut self, lookup: SocketAddr, login: &Login) -> Result<Range<u32>, Error> {
        self.link.shut_down();
        let gateways = logon::find_gateways(lookup, login)?;
        let logged_on = logon::log_on(&gateways, login, Some(self.numbers))?;
        self.link = logged_on.link;
        self.translated.clear();
        self.numbers = logged_on.numbers;
        self.logged_out = None;
        self.awaits_resend = false;
        if !logged_on.undelivered.is_empty() {
            self.fill_gap(logged_on.undelivered.start)?;
        }
        Ok(logged_on.undelivered)
    }

    /// Tells the exchange that none of our messages from `first` on will be sent again.
    fn fill_gap(&mut self, first: u32) -> Result<(), Error> {
        let header = Header {
            poss_dup: true,
            ..Header::new(self.comp_id, first)
        };
        let gap_fill = SequenceReset {
            gap_fill: Some(GapFill::YES),
            new_sequence_number: self.numbers.outbound,
        };
        self.encoding
            .encode(&gap_fill, &header, &mut self.link.outbox)
    }

    /// Queues a New Order.
    #[inline]
    pub fn new_order(&mut self, order: &Order) -> Result<ClientOrderId, Error> {
        let stamp = self.stamp()?;
        self.send(&order.new_order(stamp)).map(ClientOrderId)
    }

    /// Queues an amend that turns the order last known as `original` into `order`.
    #[inline]
    pub fn amend(
        &mut self,
        original: ClientOrderId,
        order: &Order,
    ) -> Result<ClientOrderId, Error> {
        let stamp = self.stamp()?;
        self.send(&order.amend(original, stamp)).map(ClientOrderId)
    }

    /// Queues a cancel of the order last known as `original`.
    #[inline]
    pub fn cancel(
        &mut self,
        original: ClientOrderId,
        order: &Order,
    ) -> Result<ClientOrderId, Error> {
        let stamp = self.stamp()?;
        self.send(&order.cancel(original, stamp)).map(ClientOrderId)
    }

    /// Queues a cancel of all its broker's orders.
    pub(crate) fn mass_cancel(&mut self) -> Result<ClientOrderId, Error> {
        let stamp = self.stamp()?;
        self.send(&order::mass_cancel(stamp)).map(ClientOrderId)
    }

    /// Queues any message, and returns its sequence number.
    #[inline]
    pub fn send<'a>(&mut self, message: &impl Body<'a>) -> Result<u32, Error> {
        if self.link.outbox.len() >= MAX_UNSENT {
            return Err(Error::Usage(format!(
                "{} has 64 MiB unsent: flush it",
                self.comp_id
            )));
        }
        let sequence = self.numbers.outbound;
        self.encoding.encode(
            message,
            &Header::new(self.comp_id, sequence),
            &mut self.link.outbox,
        )?;
        self.numbers.outbound = sequence.saturating_add(1);
        Ok(sequence)
    }

    /// Sends as much as the socket takes without blocking, and returns whether that was all.
    #[inline]
    pub fn flush(&mut self) -> Result<bool, Error> {
        self.batch_time = None;
        self.link.write().map_err(|cause| self.closed(&cause))
    }

    /// Hands each report or reject that has arrived to `receive`, without blocking. Returns how
    /// many there were.
    #[inline]
    pub fn poll(&mut self, mut receive: impl FnMut(&Frame<'_>)) -> Result<usize, Error> {
        let mut count = 0;
        loop {
            let read = self.link.read();
            self.take_input(&mut |frame| {
                count += 1;
                receive(frame);
            })?;
            if let Some(reason) = &self.logged_out {
                return Err(Error::Closed(self.comp_id, reason.clone()));
            }
            let may_have_more = read.map_err(|cause| self.closed(&cause))?;
            if !may_have_more {
                return Ok(count);
            }
        }
    }

    /// As [`poll`](Self::poll), but first flushes, and waits up to `time` for something to come.
    pub fn wait(
        &mut self,
        time: Duration,
        mut receive: impl FnMut(&Frame<'_>),
    ) -> Result<usize, Error> {
        let deadline = Instant::now() + time.min(Duration::from_secs(u32::MAX.into()));
        loop {
            self.flush()?;
            let count = self.poll(&mut receive)?;
            if count > 0 {
                return Ok(count);
            }
            let in_time = self.link.wait_until(deadline)?;
            if !in_time {
                return Ok(0);
            }
        }
    }

    /// Logs out and waits for the exchange's answer. Reports that come meanwhile are dropped.
    pub fn log_out(mut self) -> Result<(), Error> {
        self.send(&Logout::default())?;
        let deadline = Instant::now() + LOGOUT_TIMEOUT;
        while let Some(time) = deadline.checked_duration_since(Instant::now()) {
            if let Err(error) = self.wait(time, |_| {}) {
                return match self.logged_out {
                    Some(_) => Ok(()),
                    None => Err(error),
                };
            }
        }
        Err(Error::Protocol("a Logout was not answered".into()))
    }

    /// Bytes sent and received so far.
    pub(crate) fn traffic(&self) -> Traffic {
        self.link.traffic()
    }

    #[inline]
    fn stamp(&mut self) -> Result<Stamp, Error> {
        let id = ClientOrderId(self.numbers.outbound);
        if id > ClientOrderId::MAX {
            let comp_id = self.comp_id;
            return Err(Error::Usage(format!(
                "{comp_id} has used up the day's Client Order IDs"
            )));
        }
        let time = self
            .times
            .format(*self.batch_time.get_or_insert_with(Timestamp::now));
        Ok(Stamp {
            id,
            broker: self.broker,
            time,
        })
    }

    /// The buffer is set aside meanwhile, so that a frame in it can be answered.
    #[inline]
    fn take_input(&mut self, receive: &mut impl FnMut(&Frame<'_>)) -> Result<(), Error> {
        if self
            .encoding
            .translate(&mut self.link.inbox, &mut self.translated)?
        {
            let mut frames = std::mem::take(&mut self.translated);
            let taken = self.take_frames(&mut &frames[..], receive);
            frames.clear();
            self.translated = frames;
            return taken;
        }
        let mut inbox = std::mem::take(&mut self.link.inbox);
        let mut rest = &inbox[..];
        let taken = self.take_frames(&mut rest, receive);
        inbox.drain(..inbox.len() - rest.len());
        self.link.inbox = inbox;
        taken
    }

    #[inline]
    fn take_frames(
        &mut self,
        rest: &mut &[u8],
        receive: &mut impl FnMut(&Frame<'_>),
    ) -> Result<(), Error> {
        while let Some(frame) = Frame::parse(rest)? {
            *rest = &rest[frame.as_bytes().len()..];
            let header = frame.header();
            let expected = self.numbers.inbound;
            if header.sequence < expected && header.poss_dup {
                continue;
            }
            if header.sequence > expected {
                self.handle_gap(&frame)?;
                continue;
            }
            if header.sequence != expected {
                let got = header.sequence;
                return Err(Error::Protocol(format!(
                    "message {got} came where {expected} was due"
                )));
            }
            self.numbers.inbound = expected.saturating_add(1);
            self.awaits_resend = false;
            // A report, which nearly every frame is, need not be decoded here.
            let handled = match frame.message_type() {
                ExecutionReport::TYPE => false,
                _ => self.handle_session_message(&frame)?,
            };
            if !handled {
                receive(&frame);
            }
        }
        Ok(())
    }

    /// Asks once for all from the gap on. That brings this message again, unless it is a Logout.
    #[cold]
    fn handle_gap(&mut self, frame: &Frame<'_>) -> Result<(), Error> {
        if frame.message_type() == Logout::TYPE {
            self.handle_session_message(frame)?;
        } else if !self.awaits_resend {
            self.awaits_resend = true;
            self.send(&ResendRequest {
                start_sequence: self.numbers.inbound,
                end_sequence: 0,
            })?;
            self.flush()?;
        }
        Ok(())
    }

    /// Acts on a session message, and returns whether it was one.
    #[cold]
    fn handle_session_message(&mut self, frame: &Frame<'_>) -> Result<bool, Error> {
        match frame.message()? {
            // Answering each heartbeat with our own needs no timer.
            Message::Heartbeat(_) => self.send_heartbeat(None)?,
            Message::TestRequest(request) => self.send_heartbeat(Some(request.test_request_id))?,
            Message::SequenceReset(reset) => self.numbers.inbound = reset.new_sequence_number,
            Message::ResendRequest(request) => {
                self.fill_gap(request.start_sequence)?;
                self.flush()?;
            }
            Message::Logout(logout) => self.logged_out = Some(logon::explain(&logout)),
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn send_heartbeat(&mut self, reference_test_request_id: Option<u16>) -> Result<(), Error> {
        self.send(&Heartbeat {
            reference_test_request_id,
        })?;
        self.flush()?;
        Ok(())
    }

    fn closed(&self, cause: &io::Error) -> Error {
        Error::Closed(self.comp_id, cause.to_string())
    }
}

/// The socket, for a caller that waits on many clients at once.
impl AsFd for Client {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.link.as_fd()
    }
}
