//! The RSA key with which clients encrypt their passwords.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{env, fmt, fs};

use rsa::pkcs1::DecodeRsaPrivateKey;
use rsa::pkcs8::{DecodePrivateKey, EncodePrivateKey, EncodePublicKey, LineEnding};
use rsa::sha2::Sha256;
use rsa::traits::PublicKeyParts;
use rsa::{Oaep, PrivateKey};
use sha1::Sha1;

use crate::runtime::Error;
use crate::runtime::text_file::read_text;

/// OCG-C's password field holds the cipher text of a key of this size.
const BITS: usize = 2048;

/// The exchange's private key.
#[derive(Clone)]
pub struct Key(PrivateKey);

impl Key {
    /// A new key, kept nowhere.
    pub fn generate() -> Self {
        Self(PrivateKey::new(&mut rand::rng(), BITS).expect("2,048 bits is a valid size"))
    }

    /// Where the key is kept unless the configuration names a file: in the user's state folder.
    pub(crate) fn default_path() -> Result<PathBuf, Error> {
        let state_folder = env::var_os("XDG_STATE_HOME")
            .map(PathBuf::from)
            .filter(|folder| folder.is_absolute())
            .or_else(|| Some(env::home_dir()?.join(".local/state")));
        match state_folder {
            Some(folder) => Ok(folder.join("lionrock/key.pem")),
            None => Err(Error::Setting(
                "there is no folder to keep the RSA key in: set XDG_STATE_HOME".into(),
            )),
        }
    }

    /// Reads a PEM private key, first making one if the file does not exist.
    pub fn open(path: &Path) -> Result<Self, Error> {
        if !path.exists() {
            Self::generate().save(path).map_err(|cause| {
                let remedy =
                    "Set XDG_STATE_HOME, or `key` under [order_entry], to a writable place";
                Error::file(
                    path,
                    format!("cannot save a new RSA key: {cause}. {remedy}"),
                )
            })?;
        }
        let pem = read_text(path)
            .map_err(|cause| Error::file(path, format!("cannot read the RSA key: {cause}")))?;
        let key = PrivateKey::from_pkcs8_pem(&pem)
            .ok()
            .or_else(|| PrivateKey::from_pkcs1_pem(&pem).ok());
        match key {
            Some(key) if key.size() * 8 == BITS => Ok(Self(key)),
            _ => Err(Error::file(
                path,
                "not an unencrypted 2048-bit RSA private key in PEM form. Move the file away, and \
                 a new key is made",
            )),
        }
    }

    /// Only the owner may read the file. It appears whole, and of two processes that race to
    /// make it, both end up with the winner's.
    fn save(&self, path: &Path) -> io::Result<()> {
        let folder = path.parent().unwrap_or(Path::new("."));
        fs::create_dir_all(folder)?;
        let mut file = tempfile::NamedTempFile::new_in(folder)?;
        let pem = self.0.to_pkcs8_pem(LineEnding::LF);
        file.write_all(pem.map_err(io::Error::other)?.as_bytes())?;
        file.as_file().sync_all()?;
        match file.persist_noclobber(path) {
            Err(failure) if failure.error.kind() != io::ErrorKind::AlreadyExists => {
                Err(failure.error)
            }
            _ => Ok(()),
        }
    }

    /// The public half, as a PEM `PUBLIC KEY`.
    pub fn public_pem(&self) -> String {
        self.0
            .to_public_key()
            .to_public_key_pem(LineEnding::LF)
            .expect("a valid key has a PEM form")
    }

    /// Nothing on the wire names the padding, so each is tried. PKCS #1 v1.5 comes last, because
    /// it answers a wrong padding with random bytes, not with an error.
    pub(crate) fn decrypt(&self, cipher: &[u8]) -> Option<Vec<u8>> {
        let plain = self.0.oaep_decrypt::<Sha256>(cipher);
        let plain = plain.or_else(|_| self.0.oaep_decrypt::<Sha1>(cipher));
        // Java's OAEP with SHA-256 leaves SHA-1 in the mask generation.
        let as_java_has_it = || Oaep::<Sha256, Sha1>::new_with_mgf_hash();
        let plain = plain.or_else(|_| {
            self.0
                .decrypt_blinded(&mut rand::rng(), as_java_has_it(), cipher)
        });
        plain.or_else(|_| self.0.pkcs1v15_decrypt(cipher)).ok()
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Key(hidden)")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn oaep_may_have_sha_256_as_its_hash_and_sha_1_in_its_mask() {
        let key = Key::generate();
        let padding = Oaep::<Sha256, Sha1>::new_with_mgf_hash();
        let cipher = key
            .0
            .to_public_key()
            .encrypt(&mut rand::rng(), padding, b"secret");
        assert_eq!(key.decrypt(&cipher.unwrap()).unwrap(), b"secret");
    }
}
