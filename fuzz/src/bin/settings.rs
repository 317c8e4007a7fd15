//! The TOML files: configuration, fault plans and rulebooks. A rulebook must run a day.
#![no_main]

use std::time::Duration;

use lionrock_engine::{Engine, Rulebook, Settings, TradingDay};
use lionrock_fuzz::{in_project, sow, with_file};
use lionrock_gateway::reference::Listing;
use lionrock_gateway::{Config, FaultPlan};
use lionrock_proto::record::Command;

const FILES: [&str; 4] = [
    "examples/lionrock.toml",
    "examples/faults.toml",
    "engine/rulebooks/2005.toml",
    "engine/rulebooks/2026.toml",
];

libfuzzer_sys::fuzz_target!(init: sow("settings", FILES.map(seed)), |bytes: &[u8]| {
    with_file(bytes, |path| _ = (Config::read(path), FaultPlan::read(path)));
    if let Ok(rulebook) = Rulebook::parse(&String::from_utf8_lossy(bytes)) {
        let mut settings = Settings::default();
        (settings.rulebook, settings.warm_orders, settings.warm_ids) = (rulebook, 0, 0);
        let day = TradingDay::on("2026-01-05".parse().unwrap()).unwrap();
        let tomorrow = Command::Clock(day.start() + Duration::from_secs(25 * 3600));
        Engine::new(&Listing::built_in().securities, &settings, day)
            .run(&mut [tomorrow].into_iter(), &mut Vec::new());
    }
});

/// A file without its comments, in which changes would be wasted.
fn seed(path: &str) -> String {
    let text = std::fs::read_to_string(in_project(path)).unwrap();
    text.lines()
        .flat_map(|line| [line.split('#').next().unwrap().trim_end(), "\n"])
        .collect()
}
