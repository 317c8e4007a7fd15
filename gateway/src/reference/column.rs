//! The columns that are read, and the headings by which they are known.

use super::cell;

/// A column that is read. Any other is ignored, in a list with a warning.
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
    (Column::Code, "股份代號 股份代号 股票代號 股票代碼 股票代码 證券代號 证券代码 \
                    代號 代号 代碼 代码"),
    (Column::Code, "symbol ticker"),
    (Column::Code, "ric riccode tscode seccode windcode hkcode hkexcode instrumentcode stockno \
                    stocknumber stocksymbol tickersymbol stockticker bloombergticker bbgticker \
                    股份代碼 股份代码 股票代号 證券代碼 证券代号 \
                    股份編號 股票編號 股份编号 股票编号"),
    (Column::Code, "stock security instrument"),
    (Column::Name, "nameofsecurities nameofsecurity securityname stockname shortname name"),
    (Column::Name, "englishname companyname company"),
    (Column::Name, "股份名稱 股份名称 股票名稱 股票名称 證券名稱 证券名称 名稱 名称"),
    (Column::Name, "stockshortname securityshortname 股份簡稱 股份简称 股票簡稱 股票简称 \
                    證券簡稱 证券简称 簡稱 简称"),
    (Column::Category, "category product 分類 分类"),
    (Column::SubCategory, "subcategory 次分類 次分类"),
    (Column::Lot, "boardlot boardlotsize lot lotsize 買賣單位 买卖单位 每手股數 每手股数"),
    (Column::Isin, "isin isincode 國際證券號碼* 国际证券号码*"),
    (Column::Expiry, "expirydate expiry 到期日"),
    (Column::StampDuty, "subjecttostampduty stampduty *印花稅* *印花税*"),
    (Column::TickExempt, "tickexempt tickruleexempt tickruleexemption"),
    (Column::TickExempt, "exemptfromtickrule* exemptfromthetickrule* exemptedfromtickrule* \
                          *豁免*賣空* *豁免*卖空* *豁免*沽空* *賣空*豁免* *卖空*豁免* *沽空*豁免* \
                          *豁免*價* *豁免*价*"),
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
    (Column::Currency, "貨幣 货币"),
    (Column::VcmPercent, "vcmpercent vcmpercentage vcmpct"),
    (Column::FreeOpen, "freeopen freeopening"),
    (Column::FreeQuote, "freequote"),
    (Column::Extended, "extendedtrading extended"),
    (Column::Spac, "spac"),
    (Column::BullBear, "bullbear bullorbear"),
    (Column::Underlying, "underlying underlyingcode"),
    (Column::CallPrice, "callprice calllevel"),
    (Column::Close, CLOSE),
    (Column::Close, VENDORS_CLOSE),
    (Column::Close, "price lastprice last nominalprice 價格 价格 股價 股价 \
                     現價 现价 最新價 最新价"),
    (Column::Close, "pxlast lastpx currentprice latestprice marketprice regularmarketprice \
                     lasttrade lasttradeprice lasttradedprice lastsale 按盤價 按盘价"),
];

const CLOSE: &str = "close closeprice closingprice previousclose prevclose previousclosingprice \
                     lastclose 收市價 收市价 收盤價 收盘价 收盤 收盘 前收市價 前收市价 昨收";
/// Many of these stand beside `close` in a day's record, where they are the day before's.
const VENDORS_CLOSE: &str = "\
    prevcloseprice previouscloseprice prevclosingprice prevclosing preclose precloseprice \
    priorclose prevdayclose previousdayclose yestclose yesterdayclose yesterdaysclose \
    lastcloseprice lastclosingprice regularmarketpreviousclose pxyestclose pxclose1d pxclose \
    closepx prevclosepx priceclose closelast closehkd closing officialclose \
    收市 前收 前收市 前收價 前收价 前收盤價 前收盘价 前收盤 前收盘 昨收價 昨收价 昨收盤 昨收盘 \
    昨日收盤價 昨日收盘价 昨日收市價 昨日收市价 上日收市價 上日收市价";

/// Words that turn a Chinese heading's sense round, or make it a rule about the column's subject.
/// "Exempt from stamp duty" has 印花稅 in it, and is the opposite of that column.
const CONTRARY: [&str; 10] = [
    "免", "不", "非", "禁", "未", "無", "无", "規例", "规例", "暫停",
];

/// HKEX's columns that mean nothing to a simulator, in the form of [`HEADINGS`].
const UNUSED: &str = "parvalue admittedtostockoptions admittedtostockfutures etffundmanager \
                      rmbcounter no remarks 票面值 *股票期權* *股票期权* *股票期貨* *股票期货* \
                      *基金經理* *基金经理* 人民幣櫃* 人民币柜* 數目 数目 備註 备注";

const CHINESE_FOR_CODE: [&str; 6] = ["代號", "代号", "代碼", "代码", "編號", "编号"];

/// Longer cells are prose, and not worth comparing.
const MAX_HEADING_BYTES: usize = 300;

/// A known heading: an entry of [`HEADINGS`]. Those of one column sort together, the best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Heading(usize);

impl Heading {
    pub(super) fn parse(text: &str) -> Option<Self> {
        if text.len() > MAX_HEADING_BYTES || !text.chars().any(char::is_alphabetic) {
            return None;
        }
        Self::find(text).or_else(|| {
            // A remark in brackets, as in "Close (HKD)", does not change what a column is.
            let (before_remark, _) = text.split_once(['(', '（'])?;
            Self::find(before_remark)
        })
    }

    fn find(text: &str) -> Option<Self> {
        let key = cell::key(text);
        // The spread table's heading has a legend, which may say anything.
        let is_contrary = CONTRARY.iter().any(|word| key.contains(word));
        HEADINGS
            .iter()
            .position(|&(column, patterns)| {
                (!is_contrary || column == Column::TickExempt || column == Column::Spread)
                    && patterns.split(' ').any(|pattern| fits(pattern, &key))
            })
            .map(Self)
    }

    /// Whether it says that its prices are closes, and not just prices.
    pub(super) fn names_close(self) -> bool {
        let (_, patterns) = HEADINGS[self.0];
        patterns == CLOSE || patterns == VENDORS_CLOSE
    }

    pub(super) fn column(self) -> Column {
        let (column, _) = HEADINGS[self.0];
        column
    }
}

/// Whether a heading is one of HKEX's that nobody expects to be read.
pub(super) fn is_unused_heading(text: &str) -> bool {
    let key = cell::key(text);
    UNUSED.split(' ').any(|pattern| fits(pattern, &key))
}

/// Whether a key fits a pattern of [`HEADINGS`].
fn fits(pattern: &str, key: &str) -> bool {
    let Some((start, later)) = pattern.split_once('*') else {
        return pattern == key;
    };
    let Some(mut rest) = key.strip_prefix(start) else {
        return false;
    };
    for part in later.split('*') {
        let Some((_, after)) = rest.split_once(part) else {
            return false;
        };
        rest = after;
    }
    true
}

/// Whether a cell is a heading of the code column. This is asked of every cell until a header
/// turns up, so it is quicker than [`Heading::parse`].
pub(super) fn is_code_heading(text: &str) -> bool {
    const WORDS: [&str; 7] = [
        "code",
        "symbol",
        "ticker",
        "ric",
        "stock",
        "security",
        "instrument",
    ];
    let start = text.split(['(', '（']).next().unwrap_or(text);
    text.len() <= MAX_HEADING_BYTES
        && WORDS.iter().chain(&CHINESE_FOR_CODE).any(|word| {
            let mut windows = start.as_bytes().windows(word.len());
            windows.any(|window| window.eq_ignore_ascii_case(word.as_bytes()))
        })
        && Heading::parse(text).is_some_and(|heading| heading.column() == Column::Code)
}

/// Whether the code column has a Chinese heading, which no wrong decoding would produce.
pub(super) fn has_chinese_heading(text: &str) -> bool {
    CHINESE_FOR_CODE.iter().any(|word| text.contains(word))
}
