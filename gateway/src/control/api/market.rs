//! Carries out the operator's instructions to the market.

use lionrock_proto::BrokerId;
use lionrock_proto::record::{Action, ClientEvent, Command, FirmId, Operation, Reason};

use super::instruction::{Instruction, Scope, WeatherSignal};
use super::refusal::Refusal;
use super::securities::Securities;
use super::submitter::{SharedSubmitter, Submitter};

use super::old_trades;
use super::participants::Participants;
use crate::flow::InternalBrokers;
use crate::matching::Matcher;
use crate::runtime::mailbox::Address;
use crate::runtime::shared::Shared;

pub(crate) struct Market {
    submitter: SharedSubmitter,
    securities: Securities,
    matcher: Address<Matcher>,
    participants: Shared<Participants>,
    internal_brokers: InternalBrokers,
}

impl Market {
    pub(super) fn new(
        submitter: SharedSubmitter,
        securities: Securities,
        matcher: Address<Matcher>,
        participants: Shared<Participants>,
        internal_brokers: InternalBrokers,
    ) -> Self {
        Self {
            submitter,
            securities,
            matcher,
            participants,
            internal_brokers,
        }
    }

    pub(crate) fn execute(&self, instruction: Instruction) -> Result<(), Refusal> {
        let submitter = self.submitter.lock();
        let mut operation = self.operation(instruction, &submitter)?;
        let mut reason = operate(&submitter, Vec::new(), operation)?;
        if let Instruction::CancelTrade { security, trade_id } = instruction
            && reason == Reason::UnknownTrade
        {
            let journal = self.matcher.ask(|matcher| matcher.journal())?;
            let commands =
                old_trades::recall(&journal, security, trade_id).map_err(Refusal::rejected)?;
            // A trade's number means another on another day.
            let is_same_day = self.matcher.ask(|matcher| matcher.journal())?.is(&journal);
            if !commands.is_empty() && is_same_day {
                operation.time = submitter.market_time()?;
                reason = operate(&submitter, commands, operation)?;
            }
        }
        match reason {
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
            Instruction::FreeOpen(code) | Instruction::FreeQuote(code) => {
                self.securities.get(code)?;
                operation.security = code;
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
        self.participants
            .get()
            .accounts
            .iter()
            .find(|account| account.brokers.contains(&broker))
            .map(|account| account.firm)
            .or_else(|| self.internal_brokers.firm_of(broker))
            .ok_or_else(|| Refusal::NotFound(format!("there is no broker {broker}")))
    }
}

/// Gives the engine an operation behind some other commands, and returns its answer.
fn operate(
    submitter: &Submitter,
    mut commands: Vec<Command>,
    operation: Operation,
) -> Result<Reason, Refusal> {
    commands.push(Command::Operate(operation));
    let reason = submitter
        .submit(&commands)?
        .iter()
        .find_map(|event| match event {
            ClientEvent::Operated(answer) => Some(answer.reason),
            _ => None,
        });
    Ok(reason.expect("the engine answers every operation"))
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
        Instruction::FreeOpen(_) => Action::FreeOpen,
        Instruction::FreeQuote(_) => Action::FreeQuote,
        Instruction::EndTradingAt(_) => Action::EndTradingAt,
    }
}

/// The engine's own text for `Reason::Period` is meant for an order.
fn explain(reason: Reason, action: Action) -> &'static str {
    match (reason, action) {
        (Reason::Period, Action::HaltMarket) => "The market is halted or closed already",
        (Reason::Period, Action::ResumeMarket) => "The market is not halted",
        (Reason::Period, Action::EndTradingAt) => "Continuous trading cannot end at that time",
        _ => reason.text(),
    }
}
