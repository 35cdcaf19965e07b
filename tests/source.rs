//! Rules that the source code keeps. They read it as text, in the layout that rustfmt gives it.

use std::fs;
use std::path::Path;

use expect_test::expect_file;
use walkdir::WalkDir;

/// Each module of the crate's root, and the others that it may use.
const LAYERS: &[(&str, &str)] = &[
    ("base", ""),
    ("logic", "base"),
    ("space", "base logic"),
    ("net", "base logic space"),
    ("program", "base logic space net"),
    ("lp", "base"),
    ("dd", "base"),
    ("evidence", "base logic net program"),
    ("engine", "base logic space net program lp dd evidence"),
    ("formats", "base logic net program"),
    ("certificate", "base logic net program evidence formats"),
    ("check", "base logic space net program evidence engine formats certificate"),
    ("workspace", "base logic net program evidence engine formats check"),
    ("report", "base logic net program evidence engine formats check workspace"),
    ("play", "base logic net program evidence formats check workspace report"),
    ("cli", "base logic engine formats certificate check workspace report play"),
    ("dap", "base logic program formats check workspace report play"),
    ("lsp", "base logic net program evidence formats check workspace report play"),
    ("serve", "base logic engine formats check workspace report play"),
    ("library", "base logic engine formats check workspace report"),
    ("command", "base cli dap lsp serve"),
];

/// Each file of `src/` that is no test, as its path there and its text up to its tests.
fn sources() -> Vec<(String, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let entries = WalkDir::new(&root).sort_by_file_name().into_iter().map(Result::unwrap);
    let files = entries.filter(|entry| entry.path().extension().is_some_and(|end| end == "rs"));
    let files = files.map(|file| {
        let name = file.path().strip_prefix(&root).unwrap().display().to_string();
        let text = fs::read_to_string(file.path()).unwrap();
        (name.replace('\\', "/"), text.split("\nmod tests {").next().unwrap().to_owned())
    });
    files.filter(|(name, _)| !name.contains("tests") && !name.starts_with("fuzz")).collect()
}

/// The names in the crate's root that a file reaches, by `crate::` or by enough `super::`.
fn reached<'a>(file: &str, text: &'a str) -> Vec<&'a str> {
    let depth = file.trim_end_matches("/mod.rs").split('/').count();
    let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
    let mut names = Vec::new();
    for line in code {
        for root in ["crate::".to_owned(), "super::".repeat(depth)] {
            for (at, _) in line.match_indices(&root) {
                let path = &line[at + root.len()..];
                let heads: Vec<_> = match path.strip_prefix('{') {
                    Some(group) => group.split(',').collect(),
                    None => vec![path],
                };
                let is_end = |c: char| !c.is_alphanumeric() && c != '_';
                names.extend(heads.iter().filter_map(|head| head.trim().split(is_end).next()));
            }
        }
    }
    names
}

/// What a file uses and may not. An item of the root counts, since it could come from any layer.
fn trespasses<'a>(file: &str, text: &'a str) -> Vec<&'a str> {
    let own = file.split(['/', '.']).next().unwrap();
    let layer = LAYERS.iter().find(|layer| layer.0 == own);
    let (_, allowed) = layer.unwrap_or_else(|| panic!("{file} is in no layer"));
    let is_allowed = |name: &str| name == own || allowed.split_whitespace().any(|one| one == name);
    reached(file, text).into_iter().filter(|name| !is_allowed(name)).collect()
}

#[test]
fn no_layer_reaches_into_a_later_one() {
    for (file, text) in sources().iter().filter(|(file, _)| file != "lib.rs" && file != "main.rs") {
        assert_eq!(trespasses(file, text), [""; 0], "{file}");
    }
}

#[test]
fn each_way_into_another_layer_is_noticed() {
    let text = "use crate::{net, engine};\nuse super::super::cli::Report;\nuse super::sibling;\n\
                fn f() { crate::lp::solve(crate::Verdict::Holds) } \n// crate::lsp";
    assert_eq!(trespasses("formats/pn.rs", text), ["engine", "cli", "lp", "Verdict"]);
    assert_eq!(trespasses("net/mod.rs", "use super::formats;"), ["formats"]);
}

/// All that is marked `pub`, with its attributes, and the traits written for it by hand.
#[test]
fn the_library_exports_what_it_has_promised() {
    let mut listing = String::new();
    for (_, text) in sources() {
        let is_public = |name: &str| {
            ["struct", "enum"].iter().any(|kind| text.contains(&format!("pub {kind} {name}")))
        };
        let (mut attributes, mut in_enum, mut in_signature) = (String::new(), false, false);
        for line in text.lines().filter(|line| !line.trim_start().starts_with("//")) {
            let code = line.trim_start();
            if code.starts_with("#[") {
                attributes += &format!("{line}\n");
                continue;
            }
            let implemented = line
                .strip_prefix("impl")
                .and_then(|rest| rest.split(' ').nth_back(1)?.split('<').next());
            in_signature |= code.starts_with("pub ") || implemented.is_some_and(is_public);
            if in_signature || in_enum {
                listing += &format!("{attributes}{}\n", line.trim_end_matches(" {"));
            }
            in_signature &= !line.ends_with(['{', ';']);
            in_enum = (in_enum || code.starts_with("pub enum")) && code != "}";
            attributes.clear();
        }
    }
    let promised = expect_file!["snapshots/library.txt"];
    if as_callers_see_it(&promised.data()) != as_callers_see_it(&listing) {
        promised.assert_eq(&listing);
    }
}

/// The items of a listing, whatever private module each is in, and so in whatever order.
fn as_callers_see_it(listing: &str) -> Vec<String> {
    let (mut items, mut is_attributed) = (Vec::<String>::new(), false);
    for line in listing.lines() {
        let shown = match (line.strip_prefix("pub use "), line.split_once('(')) {
            (Some(path), _) => format!("pub use {}", path.rsplit("::").next().unwrap()),
            (_, Some((name, _private_field))) if line.starts_with("pub struct") => name.to_owned(),
            _ => line.to_owned(),
        };
        match items.last_mut() {
            Some(item) if is_attributed || line.starts_with([' ', '}']) => *item += &shown,
            _ => items.push(shown),
        }
        is_attributed = line.starts_with("#[");
    }
    items.sort();
    items
}

#[test]
fn the_types_of_the_library_can_cross_threads() {
    use petrilens::{Answer, Model, Options, Property, ReadError, Trace, Verdict};
    fn is_shareable<T: Send + Sync + Unpin>() {}
    is_shareable::<(Answer, Model, Options, Property, ReadError, Trace, Verdict)>();
}
