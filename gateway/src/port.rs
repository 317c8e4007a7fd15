//! A TCP port that is claimed first and opened later.

use std::net::SocketAddrV4;

use mio::net::TcpListener;
use socket2::{Domain, Socket, Type};

use crate::Error;

pub(crate) struct Port {
    setting: &'static str,
    pub(crate) address: SocketAddrV4,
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

    pub(crate) fn open(self) -> Result<TcpListener, Error> {
        let Self {
            setting,
            address,
            socket,
        } = self;
        // Connections inherit the option, so the port can be bound again while they linger.
        socket
            .listen(4096)
            .and_then(|()| socket.set_reuse_address(true))
            .map_err(|cause| Error::Listen {
                setting,
                address,
                cause,
            })?;
        Ok(TcpListener::from_std(socket.into()))
    }
}
