//! Reads a crate's source, and finds what each file uses. Test code is left out.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::visit::Visit;
use syn::{Attribute, Item, ItemUse, Type, UseTree};

/// The names from a crate's root to a module or an item.
type Segments = Vec<String>;

/// A source file, named by its path from the crate's `src` folder.
#[derive(Default)]
pub(crate) struct File {
    /// The other files that define what it uses, however that is re-exported.
    pub(crate) imports: BTreeSet<String>,
    /// What it uses of other crates, as in `std::io::Error`.
    pub(crate) external: BTreeSet<String>,
    /// The types that it gives inherent methods although another file defines them.
    pub(crate) foreign_impls: Vec<String>,
}

#[derive(Default)]
struct Module {
    file: String,
    /// What each name that a `use` brings in stands for.
    aliases: BTreeMap<String, Segments>,
    /// Every path that it writes.
    paths: Vec<Segments>,
    impl_types: Vec<Segments>,
}

enum Target {
    Module,
    Item { file: String },
    External(Segments),
}

struct Loader<'a> {
    read: &'a dyn Fn(&Path) -> Option<String>,
    modules: BTreeMap<Segments, Module>,
}

/// The files of the crate whose root is `root`. `read` gives a file's text, if it exists.
pub(crate) fn load(root: &str, read: &dyn Fn(&Path) -> Option<String>) -> BTreeMap<String, File> {
    let mut loader = Loader {
        read,
        modules: BTreeMap::new(),
    };
    loader.load_file(Vec::new(), Path::new(root));
    let mut files = BTreeMap::<String, File>::new();
    for (name, module) in &loader.modules {
        let file = files.entry(module.file.clone()).or_default();
        for path in &module.paths {
            match loader.resolve(name, path) {
                Target::Item { file: other } if other != module.file => {
                    file.imports.insert(other);
                }
                Target::External(path) => {
                    file.external.insert(path.join("::"));
                }
                Target::Item { .. } | Target::Module => {}
            }
        }
        for path in &module.impl_types {
            if matches!(loader.resolve(name, path), Target::Item { file } if file != module.file) {
                file.foreign_impls.push(path.join("::"));
            }
        }
    }
    files
}

impl Loader<'_> {
    fn load_file(&mut self, name: Segments, path: &Path) {
        let text = (self.read)(path).unwrap_or_else(|| panic!("cannot read {}", path.display()));
        let items = syn::parse_file(&text).unwrap().items;
        self.load_items(name, path, &items);
    }

    fn load_items(&mut self, name: Segments, path: &Path, items: &[Item]) {
        let mut module = Module {
            file: path.display().to_string(),
            ..Module::default()
        };
        for item in items {
            let Item::Mod(child) = item else {
                module.add(item);
                continue;
            };
            if is_for_tests(&child.attrs) {
                continue;
            }
            let child_name = [name.clone(), vec![child.ident.to_string()]].concat();
            match &child.content {
                Some((_, items)) => self.load_items(child_name, path, items),
                None => {
                    let path = self.file_of(&child_name);
                    self.load_file(child_name, &path);
                }
            }
        }
        self.modules.insert(name, module);
    }

    fn file_of(&self, module: &[String]) -> PathBuf {
        let folder = PathBuf::from_iter(module);
        let plain = folder.with_extension("rs");
        match (self.read)(&plain) {
            Some(_) => plain,
            None => folder.join("mod.rs"),
        }
    }

    /// What a path means where module `from` writes it.
    fn resolve(&self, from: &[String], path: &[String]) -> Target {
        let mut at = from.to_vec();
        for (place, segment) in path.iter().enumerate() {
            let module = &self.modules[&at];
            let child = [at.clone(), vec![segment.clone()]].concat();
            match segment.as_str() {
                "crate" => at.clear(),
                "super" => at.truncate(at.len() - 1),
                "self" => {}
                _ if self.modules.contains_key(&child) => at = child,
                _ => {
                    return match module.aliases.get(segment) {
                        Some(alias) if alias[0] != *segment => {
                            self.resolve(&at, &[alias, &path[place + 1..]].concat())
                        }
                        _ if place == 0 => Target::External(path.to_vec()),
                        _ => Target::Item {
                            file: module.file.clone(),
                        },
                    };
                }
            }
        }
        Target::Module
    }
}

impl Module {
    fn add(&mut self, item: &Item) {
        if let Item::Impl(block) = item
            && block.trait_.is_none()
            && let Type::Path(self_type) = &*block.self_ty
        {
            let segments = self_type.path.segments.iter();
            self.impl_types
                .push(segments.map(|segment| segment.ident.to_string()).collect());
        }
        self.visit_item(item);
        self.add_paths(item.to_token_stream());
    }

    /// Finds paths in tokens and not in the syntax tree, so as to see into macro calls.
    fn add_paths(&mut self, tokens: TokenStream) {
        let mut path = Segments::new();
        let mut colons = 0;
        for token in tokens {
            match token {
                TokenTree::Punct(mark) if mark.as_char() == ':' => colons += 1,
                TokenTree::Ident(name) => {
                    if colons != 2 {
                        self.finish_path(&mut path);
                    }
                    path.push(name.to_string());
                    colons = 0;
                }
                other => {
                    self.finish_path(&mut path);
                    if let TokenTree::Group(group) = other {
                        self.add_paths(group.stream());
                    }
                }
            }
        }
        self.finish_path(&mut path);
    }

    fn finish_path(&mut self, path: &mut Segments) {
        let path = std::mem::take(path);
        if path.len() > 1 {
            self.paths.push(path);
        }
    }

    fn add_use(&mut self, mut prefix: Segments, tree: &UseTree) {
        let (name, alias) = match tree {
            UseTree::Path(path) => {
                prefix.push(path.ident.to_string());
                return self.add_use(prefix, &path.tree);
            }
            UseTree::Group(group) => {
                for tree in &group.items {
                    self.add_use(prefix.clone(), tree);
                }
                return;
            }
            UseTree::Glob(_) => ("*".into(), None),
            UseTree::Name(name) => (name.ident.to_string(), None),
            UseTree::Rename(rename) => (rename.ident.to_string(), Some(rename.rename.to_string())),
        };
        if name != "self" {
            prefix.push(name);
        }
        let alias = alias.unwrap_or_else(|| prefix.last().unwrap().clone());
        self.aliases.insert(alias, prefix.clone());
        self.paths.push(prefix);
    }
}

impl Visit<'_> for Module {
    fn visit_item_use(&mut self, item: &ItemUse) {
        self.add_use(Vec::new(), &item.tree);
    }
}

fn is_for_tests(attributes: &[Attribute]) -> bool {
    let is_cfg_test =
        |attribute: &Attribute| attribute.meta.to_token_stream().to_string() == "cfg (test)";
    attributes.iter().any(is_cfg_test)
}
