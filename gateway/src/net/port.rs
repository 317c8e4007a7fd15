//! A TCP port that is bound first and opened later.

use std::io;
use std::net::SocketAddrV4;

use mio::net::TcpListener;
use socket2::{Domain, Socket, Type};

use crate::runtime::Error;

const BACKLOG: i32 = 4096;

pub(crate) struct Port {
    /// The configuration key that chooses the address.
    setting: &'static str,
    address: SocketAddrV4,
    socket: Socket,
}

impl Port {
    pub(crate) fn bind(setting: &'static str, address: SocketAddrV4) -> Result<Self, Error> {
        let bind = || {
            let socket = Socket::new(Domain::IPV4, Type::STREAM.nonblocking(), None)?;
            // A fixed port must be usable again at once after a restart.
            socket.set_reuse_address(address.port() != 0)?;
            // Accepted sockets inherit this.
            socket.set_tcp_nodelay(true)?;
            socket.bind(&address.into())?;
            let address = socket.local_addr()?.as_socket_ipv4().unwrap_or(address);
            Ok(Self {
                setting,
                address,
                socket,
            })
        };
        bind().map_err(|cause| Error::Listen {
            setting,
            address,
            cause,
        })
    }

    pub(super) fn setting(&self) -> &'static str {
        self.setting
    }

    /// Where it is bound, with the port that the host chose if it was asked for port 0.
    pub(crate) fn address(&self) -> SocketAddrV4 {
        self.address
    }

    pub(crate) fn open(self) -> Result<TcpListener, Error> {
        let Self {
            setting,
            address,
            socket,
        } = self;
        // Connections inherit the option, so the port can be bound again while they linger.
        socket
            .listen(BACKLOG)
            .and_then(|()| socket.set_reuse_address(true))
            .map_err(|cause| Error::Listen {
                setting,
                address,
                cause,
            })?;
        Ok(TcpListener::from_std(socket.into()))
    }
}

/// For the log: a listener cannot take the connections that wait.
#[derive(Debug, thiserror::Error)]
#[error(
    "cannot accept connections: {0}. Clients wait until a connection closes; if descriptors have \
     run out, raise `ulimit -n`"
)]
pub(crate) struct CannotAccept(pub(crate) io::Error);
