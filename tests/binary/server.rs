//! `lionrock serve` as a child process, on free ports.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::{Child, ExitStatus, Stdio};
use std::sync::{Arc, LazyLock};

use lionrock_perf::{Login, PublicKey};
use lionrock_proto::omdc::{Channel, ChannelMap, Stream};
use rustix::process::{Pid, Resource, Rlimit, Signal, kill_process, prlimit};
use tempfile::TempDir;

use crate::process::{Outcome, lionrock, outcome, run};
use crate::support::{eventually, path_in, write};

/// The public key of every test's exchange.
pub(crate) static KEY: LazyLock<PublicKey> =
    LazyLock::new(|| PublicKey::from_pem(&run(&["key"]).stdout).unwrap());

/// The sessions and the market of the example configuration, without its fixed ports.
pub(crate) fn example_config() -> String {
    let example = include_str!("../../examples/lionrock.toml");
    example[example.find("[[session]]").unwrap()..].to_owned()
}

/// The text of a configuration on free ports, with a test's settings in their tables.
fn full_config(feed_port: u16, settings: &str) -> String {
    const ANY_PORT: &str = "'127.0.0.1:0'";
    let mut feed = format!("[feed]\nport = {feed_port}\n");
    let mut retransmission = format!("[retransmission]\naddress = {ANY_PORT}\n");
    let mut control = format!("[control]\naddress = {ANY_PORT}\n");
    let mut order_entry =
        format!("[order_entry]\nlookup = {ANY_PORT}\nprimary = {ANY_PORT}\nmirror = {ANY_PORT}\n");
    for line in settings.lines() {
        let (table, setting) = match line.split_once('.') {
            Some(("feed", setting)) => (&mut feed, setting),
            Some(("retransmission", setting)) => (&mut retransmission, setting),
            Some(("control", setting)) => (&mut control, setting),
            _ => (&mut order_entry, line),
        };
        table.push_str(setting);
        table.push('\n');
    }
    [feed, retransmission, control, order_entry].concat()
}

/// Where an exchange keeps its state.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Storage {
    Memory,
    StateFolder,
}

/// A running exchange, which is killed when this is dropped.
pub(crate) struct Server {
    child: Child,
    log: PathBuf,
    storage: Storage,
    /// The flags for the next start.
    pub(crate) args: Vec<String>,
    /// The path of the configuration file.
    pub(crate) config: String,
    pub(crate) folder: Arc<TempDir>,
    /// What it printed before it was ready, on one line.
    pub(crate) banner: String,
    pub(crate) lookup: SocketAddr,
    pub(crate) primary: SocketAddr,
    pub(crate) mirror: SocketAddr,
    pub(crate) fix: SocketAddr,
    pub(crate) fix_mirror: SocketAddr,
    pub(crate) drop_copy: SocketAddr,
    pub(crate) retransmission: SocketAddr,
    pub(crate) retransmission_servers: Vec<SocketAddr>,
    pub(crate) control: SocketAddr,
    pub(crate) feed: ChannelMap,
}

impl Server {
    /// `config` goes on from the `[order_entry]` table, but for lines that start with `feed.`,
    /// `retransmission.` or `control.`.
    pub(crate) fn start(args: &[&str], config: &str) -> Self {
        Self::launch(0, Storage::Memory, args, config)
    }

    pub(crate) fn with_state(args: &[&str], config: &str) -> Self {
        Self::launch(0, Storage::StateFolder, args, config)
    }

    /// A `feed_port` of 0 is any free one.
    pub(crate) fn launch(feed_port: u16, storage: Storage, args: &[&str], config: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let config = write(&folder, "lionrock.toml", full_config(feed_port, config));
        let args = args.iter().map(|&arg| arg.to_owned()).collect();
        Self::spawn(Arc::new(folder), storage, args, config)
    }

    /// Kills the exchange if it still runs, and starts it again with the same folder and `args`.
    pub(crate) fn crash_and_restart(&mut self) {
        _ = self.child.kill();
        self.child.wait().unwrap();
        *self = Self::spawn(
            Arc::clone(&self.folder),
            self.storage,
            self.args.clone(),
            self.config.clone(),
        );
    }

    /// The path of the state folder.
    pub(crate) fn state(&self) -> String {
        path_in(&self.folder, "state")
    }

    /// Runs `serve` with this one's configuration and state folder, for a start that must fail.
    pub(crate) fn serve_again(&self, args: &[&str]) -> Outcome {
        let mut serve = lionrock(&["serve", "--config", &self.config, "--state", &self.state()]);
        serve
            .args(args)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        let mut child = serve.spawn().unwrap();
        // One that has started after all prints its banner, and would never end.
        let mut banner = BufReader::new(child.stdout.take().unwrap()).lines();
        if banner.next().is_some() {
            child.kill().unwrap();
        }
        child.wait_with_output().unwrap().into()
    }

    fn pid(&self) -> Pid {
        Pid::from_child(&self.child)
    }

    /// Sets both the soft and the hard limit.
    pub(crate) fn set_limit(&self, resource: Resource, limit: u64) {
        let limits = Rlimit {
            current: Some(limit),
            maximum: Some(limit),
        };
        prlimit(Some(self.pid()), resource, limits).unwrap();
    }

    pub(crate) fn proc_file(&self, name: &str) -> String {
        fs::read_to_string(format!("/proc/{}/{name}", self.child.id())).unwrap()
    }

    pub(crate) fn resident_kib(&self) -> u64 {
        let status = self.proc_file("status");
        word_after(&status, "VmRSS:").unwrap().parse().unwrap()
    }

    fn spawn(folder: Arc<TempDir>, storage: Storage, args: Vec<String>, config: String) -> Self {
        let log = folder.path().join("log");
        let mut command = lionrock(&["serve", "--idle", "sleep", "--config", &config]);
        let ready_file = folder.path().join("ready.json");
        command
            .args(["--end-with-parent", "--ready-file"])
            .arg(&ready_file)
            .args(&args)
            .stdout(Stdio::piped())
            .stderr(File::create(&log).unwrap());
        if storage == Storage::StateFolder {
            command.arg("--state").arg(folder.path().join("state"));
        }
        let mut child = command.spawn().unwrap();

        let lines = BufReader::new(child.stdout.take().unwrap())
            .lines()
            .map(Result::unwrap);
        let banner = lines
            .take_while(|line| !line.starts_with("Ready"))
            .collect::<Vec<_>>()
            .join(" ");
        // An exchange that did not start has no such file, and its log says why.
        let Ok(ready) = fs::read(&ready_file) else {
            panic!("{}", fs::read_to_string(&log).unwrap());
        };
        let ready: serde_json::Value = serde_json::from_slice(&ready).unwrap();
        let address = |key| serde_json::from_value(ready[key].clone()).unwrap();
        let servers = ready["retransmission_servers"].clone();
        Self {
            lookup: address("lookup"),
            primary: address("order_entry"),
            mirror: address("mirror"),
            fix: address("fix"),
            fix_mirror: address("fix_mirror"),
            drop_copy: address("drop_copy"),
            retransmission: address("retransmission"),
            retransmission_servers: serde_json::from_value(servers).unwrap(),
            control: address("control"),
            feed: ChannelMap::new(ready["feed_port"].as_u64().unwrap() as u16).unwrap(),
            child,
            log,
            storage,
            args,
            config,
            folder,
            banner,
        }
    }

    /// The real-time channel of a stream that carries a security.
    pub(crate) fn channel(&self, stream: Stream, code: usize) -> Channel {
        let channels: Vec<_> = self.feed.real_time(stream).collect();
        channels[code % channels.len()]
    }

    /// Runs `lionrock ctl` with the words of a line.
    pub(crate) fn try_ctl(&self, line: &str) -> Outcome {
        outcome(lionrock(&["ctl", "--connect", &self.control.to_string()]).args(line.split(' ')))
    }

    /// The JSON answer to a line that must succeed.
    #[track_caller]
    pub(crate) fn ctl(&self, line: &str) -> serde_json::Value {
        let outcome = self.try_ctl(&format!("{line} --json"));
        assert_eq!(outcome.status, Some(0), "{line}: {outcome:?}");
        serde_json::from_str(&outcome.stdout).unwrap()
    }

    pub(crate) fn login(&self, session: u16) -> Login {
        Login::built_in(session, KEY.clone()).unwrap()
    }

    pub(crate) fn signal(&self, signal: Signal) {
        kill_process(self.pid(), signal).unwrap();
    }

    pub(crate) fn wait(&mut self) -> ExitStatus {
        eventually("the exchange stopped", || {
            self.child.try_wait().unwrap().is_some()
        });
        self.child.wait().unwrap()
    }

    pub(crate) fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }

    pub(crate) fn expect_log(&self, text: &str) {
        eventually(&format!("the log said {text:?}"), || {
            self.log().contains(text)
        });
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
        if std::thread::panicking() {
            eprintln!("The exchange's log:\n{}", self.log());
        }
    }
}

fn word_after<'a>(text: &'a str, label: &str) -> Option<&'a str> {
    let (_, rest) = text.split_once(label)?;
    rest.split_whitespace().next()
}
