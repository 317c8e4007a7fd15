//! The API's answers as tables.

use serde_json::{Value, json};

use super::request::Request;

/// A value as it stands in a cell. No control character reaches the terminal.
fn text(value: &Value) -> String {
    match value {
        Value::Null => "-".into(),
        Value::Bool(yes) => if *yes { "yes" } else { "no" }.into(),
        Value::String(text) => text
            .chars()
            .map(|it| {
                if it.is_control() {
                    it.escape_default().to_string()
                } else {
                    it.into()
                }
            })
            .collect(),
        Value::Array(items) if items.is_empty() => "-".into(),
        Value::Array(items) => Vec::from_iter(items.iter().map(text)).join(", "),
        Value::Object(fields) => Vec::from_iter(
            fields
                .iter()
                .map(|(name, value)| format!("{} {}", name.replace('_', " "), text(value))),
        )
        .join(", "),
        Value::Number(number) => number
            .as_f64()
            .filter(|_| number.is_f64())
            .map_or(number.to_string(), |it| it.to_string()),
    }
}

fn heading(key: &str) -> String {
    key[..1].to_uppercase() + &key[1..].replace('_', " ")
}

fn aligned(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        rows.iter()
            .map(|row| row[column].chars().count())
            .max()
            .unwrap_or(0)
    };
    let widths: Vec<_> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    let line = |row: &Vec<String>| {
        let padded = |(cell, width): (&String, _)| {
            cell.clone() + &" ".repeat(width + 2 - cell.chars().count())
        };
        String::from_iter(row.iter().zip(widths.iter().copied()).map(padded))
    };
    rows.iter()
        .map(|row| line(row).trim_end().to_owned() + "\n")
        .collect()
}

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

/// A row for each item of a list.
fn table(list: &[Value], keys: &str) -> String {
    let rows = list
        .iter()
        .map(|item| keys.split(' ').map(|key| text(&item[key])).collect());
    aligned(&Vec::from_iter(
        [keys.split(' ').map(heading).collect()]
            .into_iter()
            .chain(rows),
    ))
}

/// A row for each key that has a value.
fn sheet(object: &Value, keys: &str) -> String {
    let given = keys
        .split(' ')
        .filter(|&key| !object[key].is_null() && object[key] != json!([]));
    aligned(&Vec::from_iter(
        given.map(|key| vec![heading(key), text(&object[key])]),
    ))
}

fn ladder(book: &Value) -> String {
    let row = |rank: usize| {
        let (bid, ask) = (&book["bids"][rank], &book["asks"][rank]);
        json!({
            "buyers": bid["orders"], "to_buy": bid["quantity"], "bid": bid["price"],
            "ask": ask["price"], "to_sell": ask["quantity"], "sellers": ask["orders"],
        })
    };
    let depth = items(&book["bids"]).len().max(items(&book["asks"]).len());
    table(
        &Vec::from_iter((0..depth).map(row)),
        "buyers to_buy bid ask to_sell sellers",
    )
}

fn message(entry: &Value) -> String {
    let flags = [("poss_dup", " PossDup"), ("poss_resend", " PossResend")]
        .map(|(key, flag)| if entry[key] == true { flag } else { "" });
    let [logged, direction, sequence, name] =
        ["logged", "direction", "sequence", "name"].map(|key| text(&entry[key]));
    let fields = Vec::from_iter(
        items(&entry["fields"])
            .iter()
            .map(|it| format!("{}={}", text(&it["name"]), text(&it["value"]))),
    );
    let problem = Some(&entry["problem"])
        .filter(|it| !it.is_null() && **it != entry["name"])
        .map(|it| format!("! {}", text(it)));
    let details = problem
        .into_iter()
        .chain((!fields.is_empty()).then(|| fields.join(", ")))
        .map(|it| format!("    {it}\n"));
    format!(
        "{logged} {direction:<4} {sequence} {name}{}\n{}",
        flags.concat(),
        String::from_iter(details)
    )
}

pub(super) fn show(request: &Request, answer: &Value) -> String {
    match request {
        Request::Status => sheet(
            answer,
            "date clock period speed paused signals securities resting trades sessions crowd",
        ),
        Request::Securities { .. } => table(items(answer), "code name lot currency close"),
        Request::Book { .. } => {
            sheet(
                answer,
                "code name state lot previous_close nominal high low close trades auction volatility",
            ) + "\n"
                + &ladder(answer)
        }
        Request::Trades { .. } => table(
            items(answer),
            "time security trade_id price quantity type cancelled",
        ),
        Request::Sessions => table(
            items(answer),
            "comp_id known logged_on peer locked next_in next_out backlog throttle brokers",
        ),
        Request::Messages { .. } => items(answer).iter().map(message).collect(),
        Request::Faults => table(items(answer), "logged time description"),
        Request::Fault(_) => sheet(answer, "logged time description"),
        Request::Order { .. } | Request::Cancel { .. } => {
            sheet(answer, "id order_id status filled leaves fills")
        }
        _ => format!(
            "Done. {} {}, {}\n",
            text(&answer["date"]),
            text(&answer["clock"]),
            text(&answer["period"])
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_may_be_wider_than_a_format_can_pad() {
        let wide = "x".repeat(70_000);
        let text = sheet(&json!({ "id": 1, "fills": wide }), "id fills");
        assert_eq!(text, format!("Id     1\nFills  {wide}\n"));
    }
}
