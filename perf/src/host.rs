//! What this host is, as far as that bears on latency.

use std::fs;

/// A file of the kernel's, without its line end.
pub(crate) fn read_value(path: &str) -> Option<String> {
    fs::read_to_string(path).ok().map(|text| text.trim().into())
}

/// What follows a label in a file of lines such as `label : value`.
pub(crate) fn read_field(path: &str, label: &str) -> Option<String> {
    read_value(path)?
        .lines()
        .find_map(|line| Some(line.strip_prefix(label)?.split_once(':')?.1.trim().into()))
}

/// The clock ticks of all CPUs so far.
#[derive(Clone, Copy)]
pub(crate) struct CpuTicks {
    total: u64,
    /// Those that a hypervisor took away.
    stolen: u64,
}

impl CpuTicks {
    pub(crate) fn read() -> Option<Self> {
        // The first line is `cpu` and the ticks by use. The eighth is steal; later ones overlap.
        let stat = read_value("/proc/stat")?;
        let columns = stat.split_whitespace().skip(1).take(8);
        let ticks: Vec<u64> = columns.map(|it| it.parse().ok()).collect::<Option<_>>()?;
        Some(Self {
            total: ticks.iter().sum(),
            stolen: *ticks.get(7)?,
        })
    }

    /// Rounded down to a tenth.
    pub(crate) fn stolen_percent_since(self, earlier: Self) -> f64 {
        let total = self.total.saturating_sub(earlier.total);
        let stolen = self.stolen.saturating_sub(earlier.stolen);
        (1000 * stolen / total.max(1)) as f64 / 10.0
    }
}

/// A name and a value for each fact that the kernel tells.
pub(crate) fn facts() -> Vec<(&'static str, String)> {
    let facts = [
        ("Processor", read_field("/proc/cpuinfo", "model name")),
        (
            "CPUs allowed",
            read_field("/proc/self/status", "Cpus_allowed_list"),
        ),
        ("Memory", read_field("/proc/meminfo", "MemTotal")),
        ("Kernel", read_value("/proc/sys/kernel/osrelease")),
        (
            "Governor",
            read_value("/sys/devices/system/cpu/cpu0/cpufreq/scaling_governor"),
        ),
        (
            "net.core.rmem_max",
            read_value("/proc/sys/net/core/rmem_max"),
        ),
        ("Lionrock", Some(env!("CARGO_PKG_VERSION").into())),
    ];
    facts
        .into_iter()
        .filter_map(|(name, value)| Some((name, value?)))
        .collect()
}
