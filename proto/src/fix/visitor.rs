//! The terms in which a message is declared. A visitor reads, writes or lists what it is shown.

use super::error::Problem;
use super::forms::{Form, Number, Text};
use super::tags::{self, Tag};
use crate::ocgc::Str;

/// A message, or its header. `visit` shows each field in the order in which it is sent.
pub trait Layout<'a>: Clone + Default {
    fn visit(&mut self, visitor: &mut impl Visitor<'a>);
}

pub trait Visitor<'a>: Sized {
    fn required<F: Form<'a, T>, T>(&mut self, tag: &Tag<F>, value: &mut T);

    fn optional<F: Form<'a, T>, T>(&mut self, tag: &Tag<F>, value: &mut Option<T>);

    /// `entry` is given the index of each of the `count` entries.
    fn group(&mut self, group: &Group, count: &mut usize, entry: impl FnMut(&mut Self, usize));

    /// The Parties group. `roles` calls [`party`](Self::party) for each role that it may have.
    fn parties(&mut self, roles: impl FnOnce(&mut Self));

    /// A party that may be absent.
    fn party<const N: usize>(&mut self, role: Role, id: &mut Option<Str<N>>);

    /// Says that what has been read is not allowed.
    fn refuse<F>(&mut self, _: &Tag<F>, _: Problem) {}

    /// The party with role 1, which is required.
    #[inline]
    fn broker(&mut self, id: &mut Str<12>) {
        let mut party = Some(*id);
        self.party(Role::Broker, &mut party);
        match party {
            Some(party) => *id = party,
            None => self.refuse(&tags::PARTY_ROLE, Problem::NoBroker),
        }
    }

    /// A required field that has only one value.
    #[inline]
    fn constant(&mut self, tag: &Tag<Text>, text: &'static [u8]) {
        let mut value: &'a [u8] = text;
        self.required(tag, &mut value);
        if value != text {
            self.refuse(tag, Problem::Value);
        }
    }

    /// An optional field that is held as its type's default when absent, and so is sent otherwise.
    #[inline]
    fn unless_default<F, T>(&mut self, tag: &Tag<F>, value: &mut T)
    where
        F: Form<'a, T>,
        T: Copy + Default + PartialEq,
    {
        let mut given = Some(*value).filter(|value| *value != T::default());
        self.optional(tag, &mut given);
        *value = given.unwrap_or_default();
    }

    /// A group of one entry at most.
    #[inline]
    fn single(&mut self, group: &Group, is_present: bool, mut entry: impl FnMut(&mut Self)) {
        self.group(group, &mut is_present.into(), |visitor, _| entry(visitor));
    }

    /// The three fields that name a security.
    #[inline]
    fn instrument(&mut self, id: &mut Str<21>, source: &mut u8, exchange: &mut Option<Str<5>>) {
        self.required(&tags::SECURITY_ID, id);
        self.required(&tags::SECURITY_ID_SOURCE, source);
        self.optional(&tags::SECURITY_EXCHANGE, exchange);
    }

    /// The same, where a message need not name one.
    fn optional_instrument(
        &mut self,
        id: &mut Option<Str<21>>,
        source: &mut Option<u8>,
        exchange: &mut Option<Str<5>>,
    ) {
        self.optional(&tags::SECURITY_ID, id);
        self.optional(&tags::SECURITY_ID_SOURCE, source);
        self.optional(&tags::SECURITY_EXCHANGE, exchange);
    }
}

/// A repeating group.
pub struct Group {
    pub(super) count: Tag<Number>,
    /// The tag that opens an entry, and all others that may be in one, nested groups' too.
    pub(super) members: &'static [u16],
    pub(super) max_entries: usize,
    pub(super) is_required: bool,
}

impl Group {
    pub(super) const fn new(
        count: Tag<Number>,
        members: &'static [u16],
        max_entries: usize,
    ) -> Self {
        Self {
            count,
            members,
            max_entries,
            is_required: false,
        }
    }

    pub(super) const fn required(mut self) -> Self {
        self.is_required = true;
        self
    }
}

/// PartyRole.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// The submitting broker; in a request on behalf, the owner.
    Broker = 1,
    /// The BCAN.
    Investor = 3,
    Counterparty = 17,
    /// The broker who asks on behalf of another.
    EnteringBroker = 36,
    /// The counterparty's BCAN.
    ContraInvestor = 39,
    Location = 75,
}

/// As many entries as there are roles.
pub(super) const MAX_PARTIES: usize = 6;
pub(super) const PARTIES: Group =
    Group::new(tags::NO_PARTY_IDS, &[448, 447, 452], MAX_PARTIES).required();

/// One entry of [`PARTIES`].
#[inline]
pub(super) fn party_entry<'a, T>(visitor: &mut impl Visitor<'a>, id: &mut T, role: &mut u16)
where
    Text: Form<'a, T>,
{
    visitor.required(&tags::PARTY_ID, id);
    visitor.constant(&tags::PARTY_ID_SOURCE, b"D");
    visitor.required(&tags::PARTY_ROLE, role);
}
