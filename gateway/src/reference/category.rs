//! HKEX's categories, and what each implies where a list does not say.

use lionrock_engine::text::folded;
use lionrock_proto::{Currency, Market, Product, SecurityCode, SpreadCode};

use super::cell;
use super::error::ReadError;

/// Words that mark each product, as [`cell::key`] reduces them. The first match wins, so the
/// particular comes before the general.
#[rustfmt::skip]
const PRODUCTS: &[(Product, &str)] = &[
    (Product::InlineWarrant, "inline 界內 界内"),
    (Product::DerivativeWarrant, "derivativewarrant 衍生"),
    (Product::Cbbc, "bullbear cbbc 牛熊"),
    (Product::EquityWarrant, "equitywarrant 股本權證 股本权证 認股權證 认股权证"),
    (Product::Reit, "realestateinvestment reit 房地產 房地产"),
    (Product::LeveragedInverse, "leveraged inverse 槓桿 杠杆 反向"),
    (Product::UnitTrust, "unittrust mutualfund 單位信託 单位信托 互惠基金"),
    (Product::Etf, "exchangetraded etf 交易所買賣 交易所买卖"),
    (Product::Bond, "debt bond 債 债"),
    (Product::DepositaryReceipt, "depositary depository 預託 預托 预托"),
    (Product::Equity, "equity equities 股本"),
];

const MARKETS: &[(Market, &str)] = &[
    (Market::Gem, "gem 創業板 创业板"),
    (Market::Nasdaq, "tradingonly 只供買賣 只供买卖 非上市可交易"),
];

/// Words of the sub-categories that change nothing.
const ORDINARY: &str = "mainboard investmentcompan 主板 投資公司 投资公司";

/// What a category and a sub-category name together.
pub(super) struct Kind {
    pub(super) product: Product,
    pub(super) market: Market,
}

pub(super) fn parse(category: &str, sub_category: &str) -> Result<Kind, ReadError> {
    let labels = [category, sub_category].map(Label::new);
    let product = first_named(PRODUCTS, &labels).ok_or_else(|| {
        ReadError::not_a(
            "a known category",
            format!("{category} {sub_category}").trim(),
            "write one of HKEX's, such as Equity, Exchange Traded Products or Debt Securities",
        )
    })?;
    let market = first_named(MARKETS, &labels).unwrap_or(Market::Main);
    Ok(Kind { product, market })
}

/// Whether a sub-category is blank, or has a word that is understood.
pub(super) fn is_known(sub_category: &str) -> bool {
    let labels = [Label::new(sub_category)];
    cell::is_nothing(sub_category)
        || first_named(PRODUCTS, &labels).is_some()
        || first_named(MARKETS, &labels).is_some()
        || ORDINARY.split(' ').any(|word| labels[0].has_word(word))
}

/// The first value of the table that has one of its words in a label.
fn first_named<T: Copy>(table: &[(T, &str)], labels: &[Label]) -> Option<T> {
    let is_in_a_label = |word: &str| labels.iter().any(|label| label.has_word(word));
    table
        .iter()
        .find(|(_, words)| words.split(' ').any(is_in_a_label))
        .map(|&(value, _)| value)
}

/// The text of a category or sub-category, ready to be searched for words.
struct Label {
    /// As [`cell::key`] reduces it.
    key: String,
    /// Where in the key each word starts.
    word_starts: Vec<usize>,
}

impl Label {
    fn new(text: &str) -> Self {
        let mut key = String::new();
        let mut word_starts = Vec::new();
        for word in folded(text).split_inclusive(|c: char| !c.is_ascii_alphanumeric()) {
            word_starts.push(key.len());
            key.extend(word.chars().filter(|c| c.is_alphanumeric()));
        }
        Self { key, word_starts }
    }

    fn has_word(&self, word: &str) -> bool {
        if word.is_ascii() {
            // "gem" is in "management", and "etf" in "asset financing".
            let is_at = |&start: &usize| self.key[start..].starts_with(word);
            self.word_starts.iter().any(is_at)
        } else {
            self.key.contains(word)
        }
    }
}

/// The table of most securities of this kind. Bond funds trade on Part B, but only the Spread Table
/// column tells them from other funds.
pub(super) fn usual_spread(product: Product) -> SpreadCode {
    match product {
        Product::Bond => SpreadCode::PartB,
        Product::Etf | Product::LeveragedInverse => SpreadCode::PartD,
        Product::InlineWarrant => SpreadCode::InlineWarrant,
        Product::DerivativeWarrant | Product::Cbbc => SpreadCode::PartE,
        _ => SpreadCode::PartA,
    }
}

/// The currency of a bond's nominal amount (`USD 1,000`), or else that of the code's range.
pub(super) fn usual_currency(product: Product, code: SecurityCode, nominal: &str) -> Currency {
    let by_range = match code.0 {
        80_000..=89_999 => "CNY",
        9000..=9999 | 41_500..=41_599 if product.is_etp() => "USD",
        _ => "HKD",
    };
    let stated = nominal
        .get(..3)
        .filter(|_| !cell::is_nothing(nominal))
        .and_then(Currency::new);
    stated.or(Currency::new(by_range)).unwrap_or(Currency::HKD)
}

/// Shares and funds take part in the auctions; bonds, warrants and contracts do not.
pub(super) fn usually_in_auctions(product: Product) -> bool {
    product.is_etp()
        || matches!(
            product,
            Product::Equity | Product::DepositaryReceipt | Product::Reit
        )
}

pub(super) fn usually_pays_stamp_duty(product: Product) -> bool {
    use Product::{DepositaryReceipt, Equity, EquityWarrant, Reit};
    matches!(product, Equity | DepositaryReceipt | Reit | EquityWarrant)
}
