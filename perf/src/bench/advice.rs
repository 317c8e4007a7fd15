//! What on this host costs latency.

use crate::feed::RECEIVE_BUFFER;
use crate::host::{labelled, setting};

/// A sentence for each finding. `cpu` is the engine's.
pub(super) fn findings(cpu: usize, stolen_percent: f64) -> Vec<String> {
    let of_cpu = |file| setting(&format!("/sys/devices/system/cpu/cpu{cpu}/{file}"));
    let cpus = std::thread::available_parallelism().map_or(1, usize::from);
    let load = setting("/proc/loadavg").and_then(|it| {
        it.split(' ')
            .nth(3)?
            .split('/')
            .next()?
            .parse::<usize>()
            .ok()
    });
    let buffer = setting("/proc/sys/net/core/rmem_max").and_then(|it| it.parse::<u64>().ok());
    let findings = [
        of_cpu("cpufreq/scaling_governor").filter(|it| it != "performance").map(|it| {
            format!("The CPU governor is {it}. `cpupower frequency-set -g performance` keeps the clock up.")
        }),
        (cpus < 5).then(|| {
            format!("With {cpus} CPUs, the journal, recovery and the kernel interrupt the pinned threads. Five give each stage, the load and all that a core of their own.")
        }),
        of_cpu("topology/thread_siblings_list").filter(|it| it.contains([',', '-'])).map(|it| {
            format!("CPUs {it} are one core. Keep the other idle, or choose whole cores with `taskset`.")
        }),
        setting("/sys/devices/system/cpu/isolated").filter(String::is_empty).map(|_| {
            "No CPU is isolated. `isolcpus` and `nohz_full` keep other work and the timer off the pinned ones.".into()
        }),
        load.filter(|&running| running > 2).map(|running| format!("{} other threads are running, and take turns on these CPUs.", running - 1)),
        buffer.filter(|&size| size < RECEIVE_BUFFER as u64).map(|size| {
            format!("net.core.rmem_max is {size}. Feed receivers lose packets in a burst unless it is {RECEIVE_BUFFER} or more.")
        }),
        labelled("/proc/cpuinfo", "flags").filter(|it| it.split(' ').any(|flag| flag == "hypervisor")).map(|_| {
            format!("This is a virtual machine, whose host took the CPUs away for {stolen_percent}% of the run. From about 0.5%, that sets the 99th percentiles.")
        }),
        setting("/sys/devices/system/clocksource/clocksource0/current_clocksource")
            .filter(|it| matches!(&**it, "hpet" | "acpi_pm" | "xen"))
            .map(|it| format!("The clock source is {it}, so reading the time is a system call. Use tsc.")),
        cfg!(debug_assertions).then(|| "This is a debug build. Build with --release.".into()),
    ];
    findings.into_iter().flatten().collect()
}
