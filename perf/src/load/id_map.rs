//! A map for Order IDs, which the exchange gives out in sequence.

use std::hash::{BuildHasherDefault, Hasher};

use lionrock_proto::OrderId;

/// Neighbouring IDs get neighbouring buckets, so a new order finds its bucket in the cache.
pub(super) type IdMap<T> = hashbrown::HashMap<OrderId, T, BuildHasherDefault<SequentialHasher>>;

#[derive(Default)]
pub(super) struct SequentialHasher(u64);

impl Hasher for SequentialHasher {
    fn write(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.0 = self.0.rotate_left(8) ^ u64::from(byte);
        }
    }

    #[inline]
    fn write_u64(&mut self, id: u64) {
        self.0 = id;
    }

    /// The low bits choose the bucket, and the highest seven tell apart those in one group.
    #[inline]
    fn finish(&self) -> u64 {
        const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
        const HIGHEST_SEVEN: u64 = 0xfe << 56;
        self.0 ^ (self.0.wrapping_mul(GOLDEN_RATIO) & HIGHEST_SEVEN)
    }
}
