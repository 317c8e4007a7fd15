//! `lionrock securities`

use std::path::PathBuf;

use lionrock_proto::Security;
use serde_json::{Value, json};

use super::inputs;
use crate::failure::Failure;
use crate::output;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// HKEX's List of Securities, as xlsx or CSV [default: the built-in list]
    file: Option<PathBuf>,
    /// Previous closing prices: a code and a price in each row
    #[arg(long, value_name = "FILE")]
    closes: Option<PathBuf>,
    /// Print a JSON array in place of the table
    #[arg(long)]
    json: bool,
}

const HEADING: &str = " Code  Market  Product             Table      Lot  Currency      Close  \
                       Flags              Name\n";

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    let securities = inputs::listing(args.file.as_deref(), args.closes.as_deref())?.securities;
    if args.json {
        let rows: Vec<String> = securities
            .iter()
            .map(|security| to_json(security).to_string())
            .collect();
        return output::print(format_args!("[\n{}\n]\n", rows.join(",\n")));
    }
    let rows: String = securities.iter().map(row).collect();
    let priced = securities
        .iter()
        .filter(|security| security.previous_close.is_some())
        .count();
    output::print(format_args!(
        "{HEADING}{rows}{} securities, {priced} with a previous close\n",
        securities.len()
    ))
}

fn row(security: &Security) -> String {
    let Security {
        code, product, lot, ..
    } = security;
    let market = security.market.code();
    let spread = security.spread.number();
    let currency = security.currency.as_str();
    let close = security
        .previous_close
        .map_or("-".into(), |close| close.to_string());
    let flags = [
        (security.short_sell, "short"),
        (security.pos, "POS"),
        (security.cas, "CAS"),
        (security.vcm, "VCM"),
    ];
    let flags = flags
        .map(|(is_set, name)| if is_set { name } else { "-" })
        .join(" ");
    let name = security.name.replace(char::is_control, "\u{fffd}");
    format!(
        "{code:>5}  {market:<6}  {product:<18}  {spread:>5}  {lot:>7}  {currency:<8}  {close:>9}  \
         {flags:<17}  {name}\n"
    )
}

fn to_json(security: &Security) -> Value {
    json!({
        "code": security.code.0,
        "name": security.name,
        "lot": security.lot.0,
        "close": security.previous_close.map(|close| close.to_string()),
        "isin": security.isin,
        "market": security.market.code(),
        "product": security.product.to_string(),
        "spread_table": security.spread.number(),
        "currency": security.currency.as_str(),
        "short_sell": security.short_sell,
        "pos": security.pos,
        "cas": security.cas,
        "vcm": security.vcm,
        "expiry": security.expiry.map(|date| date.to_string()),
        "vcm_percent": security.vcm_percent.map(|percent| percent.to_string()),
        "free_open": security.free_open,
        "free_quote": security.free_quote,
        "extended_trading": security.extended_trading,
        "tick_exempt": security.is_tick_exempt(),
        "spac": security.spac,
        "call": security.call.map(|call| json!({
            "kind": if call.bull { "bull" } else { "bear" },
            "underlying": call.underlying.0,
            "price": call.price.to_string(),
        })),
    })
}
