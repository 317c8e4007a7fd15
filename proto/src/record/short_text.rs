//! Text of a fixed size, for use in records.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

/// Up to `N` bytes of a broker's text.
#[derive(
    Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, FromBytes, IntoBytes, Immutable, KnownLayout,
)]
#[repr(transparent)]
pub struct ShortText<const N: usize>([u8; N]);

impl<const N: usize> ShortText<N> {
    /// The text, cut to fit. Reports repeat it, so `?` stands for a byte that is not ASCII.
    #[inline]
    pub fn new(text: &[u8]) -> Self {
        let ascii = |byte: u8| if byte.is_ascii() { byte } else { b'?' };
        Self(Self::verbatim(text).0.map(ascii))
    }

    /// At most `N` bytes, as they are.
    #[inline]
    pub(super) fn verbatim(bytes: &[u8]) -> Self {
        Self(std::array::from_fn(|at| {
            bytes.get(at).copied().unwrap_or(0)
        }))
    }

    /// Whether there is no text.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.first().is_none_or(|&byte| byte == 0)
    }

    /// The text, or `None` if there is none.
    #[inline]
    pub fn get(&self) -> Option<&[u8]> {
        self.0
            .split(|&byte| byte == 0)
            .next()
            .filter(|text| !text.is_empty())
    }
}

impl<const N: usize> std::fmt::Debug for ShortText<N> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "\"{}\"", self.get().unwrap_or_default().escape_ascii())
    }
}

impl<const N: usize> Default for ShortText<N> {
    fn default() -> Self {
        Self([0; N])
    }
}

/// A list of all `N` bytes, since a piece of news may end within a character.
impl<const N: usize> Serialize for ShortText<N> {
    fn serialize<S: Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
        self.0.as_slice().serialize(output)
    }
}

impl<'de, const N: usize> Deserialize<'de> for ShortText<N> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let bytes = Vec::<u8>::deserialize(input)?;
        let wrong_length = |bytes: Vec<u8>| de::Error::invalid_length(bytes.len(), &"a whole text");
        bytes.try_into().map(Self).map_err(wrong_length)
    }
}
