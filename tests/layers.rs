//! Imports point down the layers of docs/development/architecture.md, and never run in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// From the bottom up.
const LAYERS: &[&[&str]] = &[
    &["util"],
    &["model"],
    &["os"],
    &["settings", "table", "wire"],
    &["audit", "detect"],
    &["capture", "history", "host"],
    &["devices", "probe"],
    &["pipeline"],
    &["report"],
    &["alert", "control", "tui"],
    &["cli", "commands"],
    &["fuzzing", "lib", "main"],
];
/// These take time and input as arguments, so they have no use for the process's edges.
const PURE: [&str; 4] = ["table", "wire", "audit", "detect"];

type Imports = BTreeMap<String, BTreeSet<String>>;

fn layer(module: &str) -> usize {
    let layer = LAYERS.iter().position(|layer| layer.contains(&module));
    layer.unwrap_or_else(|| panic!("`crate::{module}` has no layer; name one module to a `use`"))
}

/// The top-level modules that a file or folder names, tests apart.
fn named_in(path: &Path) -> BTreeSet<String> {
    if path.is_dir() {
        return path
            .read_dir()
            .unwrap()
            .flat_map(|entry| named_in(&entry.unwrap().path()))
            .collect();
    }
    if path.ends_with("tests.rs") || path.extension().is_none_or(|ending| ending != "rs") {
        return BTreeSet::new();
    }
    let source = std::fs::read_to_string(path).unwrap();
    let first_word = |rest: &str| rest.chars().take_while(char::is_ascii_alphabetic).collect();
    source.split("crate::").skip(1).map(first_word).collect()
}

fn imports() -> Imports {
    let modules = Path::new(env!("CARGO_MANIFEST_DIR")).join("src").read_dir().unwrap();
    let mut imports = Imports::new();
    for path in modules.map(|entry| entry.unwrap().path()) {
        let module = path.file_stem().unwrap().to_str().unwrap();
        let others = named_in(&path).into_iter().filter(|other| other != module);
        imports.entry(module.into()).or_default().extend(others);
    }
    assert!(imports["pipeline"].contains("detect"), "no imports were found");
    imports
}

#[test]
fn imports_point_down() {
    for (module, others) in imports() {
        for other in &others {
            assert!(layer(other) <= layer(&module), "{module} imports {other}, which is above it");
        }
        assert!(!PURE.contains(&&*module) || !others.contains("os"), "{module} must stay pure");
    }
}

#[test]
fn no_modules_form_a_circle() {
    let mut left = imports();
    while let Some((leaf, _)) =
        left.iter().find(|(_, others)| others.iter().all(|other| !left.contains_key(other)))
    {
        left.remove(&leaf.clone());
    }
    assert!(left.is_empty(), "these wait on each other: {left:#?}");
}
