//! A panic on any step's thread stops the exchange, which says why.

use std::thread;
use std::time::{Duration, Instant};

use super::step_addresses::StepAddresses;
use super::{Exchange, Setup};
use crate::config::{Config, Key};
use crate::reference::Listing;
use crate::runtime::placement::{Idle, Layout};

#[test]
fn a_panic_in_any_step_stops_the_exchange_and_is_reported() {
    let plants: [fn(&StepAddresses); 4] = [
        |steps| _ = steps.order_entry.ask(|_| -> u8 { panic!("planted") }),
        |steps| _ = steps.matcher.ask(|_| -> u8 { panic!("planted") }),
        |steps| _ = steps.feed.ask(|_| -> u8 { panic!("planted") }),
        |steps| _ = steps.archive.ask(|_| -> u8 { panic!("planted") }),
    ];
    let key = Key::generate();
    for layout in [Layout::Inline, Layout::Dedicated] {
        for plant in plants {
            let mut setup = Setup::new(Config::on_free_ports(), Listing::built_in(), key.clone());
            setup.layout = layout;
            setup.idle = Some(Idle::Sleep);
            let exchange = Exchange::start(setup).unwrap();
            plant(exchange.step_addresses());
            let start = Instant::now();
            while exchange.is_running() {
                assert!(start.elapsed() < Duration::from_secs(30), "it runs on");
                thread::sleep(Duration::from_millis(1));
            }
            let error = exchange.stop().unwrap_err().to_string();
            assert!(error.ends_with("thread panicked: planted"), "{error}");
        }
    }
}
