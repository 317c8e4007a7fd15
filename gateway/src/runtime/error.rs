//! Why an exchange could not start or go on, or a journal could not be replayed.

use std::io;
use std::net::{Ipv4Addr, SocketAddrV4};
use std::path::PathBuf;

/// An operator's mistake, or a refusal by the host. The message names the cause and the remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A configuration or key file is unreadable or wrong.
    #[error("{}: {problem}", path.display())]
    #[non_exhaustive]
    File {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        problem: String,
    },
    /// A port could not be opened.
    #[error(
        "cannot listen on {address}: {cause}. {}set {setting} in a --config file to another \
         address",
        start_of_listen_remedy(cause)
    )]
    #[non_exhaustive]
    Listen {
        /// The configuration key that chooses the address.
        setting: &'static str,
        /// The address.
        address: SocketAddrV4,
        /// The host's answer.
        cause: io::Error,
    },
    /// The feed's packets cannot be sent.
    #[error(
        "cannot send multicast from {interface}: {cause}. Bring that interface up, or set \
         `interface` under [feed] in a --config file to an address of this host"
    )]
    #[non_exhaustive]
    Feed {
        /// The address of the sending interface.
        interface: Ipv4Addr,
        /// The host's answer.
        cause: io::Error,
    },
    /// A setting cannot be used.
    #[error("{0}")]
    Setting(String),
    /// The running exchange could not go on.
    #[error("{0}")]
    Stopped(String),
    /// The host refused a thread or a descriptor.
    #[error("cannot start the exchange: {0}")]
    Host(#[from] io::Error),
}

impl Error {
    pub(crate) fn file(path: impl Into<PathBuf>, problem: impl ToString) -> Self {
        Self::File {
            path: path.into(),
            problem: problem.to_string(),
        }
    }
}

fn start_of_listen_remedy(cause: &io::Error) -> &'static str {
    if cause.kind() == io::ErrorKind::AddrInUse {
        "Stop the program that has the port, or "
    } else {
        "To use another, "
    }
}
