//! What can be asked, and the call of the API for each.

use jiff::civil::Time;
use lionrock_perf::Control;
use lionrock_proto::SecurityCode;
use serde_json::{Value, json};

use crate::values::{code, time_of_day};

const ORDER_KINDS: [&str; 6] = [
    "limit",
    "enhanced",
    "special",
    "auction",
    "auction-limit",
    "odd-lot",
];

/// A call of the control API, by its route.
pub(super) enum Call {
    Get(String),
    Post(String, Value),
}

#[derive(clap::Subcommand)]
pub(super) enum Request {
    /// The clock, the period and the day's counts
    Status,
    /// Find securities by code or name
    Securities {
        #[arg(default_value = "")]
        text: String,
    },
    /// A security's book and state
    Book {
        #[arg(value_parser = code)]
        code: SecurityCode,
        /// Prices on each side
        #[arg(long, default_value_t = 10)]
        depth: usize,
    },
    /// The latest trades
    Trades {
        #[arg(value_parser = code)]
        code: Option<SecurityCode>,
        /// How many
        #[arg(long, default_value_t = 20)]
        limit: usize,
    },
    /// The sessions that are configured or have been used today
    Sessions,
    /// A session's recent messages, with the reason for each reject
    Messages { comp_id: String },
    /// The latest faults
    Faults,
    /// Jump forward to a time of this day
    Clock {
        #[arg(value_name = "HH:MM:SS", value_parser = time_of_day)]
        time: Time,
    },
    /// Jump to the next trading day, at 10:00:00 unless a time is given
    NextDay {
        #[arg(value_name = "HH:MM:SS", value_parser = time_of_day)]
        time: Option<Time>,
    },
    /// Set the market seconds to each real second
    Speed {
        #[arg(value_parser = factor)]
        factor: f64,
    },
    /// Stop the clock and the crowd
    Pause,
    /// End a pause, or a suspension
    Resume {
        #[command(subcommand)]
        target: Option<Target>,
    },
    /// Suspend a security, a broker, a firm, short selling or the market
    Suspend {
        #[command(subcommand)]
        target: Target,
    },
    /// Enter an order for the exchange's own broker
    Order {
        #[arg(value_parser = ["buy", "sell"])]
        side: String,
        #[arg(value_parser = code)]
        code: SecurityCode,
        quantity: u32,
        price: Option<String>,
        /// By default enhanced, or an auction's kind during one
        #[arg(long, value_parser = ORDER_KINDS)]
        kind: Option<String>,
    },
    /// Cancel such an order, by the ID that it was given
    Cancel {
        #[arg(value_parser = ["buy", "sell"])]
        side: String,
        #[arg(value_parser = code)]
        code: SecurityCode,
        id: u32,
    },
    /// Cancel a trade
    CancelTrade {
        #[arg(value_parser = code)]
        code: SecurityCode,
        trade_id: u32,
    },
    /// Lift a security's price limits in the coming pre-opening auction, as on an ex-date
    FreeOpen {
        #[arg(value_parser = code)]
        code: SecurityCode,
    },
    /// Let its first bid and ask of that day be any distance from the close
    FreeQuote {
        #[arg(value_parser = code)]
        code: SecurityCode,
    },
    /// Raise or lower a weather signal
    Weather {
        #[arg(value_parser = ["raise", "lower"])]
        change: String,
        #[arg(value_parser = ["typhoon", "rainstorm"])]
        signal: String,
    },
    /// Move the end of today's continuous trading
    EndTrading {
        #[arg(value_name = "HH:MM:SS", value_parser = time_of_day)]
        time: Time,
    },
    /// Publish news
    News {
        headline: String,
        lines: Vec<String>,
        /// A security that it concerns; may be repeated
        #[arg(long, value_name = "CODE", value_parser = code)]
        security: Vec<SecurityCode>,
    },
    /// Disconnect a session, and start both its sequence numbers from 1
    Reset { comp_id: String },
    /// Unlock a session that wrong passwords have locked
    Unlock { comp_id: String },
    /// Start, change or stop the crowd
    Crowd {
        #[arg(value_name = "calm|busy|crash|off")]
        profile: String,
        /// Its requests in a real second
        #[arg(long)]
        rate: Option<u32>,
    },
    /// Inject a fault
    Fault(Fault),
    /// Read the configuration, the list, the closes and the rulebook again. Sessions change at
    /// once, and the market on the next trading day
    Reload,
    /// Log every client out, and go back to the state of a fresh start. Not with --state
    ResetMarket,
}

#[derive(clap::Subcommand)]
pub(super) enum Target {
    /// One security
    Security {
        #[arg(value_parser = code)]
        code: SecurityCode,
    },
    /// One broker
    Broker { broker: u16 },
    /// The firm that a broker belongs to
    Firm { broker: u16 },
    /// Short sales in one security
    ShortSelling {
        #[arg(value_parser = code)]
        code: SecurityCode,
    },
    /// The whole market
    Market,
}

#[derive(clap::Args)]
pub(super) struct Fault {
    /// Of the feed: drop, duplicate, reorder, delay, silence, repack, sequence-reset,
    /// retransmission-down. Of a session: disconnect, half-open, skip-sequence, poss-resend,
    /// delay-orders, reject-orders, throttle. Or gateway-failover, site-failover, clear
    kind: String,
    /// The line [default: both, or b for repack]
    #[arg(long, value_name = "a|b|both")]
    line: Option<String>,
    /// One ChannelID [default: all real-time channels]
    #[arg(long, value_name = "ID")]
    channel: Option<u16>,
    /// The share of packets that is hit [default: 100]
    #[arg(long, value_parser = factor)]
    percent: Option<f64>,
    /// The session
    #[arg(long, value_name = "COMP_ID")]
    session: Option<String>,
    /// End after so many packets or requests
    #[arg(long, value_name = "N")]
    count: Option<u32>,
    /// End after so long, such as 10s
    #[arg(long = "for", value_name = "TIME")]
    duration: Option<String>,
    /// How long packets or requests are held up [default: 50ms]
    #[arg(long, value_name = "TIME")]
    delay: Option<String>,
    /// The throttle, in requests a second
    #[arg(long, value_name = "N")]
    rate: Option<u32>,
    /// The retransmission server, from 1 to 4 [default: 1]
    #[arg(long, value_name = "N")]
    server: Option<u8>,
    /// Chooses the packets that are hit
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
}

fn factor(text: &str) -> Result<f64, &'static str> {
    text.trim_end_matches(['x', '%'])
        .parse()
        .ok()
        .filter(|it: &f64| it.is_finite())
        .ok_or("give a number")
}

impl Target {
    fn body(&self) -> Value {
        match self {
            Self::Security { code } => json!({ "security": code }),
            Self::Broker { broker } => json!({ "broker": broker }),
            Self::Firm { broker } => json!({ "firm": broker }),
            Self::ShortSelling { code } => json!({ "short_selling": code }),
            Self::Market => json!({ "market": true }),
        }
    }
}

impl Fault {
    fn body(&self) -> Value {
        json!({
            "kind": self.kind,
            "line": self.line,
            "channel": self.channel,
            "percent": self.percent,
            "session": self.session,
            "count": self.count,
            "for": self.duration,
            "delay": self.delay,
            "rate": self.rate,
            "server": self.server,
            "seed": self.seed,
        })
    }
}

impl Request {
    pub(super) fn call(&self) -> Call {
        let get = |route: &str| Call::Get(route.into());
        let post = |route: &str, body| Call::Post(route.into(), body);
        let of_session = |comp_id, what| format!("sessions/{}/{what}", Control::escape(comp_id));
        match self {
            Self::Status => get("status"),
            Self::Securities { text } => {
                get(&format!("securities?search={}", Control::escape(text)))
            }
            Self::Book { code, depth } => get(&format!("books/{code}?depth={depth}")),
            Self::Trades { code, limit } => match code {
                Some(code) => get(&format!("trades?limit={limit}&security={code}")),
                None => get(&format!("trades?limit={limit}")),
            },
            Self::Sessions => get("sessions"),
            Self::Messages { comp_id } => get(&of_session(comp_id, "messages")),
            Self::Faults => get("faults"),
            Self::Clock { time } => post("clock", json!({ "time": time })),
            Self::NextDay { time } => post("next-day", json!({ "time": time })),
            Self::Reload => post("reload", json!({})),
            Self::ResetMarket => post("reset", json!({})),
            Self::Speed { factor } => post("speed", json!({ "speed": factor })),
            Self::Pause => post("pause", json!({})),
            Self::Resume { target } => {
                post("resume", target.as_ref().map_or(json!({}), Target::body))
            }
            Self::Suspend { target } => post("suspend", target.body()),
            Self::Order {
                side,
                code,
                quantity,
                price,
                kind,
            } => post(
                "orders",
                json!({
                    "side": side,
                    "security": code,
                    "quantity": quantity,
                    "price": price,
                    "kind": kind,
                }),
            ),
            Self::Cancel { side, code, id } => post(
                "orders/cancel",
                json!({ "side": side, "security": code, "id": id }),
            ),
            Self::CancelTrade { code, trade_id } => post(
                "trades/cancel",
                json!({ "security": code, "trade_id": trade_id }),
            ),
            Self::Weather { change, signal } => post(
                "weather",
                json!({ "signal": signal, "raised": change == "raise" }),
            ),
            Self::FreeOpen { code } => post("free-open", json!({ "security": code })),
            Self::FreeQuote { code } => post("free-quote", json!({ "security": code })),
            Self::EndTrading { time } => post("end-trading", json!({ "time": time })),
            Self::News {
                headline,
                lines,
                security,
            } => post(
                "news",
                json!({ "headline": headline, "lines": lines, "securities": security }),
            ),
            Self::Reset { comp_id } => post(&of_session(comp_id, "reset"), json!({})),
            Self::Unlock { comp_id } => post(&of_session(comp_id, "unlock"), json!({})),
            Self::Crowd { profile, rate } => {
                post("crowd", json!({ "profile": profile, "rate": rate }))
            }
            Self::Fault(fault) => post("faults", fault.body()),
        }
    }
}
