//! The TCP addresses that a configuration listens on, taken together.

use std::net::SocketAddrV4;

pub(super) struct Listener {
    /// What an error calls it.
    pub(super) name: &'static str,
    pub(super) address: SocketAddrV4,
}

impl Listener {
    /// Port 0 is whichever is free, and so clashes with none.
    fn clashes_with(&self, other: &Self) -> bool {
        let own_ip = self.address.ip();
        let other_ip = other.address.ip();
        self.address.port() != 0
            && self.address.port() == other.address.port()
            && (own_ip == other_ip || own_ip.is_unspecified() || other_ip.is_unspecified())
    }
}

pub(super) fn check_ports(listeners: &[Listener]) -> Result<(), String> {
    for (index, listener) in listeners.iter().enumerate() {
        let mut earlier = listeners[..index].iter();
        if let Some(other) = earlier.find(|other| listener.clashes_with(other)) {
            return Err(format!(
                "{} and {} both have port {}; give each its own",
                other.name,
                listener.name,
                listener.address.port()
            ));
        }
    }
    Ok(())
}
