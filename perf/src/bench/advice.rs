//! What on this host costs latency. Each function gives a sentence if it has a finding.

use crate::feed::RECEIVE_BUFFER;
use crate::host::{read_field, read_value};

/// `cpu` is the engine's.
pub(super) fn findings(cpu: usize, stolen_percent: f64) -> Vec<String> {
    let findings = [
        governor(cpu),
        cpu_count(),
        shared_core(cpu),
        isolation(),
        other_threads(),
        receive_buffer(),
        hypervisor(stolen_percent),
        clock_source(),
        debug_build(),
    ];
    findings.into_iter().flatten().collect()
}

fn read_cpu_value(cpu: usize, file: &str) -> Option<String> {
    read_value(&format!("/sys/devices/system/cpu/cpu{cpu}/{file}"))
}

fn governor(cpu: usize) -> Option<String> {
    let governor = read_cpu_value(cpu, "cpufreq/scaling_governor")?;
    (governor != "performance").then(|| {
        format!(
            "The CPU governor is {governor}. \
             `cpupower frequency-set -g performance` keeps the clock up."
        )
    })
}

fn cpu_count() -> Option<String> {
    let cpus = std::thread::available_parallelism().map_or(1, usize::from);
    (cpus < 5).then(|| {
        format!(
            "With {cpus} CPUs, the journal, recovery and the kernel interrupt the pinned threads. \
             Five give each stage, the load and all that a core of their own."
        )
    })
}

fn shared_core(cpu: usize) -> Option<String> {
    let siblings = read_cpu_value(cpu, "topology/thread_siblings_list")?;
    siblings.contains([',', '-']).then(|| {
        format!(
            "CPUs {siblings} are one core. \
             Keep the other idle, or choose whole cores with `taskset`."
        )
    })
}

fn isolation() -> Option<String> {
    let isolated = read_value("/sys/devices/system/cpu/isolated")?;
    let advice = "No CPU is isolated. \
                  `isolcpus` and `nohz_full` keep other work and the timer off the pinned ones.";
    isolated.is_empty().then(|| advice.into())
}

fn other_threads() -> Option<String> {
    // The fourth field is `running/all`, and this thread is among the running.
    let load = read_value("/proc/loadavg")?;
    let running: usize = load.split(' ').nth(3)?.split('/').next()?.parse().ok()?;
    let others = running.saturating_sub(1);
    (others > 1)
        .then(|| format!("{others} other threads are running, and take turns on these CPUs."))
}

fn receive_buffer() -> Option<String> {
    let size: u64 = read_value("/proc/sys/net/core/rmem_max")?.parse().ok()?;
    (size < RECEIVE_BUFFER as u64).then(|| {
        format!(
            "net.core.rmem_max is {size}. \
             Feed receivers lose packets in a burst unless it is {RECEIVE_BUFFER} or more."
        )
    })
}

fn hypervisor(stolen_percent: f64) -> Option<String> {
    let flags = read_field("/proc/cpuinfo", "flags")?;
    flags.split(' ').any(|flag| flag == "hypervisor").then(|| {
        format!(
            "This is a virtual machine, whose host took the CPUs away for {stolen_percent}% of \
             the run. From about 0.5%, that sets the 99th percentiles."
        )
    })
}

fn clock_source() -> Option<String> {
    let source = read_value("/sys/devices/system/clocksource/clocksource0/current_clocksource")?;
    matches!(source.as_str(), "hpet" | "acpi_pm" | "xen").then(|| {
        format!("The clock source is {source}, so reading the time is a system call. Use tsc.")
    })
}

fn debug_build() -> Option<String> {
    cfg!(debug_assertions).then(|| "This is a debug build. Build with --release.".into())
}
