//! The file in which `serve` tells another program where to reach it.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{fs, process};

use lionrock_gateway::{Addresses, Config, Key};
use serde_json::{Value, json};
use tempfile::NamedTempFile;

use crate::failure::Failure;

pub(super) struct ReadyFile {
    path: PathBuf,
    config: Config,
    public_key: String,
}

impl ReadyFile {
    /// Removes an earlier run's file, which would be taken for this one's.
    pub(super) fn prepare(path: &Path, config: &Config, key: &Key) -> Result<Self, Failure> {
        if let Ok(metadata) = fs::symlink_metadata(path) {
            if !metadata.is_file() {
                return Err(Failure::file(path, "--ready-file must be a plain file"));
            }
            fs::remove_file(path).map_err(|cause| Failure::file(path, cause))?;
        }
        // A folder that cannot be written should fail before the start.
        draft_beside(path).map_err(|cause| Failure::file(path, cause.kind()))?;
        Ok(Self {
            path: path.into(),
            config: config.clone(),
            public_key: key.public_pem(),
        })
    }

    /// A reader finds either no file or all of it.
    pub(super) fn write(&self, addresses: &Addresses) -> Result<(), Failure> {
        let write = || -> io::Result<()> {
            let mut draft = draft_beside(&self.path)?;
            draft.write_all(format!("{:#}\n", self.content(addresses)).as_bytes())?;
            draft.persist(&self.path)?;
            Ok(())
        };
        write().map_err(|cause| Failure::file(&self.path, cause))
    }

    fn content(&self, addresses: &Addresses) -> Value {
        let channels = addresses.feed.channels().iter();
        let sent = channels.filter(|channel| self.config.sends(channel.stream));
        let channels = sent.map(|channel| {
            json!({
                "id": channel.id,
                "stream": channel.stream,
                "refresh": channel.is_refresh(),
                "line_a": channel.line_a,
                "line_b": channel.line_b,
            })
        });
        json!({
            "pid": process::id(),
            "lookup": addresses.lookup,
            "order_entry": addresses.primary,
            "mirror": addresses.mirror,
            "fix": addresses.fix,
            "fix_mirror": addresses.fix_mirror,
            "drop_copy": addresses.drop_copy,
            "retransmission": addresses.retransmission,
            "retransmission_servers": addresses.retransmission_servers,
            "control": addresses.control,
            "feed_interface": addresses.feed_interface,
            "feed_port": addresses.feed.first_port(),
            "channels": Vec::from_iter(channels),
            "public_key": self.public_key,
        })
    }
}

/// It has the permissions of any new file, since the reader may be another user.
fn draft_beside(path: &Path) -> io::Result<NamedTempFile> {
    let folder = path.parent().unwrap_or(Path::new("."));
    tempfile::Builder::new().make_in(folder, |draft| fs::File::create_new(draft))
}
