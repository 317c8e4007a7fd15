//! The API's answers as tables.

use serde_json::{Value, json};

use super::request::Request;

pub(super) fn show(request: &Request, answer: &Value) -> String {
    match request {
        Request::Status => status(answer),
        Request::Reload => reloaded(answer),
        Request::Securities { .. } => table(items(answer), "code name lot currency close"),
        Request::Book { .. } => {
            let keys = "code name state lot previous_close nominal high low close trades auction \
                        volatility";
            format!("{}\n{}", properties(answer, keys), ladder(answer))
        }
        Request::Trades { .. } => table(
            items(answer),
            "time security trade_id price quantity type cancelled",
        ),
        Request::Sessions => table(
            items(answer),
            "comp_id known logged_on peer locked next_in next_out backlog throttle brokers \
             protocol drop_copy",
        ),
        Request::Messages { .. } => items(answer).iter().map(message).collect(),
        Request::Faults => table(items(answer), "logged time description"),
        Request::Fault(_) => properties(answer, "logged time description"),
        Request::Order { .. } | Request::Cancel { .. } => {
            properties(answer, "id order_id status filled leaves fills")
        }
        Request::Clock { .. }
        | Request::NextDay { .. }
        | Request::ResetMarket
        | Request::Speed { .. }
        | Request::Pause
        | Request::Resume { .. }
        | Request::Suspend { .. }
        | Request::FreeOpen { .. }
        | Request::FreeQuote { .. }
        | Request::CancelTrade { .. }
        | Request::Weather { .. }
        | Request::EndTrading { .. }
        | Request::News { .. }
        | Request::Reset { .. }
        | Request::Unlock { .. }
        | Request::Crowd { .. } => format!(
            "Done. {} {}, {}\n",
            cell(&answer["date"]),
            cell(&answer["clock"]),
            cell(&answer["period"])
        ),
    }
}

fn status(answer: &Value) -> String {
    let mut answer = answer.clone();
    let mib = |key| {
        answer["disk"][key]
            .as_u64()
            .map(|bytes| bytes.div_ceil(1 << 20))
    };
    if let (Some(used), Some(free)) = (mib("used_bytes"), mib("free_bytes")) {
        answer["disk"] = format!("{used} MiB used, {free} MiB free").into();
    }
    properties(
        &answer,
        "date clock period speed paused signals securities resting trades sessions crowd disk",
    )
}

fn reloaded(answer: &Value) -> String {
    let changes = items(&answer["changes"]);
    let mut text = match changes {
        [] => "Reloaded. Nothing has changed\n".to_owned(),
        _ => "Reloaded:\n".to_owned(),
    };
    for change in changes {
        text += &format!("- {}\n", cell(change));
    }
    for warning in items(&answer["warnings"]) {
        text += &format!("warning: {}\n", cell(warning));
    }
    text
}

/// A row for each item of a list, and a column for each of the keys, which spaces separate.
fn table(list: &[Value], keys: &str) -> String {
    let mut rows = vec![keys.split(' ').map(heading).collect()];
    for item in list {
        rows.push(keys.split(' ').map(|key| cell(&item[key])).collect());
    }
    align(&rows)
}

/// A row for each of the keys that has a value.
fn properties(object: &Value, keys: &str) -> String {
    let rows: Vec<_> = keys
        .split(' ')
        .filter(|&key| !object[key].is_null() && object[key] != json!([]))
        .map(|key| vec![heading(key), cell(&object[key])])
        .collect();
    align(&rows)
}

fn ladder(book: &Value) -> String {
    let row = |rank: usize| {
        let bid = &book["bids"][rank];
        let ask = &book["asks"][rank];
        json!({
            "buyers": bid["orders"], "to_buy": bid["quantity"], "bid": bid["price"],
            "ask": ask["price"], "to_sell": ask["quantity"], "sellers": ask["orders"],
        })
    };
    let depth = items(&book["bids"]).len().max(items(&book["asks"]).len());
    let rows: Vec<_> = (0..depth).map(row).collect();
    table(&rows, "buyers to_buy bid ask to_sell sellers")
}

/// A line for the message, and one each for its problem and its fields if it has any.
fn message(entry: &Value) -> String {
    let mut text = format!(
        "{} {:<4} {} {}",
        cell(&entry["logged"]),
        cell(&entry["direction"]),
        cell(&entry["sequence"]),
        cell(&entry["name"])
    );
    if entry["poss_dup"] == true {
        text += " PossDup";
    }
    if entry["poss_resend"] == true {
        text += " PossResend";
    }
    text += "\n";
    let problem = &entry["problem"];
    if !problem.is_null() && *problem != entry["name"] {
        text += &format!("    ! {}\n", cell(problem));
    }
    let fields = items(&entry["fields"]);
    if !fields.is_empty() {
        let field = |field: &Value| format!("{}={}", cell(&field["name"]), cell(&field["value"]));
        text += &format!("    {}\n", join(fields.iter().map(field)));
    }
    text
}

/// A value as it stands in a cell. No control character reaches the terminal.
fn cell(value: &Value) -> String {
    match value {
        Value::Null => "-".into(),
        Value::Bool(true) => "yes".into(),
        Value::Bool(false) => "no".into(),
        Value::String(text) => escape_control_characters(text),
        Value::Array(items) if items.is_empty() => "-".into(),
        Value::Array(items) => join(items.iter().map(cell)),
        Value::Object(fields) => join(
            fields
                .iter()
                .map(|(name, value)| format!("{} {}", name.replace('_', " "), cell(value))),
        ),
        // JSON's own form of a whole float would end in `.0`.
        Value::Number(number) => match number.as_f64() {
            Some(float) if number.is_f64() => float.to_string(),
            _ => number.to_string(),
        },
    }
}

fn escape_control_characters(text: &str) -> String {
    let mut escaped = String::new();
    for character in text.chars() {
        if character.is_control() {
            escaped.extend(character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    escaped
}

fn join(parts: impl Iterator<Item = String>) -> String {
    parts.collect::<Vec<_>>().join(", ")
}

fn heading(key: &str) -> String {
    key[..1].to_uppercase() + &key[1..].replace('_', " ")
}

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

/// Pads without `format!`, which panics at a width beyond 65,535.
fn align(rows: &[Vec<String>]) -> String {
    const GAP: usize = 2;
    let width = |column: usize| {
        let widths = rows.iter().map(|row| row[column].chars().count());
        widths.max().unwrap_or(0)
    };
    let widths: Vec<_> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    let mut text = String::new();
    for row in rows {
        let mut line = String::new();
        for (cell, width) in row.iter().zip(&widths) {
            line += cell;
            line += &" ".repeat(width + GAP - cell.chars().count());
        }
        text += line.trim_end();
        text += "\n";
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_may_be_wider_than_a_format_can_pad() {
        let wide = "x".repeat(70_000);
        let text = properties(&json!({ "id": 1, "fills": wide }), "id fills");
        assert_eq!(text, format!("Id     1\nFills  {wide}\n"));
    }
}
