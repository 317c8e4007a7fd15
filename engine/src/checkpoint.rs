//! The bytes of a checkpoint: a version, and then one postcard value after another.
//!
//! Each part of the engine saves and loads itself. It saves what it means and not how it is laid
//! out, and checks what it loads, so that no bytes can build an engine that later panics.

use std::io;

use serde::Serialize;
use serde::de::DeserializeOwned;

/// Goes up with every change to what is saved, or to its meaning.
const VERSION: u32 = 2;
/// About so many bytes are written at a time.
const CHUNK: usize = 2048;

/// Why a checkpoint cannot be loaded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CheckpointError {
    /// Another release wrote it, in the layout with this version.
    #[error("the checkpoint has layout {0}, and this release reads only layout {VERSION}")]
    Version(u32),
    /// It was taken with another list of securities.
    #[error("the checkpoint was taken with other securities")]
    OtherSecurities,
    /// It is cut short, or describes no possible engine with these settings.
    #[error("the checkpoint is damaged")]
    Damaged,
}

/// `Damaged`, unless something holds.
pub(crate) fn ensure(condition: bool) -> Result<(), CheckpointError> {
    condition.then_some(()).ok_or(CheckpointError::Damaged)
}

pub(crate) struct Writer<'a> {
    output: &'a mut dyn io::Write,
    chunk: Vec<u8>,
}

impl<'a> Writer<'a> {
    pub(crate) fn new(output: &'a mut dyn io::Write) -> Self {
        Self {
            output,
            chunk: VERSION.to_le_bytes().into(),
        }
    }

    pub(crate) fn put(&mut self, value: &impl Serialize) -> io::Result<()> {
        postcard::to_io(value, &mut self.chunk).map_err(io::Error::other)?;
        if self.chunk.len() >= CHUNK {
            self.output.write_all(&self.chunk)?;
            self.chunk.clear();
        }
        Ok(())
    }

    /// Writes a list, without counting it first.
    pub(crate) fn put_all<T: Serialize>(
        &mut self,
        values: impl IntoIterator<Item = T>,
    ) -> io::Result<()> {
        for value in values {
            self.put(&Some(value))?;
        }
        self.put(&None::<T>)
    }

    pub(crate) fn finish(self) -> io::Result<()> {
        self.output.write_all(&self.chunk)
    }
}

pub(crate) struct Reader<'a> {
    rest: &'a [u8],
}

impl<'a> Reader<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Result<Self, CheckpointError> {
        let (version, rest) = bytes.split_first_chunk().ok_or(CheckpointError::Damaged)?;
        match u32::from_le_bytes(*version) {
            VERSION => Ok(Self { rest }),
            other => Err(CheckpointError::Version(other)),
        }
    }

    pub(crate) fn take<T: DeserializeOwned>(&mut self) -> Result<T, CheckpointError> {
        let (value, rest) =
            postcard::take_from_bytes(self.rest).map_err(|_| CheckpointError::Damaged)?;
        self.rest = rest;
        Ok(value)
    }

    /// The next value of a list, or `None` at its end.
    pub(crate) fn take_next<T: DeserializeOwned>(&mut self) -> Result<Option<T>, CheckpointError> {
        self.take()
    }

    /// A count that can go on rising all day without overflow.
    pub(crate) fn take_counter(&mut self) -> Result<u64, CheckpointError> {
        let count = self.take()?;
        ensure(count < u64::MAX / 2)?;
        Ok(count)
    }

    pub(crate) fn finish(self) -> Result<(), CheckpointError> {
        ensure(self.rest.is_empty())
    }
}

/// For `#[serde(with)]`: saves a fixed-layout record as its bytes.
pub(crate) mod record_bytes {
    use serde::{Deserialize, Deserializer, Serializer, de};
    use zerocopy::{Immutable, IntoBytes, TryFromBytes};

    pub(crate) fn serialize<T: IntoBytes + Immutable, S: Serializer>(
        record: &T,
        output: S,
    ) -> Result<S::Ok, S::Error> {
        output.serialize_bytes(record.as_bytes())
    }

    pub(crate) fn deserialize<'de, T: TryFromBytes, D: Deserializer<'de>>(
        input: D,
    ) -> Result<T, D::Error> {
        let bytes = <&[u8]>::deserialize(input)?;
        T::try_read_from_bytes(bytes).map_err(|_| de::Error::custom("not a valid record"))
    }
}
