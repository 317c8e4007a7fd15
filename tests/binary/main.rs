//! The built binary, over real sockets on loopback.

/// Makes two tests of a function that takes a running exchange, one for each thread layout. A
/// second argument is the exchange's configuration, as `Server::start` takes it.
macro_rules! under_both_layouts {
    ($name:ident) => {
        under_both_layouts!($name, "");
    };
    ($name:ident, $config:expr) => {
        mod $name {
            use super::*;

            #[test]
            fn dedicated() {
                $name(Server::start(&["--threads", "dedicated"], $config));
            }

            #[test]
            fn inline() {
                $name(Server::start(&["--threads", "inline"], $config));
            }
        }
    };
}

// What the tests share.
mod capture_files;
mod fix_client;
mod http;
mod process;
mod raw_client;
mod receiver;
mod requests;
mod server;
mod state_folder;
mod support;

// The tests.
mod accounts;
mod business;
mod captures;
mod command_line;
mod control;
mod day;
mod drop_copy;
mod extremes;
mod faults;
mod feed;
mod feed_day;
mod files;
mod fix_orders;
mod fix_sessions;
mod fixture;
mod formats;
mod install;
mod journal;
mod load;
mod load_endings;
mod logouts;
mod long_runs;
mod network;
mod operating;
mod order_limits;
mod orders;
mod overload;
mod privacy;
mod quickfix;
mod recovery;
mod rejects;
mod reload;
mod retransmission;
mod sessions;
mod soak;
mod tools;
