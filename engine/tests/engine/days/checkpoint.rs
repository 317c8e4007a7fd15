//! An engine that is loaded from a checkpoint goes on as the one that wrote it.

use std::io;

use lionrock_engine::{CheckpointError, Engine, Event, Settings};
use lionrock_proto::record::Command;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::flow::{Days, engine, securities, settings};
use super::{assert_same_state, outcome, trials};

pub(super) fn checkpoint(engine: &Engine) -> Vec<u8> {
    let mut bytes = Vec::new();
    engine.write_checkpoint(&mut bytes).unwrap();
    bytes
}

pub(super) fn load(settings: &Settings, bytes: &[u8]) -> Result<Engine, CheckpointError> {
    Engine::from_checkpoint(&securities(), settings, bytes)
}

/// Two days' commands, each with its events.
fn journal(settings: &Settings) -> Vec<(Command, Vec<Event>)> {
    let mut engine = engine(settings);
    Days::new(settings)
        .map(|command| (command, outcome(&mut engine, command)))
        .collect()
}

/// The checkpoint after so many commands.
fn checkpoint_after(settings: &Settings, count: usize) -> Vec<u8> {
    let mut engine = engine(settings);
    engine.run(&mut Days::new(settings).take(count), &mut Vec::new());
    checkpoint(&engine)
}

#[test]
fn an_engine_that_is_saved_and_loaded_again_and_again_gives_the_same_events() {
    for (_, settings) in trials(6) {
        let mut running = engine(&settings);
        let mut restoring = engine(&settings);
        for (at, (command, events)) in journal(&settings).iter().enumerate() {
            assert_eq!(&outcome(&mut running, *command), events, "command {at}");
            restoring.restore(Some(command), events).unwrap();
            if (at + settings.seed as usize).is_multiple_of(61) {
                // Each takes over from the other, so both ways of getting a state are covered.
                let from_running = load(&settings, &checkpoint(&running)).unwrap();
                let from_restoring = load(&settings, &checkpoint(&restoring)).unwrap();
                assert_same_state(&from_restoring, &running);
                assert!(from_running.latest_trades().eq(running.latest_trades()));
                assert_eq!(from_running.trades_today(), running.trades_today());
                running = from_restoring;
                restoring = from_running;
            }
        }
    }
}

#[test]
fn the_layout_is_that_of_its_version() {
    let mut bytes = Vec::new();
    for seed in 0..4 {
        for count in [100, 700, 1100, 1900] {
            bytes.extend(checkpoint_after(&settings("2026", seed), count));
        }
    }
    bytes.extend(super::old_trades::checkpoint_with_recalls());
    let version = u32::from_le_bytes(*bytes.first_chunk().unwrap());
    let digest = crc_fast::checksum(crc_fast::CrcAlgorithm::Crc32Iscsi, &bytes);
    assert_eq!(
        (version, digest),
        (2, 533_711_694),
        "what is saved has changed: raise VERSION in src/checkpoint.rs, then update both here"
    );
}

#[test]
fn another_version_and_other_securities_are_refused() {
    let settings = settings("2026", 0);
    let mut bytes = checkpoint_after(&settings, 500);
    let fewer = Engine::from_checkpoint(&securities()[1..], &settings, &bytes);
    assert_eq!(fewer.err(), Some(CheckpointError::OtherSecurities));
    bytes[..4].copy_from_slice(&999_u32.to_le_bytes());
    assert_eq!(
        load(&settings, &bytes).err(),
        Some(CheckpointError::Version(999))
    );
}

#[test]
fn a_checkpoint_of_the_wrong_length_is_refused() {
    let settings = settings("2026", 0);
    let mut bytes = checkpoint_after(&settings, 500);
    for length in (0..bytes.len()).step_by(211) {
        assert_eq!(
            load(&settings, &bytes[..length]).err(),
            Some(CheckpointError::Damaged)
        );
    }
    bytes.push(0);
    assert_eq!(
        load(&settings, &bytes).err(),
        Some(CheckpointError::Damaged)
    );
}

#[test]
fn a_damaged_checkpoint_is_refused_or_gives_an_engine_that_runs() {
    let mut refused = 0;
    let mut ran = 0;
    for (_, settings) in trials(2) {
        let mut random = ChaCha8Rng::seed_from_u64(settings.seed);
        let commands: Vec<_> = Days::new(&settings).collect();
        let count = random.random_range(50..1120);
        let sound = checkpoint_after(&settings, count);
        for _ in 0..120 {
            let mut bytes = sound.clone();
            // The timetable and the securities come first, and are a small part of the whole.
            let reach = [60, 600, 6000, usize::MAX][random.random_range(0..4)];
            bytes[random.random_range(4..reach.min(sound.len()))] ^= 1 << random.random_range(0..8);
            let Ok(mut engine) = load(&settings, &bytes) else {
                refused += 1;
                continue;
            };
            engine.run(&mut commands[count..1400].iter().copied(), &mut Vec::new());
            assert!(!engine.is_busy());
            ran += 1;
        }
    }
    assert!(refused > 100 && ran > 100, "{refused} refused, {ran} ran");
}

#[test]
fn a_busy_engine_writes_no_checkpoint() {
    let mut bytes = Vec::new();
    let error = engine(&settings("2026", 0))
        .write_checkpoint(&mut bytes)
        .unwrap_err();
    assert_eq!(
        (error.kind(), bytes.len()),
        (io::ErrorKind::InvalidInput, 0)
    );
}

#[test]
fn it_is_written_in_small_pieces() {
    struct Lengths(Vec<usize>);

    impl io::Write for Lengths {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.0.push(bytes.len());
            Ok(bytes.len())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    let settings = settings("2026", 0);
    let engine = load(&settings, &checkpoint_after(&settings, 1000)).unwrap();
    let mut lengths = Lengths(Vec::new());
    engine.write_checkpoint(&mut lengths).unwrap();
    assert!(lengths.0.len() > 10 && lengths.0.iter().all(|&length| length < 4096));
}
