//! Fills a message from a frame. The first fault is kept, and the rest of the visit does no harm.

use std::ops::Range;

use arrayvec::ArrayVec;

use super::error::{DecodeError, Problem};
use super::forms::{Form, Text};
use super::frame::{Frame, MAX_FIELDS};
use super::tags::{self, Tag};
use super::visitor::{Group, Layout, MAX_PARTIES, PARTIES, Role, Visitor, party_entry};
use crate::ocgc::Str;

pub(super) struct Reader<'f, 'a> {
    frame: &'f Frame<'a>,
    /// The entries among which a field is looked for: the message's, or those of a group's entry.
    scope: Range<usize>,
    /// A bit for each entry that has been read.
    taken: [u64; MAX_FIELDS / 64],
    /// Those of the current Parties group that have yet to be asked for.
    parties: ArrayVec<Party<'a>, MAX_PARTIES>,
    error: Option<DecodeError>,
}

#[derive(Default)]
struct Party<'a> {
    id: &'a [u8],
    role: u16,
}

/// Reads a frame's header.
#[inline]
pub(super) fn header<'a, L: Layout<'a>>(frame: &Frame<'a>) -> Result<L, DecodeError> {
    // A header field that follows the body is found, so that the body can be refused for it.
    let mut reader = Reader::new(frame, 1..frame.entries().len());
    let mut header = L::default();
    header.visit(&mut reader);
    reader.refuse_untaken(1..frame.header_length(), Problem::Repeated);
    reader.error.map_or(Ok(header), Err)
}

/// Reads what follows a frame's header.
#[inline]
pub(super) fn body<'a, L: Layout<'a>>(frame: &Frame<'a>) -> Result<L, DecodeError> {
    let scope = frame.header_length()..frame.entries().len();
    let mut reader = Reader::new(frame, scope.clone());
    let mut body = L::default();
    body.visit(&mut reader);
    reader.refuse_untaken(scope, Problem::Repeated);
    reader.error.map_or(Ok(body), Err)
}

impl<'f, 'a> Reader<'f, 'a> {
    #[inline]
    fn new(frame: &'f Frame<'a>, scope: Range<usize>) -> Self {
        Self {
            frame,
            scope,
            taken: Default::default(),
            parties: ArrayVec::new(),
            error: None,
        }
    }

    #[cold]
    fn fail(&mut self, tag: impl Into<u32>, problem: Problem) {
        self.error
            .get_or_insert(DecodeError::new(tag.into(), problem));
    }

    #[inline]
    fn tag_at(&self, index: usize) -> u16 {
        self.frame.entries()[index].tag
    }

    #[inline]
    fn is_taken(&self, index: usize) -> bool {
        self.taken[index / 64] & (1 << (index % 64)) != 0
    }

    /// Finds a field in the scope that has not been read, and gives its index.
    #[inline(always)]
    fn take<F>(&mut self, tag: &Tag<F>) -> Option<usize> {
        let mut index = self.frame.first_index(tag)?;
        if !self.scope.contains(&index) || self.is_taken(index) {
            index = self.find_repeated(tag.number)?;
        }
        self.taken[index / 64] |= 1 << (index % 64);
        Some(index)
    }

    fn find_repeated(&self, tag: u16) -> Option<usize> {
        self.scope
            .clone()
            .find(|&index| self.tag_at(index) == tag && !self.is_taken(index))
    }

    #[inline]
    fn read<F: Form<'a, T>, T>(&mut self, tag: &Tag<F>, index: usize) -> Option<T> {
        let value = match self.frame.value(self.frame.entries()[index]) {
            [] => Err(Problem::Empty),
            text => F::read(text),
        };
        value.map_err(|problem| self.fail(tag.number, problem)).ok()
    }

    /// `if_repeated` is the problem of a field whose tag has been read from another.
    #[inline]
    fn refuse_untaken(&mut self, indices: Range<usize>, if_repeated: Problem) {
        for index in indices.clone() {
            if !self.is_taken(index) {
                self.refuse_stray(index, indices.clone(), if_repeated);
            }
        }
    }

    #[cold]
    fn refuse_stray(&mut self, index: usize, mut among: Range<usize>, if_repeated: Problem) {
        let tag = self.tag_at(index);
        let is_in_header = index < self.frame.header_length();
        let problem = if is_in_header && tags::is_ignored(tag) {
            return;
        } else if is_in_header {
            Problem::Repeated
        } else if tags::is_header(tag) {
            Problem::AfterBody
        } else if among.any(|other| self.tag_at(other) == tag && self.is_taken(other)) {
            if_repeated
        } else if tags::find(tag.into()).is_some() {
            Problem::NotForMessage
        } else {
            Problem::Unknown
        };
        self.fail(self.frame.whole_tag(self.frame.entries()[index]), problem);
    }

    /// Where the entries of a group end, and how many there are, if they start at this index.
    #[inline]
    fn extent(&self, group: &Group, start: usize) -> (usize, usize) {
        let mut end = start;
        let mut entries = 0;
        while end < self.scope.end && group.members.contains(&self.tag_at(end)) {
            entries += usize::from(self.tag_at(end) == group.members[0]);
            end += 1;
        }
        (end, entries)
    }

    /// The fields of a group whose count is sound.
    #[inline]
    fn find_group(&mut self, group: &Group) -> Option<Range<usize>> {
        let tag = group.count.number;
        let Some(count_at) = self.take(&group.count) else {
            return Some(0..0);
        };
        let claimed: u32 = self.read(&group.count, count_at)?;
        let start = count_at + 1;
        let (end, entries) = self.extent(group, start);
        if start < end && self.tag_at(start) != group.members[0] {
            self.fail(self.tag_at(start), Problem::GroupOrder);
        } else if claimed as usize != entries {
            self.refuse_count(group, end);
        } else if entries > group.max_entries {
            self.fail(tag, Problem::Value);
        } else {
            return Some(start..end);
        }
        None
    }

    /// An unknown tag cuts a group short, and then is the fault to name.
    #[cold]
    fn refuse_count(&mut self, group: &Group, end: usize) {
        if end < self.scope.end && tags::find(self.tag_at(end).into()).is_none() {
            self.refuse_stray(end, 0..0, Problem::Repeated);
        }
        self.fail(group.count.number, Problem::GroupCount);
    }
}

impl<'a> Visitor<'a> for Reader<'_, 'a> {
    #[inline(always)]
    fn required<F: Form<'a, T>, T>(&mut self, tag: &Tag<F>, value: &mut T) {
        let Some(index) = self.take(tag) else {
            return self.fail(tag.number, Problem::Missing);
        };
        if let Some(read) = self.read(tag, index) {
            *value = read;
        }
    }

    #[inline(always)]
    fn optional<F: Form<'a, T>, T>(&mut self, tag: &Tag<F>, value: &mut Option<T>) {
        *value = self.take(tag).and_then(|index| self.read(tag, index));
    }

    #[inline]
    fn group(&mut self, group: &Group, count: &mut usize, mut entry: impl FnMut(&mut Self, usize)) {
        *count = 0;
        let Some(mut fields) = self.find_group(group) else {
            return;
        };
        if fields.is_empty() && group.is_required {
            self.fail(group.count.number, Problem::Missing);
        }
        let outer = self.scope.clone();
        while !fields.is_empty() {
            let mut later = fields.start + 1..fields.end;
            let next = later.find(|&index| self.tag_at(index) == group.members[0]);
            let own = fields.start..next.unwrap_or(fields.end);
            self.scope = own.clone();
            entry(self, *count);
            fields.start = own.end;
            self.refuse_untaken(own, Problem::GroupOrder);
            *count += 1;
        }
        self.scope = outer;
    }

    #[inline]
    fn parties(&mut self, roles: impl FnOnce(&mut Self)) {
        self.parties.clear();
        self.group(&PARTIES, &mut 0, |reader, _| {
            let mut party = Party::default();
            party_entry(reader, &mut party.id, &mut party.role);
            reader.parties.push(party);
        });
        roles(self);
        if !self.parties.is_empty() {
            self.fail(tags::PARTY_ROLE.number, Problem::Role);
        }
    }

    #[inline]
    fn party<const N: usize>(&mut self, role: Role, id: &mut Option<Str<N>>) {
        *id = None;
        let has_role = |party: &Party<'_>| party.role == role as u16;
        if let Some(place) = self.parties.iter().position(has_role) {
            match Text::read(self.parties.swap_remove(place).id) {
                Ok(text) => *id = Some(text),
                Err(problem) => self.fail(tags::PARTY_ID.number, problem),
            }
        }
    }

    fn refuse<F>(&mut self, tag: &Tag<F>, problem: Problem) {
        self.fail(tag.number, problem);
    }
}
