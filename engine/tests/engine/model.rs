//! A plain, slow market: one list of orders, searched from end to end, with the rules for buying
//! and for selling each written out. It answers in the lines of [`crate::market::lines`].

use std::collections::{HashMap, HashSet};

use lionrock_proto::record::{Command, OrderKind, OrderRequest, OrderTerms, Reason};
use lionrock_proto::{BrokerId, ClientOrderId, Price, Security, Side, Tick};

#[derive(Clone)]
pub(crate) struct Order {
    terms: OrderTerms,
    pub(crate) id: u64,
    pub(crate) price: u32,
    total: u32,
    filled: u32,
    /// Its final status, once it has one.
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
    /// Its whole spread table.
    prices: Vec<u32>,
    /// The price of each trade.
    trades: Vec<u32>,
    last_bid: Option<u32>,
    last_ask: Option<u32>,
}

impl Stock {
    fn new(security: &Security) -> Self {
        let table = security.spread.table();
        let ticks = (0..=table.last_tick().0).map(Tick);
        Self {
            security: security.clone(),
            prices: ticks.map(|tick| table.price(tick).0).collect(),
            trades: vec![],
            last_bid: None,
            last_ask: None,
        }
    }

    fn previous_close(&self) -> Option<u32> {
        self.security.previous_close.map(|price| price.0)
    }

    /// The price so many spreads above another, or the table's last.
    fn up(&self, from: u32, spreads: usize) -> u32 {
        let above = self.prices.partition_point(|&price| price <= from);
        self.prices[(above + spreads - 1).min(self.prices.len() - 1)]
    }

    fn down(&self, from: u32, spreads: usize) -> u32 {
        let below = self.prices.partition_point(|&price| price < from);
        self.prices[below.saturating_sub(spreads)]
    }
}

/// An order's shares and price, once they are known to be valid.
struct Validated {
    total: u32,
    price: u32,
}

#[derive(Clone, Copy)]
enum Change {
    Amend,
    Cancel,
}

pub(crate) struct Model {
    stocks: HashMap<u32, Stock>,
    /// Every order of the day, in the order of its place in time.
    orders: Vec<Order>,
    used_ids: HashSet<(BrokerId, ClientOrderId)>,
    last_id: u64,
    reports: Vec<String>,
    feed: Vec<String>,
}

impl Model {
    pub(crate) fn new(securities: &[Security]) -> Self {
        let stocks = securities
            .iter()
            .map(|security| (security.code.0, Stock::new(security)))
            .collect();
        Self {
            stocks,
            orders: vec![],
            used_ids: HashSet::new(),
            last_id: 0,
            reports: vec![],
            feed: vec![],
        }
    }

    pub(crate) fn run(&mut self, command: Command) -> Vec<String> {
        let (Command::New(request) | Command::Amend(request) | Command::Cancel(request)) = command
        else {
            panic!("the model knows only orders, amends and cancels");
        };
        let terms = request.terms;
        let unused = self.used_ids.insert((terms.broker, terms.client_order_id));
        let admitted = refuse_if(!unused, "duplicate");
        match command {
            Command::New(_) => self.answer_new_order(&request, admitted),
            Command::Amend(_) => self.answer_change(&request, Change::Amend, admitted),
            _ => self.answer_change(&request, Change::Cancel, admitted),
        }
        self.record_quotes(terms.security.0);
        self.reports.drain(..).chain(self.feed.drain(..)).collect()
    }

    fn answer_new_order(&mut self, request: &OrderRequest, admitted: Result<(), &'static str>) {
        if let Err(reason) = admitted.and_then(|()| self.new_order(request)) {
            let OrderTerms {
                broker,
                client_order_id: id,
                ..
            } = request.terms;
            self.reports
                .push(format!("8 {broker}/{id} #0 rejected 0+0 {reason}"));
        }
    }

    fn answer_change(
        &mut self,
        request: &OrderRequest,
        change: Change,
        admitted: Result<(), &'static str>,
    ) {
        let OrderTerms {
            broker,
            client_order_id: id,
            ..
        } = request.terms;
        let named = self.orders.iter().position(|order| {
            order.terms.broker == broker && order.terms.client_order_id == request.original
        });
        let who = format!("{broker}/{id}<{}", request.original);
        let result = admitted.and_then(|()| {
            let at = named.ok_or("unknown-order")?;
            self.check_target(at, request)?;
            match change {
                Change::Amend => self.amend(at, request.terms, &who),
                Change::Cancel => {
                    let line = self.cancel(at, &who);
                    self.reports.push(line + " request");
                    Ok(())
                }
            }
        });
        if let Err(reason) = result {
            let exec_type = match change {
                Change::Amend => 'Y',
                Change::Cancel => 'X',
            };
            let state = named.map_or("#0 rejected 0+0".into(), |at| self.orders[at].state());
            self.reports
                .push(format!("{exec_type} {who} {state} {reason}"));
        }
    }

    fn record_quotes(&mut self, code: u32) {
        let bid = self.best(code, Side::Buy);
        let ask = self.best(code, Side::Sell);
        if let Some(stock) = self.stocks.get_mut(&code) {
            stock.last_bid = bid.or(stock.last_bid);
            stock.last_ask = ask.or(stock.last_ask);
        }
    }

    /// Where in `orders` a side's resting orders are, in the order in which they trade.
    fn queue_positions(&self, code: u32, side: Side) -> Vec<usize> {
        let rests = |order: &Order| {
            order.ended.is_none() && (order.terms.security.0, order.terms.side) == (code, side)
        };
        let mut positions: Vec<_> = (0..self.orders.len())
            .filter(|&at| rests(&self.orders[at]))
            .collect();
        let sign = if side == Side::Buy { -1 } else { 1 };
        positions.sort_by_key(|&at| sign * i64::from(self.orders[at].price));
        positions
    }

    pub(crate) fn queue(&self, code: u32, side: Side) -> Vec<&Order> {
        self.queue_positions(code, side)
            .into_iter()
            .map(|at| &self.orders[at])
            .collect()
    }

    fn best(&self, code: u32, side: Side) -> Option<u32> {
        self.queue(code, side).first().map(|order| order.price)
    }

    pub(crate) fn nominal(&self, code: u32) -> Option<u32> {
        let stock = &self.stocks[&code];
        let last = stock.trades.last().copied().or(stock.previous_close())?;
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
        let Validated { total, price } = self.check_form(&terms)?;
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

    fn check_target(&self, at: usize, request: &OrderRequest) -> Result<(), &'static str> {
        let old = &self.orders[at];
        let terms = &request.terms;
        refuse_if(old.ended.is_some(), "too-late")?;
        refuse_if(
            terms.side != old.terms.side || terms.security != old.terms.security,
            "mismatch",
        )?;
        refuse_if(
            request.order_id.0 != 0 && request.order_id.0 != old.id,
            "mismatch",
        )
    }

    /// Takes an order out of the book, and returns its report without the reason.
    fn cancel(&mut self, at: usize, who: &str) -> String {
        let order = &mut self.orders[at];
        order.ended = Some("cancelled");
        self.feed
            .push(format!("delete {} #{}", order.terms.security, order.id));
        format!("4 {who} {}", order.state())
    }

    fn amend(&mut self, at: usize, mut terms: OrderTerms, who: &str) -> Result<(), &'static str> {
        let old = self.orders[at].clone();
        let code = old.terms.security;
        refuse_if(terms.time_in_force != old.terms.time_in_force, "kind")?;
        refuse_if(terms.max_price_levels != old.terms.max_price_levels, "kind")?;
        terms.kind = old.terms.kind;
        terms.all_or_nothing = old.terms.all_or_nothing;
        let Validated { total, price } = self.check_form(&terms)?;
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
        let cancelled = self.cancel(at, who);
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

    fn check_form(&self, terms: &OrderTerms) -> Result<Validated, &'static str> {
        let stock = &self.stocks[&terms.security.0];
        let total = terms.quantity.quantity().unwrap().0;
        let price = terms.price.price().unwrap().0;
        refuse_if(
            total == 0 || !total.is_multiple_of(stock.security.lot.0),
            "lot",
        )?;
        refuse_if(total / stock.security.lot.0 > 3000, "size")?;
        refuse_if(stock.prices.binary_search(&price).is_err(), "tick")?;
        Ok(Validated { total, price })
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

        let bid = self.best(code, Side::Buy);
        let ask = self.best(code, Side::Sell);
        let close = stock.previous_close();
        let low = stock.trades.iter().min().copied();
        let high = stock.trades.iter().max().copied();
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
            let first = ask.unwrap_or(u32::MAX);
            let tenth = ask.map_or(u32::MAX, |ask| stock.up(ask, 9));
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
            let first = bid.unwrap_or(0);
            let tenth = bid.map_or(0, |bid| stock.down(bid, 9));
            match terms.kind {
                OrderKind::Limit => (below_ceiling && price >= first, price),
                OrderKind::EnhancedLimit => (below_ceiling && price >= tenth, price),
                OrderKind::SpecialLimit => (price <= first, price.max(tenth)),
                _ => (below_ceiling, price.max(first)),
            }
        };
        refuse_if(!allowed, "quotation")?;
        let is_exempt = stock.security.product.is_etp() || !terms.restrictions.is_empty();
        let plain_short = terms.short_sale && !is_exempt;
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
        let mut met = self.queue_positions(code.0, side.opposite());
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
        let code = order.terms.security;
        let price = Price(resting.price);
        let shares = order.open().min(resting.open());
        let trades = &mut self.stocks.get_mut(&code.0).unwrap().trades;
        trades.push(price.0);
        let number = trades.len();
        let one_firm = order.terms.firm == resting.terms.firm;
        let aggressor = order.terms.broker;
        let passive = resting.terms.broker;
        let parties = [
            (order, "Aggressor", passive),
            (&mut *resting, "Passive", aggressor),
        ];
        for (party, role, other) in parties {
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
