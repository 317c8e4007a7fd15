//! The files of each trading day, from when they are made until they are removed.

use std::sync::Arc;

use lionrock_engine::TradingDay;

use crate::journal::day_folder::{DayStart, ENGINE, FEED, REFRESH, SESSIONS};
use crate::journal::{
    DiskFailure, DiskGauge, Durability, End, EngineJournal, Folder, Keeps, Manifest, NumbersFile,
    Opening, Roster, Safety, Writer, checkpoint,
};
use crate::order_entry::{LastingCredentials, ResendStore, temporary_journals};
use crate::recovery::StoredDay;
use crate::runtime::Error;
use crate::runtime::log::Log;
use crate::runtime::shared::Shared;

pub(super) struct Storage {
    /// Without it the files have no names, and last a day.
    state: Option<StateFolder>,
    gauge: Shared<DiskGauge>,
    failure: DiskFailure,
    log: Log,
}

pub(super) struct StateFolder {
    pub(super) folder: Arc<Folder>,
    pub(super) today: Shared<StoredDay>,
    pub(super) durability: Durability,
    pub(super) keep_days: Option<u32>,
}

/// What a new day starts from.
pub(super) struct NextDay<'a> {
    pub(super) day: TradingDay,
    pub(super) manifest: &'a Arc<Manifest>,
    pub(super) roster: &'a Roster,
    pub(super) opening: &'a Opening,
    pub(super) credentials: &'a [LastingCredentials],
}

/// A day's files, open for writing.
pub(super) struct DayFiles {
    pub(super) engine_journal: EngineJournal,
    pub(super) store: ResendStore,
    pub(super) feed_numbers: Option<NumbersFile>,
    pub(super) refresh_numbers: Option<NumbersFile>,
}

impl Storage {
    /// The journal and the store are today's.
    pub(super) fn new(
        state: Option<StateFolder>,
        journal: &EngineJournal,
        store: &ResendStore,
        failure: DiskFailure,
        log: Log,
    ) -> Self {
        let storage = Self {
            state,
            gauge: Shared::new(temporary_gauge(journal, store)),
            failure,
            log,
        };
        storage.remove_old_days();
        storage
    }

    pub(super) fn gauge(&self) -> &Shared<DiskGauge> {
        &self.gauge
    }

    pub(super) fn failure(&self) -> &DiskFailure {
        &self.failure
    }

    /// Whether the files outlast the process.
    pub(super) fn has_state_folder(&self) -> bool {
        self.state.is_some()
    }

    /// Files without names, for a day of an exchange that has no state folder.
    pub(super) fn start_temporary_day(&self) -> Result<DayFiles, Error> {
        let (engine_journal, store) = temporary_journals(&self.failure)?;
        self.gauge.set(temporary_gauge(&engine_journal, &store));
        Ok(DayFiles {
            engine_journal,
            store,
            feed_numbers: None,
            refresh_numbers: None,
        })
    }

    pub(super) fn write_roster(&self, roster: &Roster) -> Result<(), Error> {
        match &self.state {
            Some(state) => state.today.get().folder.write_roster(roster),
            None => Ok(()),
        }
    }

    /// Once this has returned, a restart resumes the new day.
    pub(super) fn start_day(&self, next: &NextDay<'_>) -> Result<DayFiles, Error> {
        let Some(state) = &self.state else {
            return self.start_temporary_day();
        };
        let yesterday = state.today.get();
        let start = DayStart {
            manifest: next.manifest,
            same_manifest: Arc::ptr_eq(next.manifest, &yesterday.manifest)
                .then_some(&yesterday.folder),
            roster: next.roster,
            opening: next.opening,
        };
        let draft = state.folder.start_day(next.day, &start)?;
        let sessions = draft.journal(SESSIONS)?;
        let mut store = ResendStore::new(
            Writer::open(&sessions, &End::default(), state.durability, &self.failure)?,
            draft.journal(ENGINE)?,
        );
        for credentials in next.credentials {
            store.note_credentials(credentials.session, &credentials.json);
        }
        if store.await_safety() == Safety::Lost {
            return Err(Error::file(
                sessions.path(),
                "cannot be written: the disk is full",
            ));
        }

        let folder = state.folder.finish_day(&draft)?;
        let writer = Writer::open(
            &folder.journal(ENGINE)?,
            &End::default(),
            state.durability,
            &self.failure,
        )?;
        let numbers_file = |name| folder.numbers_file(name, state.durability, &self.failure);
        let files = DayFiles {
            engine_journal: EngineJournal::new(writer, Keeps::Everything),
            store,
            feed_numbers: Some(numbers_file(FEED)?),
            refresh_numbers: Some(numbers_file(REFRESH)?),
        };
        state.today.set(StoredDay {
            folder,
            manifest: Arc::clone(next.manifest),
        });
        Ok(files)
    }

    /// Removes the days that are not to be kept, and yesterday's checkpoints. A failure only costs
    /// room, so the log is told and no more.
    pub(super) fn remove_old_days(&self) {
        if let Some(state) = &self.state
            && let Err(error) = self.try_remove_old_days(state)
        {
            self.log.note(format!("warning: {error}"));
        }
    }

    fn try_remove_old_days(&self, state: &StateFolder) -> Result<(), Error> {
        let today = state.today.get();
        let mut earlier = state.folder.days()?;
        earlier.retain(|folder| folder.day().date < today.folder.day().date);
        if let Some(yesterday) = earlier.last() {
            checkpoint::keep_latest(yesterday, 0);
        }
        let surplus = state
            .keep_days
            .map_or(0, |kept| earlier.len().saturating_sub(kept as usize));
        let removed = earlier[..surplus].iter().try_for_each(|folder| {
            state.folder.remove_day(folder)?;
            self.log.note(format!(
                "removed {} from the state folder",
                folder.day().date
            ));
            Ok(())
        });
        earlier.retain(|folder| folder.path().exists());
        self.gauge.set(DiskGauge::of_days(&earlier, &today.folder));
        removed
    }
}

fn temporary_gauge(journal: &EngineJournal, store: &ResendStore) -> DiskGauge {
    DiskGauge::Temporary([journal.files().clone(), store.files().clone()])
}
