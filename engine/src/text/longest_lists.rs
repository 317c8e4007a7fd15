//! The lists of a TOML document. Its reader takes as many items as it wants and drops the rest
//! without a word, so their lengths are checked apart.

use std::collections::BTreeMap;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::key_path::KeyPath;

#[derive(Clone, Copy)]
pub(super) struct List {
    pub(super) length: usize,
    /// Where in the document it starts.
    pub(super) offset: usize,
}

/// The longest list under each key. The parser bounds how deep they lie.
pub(super) struct LongestLists(BTreeMap<KeyPath, List>);

impl LongestLists {
    pub(super) fn new(document: &DeTable<'_>) -> Self {
        let mut lists = Self(BTreeMap::new());
        lists.visit_table(document, &KeyPath::default());
        lists
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (&KeyPath, &List)> {
        self.0.iter()
    }

    fn visit_table(&mut self, table: &DeTable<'_>, path: &KeyPath) {
        for (key, value) in table {
            if value.get_ref().is_table() || value.get_ref().is_array() {
                self.visit(value, &path.key(key.get_ref()));
            }
        }
    }

    fn visit(&mut self, value: &Spanned<DeValue<'_>>, path: &KeyPath) {
        if let Some(table) = value.get_ref().as_table() {
            self.visit_table(table, path);
        }
        let Some(items) = value.get_ref().as_array() else {
            return;
        };
        let list = List {
            length: items.len(),
            offset: value.span().start,
        };
        let longest = self.0.entry(path.clone()).or_insert(list);
        if list.length > longest.length {
            *longest = list;
        }
        let item_path = path.item();
        for item in items.iter() {
            self.visit(item, &item_path);
        }
    }
}
