//! QuickFIX's own acceptor, as built from `examples/quickfix/acceptor.cpp`, for one round.

use std::fs;
use std::io::{BufRead, BufReader};
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use core_affinity::CoreId;
use lionrock_proto::fix::{EXCHANGE_COMP_ID, dictionary};
use tempfile::TempDir;

use crate::{Error, FixGateway, Login};

/// It is killed when this is dropped.
pub(super) struct QuickFix {
    child: Child,
    address: SocketAddr,
    _folder: TempDir,
}

impl QuickFix {
    /// Starts the program on this CPU, for these sessions.
    pub(super) fn start(program: &Path, logins: &[Login], cpu: usize) -> Result<Self, Error> {
        let folder = TempDir::with_prefix("lionrock-quickfix-")?;
        let address = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?.local_addr()?;
        fs::write(folder.path().join("FIXT11.xml"), dictionary::transport())?;
        fs::write(
            folder.path().join("FIX50SP2.xml"),
            dictionary::application(),
        )?;
        fs::write(
            folder.path().join("acceptor.cfg"),
            settings(address, logins),
        )?;
        let cannot = |cause| Error::Usage(format!("cannot run {}: {cause}", program.display()));
        let mut command = Command::new(program.canonicalize().map_err(cannot)?);
        command.arg("acceptor.cfg").current_dir(folder.path());
        // It ends with its input, so it cannot outlive this process.
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        // A child has the CPUs of the thread that starts it.
        let spawn = move || {
            _ = core_affinity::set_for_current(CoreId { id: cpu });
            command.spawn()
        };
        let spawned = std::thread::spawn(spawn)
            .join()
            .expect("spawning does not panic");
        let mut started = Self {
            child: spawned.map_err(cannot)?,
            address,
            _folder: folder,
        };
        let mut line = String::new();
        BufReader::new(started.child.stdout.as_mut().expect("it is piped")).read_line(&mut line)?;
        if line.trim() != "ready" {
            return Err(Error::Usage(format!(
                "{} did not start as examples/quickfix/acceptor.cpp does",
                program.display()
            )));
        }
        Ok(started)
    }

    pub(super) fn gateway(&self) -> FixGateway {
        FixGateway::new(self.address, self.address)
    }
}

impl Drop for QuickFix {
    fn drop(&mut self) {
        // It may have ended already.
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

fn settings(address: SocketAddr, logins: &[Login]) -> String {
    let mut text = format!(
        "[DEFAULT]\nConnectionType=acceptor\nSocketAcceptPort={}\nSocketNodelay=Y\n\
         BeginString=FIXT.1.1\nDefaultApplVerID=FIX.5.0SP2\nSenderCompID={EXCHANGE_COMP_ID}\n\
         StartTime=00:00:00\nEndTime=00:00:00\nTimestampPrecision=6\nUseDataDictionary=Y\n\
         TransportDataDictionary=FIXT11.xml\nAppDataDictionary=FIX50SP2.xml\n",
        address.port()
    );
    for login in logins {
        text += &format!("[SESSION]\nTargetCompID={}\n", login.comp_id);
    }
    text
}
