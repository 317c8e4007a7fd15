//! Two built-in sessions trade with each other, and print what the exchange tells them.
//!
//! ```sh
//! lionrock serve &
//! lionrock key > lionrock.pem
//! cargo run --example first_fill -- lionrock.pem
//! ```

use std::error::Error;
use std::time::Duration;

use lionrock_perf::{Client, Login, Order, PublicKey};
use lionrock_proto::ocgc::Frame;
use lionrock_proto::{Quantity, SecurityCode, Side};

/// A client that has received nothing for this long has all its reports.
const IDLE_TIMEOUT: Duration = Duration::from_millis(300);

fn main() -> Result<(), Box<dyn Error>> {
    let mut args = std::env::args().skip(1);
    let key_file = args
        .next()
        .ok_or("usage: first_fill KEY-FILE [LOOKUP-ADDRESS]")?;
    let lookup = args.next().as_deref().unwrap_or("127.0.0.1:9400").parse()?;
    let key = PublicKey::from_pem(&std::fs::read_to_string(key_file)?)?;

    let price = "461.20".parse()?;
    let mut clients = Vec::new();
    for (session, side) in [(1, Side::Sell), (2, Side::Buy)] {
        let login = Login::built_in(session, key.clone()).ok_or("no such session")?;
        let mut client = Client::connect(lookup, &login)?;
        let order = Order::limit(side, SecurityCode(700), Quantity(100), price);
        client.new_order(&order)?;
        client.flush()?;
        clients.push((login.comp_id, client));
    }
    for (comp_id, mut client) in clients {
        let mut print = |frame: &Frame<'_>| match frame.message() {
            Ok(message) => println!("{comp_id}: {message}\n"),
            Err(error) => println!("{comp_id}: {error}"),
        };
        while client.wait(IDLE_TIMEOUT, &mut print)? > 0 {}
        client.log_out()?;
    }
    Ok(())
}
