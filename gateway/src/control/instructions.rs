//! What an operator does to the clock and to the market.

use jiff::civil::{Time, time};
use lionrock_proto::omdc::Stream;
use lionrock_proto::record::{
    Action, ClientEvent, Command, FaultKind, NewsPart, Operation, Reason,
};
use lionrock_proto::{BrokerId, SecurityCode, Timestamp, TradeId};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::{Answer, Control, Refusal, clock, logged, retry};
use crate::config::{Civil, NewsEntry};
use crate::crowd::{Crowd, CrowdSetting};
use crate::faults::{self, FaultRequest};
use crate::order_entry::Timekeeper;

type Done = Result<(), Refusal>;

macro_rules! bodies {
    ($($name:ident { $($field:ident: $ty:ty),* })*) => {$(
        #[derive(Deserialize, PartialEq)]
        #[serde(deny_unknown_fields)]
        pub(super) struct $name { $($field: $ty),* }
    )*};
}

bodies! {
    At { time: Civil<Time> }
    NextDay { time: Option<Civil<Time>> }
    SetSpeed { speed: f64 }
    Target { security: Option<SecurityCode>, broker: Option<BrokerId>, firm: Option<BrokerId>, short_selling: Option<SecurityCode>, market: Option<bool> }
    CancelTrade { security: SecurityCode, trade_id: TradeId }
    Weather { signal: String, raised: bool }
    SetCrowd { profile: String, rate: Option<u32> }
}

fn on(midnight: Timestamp, time: Time) -> Timestamp {
    midnight + time.duration_since(Time::MIN).unsigned_abs()
}

impl Control {
    pub(super) fn jump(&self, At { time: Civil(time) }: &At) -> Done {
        let (now, midnight, _) = self.order_entry.ask(|it| it.market_time())?;
        let target = on(midnight, *time);
        if target < now.truncated(std::time::Duration::from_secs(1)) {
            return Err(Refusal::by_market(format!(
                "it is {} already, and the clock only goes forward. See next-day",
                clock(now)
            )));
        }
        self.go_to(midnight, target)
    }

    pub(super) fn next_day(&self, request: &NextDay) -> Done {
        let next = self.order_entry.ask(|it| it.market_time().2)?;
        let midnight = next.ok_or_else(|| Refusal::by_market("the calendar has no further day"))?;
        self.go_to(midnight, on(midnight, request.time.map_or(time(10, 0, 0, 0), |it| it.0)))
    }

    fn go_to(&self, midnight: Timestamp, target: Timestamp) -> Done {
        self.order_entry.ask(move |it| it.plan.skip_to(target))?;
        self.change_clock(move |clock, now| clock.jump(now, target))?;
        retry(|| self.order_entry.ask(move |it| (it.market_time().1 >= midnight).then_some(())))?;
        self.submit(&[Command::Clock(self.now()?)])?;
        Ok(())
    }

    pub(super) fn set_speed(&self, request: &SetSpeed) -> Done {
        let speed =
            request.speed.to_string().parse().map_err(|problem: String| Refusal::bad(problem))?;
        self.change_clock(move |clock, now| clock.set_pace(now, speed, false))
    }

    pub(super) fn pause(&self, paused: bool) -> Done {
        self.change_clock(move |clock, now| clock.set_pace(now, clock.pace().0, paused))?;
        // The crowd's last turns may still be on their way.
        self.submit(&[Command::Clock(self.now()?)])?;
        Ok(())
    }

    fn change_clock(
        &self,
        change: impl FnOnce(&mut Timekeeper, std::time::Instant) + Send + 'static,
    ) -> Done {
        let clock = self.order_entry.ask(move |it| {
            let now = it.polled_at();
            change(&mut it.timekeeper, now);
            it.timekeeper.clock()
        })?;
        Ok(self.feed.ask(move |feed| feed.set_clock(clock))?)
    }

    /// Resuming nothing in particular ends a pause.
    pub(super) fn suspend(&self, target: &Target, suspend: bool) -> Done {
        let mut operation = Operation::default();
        let firm_of = |broker| {
            let client = self
                .accounts
                .iter()
                .find(|account| account.brokers.contains(&broker))
                .map(|it| it.firm);
            let house = self
                .house
                .crowd
                .iter()
                .chain([&self.house.operator])
                .find(|it| it.broker == broker);
            client
                .or(house.map(|it| it.firm))
                .ok_or_else(|| Refusal::unknown(format!("there is no broker {broker}")))
        };
        let actions = match (
            target.security,
            target.broker,
            target.firm,
            target.short_selling,
            target.market,
        ) {
            (None, None, None, None, None) if !suspend => return self.pause(false),
            (Some(code), None, None, None, None) => {
                operation.security = self.security(code)?.code;
                [Action::SuspendSecurity, Action::ResumeSecurity]
            }
            (None, Some(broker), None, None, None) => {
                operation.broker = firm_of(broker).map(|_| broker)?;
                [Action::SuspendBroker, Action::ResumeBroker]
            }
            (None, None, Some(broker), None, None) => {
                operation.firm = firm_of(broker)?;
                [Action::SuspendFirm, Action::ResumeFirm]
            }
            (None, None, None, Some(code), None) => {
                operation.security = self.security(code)?.code;
                [Action::StopShortSelling, Action::ResumeShortSelling]
            }
            (None, None, None, None, Some(true)) => [Action::HaltMarket, Action::ResumeMarket],
            _ => {
                return Err(Refusal::bad(
                    "give one of `security`, `broker`, `firm`, `short_selling` and `market: true`",
                ));
            }
        };
        self.operate(actions[usize::from(!suspend)], operation)
    }

    pub(super) fn cancel_trade(&self, request: &CancelTrade) -> Done {
        let mut operation = Operation::default();
        (operation.security, operation.trade_id) =
            (self.security(request.security)?.code, request.trade_id);
        self.operate(Action::CancelTrade, operation)
    }

    pub(super) fn weather(&self, request: &Weather) -> Done {
        let actions = match &*request.signal {
            "typhoon" => [Action::LowerTyphoon, Action::RaiseTyphoon],
            "rainstorm" => [Action::LowerRainstorm, Action::RaiseRainstorm],
            _ => return Err(Refusal::bad("a signal is typhoon or rainstorm")),
        };
        self.operate(actions[usize::from(request.raised)], Operation::default())
    }

    pub(super) fn end_trading(&self, At { time: Civil(time) }: &At) -> Done {
        let mut operation = Operation::default();
        operation.until = on(self.order_entry.ask(|it| it.market_time().1)?, *time);
        self.operate(Action::EndTradingAt, operation)
    }

    fn operate(&self, action: Action, mut operation: Operation) -> Done {
        (operation.action, operation.time) = (action, self.now()?);
        let answer =
            self.submit(&[Command::Operate(operation)])?.into_iter().find_map(
                |event| match event {
                    ClientEvent::Operated(answer) => Some(answer.reason),
                    _ => None,
                },
            );
        let problem = match (answer.expect("the engine answers every operation"), action) {
            (Reason::None, _) => return Ok(()),
            (Reason::Period, Action::HaltMarket) => "The market is halted or closed already",
            (Reason::Period, Action::ResumeMarket) => "The market is not halted",
            (Reason::Period, Action::EndTradingAt) => {
                "The day's last session cannot end at that time"
            }
            (reason, _) => reason.text(),
        };
        Err(Refusal::by_market(problem))
    }

    pub(super) fn news(&self, mut item: Map<String, Value>) -> Done {
        if !self.config.sends(Stream::News) {
            return Err(Refusal::by_market("news belongs to Premium and Standard, which are off"));
        }
        let now = self.now()?;
        if item.insert("at".into(), clock(now).into()).is_some()
            || item.contains_key("withdrawn_at")
        {
            return Err(Refusal::bad("news from control is released at once, and takes no time"));
        }
        let text = Value::Object(item).to_string();
        serde_json::from_str::<NewsEntry>(&text)
            .map_err(Refusal::bad)?
            .check()
            .map_err(Refusal::bad)?;
        self.submit(&Vec::from_iter(NewsPart::split(now, text.as_bytes()).map(Command::News)))?;
        Ok(())
    }

    pub(super) fn crowd(&self, request: &SetCrowd) -> Done {
        let setting =
            |profile| CrowdSetting::new(profile, request.rate.unwrap_or(CrowdSetting::USUAL_RATE));
        let setting = (request.profile != "off")
            .then(|| request.profile.parse().and_then(setting))
            .transpose()
            .map_err(Refusal::bad)?;
        if let Some(CrowdSetting { profile, .. }) = setting {
            let fresh = Crowd::new(
                profile,
                self.securities.clone(),
                &self.rulebook,
                self.house.crowd,
                self.seed,
            );
            self.matcher.ask(move |it| it.crowd.get_or_insert(fresh).set_profile(profile))?;
        }
        self.order_entry.ask(move |it| it.set_crowd(setting))?;
        self.submit(&[])?;
        Ok(())
    }

    pub(super) fn inject(&self, request: &FaultRequest) -> Answer {
        if request.is_timed() {
            return Err(Refusal::bad("`at` and `after` are for plans"));
        }
        let turn = self.order_entry.ask(|it| it.overview().statistics.faults)?;
        let mut fault =
            request.resolve(&self.accounts, self.seed.wrapping_add(turn)).map_err(Refusal::bad)?;
        let id = usize::from(fault.session.0);
        if matches!(fault.kind, FaultKind::Disconnect | FaultKind::HalfOpen)
            && !self.order_entry.ask(move |it| it.is_logged_on(id))?
        {
            return Err(Refusal::by_market(format!(
                "{} is not logged on",
                self.accounts[id].comp_id
            )));
        }
        fault.time = self.now()?;
        self.submit(&[Command::Inject(fault)])?;
        let faults = self.order_entry.ask(|it| it.faults())?;
        Ok(faults.iter().find(|(_, it)| it.0 == fault).map_or(json!({}), fault_entry))
    }

    pub(super) fn faults(&self) -> Answer {
        Ok(self.order_entry.ask(|it| it.faults())?.iter().map(fault_entry).collect())
    }
}

fn fault_entry((time, fault): &(Timestamp, faults::Described)) -> Value {
    json!({ "logged": logged(*time), "time": clock(fault.0.time), "kind": fault.0.kind, "description": fault.to_string() })
}
