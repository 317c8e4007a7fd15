//! Starts, changes and stops the background participants.

use super::refusal::Refusal;
use super::submitter::SharedSubmitter;
use crate::flow::{Crowd, CrowdSetting, InternalBrokers, Profile};
use crate::journal::Manifest;
use crate::matching::Matcher;
use crate::runtime::mailbox::Address;
use crate::runtime::shared::Shared;
use crate::sequencer::Sequencer;

pub(crate) struct CrowdControl {
    submitter: SharedSubmitter,
    sequencer: Address<Sequencer>,
    matcher: Address<Matcher>,
    factory: CrowdFactory,
}

/// Builds a crowd off the engine's thread, for an exchange that started with none.
pub(super) struct CrowdFactory {
    pub(super) manifest: Shared<Manifest>,
    pub(super) brokers: InternalBrokers,
}

impl CrowdControl {
    pub(super) fn new(
        submitter: SharedSubmitter,
        sequencer: Address<Sequencer>,
        matcher: Address<Matcher>,
        factory: CrowdFactory,
    ) -> Self {
        Self {
            submitter,
            sequencer,
            matcher,
            factory,
        }
    }

    /// Starts the crowd, or changes its profile and rate.
    pub(crate) fn start(&self, setting: CrowdSetting) -> Result<(), Refusal> {
        let submitter = self.submitter.lock();
        let crowd = self.factory.build(setting.profile);
        self.matcher
            .ask(move |matcher| matcher.set_crowd(crowd, setting.profile))?;
        self.sequencer
            .ask(move |sequencer| sequencer.set_crowd(Some(setting)))?;
        Ok(submitter.flush()?)
    }

    /// Its orders stay in the books.
    pub(crate) fn stop(&self) -> Result<(), Refusal> {
        let submitter = self.submitter.lock();
        self.sequencer.ask(|sequencer| sequencer.set_crowd(None))?;
        Ok(submitter.flush()?)
    }
}

impl CrowdFactory {
    fn build(&self, profile: Profile) -> Crowd {
        let manifest = self.manifest.get();
        let rulebook = manifest.settings().rulebook;
        Crowd::new(
            profile,
            manifest.securities().into(),
            &rulebook,
            &self.brokers,
            manifest.seed(),
        )
    }
}
