//! Lists that may be long, for one line of the log.

const SHOWN: usize = 8;

pub(super) fn first_few(items: &[impl ToString]) -> String {
    let shown: Vec<_> = items.iter().take(SHOWN).map(ToString::to_string).collect();
    match items.len() - shown.len() {
        0 => shown.join(", "),
        others => format!("{} and {others} more", shown.join(", ")),
    }
}
