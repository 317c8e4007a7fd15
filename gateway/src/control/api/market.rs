//! Carries out the operator's instructions to the market.

use std::sync::Arc;

use lionrock_proto::BrokerId;
use lionrock_proto::record::{Action, ClientEvent, Command, FirmId, Operation, Reason};

use super::instruction::{Instruction, Scope, WeatherSignal};
use super::refusal::Refusal;
use super::securities::Securities;
use super::submitter::{SharedSubmitter, Submitter};
use crate::config::Account;
use crate::flow::InternalBrokers;

pub(crate) struct Market {
    submitter: SharedSubmitter,
    securities: Securities,
    accounts: Arc<[Account]>,
    internal_brokers: InternalBrokers,
}

impl Market {
    pub(super) fn new(
        submitter: SharedSubmitter,
        securities: Securities,
        accounts: Arc<[Account]>,
        internal_brokers: InternalBrokers,
    ) -> Self {
        Self {
            submitter,
            securities,
            accounts,
            internal_brokers,
        }
    }

    pub(crate) fn execute(&self, instruction: Instruction) -> Result<(), Refusal> {
        let submitter = self.submitter.lock();
        let operation = self.operation(instruction, &submitter)?;
        let events = submitter.submit(&[Command::Operate(operation)])?;
        let reason = events.iter().find_map(|event| match event {
            ClientEvent::Operated(answer) => Some(answer.reason),
            _ => None,
        });
        match reason.expect("the engine answers every operation") {
            Reason::None => Ok(()),
            reason => Err(Refusal::rejected(explain(reason, operation.action))),
        }
    }

    /// The engine's record of an instruction, if all that it names exists.
    fn operation(
        &self,
        instruction: Instruction,
        submitter: &Submitter,
    ) -> Result<Operation, Refusal> {
        let mut operation = Operation::default();
        operation.action = action_of(instruction);
        match instruction {
            Instruction::Suspend(scope) | Instruction::Resume(scope) => match scope {
                Scope::Security(code) | Scope::ShortSelling(code) => {
                    self.securities.get(code)?;
                    operation.security = code;
                }
                Scope::Broker(broker) => {
                    self.firm_of(broker)?;
                    operation.broker = broker;
                }
                Scope::FirmOf(broker) => operation.firm = self.firm_of(broker)?,
                Scope::Market => {}
            },
            Instruction::CancelTrade { security, trade_id } => {
                self.securities.get(security)?;
                operation.security = security;
                operation.trade_id = trade_id;
            }
            Instruction::RaiseSignal(_) | Instruction::LowerSignal(_) => {}
            Instruction::EndTradingAt(time) => {
                operation.until = submitter.day()?.start().at_time(time);
            }
        }
        operation.time = submitter.market_time()?;
        Ok(operation)
    }

    fn firm_of(&self, broker: BrokerId) -> Result<FirmId, Refusal> {
        self.accounts
            .iter()
            .find(|account| account.brokers.contains(&broker))
            .map(|account| account.firm)
            .or_else(|| self.internal_brokers.firm_of(broker))
            .ok_or_else(|| Refusal::NotFound(format!("there is no broker {broker}")))
    }
}

fn action_of(instruction: Instruction) -> Action {
    match instruction {
        Instruction::Suspend(Scope::Security(_)) => Action::SuspendSecurity,
        Instruction::Suspend(Scope::Broker(_)) => Action::SuspendBroker,
        Instruction::Suspend(Scope::FirmOf(_)) => Action::SuspendFirm,
        Instruction::Suspend(Scope::ShortSelling(_)) => Action::StopShortSelling,
        Instruction::Suspend(Scope::Market) => Action::HaltMarket,
        Instruction::Resume(Scope::Security(_)) => Action::ResumeSecurity,
        Instruction::Resume(Scope::Broker(_)) => Action::ResumeBroker,
        Instruction::Resume(Scope::FirmOf(_)) => Action::ResumeFirm,
        Instruction::Resume(Scope::ShortSelling(_)) => Action::ResumeShortSelling,
        Instruction::Resume(Scope::Market) => Action::ResumeMarket,
        Instruction::CancelTrade { .. } => Action::CancelTrade,
        Instruction::RaiseSignal(WeatherSignal::Typhoon) => Action::RaiseTyphoon,
        Instruction::RaiseSignal(WeatherSignal::Rainstorm) => Action::RaiseRainstorm,
        Instruction::LowerSignal(WeatherSignal::Typhoon) => Action::LowerTyphoon,
        Instruction::LowerSignal(WeatherSignal::Rainstorm) => Action::LowerRainstorm,
        Instruction::EndTradingAt(_) => Action::EndTradingAt,
    }
}

/// The engine's own text for `Reason::Period` is meant for an order.
fn explain(reason: Reason, action: Action) -> &'static str {
    match (reason, action) {
        (Reason::Period, Action::HaltMarket) => "The market is halted or closed already",
        (Reason::Period, Action::ResumeMarket) => "The market is not halted",
        (Reason::Period, Action::EndTradingAt) => "The day's last session cannot end at that time",
        _ => reason.text(),
    }
}
