//! Decides when the log warns that the disk is filling.

use std::time::{Duration, Instant};

use crate::journal::DiskUse;

/// The journals' growth is measured over at least this long.
const GROWTH_PERIOD: Duration = Duration::from_secs(10);
/// It warns once the room would last less long.
const MIN_TIME_LEFT: Duration = Duration::from_secs(3600);
/// It warns too once less than a tenth of the disk is free, unless that is still this much.
const AMPLE_BYTES: u64 = 10 << 30;

#[derive(Default)]
pub(super) struct DiskWatch {
    /// Since when growth is being measured, and the bytes in use then.
    since: Option<(Instant, u64)>,
    bytes_per_second: f64,
    /// What was free at the last warning. The next comes at half of that.
    warned_at_free: Option<u64>,
}

impl DiskWatch {
    /// Returns a warning, if one is due.
    pub(super) fn check(&mut self, disk: DiskUse, now: Instant) -> Option<String> {
        let (then, used) = *self.since.get_or_insert((now, disk.used_bytes));
        if now >= then + GROWTH_PERIOD {
            self.bytes_per_second =
                disk.used_bytes.saturating_sub(used) as f64 / (now - then).as_secs_f64();
            self.since = Some((now, disk.used_bytes));
        }
        let free = disk.free_bytes;
        let seconds_left = free as f64 / self.bytes_per_second;
        let is_soon_full = seconds_left < MIN_TIME_LEFT.as_secs_f64();
        if self
            .warned_at_free
            .is_some_and(|warned| free > warned.saturating_mul(2))
        {
            self.warned_at_free = None;
        }
        let is_news = self.warned_at_free.is_none_or(|warned| free < warned / 2);
        if !(is_news && (is_soon_full || free < AMPLE_BYTES.min(disk.total_bytes / 10))) {
            return None;
        }
        self.warned_at_free = Some(free);
        let mut warning = format!("{} MiB are free", free >> 20);
        if is_soon_full {
            warning += &format!(
                ", which will last about {:.0} min at this rate",
                (seconds_left / 60.0).ceil()
            );
        }
        Some(warning)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MIB: u64 = 1 << 20;

    /// The warnings as a disk of 100,000 MiB goes through these amounts in use, 10 s apart.
    fn warnings(used_mib: &[u64]) -> Vec<String> {
        let mut watch = DiskWatch::default();
        let mut now = Instant::now();
        let check = |&used: &u64| {
            now += GROWTH_PERIOD;
            let disk = DiskUse {
                used_bytes: used * MIB,
                free_bytes: (100_000 - used) * MIB,
                total_bytes: 100_000 * MIB,
                days: 1,
            };
            watch.check(disk, now)
        };
        used_mib.iter().filter_map(check).collect()
    }

    #[test]
    fn it_warns_an_hour_ahead_and_then_at_each_half() {
        assert!(warnings(&[0, 100, 200, 300]).is_empty());
        assert_eq!(
            warnings(&[0, 1000, 2000, 51_000]),
            [
                "99000 MiB are free, which will last about 17 min at this rate",
                "49000 MiB are free, which will last about 1 min at this rate"
            ]
        );
    }

    #[test]
    fn it_warns_of_a_disk_that_is_nearly_full_though_nothing_is_written() {
        assert_eq!(warnings(&[95_000, 95_000]), ["5000 MiB are free"]);
    }
}
