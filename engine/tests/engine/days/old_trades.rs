//! A trade that the engine has forgotten is cancelled just as one that it remembers.

use lionrock_engine::{Engine, Event, Settings, TradeSearch};
use lionrock_proto::ocgc::ExecType;
use lionrock_proto::record::{Action, ClientEvent, Command, MarketEvent, Operation, Reason, Trade};
use lionrock_proto::{ClientOrderId, TradeId};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::checkpoint::{checkpoint, load};
use super::flow::{Days, engine, settings};
use super::{outcome, trials};

/// An engine that keeps every trade beside one that keeps few, with the day's events.
struct Pair {
    keeping: Engine,
    forgetting: Engine,
    /// It follows `forgetting` by `restore`.
    restored: Engine,
    small: Settings,
    reports: Vec<ClientEvent>,
    trades: Vec<Trade>,
}

impl Pair {
    fn new(settings: &Settings, kept_trades: u32) -> Self {
        let mut large = settings.clone();
        large.kept_trades = 4096;
        let mut small = settings.clone();
        small.kept_trades = kept_trades;
        Self {
            keeping: engine(&large),
            forgetting: engine(&small),
            restored: engine(&small),
            small,
            reports: Vec::new(),
            trades: Vec::new(),
        }
    }

    fn run_forgetting(&mut self, command: Command) -> Vec<Event> {
        let (tag, bytes) = command.to_bytes();
        let command = Command::from_bytes(tag, bytes).unwrap();
        let events = outcome(&mut self.forgetting, command);
        self.restored.restore(Some(&command), &events).unwrap();
        events
    }

    fn run_both(&mut self, command: Command) -> Vec<Event> {
        let events = self.run_forgetting(command);
        assert_eq!(events, outcome(&mut self.keeping, command), "{command:?}");
        for event in &events {
            match *event {
                Event::Client(event) => self.reports.push(event),
                Event::Market(MarketEvent::Traded(trade)) => self.trades.push(trade),
                Event::Market(MarketEvent::NewDay(_)) => {
                    self.reports.clear();
                    self.trades.clear();
                }
                _ => {}
            }
        }
        events
    }

    fn search(&self, trade: &Trade) -> Vec<Command> {
        let mut search = TradeSearch::new(trade.security, trade.trade_id);
        for event in &self.reports {
            search.take(event);
        }
        search.finish()
    }

    fn recall(&mut self, commands: &[Command]) {
        for &command in commands {
            assert_eq!(self.run_forgetting(command), []);
        }
    }

    fn cancel_command(&self, trade: &Trade) -> Command {
        let mut operation = Operation::new(self.keeping.now(), Action::CancelTrade);
        operation.security = trade.security;
        operation.trade_id = trade.trade_id;
        Command::Operate(operation)
    }
}

fn is_trade_cancel(command: &Command) -> bool {
    matches!(command, Command::Operate(operation) if operation.action == Action::CancelTrade)
}

fn is_refused(events: &[Event]) -> bool {
    let [Event::Client(ClientEvent::Operated(answer))] = events else {
        return false;
    };
    answer.reason == Reason::UnknownTrade
}

/// Spreads Client Order IDs so that finished orders soon displace each other from memory.
fn with_colliding_ids(mut command: Command) -> Command {
    let spread = |id: &mut ClientOrderId| id.0 <<= 13;
    match &mut command {
        Command::New(request) | Command::Amend(request) | Command::Cancel(request) => {
            spread(&mut request.terms.client_order_id);
            spread(&mut request.original);
        }
        Command::Quote(request) | Command::QuoteCancel(request) => {
            spread(&mut request.bid.client_order_id);
            spread(&mut request.offer_id);
        }
        _ => {}
    }
    command
}

/// A search that has been made, and the number of the command after which it arrives.
struct Pending {
    trade: Trade,
    commands: Vec<Command>,
    due: usize,
}

#[test]
fn a_recalled_trade_gives_the_same_events_whatever_comes_between() {
    let mut recalled = 0;
    let mut cancelled_meanwhile = 0;
    for (_, settings) in trials(8) {
        let mut random = ChaCha8Rng::seed_from_u64(settings.seed);
        let mut pair = Pair::new(&settings, 24);
        let mut pending = Vec::new();
        let commands = Days::new(&settings).filter(|command| !is_trade_cancel(command));
        for (at, mut command) in commands.enumerate() {
            if settings.seed % 2 == 1 {
                command = with_colliding_ids(command);
            }
            let day = pair.keeping.day();
            pair.run_both(command);
            if pair.keeping.day() != day {
                pending.clear();
            }
            if random.random_ratio(1, 8)
                && let Some(&trade) = pair.trades.choose(&mut random)
            {
                let commands = pair.search(&trade);
                let due = at + random.random_range(0..12);
                for due in due..due + random.random_range(1..=2) {
                    pending.push(Pending {
                        trade,
                        commands: commands.clone(),
                        due,
                    });
                }
            }
            for Pending {
                trade, commands, ..
            } in pending.extract_if(.., |it| it.due == at)
            {
                pair.recall(&commands);
                if random.random_ratio(1, 20) {
                    pair.forgetting = load(&pair.small, &checkpoint(&pair.restored)).unwrap();
                }
                let refused = is_refused(&pair.run_both(pair.cancel_command(&trade)));
                recalled += usize::from(!commands.is_empty() && !refused);
                cancelled_meanwhile += usize::from(!commands.is_empty() && refused);
            }
        }
    }
    assert!(
        recalled > 1000 && cancelled_meanwhile > 100,
        "{recalled}, {cancelled_meanwhile}"
    );
}

/// A day's trading so far, and its first two matched trades, which one engine has forgotten.
fn after_a_morning() -> (Pair, [Trade; 2]) {
    let settings = settings("2026", 0);
    let mut pair = Pair::new(&settings, 1);
    for command in Days::new(&settings)
        .take(600)
        .filter(|command| !is_trade_cancel(command))
    {
        pair.run_both(command);
    }
    let mut matched = pair
        .trades
        .iter()
        .filter(|trade| trade.trade_type.is_matched());
    let trades = [(); 2].map(|()| *matched.next().unwrap());
    (pair, trades)
}

/// With one old trade cancelled, and another waiting to be.
pub(super) fn checkpoint_with_recalls() -> Vec<u8> {
    let (mut pair, [first, second]) = after_a_morning();
    pair.recall(&pair.search(&first));
    pair.run_both(pair.cancel_command(&first));
    pair.recall(&pair.search(&second));
    checkpoint(&pair.forgetting)
}

#[test]
fn a_forgotten_trade_is_unknown_until_both_its_sides_are_back() {
    let (mut pair, [trade, _]) = after_a_morning();
    let cancel = pair.cancel_command(&trade);
    for command in pair.search(&trade) {
        assert!(is_refused(&pair.run_forgetting(cancel)));
        pair.recall(&[command, command]);
    }
    let events = pair.run_both(cancel);
    let is_cancelled_fill = |event: &&Event| match event {
        Event::Client(ClientEvent::Report(report)) => report.exec_type == ExecType::TRADE_CANCELLED,
        _ => false,
    };
    assert_eq!(events.iter().filter(is_cancelled_fill).count(), 2);
    assert_eq!(
        events.last(),
        Some(&Event::Market(MarketEvent::TradeCancelled(trade)))
    );
}

#[test]
fn a_search_finds_nothing_for_a_cancelled_trade_or_one_that_never_was() {
    let (mut pair, [mut trade, _]) = after_a_morning();
    pair.recall(&pair.search(&trade));
    pair.run_both(pair.cancel_command(&trade));
    assert_eq!(pair.search(&trade), []);
    trade.trade_id = TradeId(9999);
    assert_eq!(pair.search(&trade), []);
}

#[test]
fn a_recall_that_arrives_a_day_late_is_ignored() {
    let (mut pair, [_, trade]) = after_a_morning();
    let commands = pair.search(&trade);
    let rest = Days::new(&settings("2026", 0)).skip(600).take(1300);
    for command in rest.filter(|command| !is_trade_cancel(command)) {
        pair.run_both(command);
    }
    assert!(pair.keeping.summary(trade.security).unwrap().trades > trade.trade_id.0);
    pair.recall(&commands);
    assert!(is_refused(
        &pair.run_forgetting(pair.cancel_command(&trade))
    ));
}
