//! What this host is, as far as that bears on latency.

use std::fs;

/// A file of the kernel's, without its line end.
pub(crate) fn setting(path: &str) -> Option<String> {
    fs::read_to_string(path).ok().map(|text| text.trim().into())
}

/// What follows a label in a file of lines such as `label : value`.
pub(crate) fn labelled(path: &str, label: &str) -> Option<String> {
    setting(path)?
        .lines()
        .find_map(|line| Some(line.strip_prefix(label)?.split_once(':')?.1.trim().into()))
}

/// The clock ticks of all CPUs so far, and those of them that a hypervisor took away.
pub(crate) fn ticks() -> Option<[u64; 2]> {
    let stat = setting("/proc/stat")?;
    let columns = stat
        .split_whitespace()
        .skip(1)
        .take(8)
        .map(|it| it.parse().ok());
    let columns: Vec<u64> = columns.collect::<Option<_>>()?;
    Some([columns.iter().sum(), *columns.get(7)?])
}

pub(crate) fn facts() -> Vec<(&'static str, String)> {
    let facts = [
        ("Processor", labelled("/proc/cpuinfo", "model name")),
        (
            "CPUs allowed",
            labelled("/proc/self/status", "Cpus_allowed_list"),
        ),
        ("Memory", labelled("/proc/meminfo", "MemTotal")),
        ("Kernel", setting("/proc/sys/kernel/osrelease")),
        (
            "Governor",
            setting("/sys/devices/system/cpu/cpu0/cpufreq/scaling_governor"),
        ),
        ("net.core.rmem_max", setting("/proc/sys/net/core/rmem_max")),
        ("Lionrock", Some(env!("CARGO_PKG_VERSION").into())),
    ];
    facts
        .into_iter()
        .filter_map(|(name, value)| Some((name, value?)))
        .collect()
}
