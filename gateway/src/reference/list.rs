//! Makes securities from the rows of a list, with defaults for the columns that it lacks.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use lionrock_engine::text::Mark;
use lionrock_proto::{Call, Market, Product, Quantity, Security, SecurityCode};

use super::category::{self, Kind};
use super::column::Column;
use super::date::{self, DateOrder};
use super::error::{Place, Quoted, ReadError, quoted_list};
use super::header::{Columns, Subject};
use super::sheet::Row;
use super::table::{DataRow, Table};
use super::warnings::Warnings;
use super::{cell, closes, short_selling};

const DEFAULT_LOT: Quantity = Quantity(100);

/// A column that has a default, as a warning describes it.
struct ColumnDefault {
    column: Column,
    /// HKEX's heading.
    heading: &'static str,
    in_words: &'static str,
}

const DEFAULTS: &[ColumnDefault] = &[
    ColumnDefault {
        column: Column::Name,
        heading: "Name of Securities",
        in_words: "the code",
    },
    ColumnDefault {
        column: Column::Category,
        heading: "Category",
        in_words: "Main Board equity",
    },
    ColumnDefault {
        column: Column::Lot,
        heading: "Board Lot",
        in_words: "100",
    },
    ColumnDefault {
        column: Column::Spread,
        heading: "Spread Table",
        in_words: "3 for debt, 5 for funds, 4 for inline warrants, \
                   6 for derivative warrants and CBBCs, else 1",
    },
    ColumnDefault {
        column: Column::Currency,
        heading: "Trading Currency",
        in_words: "HKD, except by a bond's nominal amount or an RMB or USD counter's code",
    },
    ColumnDefault {
        column: Column::ShortSell,
        heading: "Shortsell Eligible",
        in_words: "no",
    },
    ColumnDefault {
        column: Column::Cas,
        heading: "CAS Eligible",
        in_words: "shares and funds",
    },
    ColumnDefault {
        column: Column::Pos,
        heading: "POS Eligible",
        in_words: "as for CAS",
    },
    ColumnDefault {
        column: Column::Vcm,
        heading: "VCM Eligible",
        in_words: "no",
    },
    ColumnDefault {
        column: Column::Ccass,
        heading: "Admitted to CCASS",
        in_words: "yes",
    },
    ColumnDefault {
        column: Column::StampDuty,
        heading: "Subject to Stamp Duty",
        in_words: "shares, REITs and equity warrants",
    },
];

/// A security, and the first row that lists it.
struct Listed {
    security: Security,
    place: Place,
}

/// The securities in ascending order of code.
pub(super) fn read(path: &Path, warnings: &mut Warnings) -> Result<Vec<Security>, ReadError> {
    let table = Table::read(path, Subject::List, warnings)?;
    if table.is_short_selling_list() {
        warnings.file(short_selling::WARNING);
    }
    warn_of_defaults(&table, warnings);
    warn_of_unknown_sub_categories(&table, warnings);
    let expiries = table.column(Column::Expiry).map(|cell| cell.text);
    let date_order = DateOrder::of(expiries).unwrap_or_else(|| {
        warnings.file("the expiry dates could be read either way; taken as day first, like HKEX's");
        DateOrder::DayFirst
    });
    let decimal_mark = table.decimal_mark(Column::CallPrice)?;

    let mut by_code = BTreeMap::new();
    for &DataRow { code, ref row } in table.rows() {
        let place = row.place;
        let mut reader = RowReader {
            columns: table.columns(),
            row,
            date_order,
            decimal_mark,
            is_short_selling_list: table.is_short_selling_list(),
            warnings,
        };
        let security = reader.security(code).map_err(|error| error.at(place))?;
        match by_code.entry(code) {
            Entry::Vacant(entry) => {
                entry.insert(Listed { security, place });
            }
            Entry::Occupied(entry) => {
                let first = entry.get();
                if first.security != security {
                    let cause =
                        format!("code {code} is also in {}, with other details", first.place);
                    return Err(ReadError::new(cause, "remove one of the two rows").at(place));
                }
                let warning = format!("skipped code {code}, which repeats {}", first.place);
                warnings.row(place, &warning);
            }
        }
    }
    check_underlyings(&by_code)?;
    let mut securities: Vec<_> = by_code.into_values().map(|it| it.security).collect();
    add_closes(&table, &mut securities, warnings)?;
    Ok(securities)
}

/// Prices that do not claim to be closes may be anything, so a wrong one does not refuse the list.
fn add_closes(
    table: &Table,
    securities: &mut [Security],
    warnings: &mut Warnings,
) -> Result<(), ReadError> {
    match (closes::in_table(table), table.vague_price_heading()) {
        (Ok(closes), _) => closes::apply(closes, securities, warnings),
        (Err(error), Some(heading)) => {
            let heading = Quoted(heading);
            let reason = error.reason();
            warnings.file(&format!(
                "took no closes from the column {heading}: {reason}"
            ));
        }
        (Err(error), None) => return Err(error),
    }
    Ok(())
}

/// Such a sub-category may stand for another market or product than its category's usual one.
fn warn_of_unknown_sub_categories(table: &Table, warnings: &mut Warnings) {
    let cells = table.column(Column::SubCategory);
    let texts: BTreeSet<_> = cells.map(|cell| cell.text).collect();
    let unknown = quoted_list(texts.into_iter().filter(|text| !category::is_known(text)));
    if !unknown.is_empty() {
        warnings.file(&format!(
            "the category alone decides for these unknown sub-categories: {unknown}"
        ));
    }
}

fn check_underlyings(by_code: &BTreeMap<SecurityCode, Listed>) -> Result<(), ReadError> {
    for Listed { security, place } in by_code.values() {
        if let Some(call) = security.call
            && !by_code.contains_key(&call.underlying)
        {
            let cause = format!("the underlying {} is not in the list", call.underlying);
            return Err(ReadError::new(cause, "add it, or leave the call price blank").at(*place));
        }
    }
    Ok(())
}

fn warn_of_defaults(table: &Table, warnings: &mut Warnings) {
    let columns = table.columns();
    let has = |column| {
        columns.has(column)
            || (column == Column::Category && columns.has(Column::SubCategory))
            || (column == Column::ShortSell && table.is_short_selling_list())
    };
    let missing: Vec<_> = DEFAULTS
        .iter()
        .filter(|default| !has(default.column))
        .map(|default| format!("{} ({})", default.heading, default.in_words))
        .collect();
    if !missing.is_empty() {
        let missing = missing.join("; ");
        warnings.file(&format!("missing columns take defaults: {missing}"));
    }
}

/// Reads one row of the list.
struct RowReader<'a, 'w> {
    columns: &'a Columns,
    row: &'a Row,
    date_order: DateOrder,
    decimal_mark: Mark,
    is_short_selling_list: bool,
    warnings: &'a mut Warnings<'w>,
}

impl<'a> RowReader<'a, '_> {
    fn security(&mut self, code: SecurityCode) -> Result<Security, ReadError> {
        let name = match self.stated(Column::Name) {
            Some(text) => cell::name(text)?,
            None => format!("{:05}", code.0),
        };
        let lot = self.cell(Column::Lot).map_or(Ok(DEFAULT_LOT), cell::lot)?;
        let Kind { product, market } = self.kind()?;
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
        security.short_sell = self
            .flag(Column::ShortSell)?
            .unwrap_or(self.is_short_selling_list);
        security.cas = self
            .flag(Column::Cas)?
            .unwrap_or(category::usually_in_auctions(product));
        security.pos = self.flag(Column::Pos)?.unwrap_or(security.cas);
        security.vcm = self.flag(Column::Vcm)?.unwrap_or(false);
        security.ccass = self.flag(Column::Ccass)?.unwrap_or(true);
        security.stamp_duty = self
            .flag(Column::StampDuty)?
            .unwrap_or(category::usually_pays_stamp_duty(product));
        security.professional_only = cell::professional(self.text(Column::Investor))?;
        security.expiry = date::parse(self.text(Column::Expiry), self.date_order)?;
        self.add_extras(&mut security)?;
        Ok(security)
    }

    /// The optional columns for what HKEX's list does not say.
    fn add_extras(&self, security: &mut Security) -> Result<(), ReadError> {
        if let Some(text) = self.cell(Column::VcmPercent)
            && !cell::is_nothing(text)
        {
            security.vcm = true;
            security.vcm_percent = Some(cell::percentage(text)?);
        }
        security.free_open = self.flag(Column::FreeOpen)?.unwrap_or(false);
        security.free_quote = self.flag(Column::FreeQuote)?.unwrap_or(false);
        security.extended_trading = self.flag(Column::Extended)?.unwrap_or(false);
        // A blank cell leaves the exemption as the product has it.
        let exemption = self.text(Column::TickExempt);
        if !exemption.is_empty() {
            security.set_tick_exempt(cell::flag(exemption)?);
        }
        security.spac = self.flag(Column::Spac)?.unwrap_or(false);
        if let Some(price) = cell::price(self.text(Column::CallPrice), self.decimal_mark)? {
            let is_bull = cell::bull(self.text(Column::BullBear))?;
            let underlying = cell::code(self.text(Column::Underlying))?;
            security.call = Some(Call::new(underlying, price, is_bull));
        }
        Ok(())
    }

    fn kind(&mut self) -> Result<Kind, ReadError> {
        let sub_category = self.text(Column::SubCategory);
        if cell::is_nothing(sub_category) && self.stated(Column::Category).is_none() {
            return Ok(Kind {
                product: Product::Equity,
                market: Market::Main,
            });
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
        let is_blank = text.is_empty() || (column == Column::Currency && cell::is_nothing(text));
        if is_blank && let Some(default) = DEFAULTS.iter().find(|it| it.column == column) {
            let warning = format!(
                "{} is blank and takes its default ({})",
                default.heading, default.in_words
            );
            self.warnings.row(self.row.place, &warning);
            return None;
        }
        Some(text)
    }

    /// `None` if the table lacks the column. A blank cell means no.
    fn flag(&self, column: Column) -> Result<Option<bool>, ReadError> {
        self.cell(column).map(cell::flag).transpose()
    }
}
