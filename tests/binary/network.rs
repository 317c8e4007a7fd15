//! The manual's set-up for a real network: exchange and handler on two hosts, here two network
//! namespaces joined by a veth pair.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

use crate::server::{eventually, outcome, write};

/// A namespace, which lasts as long as the process that holds it.
struct Host(Child);

impl Host {
    fn new() -> Option<Self> {
        let mut holder = Command::new("unshare");
        holder.args([
            "--net",
            "sh",
            "-c",
            "ip link set lo up && echo up && exec cat",
        ]);
        let mut host = Self(
            holder
                .stdin(Stdio::piped())
                .stdout(Stdio::piped())
                .stderr(Stdio::null())
                .spawn()
                .ok()?,
        );
        BufReader::new(host.0.stdout.take()?)
            .lines()
            .next()
            .map(|_| host)
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new("nsenter");
        command.args(["--net", "--target", &self.0.id().to_string()]);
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

impl Drop for Host {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

#[test]
fn a_handler_on_another_host_gets_the_feed_and_recovers() {
    let joined = |[exchange, firm]: &[Host; 2]| {
        let pair = format!(
            "ip link add eth0 type veth peer name eth0 netns {}",
            firm.0.id()
        );
        exchange
            .command(&pair)
            .status()
            .is_ok_and(|status| status.success())
    };
    let Some([exchange, firm]) = Host::new()
        .zip(Host::new())
        .map(<[_; 2]>::from)
        .filter(joined)
    else {
        return eprintln!("skipped: making network namespaces and a veth pair needs the privilege");
    };
    for (host, address) in [(&exchange, "192.0.2.1"), (&firm, "192.0.2.2")] {
        for line in [
            &format!("ip address add {address}/24 dev eth0"),
            "ip link set eth0 up",
        ] {
            assert!(host.command(line).status().unwrap().success());
        }
    }
    let (manual, folder) = (
        include_str!("../../docs/market-data.md"),
        TempDir::new().unwrap(),
    );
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
    let _exchange = Host(
        serve
            .stdout(fs::File::create(&banner).unwrap())
            .stderr(Stdio::null())
            .spawn()
            .unwrap(),
    );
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
        "lionrock load --connect 192.0.2.1:9400 --sessions 1 --rate 500 --duration 2s --json {json} {feed}"
    );
    let load = outcome(&mut firm.command(&load));
    assert_eq!(load.status, Some(0), "{load:?}");
    let report: serde_json::Value = serde_json::from_slice(&fs::read(json).unwrap()).unwrap();
    assert!(
        report["answered"] == 1000 && report["feed_gaps"].as_u64() > Some(0),
        "{report}"
    );
}
