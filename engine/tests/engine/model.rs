//! A plain, slow market: one list of orders, searched from end to end, with the rules for buying
//! and for selling each written out. It answers in the lines of [`crate::market::lines`].

use std::collections::{HashMap, HashSet};

use lionrock_proto::record::{Command, OrderKind, OrderRequest, OrderTerms, Reason};
use lionrock_proto::{Price, Security, Side, Tick};

#[derive(Clone)]
pub(crate) struct Order {
    terms: OrderTerms,
    pub(crate) id: u64,
    pub(crate) price: u32,
    total: u32,
    filled: u32,
    ended: Option<&'static str>,
}

impl Order {
    pub(crate) fn open(&self) -> u32 {
        if self.ended.is_some() {
            0
        } else {
            self.total - self.filled
        }
    }

    fn state(&self) -> String {
        let live = if self.filled == 0 {
            "new"
        } else {
            "partly filled"
        };
        format!(
            "#{} {} {}+{}",
            self.id,
            self.ended.unwrap_or(live),
            self.filled,
            self.open()
        )
    }

    fn line(&self, exec_type: char) -> String {
        format!(
            "{exec_type} {}/{} {}",
            self.terms.broker,
            self.terms.client_order_id,
            self.state()
        )
    }
}

struct Stock {
    security: Security,
    prices: Vec<u32>,
    trades: Vec<u32>,
    last_bid: Option<u32>,
    last_ask: Option<u32>,
}

impl Stock {
    fn up(&self, from: u32, spreads: usize) -> u32 {
        let above = self.prices.partition_point(|&price| price <= from);
        self.prices[(above + spreads - 1).min(self.prices.len() - 1)]
    }

    fn down(&self, from: u32, spreads: usize) -> u32 {
        self.prices[self
            .prices
            .partition_point(|&price| price < from)
            .saturating_sub(spreads)]
    }
}

pub(crate) struct Model {
    stocks: HashMap<u32, Stock>,
    /// Every order of the day, in the order of its place in time.
    orders: Vec<Order>,
    used: HashSet<(u16, u32)>,
    last_id: u64,
    reports: Vec<String>,
    feed: Vec<String>,
}

impl Model {
    pub(crate) fn new(securities: &[Security]) -> Self {
        let stock = |security: &Security| {
            let table = security.spread.table();
            let prices = (0..=table.last_tick().0)
                .map(|tick| table.price(Tick(tick)).0)
                .collect();
            let security = security.clone();
            (
                security.code.0,
                Stock {
                    security,
                    prices,
                    trades: vec![],
                    last_bid: None,
                    last_ask: None,
                },
            )
        };
        let stocks = securities.iter().map(stock).collect();
        Self {
            stocks,
            orders: vec![],
            used: HashSet::new(),
            last_id: 0,
            reports: vec![],
            feed: vec![],
        }
    }

    pub(crate) fn run(&mut self, command: Command) -> Vec<String> {
        let request = match command {
            Command::New(it) | Command::Amend(it) | Command::Cancel(it) => it,
            _ => unreachable!(),
        };
        let OrderTerms {
            broker,
            client_order_id: id,
            security,
            ..
        } = request.terms;
        let fresh = self.used.insert((broker.0, id.0));
        if let Command::New(_) = command {
            if let Err(reason) = if fresh {
                self.new_order(&request)
            } else {
                Err("duplicate")
            } {
                self.reports
                    .push(format!("8 {broker}/{id} #0 rejected 0+0 {reason}"));
            }
        } else {
            let amend = matches!(command, Command::Amend(_));
            let named = self.orders.iter().position(|order| {
                (order.terms.broker, order.terms.client_order_id) == (broker, request.original)
            });
            let who = format!("{broker}/{id}<{}", request.original);
            let result = match named {
                _ if !fresh => Err("duplicate"),
                None => Err("unknown-order"),
                Some(at) => self.change(at, &request, amend, &who),
            };
            if let Err(reason) = result {
                let state = named.map_or("#0 rejected 0+0".into(), |at| self.orders[at].state());
                self.reports.push(format!(
                    "{} {who} {state} {reason}",
                    if amend { 'Y' } else { 'X' }
                ));
            }
        }
        let (bid, ask) = (
            self.best(security.0, Side::Buy),
            self.best(security.0, Side::Sell),
        );
        if let Some(stock) = self.stocks.get_mut(&security.0) {
            (stock.last_bid, stock.last_ask) = (bid.or(stock.last_bid), ask.or(stock.last_ask));
        }
        self.reports.drain(..).chain(self.feed.drain(..)).collect()
    }

    fn queue_places(&self, code: u32, side: Side) -> Vec<usize> {
        let rests = |order: &Order| {
            order.ended.is_none() && (order.terms.security.0, order.terms.side) == (code, side)
        };
        let mut places: Vec<_> = (0..self.orders.len())
            .filter(|&at| rests(&self.orders[at]))
            .collect();
        let sign = if side == Side::Buy { -1 } else { 1 };
        places.sort_by_key(|&at| sign * i64::from(self.orders[at].price));
        places
    }

    pub(crate) fn queue(&self, code: u32, side: Side) -> Vec<&Order> {
        self.queue_places(code, side)
            .into_iter()
            .map(|at| &self.orders[at])
            .collect()
    }

    fn best(&self, code: u32, side: Side) -> Option<u32> {
        self.queue(code, side).first().map(|order| order.price)
    }

    pub(crate) fn nominal(&self, code: u32) -> Option<u32> {
        let stock = &self.stocks[&code];
        let last = stock
            .trades
            .last()
            .copied()
            .or(stock.security.previous_close.map(|it| it.0))?;
        match (self.best(code, Side::Buy), self.best(code, Side::Sell)) {
            (Some(bid), _) if bid > last => Some(bid),
            (_, Some(ask)) if ask < last => Some(ask),
            _ => Some(last),
        }
    }

    fn new_order(&mut self, request: &OrderRequest) -> Result<(), &'static str> {
        let terms = request.terms;
        refuse_if(request.refusal != Reason::None, request.refusal.word())?;
        refuse_if(
            !self.stocks.contains_key(&terms.security.0),
            "unknown-security",
        )?;
        refuse_if(terms.kind == OrderKind::AtAuctionLimit, "period")?;
        let (total, price) = self.check_form(&terms)?;
        self.check_designation(&terms)?;
        let reach = self.check_market(&terms, price)?;
        self.last_id += 1;
        let order = Order {
            terms,
            id: self.last_id,
            price,
            total,
            filled: 0,
            ended: None,
        };
        self.reports.push(order.line('0'));
        self.enter(order, reach);
        Ok(())
    }

    fn change(
        &mut self,
        at: usize,
        request: &OrderRequest,
        amend: bool,
        who: &str,
    ) -> Result<(), &'static str> {
        let (old, mut terms) = (self.orders[at].clone(), request.terms);
        let code = old.terms.security;
        refuse_if(old.ended.is_some(), "too-late")?;
        refuse_if(
            terms.side != old.terms.side || terms.security != code,
            "mismatch",
        )?;
        refuse_if(
            request.order_id.0 != 0 && request.order_id.0 != old.id,
            "mismatch",
        )?;
        let cancel = |model: &mut Self| {
            model.orders[at].ended = Some("cancelled");
            model.feed.push(format!("delete {code} #{}", old.id));
            format!("4 {who} {}", model.orders[at].state())
        };
        if !amend {
            let line = cancel(self);
            self.reports.push(line + " request");
            return Ok(());
        }
        refuse_if(terms.time_in_force != old.terms.time_in_force, "kind")?;
        refuse_if(terms.max_price_levels != old.terms.max_price_levels, "kind")?;
        (terms.kind, terms.all_or_nothing) = (old.terms.kind, old.terms.all_or_nothing);
        let (total, price) = self.check_form(&terms)?;
        refuse_if(total <= old.filled, "quantity")?;
        let mut new = Order {
            terms,
            price,
            total,
            ..old
        };
        if price == old.price && total <= old.total {
            if !old.terms.short_sale {
                self.check_designation(&terms)?;
            }
            self.reports.push(format!("5 {who} {}", new.state()));
            if total < old.total {
                self.feed
                    .push(format!("reduce {code} #{} {}", new.id, new.open()));
            }
            self.orders[at] = new;
            return Ok(());
        }
        self.check_designation(&terms)?;
        let cancelled = cancel(self);
        match self.check_market(&terms, price) {
            Err(reason) => {
                self.reports
                    .push(format!("Y {who} {} {reason}", old.state()));
                self.reports.push(cancelled + " replace-failed");
            }
            Ok(reach) => {
                self.orders.remove(at);
                self.last_id += 1;
                new.id = self.last_id;
                self.reports.push(format!("5 {who} {}", new.state()));
                self.enter(new, reach);
            }
        }
        Ok(())
    }

    fn check_form(&self, terms: &OrderTerms) -> Result<(u32, u32), &'static str> {
        let stock = &self.stocks[&terms.security.0];
        let (total, price) = (
            terms.quantity.quantity().unwrap().0,
            terms.price.price().unwrap().0,
        );
        refuse_if(total == 0 || total % stock.security.lot.0 != 0, "lot")?;
        refuse_if(total / stock.security.lot.0 > 3000, "size")?;
        refuse_if(stock.prices.binary_search(&price).is_err(), "tick")?;
        Ok((total, price))
    }

    fn check_designation(&self, terms: &OrderTerms) -> Result<(), &'static str> {
        let designated = self.stocks[&terms.security.0].security.short_sell;
        refuse_if(
            terms.short_sale && terms.restrictions.is_empty() && !designated,
            "short-sell",
        )
    }

    /// Returns the worst price at which the order trades.
    fn check_market(&self, terms: &OrderTerms, price: u32) -> Result<u32, &'static str> {
        let code = terms.security.0;
        let stock = &self.stocks[&code];
        let far = |nominal: u32| price >= 9 * nominal || 9 * price <= nominal;
        refuse_if(self.nominal(code).is_some_and(far), "nine-times")?;

        let (bid, ask) = (self.best(code, Side::Buy), self.best(code, Side::Sell));
        let close = stock.security.previous_close.map(|it| it.0);
        let (low, high) = (
            stock.trades.iter().min().copied(),
            stock.trades.iter().max().copied(),
        );
        let no_history = close.is_none() && low.is_none();
        let permille = if stock.security.product.is_etp() {
            35
        } else {
            50
        };
        let scaled = |price: u32, by: u64| u64::from(price) * by;
        let (allowed, reach) = if terms.side == Side::Buy {
            let anchor = match (bid, ask) {
                (Some(bid), _) => Some(bid),
                (None, None) if no_history => None,
                _ => [ask.or(stock.last_ask), close, low]
                    .into_iter()
                    .flatten()
                    .min(),
            };
            let above_floor = anchor.is_none_or(|anchor| {
                price >= stock.down(anchor, 24)
                    || scaled(price, 1000) >= scaled(anchor, 1000 - permille)
            });
            let (first, tenth) = (
                ask.unwrap_or(u32::MAX),
                ask.map_or(u32::MAX, |it| stock.up(it, 9)),
            );
            match terms.kind {
                OrderKind::Limit => (above_floor && price <= first, price),
                OrderKind::EnhancedLimit => (above_floor && price <= tenth, price),
                OrderKind::SpecialLimit => (price >= first, price.min(tenth)),
                _ => (above_floor, price.min(first)),
            }
        } else {
            let anchor = match (ask, bid) {
                (Some(ask), _) => Some(ask),
                (None, None) if no_history => None,
                _ => [bid.or(stock.last_bid), close, high]
                    .into_iter()
                    .flatten()
                    .max(),
            };
            let below_ceiling = anchor.is_none_or(|anchor| {
                price <= stock.up(anchor, 24)
                    || scaled(price, 1000) <= scaled(anchor, 1000 + permille)
            });
            let (first, tenth) = (bid.unwrap_or(0), bid.map_or(0, |it| stock.down(it, 9)));
            match terms.kind {
                OrderKind::Limit => (below_ceiling && price >= first, price),
                OrderKind::EnhancedLimit => (below_ceiling && price >= tenth, price),
                OrderKind::SpecialLimit => (price <= first, price.max(tenth)),
                _ => (below_ceiling, price.max(first)),
            }
        };
        refuse_if(!allowed, "quotation")?;
        let plain_short = terms.short_sale && terms.restrictions.is_empty();
        refuse_if(
            plain_short && ask.is_some_and(|ask| price < ask),
            "short-price",
        )?;
        Ok(reach)
    }

    fn enter(&mut self, mut order: Order, reach: u32) {
        let OrderTerms {
            security: code,
            side,
            kind,
            all_or_nothing,
            ..
        } = order.terms;
        let mut met = self.queue_places(code.0, side.opposite());
        met.retain(|&at| match side {
            Side::Buy => self.orders[at].price <= reach,
            Side::Sell => self.orders[at].price >= reach,
        });
        let killed = all_or_nothing
            && met.iter().map(|&at| self.orders[at].open()).sum::<u32>() < order.open();
        for at in met {
            if killed || order.open() == 0 {
                break;
            }
            self.fill(&mut order, at);
        }
        if order.open() > 0
            && (killed || [OrderKind::SpecialLimit, OrderKind::ImmediateLimit].contains(&kind))
        {
            order.ended = Some("expired");
            self.reports.push(order.line('C') + " unfilled");
        } else if order.open() > 0 {
            self.feed.push(format!(
                "add {code} #{} {side:?} {}@{}",
                order.id,
                order.open(),
                Price(order.price)
            ));
        }
        self.orders.push(order);
    }

    fn fill(&mut self, order: &mut Order, at: usize) {
        let resting = &mut self.orders[at];
        let (code, price, shares) = (
            order.terms.security,
            Price(resting.price),
            order.open().min(resting.open()),
        );
        let trades = &mut self.stocks.get_mut(&code.0).unwrap().trades;
        trades.push(price.0);
        let (number, one_firm) = (trades.len(), order.terms.firm == resting.terms.firm);
        let brokers = [resting.terms.broker, order.terms.broker];
        for ((party, role), other) in [(order, "Aggressor"), (&mut *resting, "Passive")]
            .into_iter()
            .zip(brokers)
        {
            party.filled += shares;
            party.ended = (party.filled == party.total).then_some("filled");
            let firm = if one_firm { " same firm" } else { "" };
            self.reports.push(format!(
                "{} {shares}@{price} trade {number} {role} with {other}{firm}",
                party.line('F')
            ));
        }
        self.feed.push(match resting.open() {
            0 => format!("delete {code} #{}", resting.id),
            left => format!("reduce {code} #{} {left}", resting.id),
        });
        self.feed.push(format!(
            "trade {code} {number} {shares}@{price} type {}",
            if one_firm { 100 } else { 0 }
        ));
    }
}

fn refuse_if(condition: bool, reason: &'static str) -> Result<(), &'static str> {
    if condition { Err(reason) } else { Ok(()) }
}
