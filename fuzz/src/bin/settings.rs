//! The TOML files: configuration, fault plans and rulebooks. A rulebook must run a day.
#![no_main]

use std::time::Duration;

use lionrock_engine::{Engine, Rulebook, Settings, TradingDay};
use lionrock_fuzz::{in_project, with_file, write_seeds};
use lionrock_gateway::reference::Listing;
use lionrock_gateway::{Config, FaultPlan};
use lionrock_proto::record::Command;

const FILES: [&str; 4] = [
    "examples/lionrock.toml",
    "examples/faults.toml",
    "engine/rulebooks/2005.toml",
    "engine/rulebooks/2026.toml",
];

libfuzzer_sys::fuzz_target!(init: write_seeds("settings", FILES.map(seed)), |bytes: &[u8]| {
    run(bytes);
});

fn run(bytes: &[u8]) {
    with_file(bytes, |path| {
        _ = Config::read(path);
        _ = FaultPlan::read(path);
    });
    if let Ok(rulebook) = Rulebook::parse(&String::from_utf8_lossy(bytes)) {
        run_a_day(rulebook);
    }
}

fn run_a_day(rulebook: Rulebook) {
    let mut settings = Settings::default();
    settings.rulebook = rulebook;
    settings.warm_orders = 0;
    settings.warm_ids = 0;
    let day = TradingDay::on("2026-01-05".parse().unwrap()).unwrap();
    let tomorrow = Command::Clock(day.start() + Duration::from_secs(25 * 3600));
    let mut engine = Engine::new(&Listing::built_in().securities, &settings, day);
    engine.run(&mut [tomorrow].into_iter(), &mut Vec::new());
}

/// A file without its comments, in which changes would be wasted.
fn seed(path: &str) -> String {
    let text = std::fs::read_to_string(in_project(path)).unwrap();
    text.lines()
        .flat_map(|line| [line.split('#').next().unwrap().trim_end(), "\n"])
        .collect()
}
