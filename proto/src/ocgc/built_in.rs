//! The sessions that a Lionrock exchange has without any configuration.

use super::CompId;
use crate::BrokerId;

/// One of the built-in sessions. Each has one broker and is its own firm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BuiltInSession(u16);

impl BuiltInSession {
    /// How many there are.
    pub const COUNT: u16 = 2000;
    /// The password of them all.
    pub const PASSWORD: &'static str = "Lion2026";

    /// The nth session, counting from 1.
    pub fn nth(number: u16) -> Option<Self> {
        (1..=Self::COUNT).contains(&number).then_some(Self(number))
    }

    /// All of them, from the first.
    pub fn all() -> impl Iterator<Item = Self> {
        (1..=Self::COUNT).map(Self)
    }

    /// `CO00000001` for the first.
    pub fn comp_id(self) -> CompId {
        CompId::new(format!("CO{:08}", self.0))
    }

    /// That of the drop copy session that covers it: `DC00000001` for the first.
    pub fn drop_copy_comp_id(self) -> CompId {
        CompId::new(format!("DC{:08}", self.0))
    }

    /// 1001 for the first.
    pub fn broker(self) -> BrokerId {
        BrokerId(1000 + self.0)
    }
}
