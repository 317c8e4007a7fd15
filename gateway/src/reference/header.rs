//! Finds the header among a sheet's rows, and says which column is where.

use std::fmt;

use super::cell;
use super::error::{Fault, Quoted};
use super::sheet::Row;

/// What a file is read for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Subject {
    List,
    Closes,
}

/// A column that is read. Any other is ignored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Column {
    Code,
    Name,
    Category,
    SubCategory,
    Lot,
    Isin,
    Expiry,
    StampDuty,
    ShortSell,
    Cas,
    Vcm,
    Ccass,
    Nominal,
    Investor,
    Pos,
    Spread,
    Currency,
    Close,
    VcmPercent,
    FreeOpen,
    FreeQuote,
    Extended,
    TickExempt,
    Spac,
    BullBear,
    Underlying,
    CallPrice,
}

/// Headings as [`cell::key`] reduces them; `*` stands for any text. Where a column has several
/// entries the earlier one wins, so a file may have both `close` and `price`.
#[rustfmt::skip]
const HEADINGS: &[(Column, &str)] = &[
    (Column::Code, "stockcode securitycode securitiescode code"),
    (Column::Code, "股份代號 股份代号 股票代號 股票代碼 股票代码 證券代號 证券代码 代號 代号 代碼 代码"),
    (Column::Code, "symbol ticker"),
    (Column::Name, "nameofsecurities nameofsecurity securityname stockname shortname name"),
    (Column::Name, "englishname companyname company"),
    (Column::Name, "股份名稱 股份名称 股票名稱 股票名称 證券名稱 证券名称 名稱 名称"),
    (Column::Category, "category product 分類 分类"),
    (Column::SubCategory, "subcategory 次分類 次分类"),
    (Column::Lot, "boardlot boardlotsize lot lotsize 買賣單位 买卖单位 每手股數 每手股数"),
    (Column::Isin, "isin isincode 國際證券號碼* 国际证券号码*"),
    (Column::Expiry, "expirydate expiry 到期日"),
    (Column::StampDuty, "subjecttostampduty stampduty *印花稅* *印花税*"),
    (Column::ShortSell, "shortselleligible shortsell *賣空* *卖空* *沽空*"),
    (Column::Cas, "caseligible cas *收市競價* *收市竞价*"),
    (Column::Vcm, "vcmeligible vcm *波動調節* *波动调节* *市調機制* *市调机制*"),
    (Column::Ccass, "admittedtoccass ccass *中央結算* *中央结算*"),
    (Column::Nominal, "debtsecuritiesboardlotnominal 債*買賣單位* 债*买卖单位*"),
    (Column::Investor, "debtsecuritiesinvestortype *投資者類* *投资者类*"),
    // HKEX spelt it "Eligble" until 2025.
    (Column::Pos, "poseligible poseligble pos *開市前* *开市前*"),
    // The table's legend follows on further lines of the same cell.
    (Column::Spread, "spreadtable* spread spread*parta* 價位表* 价位表*"),
    (Column::Currency, "tradingcurrency currency 交易貨幣 交易货币"),
    (Column::VcmPercent, "vcmpercent vcmpercentage vcmpct"),
    (Column::FreeOpen, "freeopen freeopening"),
    (Column::FreeQuote, "freequote"),
    (Column::Extended, "extendedtrading extended"),
    (Column::TickExempt, "tickexempt tickruleexempt tickruleexemption"),
    (Column::Spac, "spac"),
    (Column::BullBear, "bullbear bullorbear"),
    (Column::Underlying, "underlying underlyingcode"),
    (Column::CallPrice, "callprice calllevel"),
    (Column::Close, "close closeprice closingprice previousclose prevclose previousclosingprice \
                     lastclose 收市價 收市价 收盤價 收盘价 收盤 收盘 前收市價 前收市价 昨收"),
    (Column::Close, "price lastprice last nominalprice 價格 价格 股價 股价 現價 现价 最新價 最新价"),
];

/// Longer cells are prose, and not worth comparing.
const MAX_HEADING_BYTES: usize = 300;
/// How many rows that name a code column are tried as the header.
const MAX_CANDIDATES: usize = 100;

/// A heading's index in [`HEADINGS`].
fn entry(text: &str) -> Option<usize> {
    if text.len() > MAX_HEADING_BYTES || !text.chars().any(char::is_alphabetic) {
        return None;
    }
    // A remark in brackets, as in "Close (HKD)", does not change what a column is.
    let bare = text.split_once(['(', '（']).map(|(before, _)| before);
    [Some(text), bare]
        .into_iter()
        .flatten()
        .map(cell::key)
        .find_map(|key| {
            HEADINGS
                .iter()
                .position(|(_, names)| names.split(' ').any(|name| fits(name, &key)))
        })
}

fn fits(pattern: &str, key: &str) -> bool {
    let Some((start, later)) = pattern.split_once('*') else {
        return pattern == key;
    };
    let rest = key.strip_prefix(start);
    later
        .split('*')
        .fold(rest, |rest, part| Some(rest?.split_once(part)?.1))
        .is_some()
}

/// Whether a cell is a heading of the code column. This is asked of every cell until a header
/// turns up, so it is quicker than [`entry`].
fn heads_codes(text: &str) -> bool {
    const ENDINGS: [&str; 7] = ["code", "symbol", "ticker", "代號", "代号", "代碼", "代码"];
    let start = text.split(['(', '（']).next().unwrap_or(text);
    text.len() <= MAX_HEADING_BYTES
        && ENDINGS.iter().any(|ending| {
            let mut windows = start.as_bytes().windows(ending.len());
            windows.any(|window| window.eq_ignore_ascii_case(ending.as_bytes()))
        })
        && entry(text).is_some_and(|entry| HEADINGS[entry].0 == Column::Code)
}

/// Whether the code column has a Chinese heading, which no wrong decoding would produce.
pub(super) fn has_chinese_heading(text: &str) -> bool {
    ["代號", "代号", "代碼", "代码"]
        .iter()
        .any(|word| text.contains(word))
}

impl Subject {
    /// Whether the rows hold a table on this subject.
    pub(super) fn is_in(self, rows: &[Row]) -> bool {
        self.header(rows).is_some() || self.unheaded(rows).is_some()
    }

    /// The first row that names a code column and another column of this subject.
    pub(super) fn header(self, rows: &[Row]) -> Option<&Row> {
        rows.iter()
            .filter(|row| row.filled().any(|(_, text)| heads_codes(text)))
            .take(MAX_CANDIDATES)
            .find(|row| {
                self.headings(row)
                    .any(|(entry, _)| HEADINGS[entry].0 != Column::Code)
            })
    }

    /// The columns of a table that needs no header: a code, then a name or a price, and no more.
    pub(super) fn unheaded(self, rows: &[Row]) -> Option<Columns> {
        if rows
            .iter()
            .any(|row| row.filled().any(|(position, _)| position > 1))
        {
            return None;
        }
        let first = rows.iter().find(|row| row.filled().len() == 2)?;
        let (column, fits) = match self {
            Self::List => (Column::Name, first.cell(1).chars().any(char::is_alphabetic)),
            Self::Closes => (Column::Close, cell::is_like_price(first.cell(1))),
        };
        let columns = Columns(vec![(Column::Code, 0), (column, 1)]);
        (fits && cell::code(first.cell(0)).is_ok()).then_some(columns)
    }

    /// The columns that a header names.
    pub(super) fn columns(self, header: &Row) -> Result<Columns, Fault> {
        let mut headings: Vec<_> = self.headings(header).collect();
        headings.sort_unstable();
        let mut columns = Columns(Vec::new());
        for rivals in headings.chunk_by(|a, b| HEADINGS[a.0].0 == HEADINGS[b.0].0) {
            let (entry, position) = rivals[0];
            if let Some(&(_, other)) = rivals.get(1).filter(|rival| rival.0 == entry) {
                let (one, other) = (Quoted(header.cell(position)), Quoted(header.cell(other)));
                let cause = format!("columns {one} and {other} mean the same");
                return Err(Fault::new(cause, "remove or rename one").at(header.place));
            }
            columns.0.push((HEADINGS[entry].0, position));
        }
        Ok(columns)
    }

    /// The entry and position of each heading that matters to this subject.
    fn headings(self, row: &Row) -> impl Iterator<Item = (usize, usize)> {
        let known = row
            .filled()
            .filter_map(|(position, text)| Some((entry(text)?, position)));
        known.filter(move |&(entry, _)| match HEADINGS[entry].0 {
            Column::Code => true,
            Column::Close => self == Self::Closes,
            _ => self == Self::List,
        })
    }

    pub(super) fn no_header(self) -> Fault {
        let remedy = match self {
            Self::List => "add a header row such as Stock Code,Name of Securities,Board Lot",
            Self::Closes => "add a header row such as code,close",
        };
        Fault::new(format!("no row names the columns of {self}"), remedy)
    }
}

impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::List => "a list of securities",
            Self::Closes => "a table of codes and closing prices",
        })
    }
}

/// The position of each column that a table has.
#[derive(Debug)]
pub(super) struct Columns(Vec<(Column, usize)>);

impl Columns {
    pub(super) fn has(&self, column: Column) -> bool {
        self.0.iter().any(|&(known, _)| known == column)
    }

    /// A row's text in a column; `None` if the table lacks the column.
    pub(super) fn cell<'a>(&self, row: &'a Row, column: Column) -> Option<&'a str> {
        self.0
            .iter()
            .find(|&&(known, _)| known == column)
            .map(|&(_, at)| row.cell(at))
    }

    /// How many cells a row needs to reach every column.
    pub(super) fn width(&self) -> usize {
        self.0
            .iter()
            .map(|&(_, position)| position + 1)
            .max()
            .unwrap_or(0)
    }

    /// Whether a row has the same headings as the header in every column.
    pub(super) fn repeats(&self, header: &Row, row: &Row) -> bool {
        self.0
            .iter()
            .all(|&(_, at)| cell::key(row.cell(at)) == cell::key(header.cell(at)))
    }
}
