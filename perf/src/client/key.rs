//! Encrypts a password as OCG-C requires.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use lionrock_proto::Timestamp;
use rsa::pkcs8::DecodePublicKey;
use rsa::sha2::Sha256;
use sha1::Sha1;

use crate::Error;

/// The exchange's public key.
#[derive(Clone, Debug)]
pub struct PublicKey(rsa::PublicKey);

/// The RSA paddings that clients are known to use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Padding {
    /// OAEP with SHA-256.
    #[default]
    OaepSha256,
    /// OAEP with SHA-1.
    OaepSha1,
    /// PKCS #1 v1.5.
    Pkcs1,
}

impl PublicKey {
    /// Reads a PEM `PUBLIC KEY`, as `lionrock key` prints it.
    pub fn from_pem(pem: &str) -> Result<Self, Error> {
        rsa::PublicKey::from_public_key_pem(pem.trim())
            .map(Self)
            .map_err(|_| {
                Error::Usage("not a PEM PUBLIC KEY; save what `lionrock key` prints".into())
            })
    }

    /// The text of a Password field: the time and the password, encrypted, in base64.
    pub fn encrypt(
        &self,
        password: &str,
        time: Timestamp,
        padding: Padding,
    ) -> Result<String, Error> {
        let plain = format!("{}{password}", time.utc().strftime("%Y%m%d%H%M%S"));
        let cipher = match padding {
            Padding::OaepSha256 => self.0.oaep_encrypt::<Sha256>(plain.as_bytes()),
            Padding::OaepSha1 => self.0.oaep_encrypt::<Sha1>(plain.as_bytes()),
            Padding::Pkcs1 => self.0.pkcs1v15_encrypt(plain.as_bytes()),
        };
        let failed = |cause| Error::Usage(format!("cannot encrypt the password: {cause}"));
        cipher.map(|cipher| STANDARD.encode(cipher)).map_err(failed)
    }
}
