//! The built binary, over real sockets on loopback.

/// Declares tests that take a running exchange, and runs each under both thread layouts.
macro_rules! under_both_layouts {
    ($(fn $name:ident($server:pat_param $(, $config:expr)?) $body:block)*) => {$(
        mod $name {
            use super::*;

            fn test(layout: &str) {
                let $server = Server::start(&["--threads", layout], concat!($($config)?));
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

mod command_line;
mod feed;
mod load;
mod orders;
mod receiver;
mod server;
mod sessions;
mod wire;
