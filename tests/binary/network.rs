//! The manual's set-up for a real network: exchange and handler on two hosts, here two network
//! namespaces joined by a veth pair.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

use crate::process::outcome;
use crate::support::{eventually, read_json, write};

/// A child process that is killed when this is dropped.
struct KilledOnDrop(Child);

impl Drop for KilledOnDrop {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

/// A network namespace, which lasts as long as the process that holds it.
struct Host {
    holder: KilledOnDrop,
}

impl Host {
    /// `None` without the privilege.
    fn new() -> Option<Self> {
        let script = "ip link set lo up && echo up && exec cat";
        let child = Command::new("unshare")
            .args(["--net", "sh", "-c", script])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .ok()?;
        let mut holder = KilledOnDrop(child);
        let mut lines = BufReader::new(holder.0.stdout.take()?).lines();
        let is_up = lines.next().is_some();
        is_up.then_some(Self { holder })
    }

    fn pid(&self) -> u32 {
        self.holder.0.id()
    }

    /// Joins two hosts by a veth pair, and returns whether that worked.
    fn link_to(&self, other: &Self) -> bool {
        let pid = other.pid();
        let line = format!("ip link add eth0 type veth peer name eth0 netns {pid}");
        let status = self.command(&line).status();
        status.is_ok_and(|status| status.success())
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new("nsenter");
        command.args(["--net", "--target", &self.pid().to_string()]);
        command.args(line.split(' ').map(|word| {
            if word == "lionrock" {
                env!("CARGO_BIN_EXE_lionrock")
            } else {
                word
            }
        }));
        command.env("XDG_STATE_HOME", env!("CARGO_TARGET_TMPDIR"));
        command
    }
}

#[test]
fn a_handler_on_another_host_gets_the_feed_and_recovers() {
    match (Host::new(), Host::new()) {
        (Some(exchange), Some(firm)) if exchange.link_to(&firm) => run_across(&exchange, &firm),
        _ => crate::support::skip("making network namespaces and a veth pair needs the privilege"),
    }
}

fn run_across(exchange: &Host, firm: &Host) {
    for (host, address) in [(exchange, "192.0.2.1"), (firm, "192.0.2.2")] {
        for line in [
            &format!("ip address add {address}/24 dev eth0"),
            "ip link set eth0 up",
        ] {
            assert!(host.command(line).status().unwrap().success());
        }
    }
    let manual = include_str!("../../docs/market-data.md");
    let folder = TempDir::new().unwrap();
    let config = manual
        .split("```")
        .find(|block| block.contains(r#"interface = "192.0.2.1""#))
        .unwrap();
    let config = write(&folder, "lionrock.toml", config.trim_start_matches("toml"));
    let banner = write(&folder, "banner", "");
    let plan = write(
        &folder,
        "plan.toml",
        "fault = [{ after = '1ms', kind = 'drop', channel = 37, percent = 10 }]",
    );
    let mut serve = exchange.command(&format!(
        "lionrock serve --idle sleep --config {config} --faults {plan}"
    ));
    serve.stdout(fs::File::create(&banner).unwrap());
    serve.stderr(Stdio::null());
    let _server = KilledOnDrop(serve.spawn().unwrap());
    eventually("the exchange started", || {
        fs::read_to_string(&banner).unwrap().contains("Ready")
    });

    let feed = format!("--config {config} --feed-interface 192.0.2.2");
    let watched = outcome(&mut firm.command(&format!("lionrock watch 700 --once {feed}")));
    assert!(
        watched.stdout.contains("previous close 461.200"),
        "{watched:?}"
    );

    let json = write(&folder, "load.json", "");
    let load = format!(
        "lionrock load --connect 192.0.2.1:9400 --sessions 1 --rate 500 --duration 2s \
         --json {json} {feed}"
    );
    let load = outcome(&mut firm.command(&load));
    assert_eq!(load.status, Some(0), "{load:?}");
    let report = read_json(&json);
    assert!(
        report["answered"] == 1000 && report["feed_gaps"].as_u64() > Some(0),
        "{report}"
    );
}
