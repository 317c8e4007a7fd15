//! Where a value stands in a TOML or JSON document.

use std::fmt;
use std::rc::Rc;

use serde_path_to_error::{Path, Segment};

/// How the keys begin that the TOML parser makes up, to pass on a date or a place in the text.
pub(super) const MADE_UP_KEY: &str = "$__";

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Step {
    Key(Rc<str>),
    /// Any item of a list.
    Item,
}

/// The keys and lists that lead to a value. It is shown as its keys, with dots between them.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct KeyPath(Vec<Step>);

impl KeyPath {
    pub(super) fn new(path: &Path) -> Self {
        let mut steps = Vec::new();
        for segment in path {
            match segment {
                Segment::Map { key } if key.starts_with(MADE_UP_KEY) => {}
                Segment::Map { key } => steps.push(Step::Key(key.as_str().into())),
                Segment::Seq { .. } => steps.push(Step::Item),
                Segment::Enum { .. } | Segment::Unknown => break,
            }
        }
        Self(steps)
    }

    /// Whether this is the whole document.
    pub(super) fn is_root(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn is_item(&self) -> bool {
        self.0.last() == Some(&Step::Item)
    }

    /// A key of the table that is here.
    pub(super) fn key(&self, key: &str) -> Self {
        let mut steps = self.0.clone();
        steps.push(Step::Key(key.into()));
        Self(steps)
    }

    /// An item of the list that is here.
    pub(super) fn item(&self) -> Self {
        let mut steps = self.0.clone();
        steps.push(Step::Item);
        Self(steps)
    }

    /// The lists on the way here, the outermost first.
    pub(super) fn lists(&self) -> impl Iterator<Item = Self> {
        (0..self.0.len())
            .filter(|&index| self.0[index] == Step::Item)
            .map(|index| Self(self.0[..index].to_vec()))
    }

    /// Whether the last keys are these, such as `call.price`.
    pub(super) fn ends_with(&self, keys: &str) -> bool {
        format!(".{self}").ends_with(&format!(".{keys}"))
    }

    /// Braces and brackets that hold one value here. `sign` goes between a key and its value.
    pub(super) fn around(&self, value: &str, sign: char) -> String {
        let mut text = value.to_owned();
        for step in self.0.iter().rev() {
            text = match step {
                Step::Key(key) => {
                    let quoted = serde_json::Value::from(&**key);
                    format!("{{{quoted}{sign}{text}}}")
                }
                Step::Item => format!("[{text}]"),
            };
        }
        text
    }
}

impl fmt::Display for KeyPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let keys = self.0.iter().filter_map(|step| match step {
            Step::Key(key) => Some(key.escape_debug().to_string()),
            Step::Item => None,
        });
        f.write_str(&keys.collect::<Vec<_>>().join("."))
    }
}
