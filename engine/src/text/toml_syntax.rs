//! Remedies for text that is not TOML at all, chosen by the parser's message.

/// For a value that is none of TOML's, when nothing more is known.
pub(super) const HOW_TO_WRITE: &str = "write text or an address in quotation marks, a number in \
                                       plain digits, and a list in square brackets";

/// Whether a message could be about a value that has no quotation marks, such as `20s` or `1,000`.
pub(super) fn is_about_bare_value(message: &str) -> bool {
    ["string values", "invalid", "`_`", "unexpected", "radix"]
        .iter()
        .any(|start| message.starts_with(start))
        && !is_about_time(message)
}

fn is_about_time(message: &str) -> bool {
    message.contains("date") || message.contains("time")
}

/// The problem and its remedy. Of the `line`, only a table's name is repeated.
pub(super) fn explain(message: &str, line: &str) -> String {
    let line = line.trim();
    if message.starts_with("key with no value") {
        return format!("{message}; start a title or a note with #");
    }
    if message.starts_with("duplicate key") {
        let table = line.strip_prefix('[').and_then(|it| it.strip_suffix(']'));
        return match table.map(|name| name.trim_matches(['[', ']']).escape_debug()) {
            Some(name) => format!(
                "duplicate table; write [{name}] once or, if there may be several, [[{name}]] \
                 for each"
            ),
            None => format!("{message}; give each key once in its table"),
        };
    }
    if message.starts_with("string values") && line.ends_with('=') {
        return "the key has no value; write one after =, or remove the line".into();
    }
    if message.starts_with("string values") || message.starts_with("unexpected key or value") {
        return format!("this is not one key and one value; {HOW_TO_WRITE}");
    }
    if message.contains("escape") || message.contains("unicode") {
        return format!("{message}; put text with a backslash in single quotes, as in 'C:\\keys'");
    }
    if is_about_time(message) {
        return "write a date as 2027-01-31, and a time as 08:30:00".into();
    }
    message.to_owned()
}
