//! Each trade as its buyer, its seller and the feed tell it.

use std::collections::BTreeMap;
use std::fmt;

use hashbrown::HashSet;
use lionrock_proto::{BrokerId, Price, Quantity, Side};

use super::Report;

pub(super) type Terms = (Price, Quantity);

#[derive(Default)]
struct Accounts {
    /// What the buyer and the seller were told, each with its own broker and the other's.
    fills: [Option<(Terms, [BrokerId; 2])>; 2],
    /// On FullTick and on Premium.
    published: [Option<Terms>; 2],
    repeated: bool,
}

impl fmt::Display for Accounts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let terms = |it: Terms| format!("{} at {}", it.1, it.0);
        let fill = |(it, [own, other]): (Terms, [BrokerId; 2])| {
            format!("{} as broker {own} with {other}", terms(it))
        };
        let told = |it: Option<String>| it.unwrap_or_else(|| "nothing".into());
        let [buyer, seller] = self.fills.map(|it| told(it.map(fill)));
        let [full_tick, premium] = self.published.map(|it| told(it.map(terms)));
        write!(
            f,
            "the buyer has {buyer}; the seller {seller}; FullTick {full_tick}; Premium {premium}"
        )
    }
}

pub(super) struct Ledger {
    /// By Trade Match ID, since the last settlement.
    trades: BTreeMap<u64, Accounts>,
    ours: HashSet<BrokerId>,
    /// Whether the handler has used a snapshot since then, which has no trades.
    pub(super) feed_has_holes: bool,
}

impl Ledger {
    pub(super) fn new(ours: HashSet<BrokerId>) -> Self {
        Self {
            trades: BTreeMap::new(),
            ours,
            feed_has_holes: false,
        }
    }

    pub(super) fn filled(
        &mut self,
        match_id: u64,
        side: Side,
        terms: Terms,
        brokers: [BrokerId; 2],
    ) {
        let trade = self.trades.entry(match_id).or_default();
        trade.repeated |= trade.fills[side as usize]
            .replace((terms, brokers))
            .is_some();
    }

    pub(super) fn published(&mut self, match_id: u64, product: usize, terms: Terms) {
        let trade = self.trades.entry(match_id).or_default();
        trade.repeated |= trade.published[product].replace(terms).is_some();
    }

    /// What is missing or wrong as of now. Without `others`, every trade must be ours.
    pub(super) fn problems(&self, others: bool) -> impl Iterator<Item = String> {
        self.trades.iter().filter_map(move |(id, it)| {
            Some(format!("trade {id}: {}: {it}", self.judge(it, others)?))
        })
    }

    fn judge(&self, trade: &Accounts, others: bool) -> Option<&'static str> {
        let terms = match trade.fills {
            _ if trade.repeated => return Some("it was told twice"),
            [None, None] if !others => return Some("the feed has it, and no client does"),
            [None, None] => {
                let differ = matches!(trade.published, [Some(one), Some(other)] if one != other);
                return differ.then_some("the feed disagrees with itself");
            }
            [Some((terms, [buyer, seller])), Some(other)] if other == (terms, [seller, buyer]) => {
                terms
            }
            [Some(_), Some(_)] => return Some("its two sides disagree"),
            [Some((terms, [_, other])), None] | [None, Some((terms, [_, other]))]
                if !self.ours.contains(&other) =>
            {
                terms
            }
            _ => return Some("only one side was told"),
        };
        let agrees = trade
            .published
            .iter()
            .all(|it| it.map_or(self.feed_has_holes, |it| it == terms));
        (!agrees).then_some("the feed disagrees with the fills")
    }

    /// Counts the trades, and forgets them.
    pub(super) fn settle(&mut self, report: &mut Report) {
        for trade in std::mem::take(&mut self.trades)
            .into_values()
            .filter(|it| it.fills != [None; 2])
        {
            report.trades += 1;
            report.trades_not_on_feed += u64::from(trade.published.contains(&None));
        }
        self.feed_has_holes = false;
    }
}
