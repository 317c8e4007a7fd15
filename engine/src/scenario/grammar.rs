//! How each line of a scenario is written, and what carries it out.

use lionrock_proto::Side;
use lionrock_proto::record::{Action, TradeAction};

use super::case::{Case, Switch};
use super::setup::Setup;
use super::words::{Problem, Words};

#[derive(Clone, Copy)]
pub(super) enum Verb {
    /// Starts a new case.
    Case,
    /// Describes the market, before anything happens in it.
    Describe(fn(&mut Setup, &mut Words<'_>) -> Result<(), Problem>),
    /// Makes something happen.
    Act(fn(&mut Case, &mut Words<'_>) -> Result<(), Problem>),
}

/// One kind of line.
pub(super) struct Syntax {
    /// How it is written, for messages.
    pub(super) usage: &'static str,
    pub(super) verb: Verb,
}

impl Syntax {
    /// The kind of line that starts with this word.
    pub(super) fn of(first: &str) -> Result<&'static Self, Problem> {
        let found = LINES
            .iter()
            .find(|syntax| syntax.keyword().eq_ignore_ascii_case(first));
        found.ok_or_else(|| {
            let keywords = Vec::from_iter(LINES.iter().map(Self::keyword)).join(", ");
            format!(
                "no line starts with {first:?}; start it with one of: {keywords}; or # for a note"
            )
        })
    }

    /// The word that it starts with.
    pub(super) fn keyword(&self) -> &'static str {
        self.usage.split(' ').next().unwrap_or(self.usage)
    }
}

const fn describe(
    usage: &'static str,
    handler: fn(&mut Setup, &mut Words<'_>) -> Result<(), Problem>,
) -> Syntax {
    let verb = Verb::Describe(handler);
    Syntax { usage, verb }
}

const fn act(
    usage: &'static str,
    handler: fn(&mut Case, &mut Words<'_>) -> Result<(), Problem>,
) -> Syntax {
    let verb = Verb::Act(handler);
    Syntax { usage, verb }
}

const LINES: &[Syntax] = &[
    Syntax {
        usage: "case NAME",
        verb: Verb::Case,
    },
    describe("rules 2005|2016|2023|2026", Setup::rules),
    describe("half-day", Setup::half_day),
    describe("date YYYY-MM-DD", Setup::date),
    describe("start HH:MM:SS", Setup::start),
    describe("seed N", Setup::seed),
    describe(
        "security CODE lot=N [close=P] [table=A|B|D|E] [vcm|vcm=PCT] [no-pos] [no-cas] \
         [no-short] [etp|warrant] [tick-exempt|tick-exempt=no] [free-open] [free-quote] \
         [extended] [spac] [gem] [bull|bear underlying=CODE call=P]",
        Setup::security,
    ),
    describe(
        "broker N [firm=NAME] [spac] [makes=CODE] [dual-counter=CODE]",
        Setup::broker,
    ),
    describe("smp ID cancel-incoming|cancel-resting", Setup::smp),
    act("at HH:MM:SS", Case::at),
    act("next-day", Case::next_day),
    act(
        "buy ID CODE QTY@PRICE|QTY@auction [limit|enhanced|special|immediate|auction-limit|odd] \
         [fok] [broker=N] [smp=ID]",
        |case, words| case.order(Side::Buy, words),
    ),
    act(
        "sell ID CODE QTY@PRICE|QTY@auction [limit|enhanced|special|immediate|auction-limit|odd] \
         [fok] [broker=N] [smp=ID]",
        |case, words| case.order(Side::Sell, words),
    ),
    act(
        "short ID CODE QTY@PRICE|QTY@auction [KIND] [fok] [broker=N] [smp=ID] \
         [market-making|arbitrage|hedging]",
        Case::short_sale,
    ),
    act("amend ID QTY@PRICE|QTY@auction", Case::amend),
    act("cancel ID", Case::cancel),
    act(
        "mass-cancel ID [broker=N] [security=CODE|segment=NAME] [buy|sell]",
        Case::mass_cancel,
    ),
    act(
        "quote BID-ID OFFER-ID CODE QTY@PRICE QTY@PRICE [short] [broker=N]",
        Case::quote,
    ),
    act("cancel-quote ID CODE [broker=N]", Case::cancel_quote),
    act("take ID ORDER-ID [broker=N]", Case::take),
    act(
        "manual ID CODE QTY@PRICE [seller=N] [buyer=N] [late|overseas]",
        Case::manual,
    ),
    act("reject ID", |case, words| {
        case.answer_as_buyer(TradeAction::Reject, words)
    }),
    act("bcan ID", |case, words| {
        case.answer_as_buyer(TradeAction::SupplyBcan, words)
    }),
    act("cancel-trade CODE NUMBER", Case::cancel_trade),
    act(
        "suspend CODE|broker N|firm NAME|short-selling CODE|market",
        |case, words| case.switch(Switch::Suspend, words),
    ),
    act(
        "resume CODE|broker N|firm NAME|short-selling CODE|market",
        |case, words| case.switch(Switch::Resume, words),
    ),
    act("raise typhoon|rainstorm", |case, words| {
        case.signal(Action::RaiseTyphoon, Action::RaiseRainstorm, words)
    }),
    act("lower typhoon|rainstorm", |case, words| {
        case.signal(Action::LowerTyphoon, Action::LowerRainstorm, words)
    }),
    act("end-trading HH:MM:SS", Case::end_trading),
    act("free-open CODE", |case, words| {
        case.free(Action::FreeOpen, words)
    }),
    act("free-quote CODE", |case, words| {
        case.free(Action::FreeQuote, words)
    }),
    act(
        "show CODE book|odd-lots|nominal|iep|limits|vcm|close, or show period|date",
        Case::show,
    ),
];
