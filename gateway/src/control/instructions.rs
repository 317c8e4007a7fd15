//! What an operator does to the market.

use lionrock_proto::omdc::Stream;
use lionrock_proto::record::{Action, ClientEvent, Command, NewsPart, Operation, Reason};
use lionrock_proto::{BrokerId, SecurityCode, TradeId};
use serde_json::{Map, Value};

use super::time::At;
use super::{Control, Refusal, clock};
use crate::config::{Civil, NewsEntry};
use crate::flow::{Crowd, CrowdSetting};

pub(super) type Done = Result<(), Refusal>;

/// Declares the JSON bodies of requests.
macro_rules! bodies {
    ($($name:ident { $($field:ident: $ty:ty),* })*) => {$(
        #[derive(serde::Deserialize, PartialEq)]
        #[serde(deny_unknown_fields)]
        pub(super) struct $name { $(pub(super) $field: $ty),* }
    )*};
}
pub(super) use bodies;

bodies! {
    Target { security: Option<SecurityCode>, broker: Option<BrokerId>, firm: Option<BrokerId>, short_selling: Option<SecurityCode>, market: Option<bool> }
    CancelTrade { security: SecurityCode, trade_id: TradeId }
    Weather { signal: String, raised: bool }
    SetCrowd { profile: String, rate: Option<u32> }
}

impl Control {
    /// Resuming nothing in particular ends a pause.
    pub(super) fn suspend(&self, target: &Target, suspend: bool) -> Done {
        let mut operation = Operation::default();
        let firm_of = |broker| {
            let client = self
                .accounts
                .iter()
                .find(|account| account.brokers.contains(&broker))
                .map(|it| it.firm);
            client
                .or(self.house.firm_of(broker))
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
        operation.until = self.sequencer.ask(|it| it.day().start())?.at_time(*time);
        self.operate(Action::EndTradingAt, operation)
    }

    fn operate(&self, action: Action, mut operation: Operation) -> Done {
        (operation.action, operation.time) = (action, self.now()?);
        let answer = self
            .submit(&[Command::Operate(operation)])?
            .into_iter()
            .find_map(|event| match event {
                ClientEvent::Operated(answer) => Some(answer.reason),
                _ => None,
            });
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
            return Err(Refusal::by_market(
                "news belongs to Premium and Standard, which are off",
            ));
        }
        let now = self.now()?;
        if item.insert("at".into(), clock(now).into()).is_some()
            || item.contains_key("withdrawn_at")
        {
            return Err(Refusal::bad(
                "news from control is released at once, and takes no time",
            ));
        }
        let text = Value::Object(item).to_string();
        serde_json::from_str::<NewsEntry>(&text)
            .map_err(Refusal::bad)?
            .check()
            .map_err(Refusal::bad)?;
        self.submit(&Vec::from_iter(
            NewsPart::split(now, text.as_bytes()).map(Command::News),
        ))?;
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
                &self.house,
                self.seed,
            );
            self.matcher.ask(move |it| it.set_crowd(fresh, profile))?;
        }
        self.sequencer.ask(move |it| it.set_crowd(setting))?;
        self.submit(&[])?;
        Ok(())
    }
}
