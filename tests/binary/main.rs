//! The built binary, over real sockets on loopback.

/// Declares tests that take a running exchange, and runs each under both thread layouts.
macro_rules! under_both_layouts {
    ($(fn $name:ident($server:pat_param $(, $config:expr)?) $body:block)*) => {$(
        mod $name {
            use super::*;

            fn test(layout: &str) {
                let $server = Server::start(&["--threads", layout], &["" $(, $config)?].concat());
                $body
            }

            #[test]
            fn dedicated() {
                test("dedicated");
            }

            #[test]
            fn inline() {
                test("inline");
            }
        }
    )*};
}

mod accounts;
mod business;
mod command_line;
mod control;
mod day;
mod extremes;
mod faults;
mod feed;
mod files;
mod install;
mod journal;
mod load;
mod network;
mod orders;
mod overload;
mod privacy;
mod receiver;
mod recovery;
mod retransmission;
mod server;
mod sessions;
mod soak;
mod tools;
mod wire;
