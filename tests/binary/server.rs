//! Runs the binary.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use lionrock_perf::{Login, PublicKey};
use lionrock_proto::omdc::{Channel, ChannelMap, Stream};
use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;

/// Only a failing test waits this long.
pub(crate) const PATIENCE: Duration = Duration::from_secs(30);

pub(crate) static KEY: LazyLock<PublicKey> =
    LazyLock::new(|| PublicKey::from_pem(&run(&["key"]).stdout).unwrap());

pub(crate) fn lionrock(args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_lionrock"));
    command
        .args(args)
        .env("XDG_STATE_HOME", env!("CARGO_TARGET_TMPDIR"));
    command
}

#[derive(Debug)]
pub(crate) struct Outcome {
    pub(crate) status: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

pub(crate) fn outcome(command: &mut Command) -> Outcome {
    let output = command.output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    Outcome {
        status: output.status.code(),
        stdout,
        stderr,
    }
}

pub(crate) fn run(args: &[&str]) -> Outcome {
    outcome(&mut lionrock(args))
}

/// A file beside the repository, or `None` after saying that the test is skipped.
pub(crate) fn shared(name: &str) -> Option<String> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../shared")
        .join(name);
    if !path.exists() {
        eprintln!("skipped: {name} is not at hand");
    }
    path.exists().then(|| path.to_str().unwrap().to_owned())
}

pub(crate) fn write(folder: &TempDir, name: &str, text: impl AsRef<[u8]>) -> String {
    let path = folder.path().join(name);
    fs::write(&path, text).unwrap();
    path.to_str().unwrap().to_owned()
}

pub(crate) fn eventually(what: &str, mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !condition() {
        assert!(Instant::now() < deadline, "it never happened that {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// The sessions and the market of the example configuration, without its fixed ports.
pub(crate) fn example_config() -> String {
    let example = include_str!("../../examples/lionrock.toml");
    example[example.find("[[session]]").unwrap()..].to_owned()
}

/// `lionrock serve` on free ports.
pub(crate) struct Server {
    child: Child,
    log: PathBuf,
    durable: bool,
    pub(crate) args: Vec<String>,
    pub(crate) config: String,
    pub(crate) folder: Arc<TempDir>,
    pub(crate) banner: String,
    pub(crate) lookup: SocketAddr,
    pub(crate) primary: SocketAddr,
    pub(crate) mirror: SocketAddr,
    pub(crate) retransmission: SocketAddr,
    pub(crate) control: SocketAddr,
    pub(crate) feed: ChannelMap,
}

impl Server {
    /// `config` goes on from the `[order_entry]` table, but for lines that start with `feed.`,
    /// `retransmission.` or `control.`.
    pub(crate) fn start(args: &[&str], config: &str) -> Self {
        Self::launch(0, false, args, config)
    }

    pub(crate) fn with_state(args: &[&str], config: &str) -> Self {
        Self::launch(0, true, args, config)
    }

    pub(crate) fn launch(feed_port: u16, durable: bool, args: &[&str], config: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let ports = ["lookup", "primary", "mirror"].map(|key| format!("{key} = '127.0.0.1:0'\n"));
        let own = |table| {
            config
                .lines()
                .filter_map(|line| line.strip_prefix(table))
                .collect::<Vec<_>>()
                .join("\n")
        };
        let rest: Vec<_> = config
            .lines()
            .filter(|line| {
                !["feed.", "retransmission.", "control."]
                    .iter()
                    .any(|table| line.starts_with(table))
            })
            .collect();
        let config = format!(
            "[feed]\nport = {feed_port}\n{}\n[retransmission]\naddress = '127.0.0.1:0'\n{}\n[control]\naddress = '127.0.0.1:0'\n{}\n[order_entry]\n{}{}",
            own("feed."),
            own("retransmission."),
            own("control."),
            ports.concat(),
            rest.join("\n")
        );
        let config = write(&folder, "lionrock.toml", config);
        Self::spawn(
            Arc::new(folder),
            durable,
            args.iter().map(|&it| it.to_owned()).collect(),
            config,
        )
    }

    /// Kills the exchange if it still runs, and starts it again with the same folder and `args`.
    pub(crate) fn crash_and_restart(&mut self) {
        _ = self.child.kill();
        self.child.wait().unwrap();
        *self = Self::spawn(
            Arc::clone(&self.folder),
            self.durable,
            self.args.clone(),
            self.config.clone(),
        );
    }

    pub(crate) fn state(&self) -> String {
        self.folder
            .path()
            .join("state")
            .to_str()
            .unwrap()
            .to_owned()
    }

    pub(crate) fn pid(&self) -> Pid {
        Pid::from_child(&self.child)
    }

    pub(crate) fn resident_kib(&self) -> u64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        status
            .split_once("VmRSS:")
            .unwrap()
            .1
            .split_whitespace()
            .next()
            .unwrap()
            .parse()
            .unwrap()
    }

    fn spawn(folder: Arc<TempDir>, durable: bool, args: Vec<String>, config: String) -> Self {
        let log = folder.path().join("log");
        let mut command = lionrock(&["serve", "--idle", "sleep", "--config", &config]);
        command
            .args(&args)
            .stdout(Stdio::piped())
            .stderr(File::create(&log).unwrap());
        if durable {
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
        let after = |label: &str| {
            let rest = banner
                .split_once(label)
                .unwrap_or_else(|| panic!("{}", fs::read_to_string(&log).unwrap()));
            rest.1
                .split_whitespace()
                .next()
                .unwrap()
                .trim_end_matches([',', ';', '/'])
        };
        let [lookup, primary, mirror, retransmission, control] = [
            "Lookup",
            "Order entry",
            "mirror",
            "retransmission at",
            "http://",
        ]
        .map(|it| after(it).parse().unwrap());
        let feed = ChannelMap::new(after("ports from").parse().unwrap()).unwrap();
        Self {
            child,
            log,
            durable,
            args,
            config,
            folder,
            banner,
            lookup,
            primary,
            mirror,
            retransmission,
            control,
            feed,
        }
    }

    /// The real-time channel of a stream that carries a security.
    pub(crate) fn channel(&self, stream: Stream, code: usize) -> Channel {
        self.feed
            .real_time(stream)
            .nth(code % self.feed.real_time(stream).count())
            .unwrap()
    }

    pub(crate) fn try_ctl(&self, line: &str) -> Outcome {
        outcome(lionrock(&["ctl", "--connect", &self.control.to_string()]).args(line.split(' ')))
    }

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
