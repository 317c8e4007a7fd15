//! Each trade as its buyer, its seller and the feed tell it.

use std::collections::BTreeMap;
use std::fmt;

use hashbrown::HashSet;
use lionrock_proto::{BrokerId, Price, Quantity, Side};

use super::report::Report;

/// The feeds that are compared.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Product {
    FullTick,
    Premium,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Terms {
    pub(super) price: Price,
    pub(super) quantity: Quantity,
}

impl fmt::Display for Terms {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at {}", self.quantity, self.price)
    }
}

/// What one side of a trade was told.
#[derive(Clone, Copy)]
pub(super) struct Fill {
    pub(super) terms: Terms,
    pub(super) broker: BrokerId,
    pub(super) counterparty: BrokerId,
}

impl Fill {
    fn is_other_side_of(self, other: Self) -> bool {
        self.terms == other.terms
            && self.broker == other.counterparty
            && self.counterparty == other.broker
    }
}

impl fmt::Display for Fill {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} as broker {} with {}",
            self.terms, self.broker, self.counterparty
        )
    }
}

#[derive(Default)]
struct TradeViews {
    buyer: Option<Fill>,
    seller: Option<Fill>,
    full_tick: Option<Terms>,
    premium: Option<Terms>,
    /// Whether any of those came twice.
    is_repeated: bool,
}

impl fmt::Display for TradeViews {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "the buyer has {}; the seller {}; FullTick {}; Premium {}",
            or_nothing(self.buyer),
            or_nothing(self.seller),
            or_nothing(self.full_tick),
            or_nothing(self.premium)
        )
    }
}

fn or_nothing(view: Option<impl fmt::Display>) -> String {
    view.map_or_else(|| "nothing".into(), |view| view.to_string())
}

/// The trades since it was last cleared.
pub(super) struct Ledger {
    /// By Trade Match ID.
    trades: BTreeMap<u64, TradeViews>,
    /// Earlier trades of the day that a product lacked. A retransmission may yet bring them.
    overdue: BTreeMap<(u64, Product), Terms>,
    our_brokers: HashSet<BrokerId>,
    feed_may_lack_trades: bool,
}

impl Ledger {
    pub(super) fn new(our_brokers: HashSet<BrokerId>) -> Self {
        Self {
            trades: BTreeMap::new(),
            overdue: BTreeMap::new(),
            our_brokers,
            feed_may_lack_trades: false,
        }
    }

    pub(super) fn add_fill(&mut self, match_id: u64, side: Side, fill: Fill) {
        let trade = self.trades.entry(match_id).or_default();
        let view = match side {
            Side::Buy => &mut trade.buyer,
            Side::Sell => &mut trade.seller,
        };
        trade.is_repeated |= view.is_some();
        *view = Some(fill);
    }

    pub(super) fn add_published(&mut self, match_id: u64, product: Product, terms: Terms) {
        if self.overdue.remove(&(match_id, product)) == Some(terms) {
            return;
        }
        let trade = self.trades.entry(match_id).or_default();
        let view = match product {
            Product::FullTick => &mut trade.full_tick,
            Product::Premium => &mut trade.premium,
        };
        trade.is_repeated |= view.is_some();
        *view = Some(terms);
    }

    /// A day has begun, whose trades have the same IDs again.
    pub(super) fn note_reset(&mut self) {
        self.overdue.clear();
    }

    /// The handler has used a snapshot, which has no trades.
    pub(super) fn note_snapshot(&mut self) {
        self.feed_may_lack_trades = true;
    }

    /// The first thing that is missing or wrong as of now. Unless others trade too, every trade
    /// must be ours.
    pub(super) fn problem(&self, others_trade: bool) -> Option<String> {
        self.trades.iter().find_map(|(id, trade)| {
            let problem = self.check_trade(trade, others_trade).err()?;
            Some(format!("trade {id}: {problem}: {trade}"))
        })
    }

    fn check_trade(&self, trade: &TradeViews, others_trade: bool) -> Result<(), &'static str> {
        if trade.is_repeated {
            return Err("it was told twice");
        }
        let fill = match (trade.buyer, trade.seller) {
            (None, None) if !others_trade => return Err("the feed has it, and no client does"),
            (None, None) => {
                return match (trade.full_tick, trade.premium) {
                    (Some(one), Some(other)) if one != other => {
                        Err("the feed disagrees with itself")
                    }
                    _ => Ok(()),
                };
            }
            (Some(buyer), Some(seller)) if buyer.is_other_side_of(seller) => buyer,
            (Some(_), Some(_)) => return Err("its two sides disagree"),
            (Some(fill), None) | (None, Some(fill)) => {
                if self.our_brokers.contains(&fill.counterparty) {
                    return Err("only one side was told");
                }
                fill
            }
        };
        let agrees = |published: Option<Terms>| match published {
            Some(terms) => terms == fill.terms,
            None => self.feed_may_lack_trades,
        };
        if agrees(trade.full_tick) && agrees(trade.premium) {
            Ok(())
        } else {
            Err("the feed disagrees with the fills")
        }
    }

    /// Counts our trades in the report, and starts afresh.
    pub(super) fn count_and_clear(&mut self, report: &mut Report) {
        for (match_id, trade) in std::mem::take(&mut self.trades) {
            let Some(fill) = trade.buyer.or(trade.seller) else {
                continue;
            };
            if trade.full_tick.is_none() {
                self.overdue
                    .insert((match_id, Product::FullTick), fill.terms);
            }
            if trade.premium.is_none() {
                self.overdue
                    .insert((match_id, Product::Premium), fill.terms);
            }
            report.trades += 1;
            if trade.full_tick.is_none() || trade.premium.is_none() {
                report.trades_not_on_feed += 1;
            }
        }
        self.feed_may_lack_trades = false;
    }
}
