//! Recognises HKEX's list of Designated Securities Eligible for Short Selling. No column of it says
//! that a security may be sold short: being in the list does.

use super::cell;
use super::column::Column;
use super::header::Columns;
use super::sheet::Row;

/// What a user is told, since the file looks like a whole list and is not one.
pub(super) const WARNING: &str = "read as HKEX's list of designated securities for short selling, \
                                  so every security in it may be sold short";

/// Whether a table is that list, by its title or else by its headings.
pub(super) fn is_designated_list(rows: &[Row], header: &Row, columns: &Columns) -> bool {
    if columns.has(Column::ShortSell) {
        return false;
    }
    let mut lone_cells = rows.iter().filter(|row| row.filled().len() == 1);
    lone_cells.any(|row| is_title(row.first())) || has_its_headings(header, columns)
}

fn is_title(text: &str) -> bool {
    let key = cell::key(text);
    let has_any = |words: &[&str]| words.iter().any(|word| key.contains(word));
    has_any(&["designatedsecurities", "指定證券", "指定证券"])
        && has_any(&["shortsell", "賣空", "卖空"])
        && !has_any(&["not", "nondesignated", "不", "非"])
}

/// HKEX's wording for the exemption, and two more signs. So a user's own list with a column for
/// exemptions is not taken for it.
fn has_its_headings(header: &Row, columns: &Columns) -> bool {
    let keys: Vec<_> = header.filled().map(|cell| cell::key(&cell.text)).collect();
    let has_any = |known: &[&str]| keys.iter().any(|key| known.contains(&key.as_str()));
    let exemption = columns.cell(header, Column::TickExempt).map(cell::key);
    let has_exemption =
        exemption.is_some_and(|key| key.starts_with("exemptfrom") || key.contains("豁免"));
    let signs = [
        has_any(&["no", "數目", "数目"]),
        has_any(&["stockshortname", "股份簡稱", "股份简称"]),
        !columns.has(Column::Lot),
    ];
    has_exemption && signs.into_iter().filter(|&is_seen| is_seen).count() >= 2
}
