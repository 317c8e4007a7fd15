//! Other sessions, securities, closes and rules: at a restart, and by `ctl reload`.

use std::fs;

use lionrock_proto::ocgc::Side;
use serde_json::json;
use tempfile::TempDir;

use crate::process::run;
use crate::raw_client::{PASSWORD, RawClient};
use crate::requests::cancel;
use crate::server::Server;
use crate::support::write;

const FIRST_DAY: [&str; 4] = ["--date", "2026-12-17", "--speed", "0"];

fn session(comp_id: &str, broker: u16) -> String {
    format!("[[session]]\ncomp_id = '{comp_id}'\npassword = '{PASSWORD}'\nbrokers = [{broker}]\n")
}

fn edit_config(server: &Server, edit: impl FnOnce(String) -> String) {
    let text = fs::read_to_string(&server.config).unwrap();
    fs::write(&server.config, edit(text)).unwrap();
}

fn logged_on(server: &Server, comp_id: &str, broker: u16) -> RawClient {
    let mut client = RawClient::named(server.primary, comp_id, broker);
    assert_eq!(client.log_on(PASSWORD, 1).name, "Logon");
    client
}

#[test]
fn a_reload_adds_a_session_at_once_and_changes_the_market_on_the_next_day() {
    for start in [Server::start, Server::with_state] {
        let files = TempDir::new().unwrap();
        let closes = write(&files, "closes.csv", "code,close\n700,461.2");
        let server = start(&[&FIRST_DAY[..], &["--closes", &closes]].concat(), "");
        assert_eq!(server.ctl("reload")["changes"], json!([]));

        write(&files, "closes.csv", "code,close\n700,300");
        edit_config(&server, |text| text + &session("NEWFIRM", 7001));
        assert_eq!(
            server.ctl("reload")["changes"],
            json!([
                "sessions added: NEWFIRM",
                "from the next trading day, other previous closes: 700"
            ])
        );
        let mut client = logged_on(&server, "NEWFIRM", 7001);
        assert_eq!(
            client.place(1, Side::BUY, 100, "461.2").get("Exec Type"),
            "0"
        );
        assert_eq!(
            client.place(2, Side::SELL, 100, "300").get("Exec Type"),
            "8"
        );
        drop(client);

        server.ctl("next-day");
        server.expect_log("2026-12-18 has other previous closes: 700");
        let mut client = logged_on(&server, "NEWFIRM", 7001);
        assert_eq!(
            client.place(1, Side::SELL, 100, "300").get("Exec Type"),
            "0"
        );
    }
}

#[test]
fn a_reload_that_is_refused_changes_nothing() {
    let server = Server::with_state(&FIRST_DAY, &session("OLDFIRM", 7001));
    let mut client = logged_on(&server, "OLDFIRM", 7001);
    client.place(1, Side::BUY, 100, "461.2");

    edit_config(&server, |text| {
        text.replace("7001", "7002") + &session("NEWFIRM", 7003)
    });
    let problem = "session OLDFIRM has been used today, so it cannot lose broker 7001";
    server.try_ctl("reload").assert_error(1, problem);
    let mut stranger = RawClient::named(server.primary, "NEWFIRM", 7003);
    stranger.send_logon(1);
    assert!(!stranger.until_closed().contains(&"Logon"));

    edit_config(&server, |text| text + "[[");
    server.try_ctl("reload").assert_error(1, "lionrock.toml");
    let answer = client.ask(&cancel(1, client.template(2, Side::BUY)));
    assert_eq!(answer.get("Exec Type"), "4");
}

#[test]
fn a_restart_takes_on_other_sessions_and_rules() {
    let mut server = Server::with_state(&FIRST_DAY, &session("OLDFIRM", 7001));
    let mut old = logged_on(&server, "OLDFIRM", 7001);
    old.place(1, Side::BUY, 100, "461.2");

    // The new session comes first in the file.
    edit_config(&server, |text| {
        text.replace("[[session]]", &(session("NEWFIRM", 7002) + "[[session]]"))
    });
    server.args = ["--speed", "0", "--rules", "2016"].map(String::from).into();
    server.crash_and_restart();
    server.expect_log("from the next trading day, another rulebook: 2016");
    let mut old = old.reconnect(&server);
    old.drain();
    logged_on(&server, "NEWFIRM", 7002).place(1, Side::SELL, 100, "461.2");
    assert_eq!(old.receive().get("Exec Type"), "F");
    drop(old);

    server.ctl("next-day");
    server.expect_log("2026-12-18 has another rulebook: 2016");
    let replayed = run(&["replay", &server.state()]).stdout;
    assert!(replayed.ends_with("all as recorded\n"), "{replayed}");
}

#[test]
fn a_restart_names_the_session_that_cannot_change_today() {
    let mut server = Server::with_state(&FIRST_DAY, &session("OLDFIRM", 7001));
    logged_on(&server, "OLDFIRM", 7001).place(1, Side::BUY, 100, "461.2");
    server.signal(rustix::process::Signal::KILL);
    server.wait();
    edit_config(&server, |text| text.replace("7001", "7002"));
    let problem = "session OLDFIRM has been used today, so it cannot lose broker 7001";
    server.serve_again(&[]).assert_error(2, problem);
}
