//! Makes securities from the rows of a list, with defaults for the columns that it lacks.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::path::Path;

use lionrock_engine::text::Mark;
use lionrock_proto::{Call, Market, Product, Quantity, Security, SecurityCode};

use super::date::{self, Order};
use super::error::Fault;
use super::header::{Column, Columns, Subject};
use super::sheet::Row;
use super::table::Table;
use super::warnings::Warnings;
use super::{category, cell};

const DEFAULT_LOT: Quantity = Quantity(100);

/// The columns that have a default: HKEX's heading, and the default in words.
#[rustfmt::skip]
const DEFAULTS: &[(Column, &str, &str)] = &[
    (Column::Name, "Name of Securities", "the code"),
    (Column::Category, "Category", "Main Board equity"),
    (Column::Lot, "Board Lot", "100"),
    (Column::Spread, "Spread Table",
        "3 for debt, 5 for funds, 4 for inline warrants, 6 for derivative warrants and CBBCs, else 1"),
    (Column::Currency, "Trading Currency",
        "HKD, except by a bond's nominal amount or an RMB or USD counter's code"),
    (Column::ShortSell, "Shortsell Eligible", "no"),
    (Column::Cas, "CAS Eligible", "shares and funds"),
    (Column::Pos, "POS Eligible", "as for CAS"),
    (Column::Vcm, "VCM Eligible", "no"),
    (Column::Ccass, "Admitted to CCASS", "yes"),
    (Column::StampDuty, "Subject to Stamp Duty", "shares, REITs and equity warrants"),
];

/// The securities in ascending order of code.
pub(super) fn read(path: &Path, warnings: &mut Warnings) -> Result<Vec<Security>, Fault> {
    let table = Table::read(path, Subject::List, warnings)?;
    warn_of_defaults(&table.columns, warnings);
    let order = Order::of(table.column(Column::Expiry)).unwrap_or_else(|| {
        warnings.file("the expiry dates could be read either way; taken as day first, like HKEX's");
        Order::DayFirst
    });
    let mark = table.decimal_mark(Column::CallPrice)?;

    let mut listed = BTreeMap::new();
    for (code, row) in &table.rows {
        let mut line = Line {
            columns: &table.columns,
            row,
            warnings,
        };
        let security = line
            .security(*code, order, mark)
            .map_err(|fault| fault.at(row.place))?;
        match listed.entry(*code) {
            Entry::Vacant(entry) => _ = entry.insert((row.place, security)),
            Entry::Occupied(entry) => {
                let (place, earlier) = entry.get();
                if *earlier != security {
                    let cause = format!("code {code} is also in {place}, with other details");
                    return Err(Fault::new(cause, "remove one of the two rows").at(row.place));
                }
                warnings.row(
                    row.place,
                    &format!("skipped code {code}, which repeats {place}"),
                );
            }
        }
    }
    for (place, security) in listed.values() {
        if let Some(call) = security
            .call
            .filter(|call| !listed.contains_key(&call.underlying))
        {
            let cause = format!("the underlying {} is not in the list", call.underlying);
            return Err(Fault::new(cause, "add it, or leave the call price blank").at(*place));
        }
    }
    Ok(listed.into_values().map(|(_, security)| security).collect())
}

fn warn_of_defaults(columns: &Columns, warnings: &mut Warnings) {
    let has = |column| {
        columns.has(column) || (column == Column::Category && columns.has(Column::SubCategory))
    };
    let missing = DEFAULTS.iter().filter(|&&(column, ..)| !has(column));
    let missing: Vec<_> = missing
        .map(|(_, heading, value)| format!("{heading} ({value})"))
        .collect();
    if !missing.is_empty() {
        warnings.file(&format!(
            "missing columns take defaults: {}",
            missing.join("; ")
        ));
    }
}

/// One row of the list.
struct Line<'a, 'w> {
    columns: &'a Columns,
    row: &'a Row,
    warnings: &'a mut Warnings<'w>,
}

impl<'a> Line<'a, '_> {
    fn security(
        &mut self,
        code: SecurityCode,
        order: Order,
        mark: Mark,
    ) -> Result<Security, Fault> {
        let name = self
            .stated(Column::Name)
            .map_or_else(|| Ok(format!("{:05}", code.0)), cell::name)?;
        let lot = self.cell(Column::Lot).map_or(Ok(DEFAULT_LOT), cell::lot)?;
        let (product, market) = self.kind()?;
        let usual_spread = category::usual_spread(product);
        let usual_currency = category::usual_currency(product, code, self.text(Column::Nominal));

        let mut security = Security::new(code, name, lot);
        security.product = product;
        security.market = market;
        security.isin = cell::isin(self.text(Column::Isin))?;
        security.spread = self
            .stated(Column::Spread)
            .map_or(Ok(usual_spread), cell::spread)?;
        security.currency = self
            .stated(Column::Currency)
            .map_or(Ok(usual_currency), cell::currency)?;
        security.short_sell = self.flag(Column::ShortSell, false)?;
        security.cas = self.flag(Column::Cas, category::usually_in_auctions(product))?;
        security.pos = self.flag(Column::Pos, security.cas)?;
        security.vcm = self.flag(Column::Vcm, false)?;
        security.ccass = self.flag(Column::Ccass, true)?;
        security.stamp_duty = self.flag(Column::StampDuty, category::usually_stamped(product))?;
        security.professional_only = cell::professional(self.text(Column::Investor))?;
        security.expiry = date::parse(self.text(Column::Expiry), order)?;
        self.add_extras(&mut security, mark)?;
        Ok(security)
    }

    /// The optional columns for what HKEX's list does not say.
    fn add_extras(&self, security: &mut Security, mark: Mark) -> Result<(), Fault> {
        if let Some(text) = self
            .cell(Column::VcmPercent)
            .filter(|text| !cell::is_nothing(text))
        {
            (security.vcm, security.vcm_percent) = (true, Some(cell::percentage(text)?));
        }
        security.free_open = self.flag(Column::FreeOpen, false)?;
        security.free_quote = self.flag(Column::FreeQuote, false)?;
        security.extended_trading = self.flag(Column::Extended, false)?;
        security.tick_exempt = self.flag(Column::TickExempt, false)?;
        security.spac = self.flag(Column::Spac, false)?;
        if let Some(price) = cell::price(self.text(Column::CallPrice), mark)? {
            let kind = self.text(Column::BullBear);
            let bull = match cell::key(kind).as_str() {
                "bull" | "牛" | "牛證" | "牛证" => true,
                "bear" | "熊" | "熊證" | "熊证" => false,
                _ => {
                    return Err(Fault::not_a(
                        "a kind of contract",
                        kind,
                        "write Bull or Bear in a Bull/Bear column",
                    ));
                }
            };
            security.call = Some(Call::new(
                cell::code(self.text(Column::Underlying))?,
                price,
                bull,
            ));
        }
        Ok(())
    }

    fn kind(&mut self) -> Result<(Product, Market), Fault> {
        let sub_category = self.text(Column::SubCategory);
        if cell::is_nothing(sub_category) && self.stated(Column::Category).is_none() {
            return Ok((Product::Equity, Market::Main));
        }
        category::parse(self.text(Column::Category), sub_category)
    }

    fn cell(&self, column: Column) -> Option<&'a str> {
        self.columns.cell(self.row, column)
    }

    /// The text of a column in which a blank is ordinary.
    fn text(&self, column: Column) -> &'a str {
        self.cell(column).unwrap_or_default()
    }

    /// The text of a column that should be filled. `None` calls for the default, of which the user
    /// is told here if the cell is blank, and once for the file if the column is missing.
    fn stated(&mut self, column: Column) -> Option<&'a str> {
        let text = self.cell(column)?;
        if (text.is_empty() || column == Column::Currency && cell::is_nothing(text))
            && let Some((_, heading, value)) = DEFAULTS.iter().find(|entry| entry.0 == column)
        {
            let warning = format!("{heading} is blank and takes its default ({value})");
            self.warnings.row(self.row.place, &warning);
            return None;
        }
        Some(text)
    }

    fn flag(&self, column: Column, default: bool) -> Result<bool, Fault> {
        self.cell(column).map_or(Ok(default), cell::flag)
    }
}
