//! What both benchmarks use: flows, an engine to play them on, and the table's last columns.

#![allow(dead_code, reason = "each benchmark uses a part")]

pub(crate) mod flow;
pub(crate) mod market;

/// Whether the command line names this part of a benchmark, or names none.
pub(crate) fn is_wanted(part: &str) -> bool {
    let names: Vec<_> = std::env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with('-'))
        .collect();
    names.is_empty() || names.iter().any(|name| name == part)
}

pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    f64::midpoint(values[(values.len() - 1) / 2], values[values.len() / 2])
}

pub(crate) fn at_least(figure: f64, target: f64) -> String {
    format!(
        "{figure:.2} | at least {target}: {}",
        verdict(figure >= target)
    )
}

pub(crate) fn at_most(figure: f64, target: f64) -> String {
    format!(
        "{figure:.2} | at most {target}: {}",
        verdict(figure <= target)
    )
}

pub(crate) fn verdict(met: bool) -> &'static str {
    if met { "met" } else { "MISSED" }
}

/// Starts a Markdown table.
pub(crate) fn heading(columns: &str) {
    println!(
        "\n| {columns} |\n|{}",
        "---|".repeat(columns.split('|').count())
    );
}
