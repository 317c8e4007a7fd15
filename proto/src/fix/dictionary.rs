//! Data dictionaries of the dialect, in the format of QuickFIX and its ports.

use std::collections::BTreeSet;

use super::forms::Form;
use super::header::Header;
use super::message::{Message, TYPES, visit_type};
use super::tags::{self, Tag};
use super::visitor::{Group, Layout, PARTIES, Role, Visitor, party_entry};
use crate::ocgc::Str;

/// The text of `FIXT11.xml`: the header, the trailer and the session messages.
pub fn transport() -> String {
    let mut xml = Xml::new(r#"fix type="FIXT" major="1" minor="1" servicepack="0""#);
    xml.element("header", |xml| {
        for tag in [tags::BEGIN_STRING, tags::BODY_LENGTH, tags::MSG_TYPE] {
            xml.field(tag.number, true);
        }
        Header::default().visit(xml);
    });
    xml.element("trailer", |xml| xml.field(tags::CHECK_SUM.number, true));
    xml.messages("admin", Message::is_session_level);
    xml.finish()
}

/// The text of `FIX50SP2.xml`: all other messages, for order entry and for drop copy.
pub fn application() -> String {
    let mut xml = Xml::new(r#"fix type="FIX" major="5" minor="0" servicepack="2""#);
    xml.line("<header/>");
    xml.line("<trailer/>");
    xml.messages("app", |message_type| {
        !Message::is_session_level(message_type)
    });
    xml.finish()
}

struct Xml {
    text: String,
    depth: usize,
    /// The tags that have been named.
    used: BTreeSet<u16>,
}

impl Xml {
    fn new(root: &str) -> Self {
        Self {
            text: format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<{root}>\n"),
            depth: 1,
            used: BTreeSet::new(),
        }
    }

    fn line(&mut self, line: &str) {
        self.text += &format!("{}{line}\n", "  ".repeat(self.depth));
    }

    /// `opening` is its name and any attributes.
    fn element(&mut self, opening: &str, content: impl FnOnce(&mut Self)) {
        self.line(&format!("<{opening}>"));
        self.depth += 1;
        content(self);
        self.depth -= 1;
        let name = opening.split(' ').next().unwrap_or_default();
        self.line(&format!("</{name}>"));
    }

    fn attributes(&mut self, tag: u16, is_required: bool) -> String {
        self.used.insert(tag);
        let name = tags::find(tag.into())
            .expect("every tag is in the table")
            .name;
        let required = if is_required { 'Y' } else { 'N' };
        format!(r#"name="{name}" required="{required}""#)
    }

    fn field(&mut self, tag: u16, is_required: bool) {
        let attributes = self.attributes(tag, is_required);
        self.line(&format!("<field {attributes}/>"));
    }

    fn messages(&mut self, category: &str, is_included: impl Fn(&[u8]) -> bool) {
        self.element("messages", |xml| {
            for &(message_type, name) in TYPES.iter().filter(|&&(known, _)| is_included(known)) {
                let code = message_type.escape_ascii();
                let opening =
                    format!(r#"message name="{name}" msgtype="{code}" msgcat="{category}""#);
                xml.element(&opening, |xml| visit_type(message_type, xml));
            }
        });
    }

    fn finish(mut self) -> String {
        self.line("<components/>");
        let used = std::mem::take(&mut self.used);
        self.element("fields", |xml| {
            for tag in tags::ALL.iter().filter(|tag| used.contains(&tag.number)) {
                let tags::Definition {
                    number, name, kind, ..
                } = tag;
                xml.line(&format!(
                    r#"<field number="{number}" name="{name}" type="{kind}"/>"#
                ));
            }
        });
        self.text + "</fix>\n"
    }
}

impl<'a> Visitor<'a> for Xml {
    fn required<F: Form<'a, T>, T>(&mut self, tag: &Tag<F>, _: &mut T) {
        self.field(tag.number, true);
    }

    fn optional<F: Form<'a, T>, T>(&mut self, tag: &Tag<F>, _: &mut Option<T>) {
        self.field(tag.number, false);
    }

    fn group(&mut self, group: &Group, _: &mut usize, mut entry: impl FnMut(&mut Self, usize)) {
        let attributes = self.attributes(group.count.number, group.is_required);
        self.element(&format!("group {attributes}"), |xml| entry(xml, 0));
    }

    fn parties(&mut self, _: impl FnOnce(&mut Self)) {
        self.single(&PARTIES, true, |xml| {
            party_entry(xml, &mut Str::<1>::default(), &mut 0)
        });
    }

    fn party<const N: usize>(&mut self, _: Role, _: &mut Option<Str<N>>) {}
}
