//! Paths as URIs.

use std::path::{self, Path};

use percent_encoding::{AsciiSet, utf8_percent_encode};
use url::Url;

/// Browsers' URLs may have these in a path, and the URIs of RFC 3986 may not.
const FORBIDDEN: &AsciiSet = &AsciiSet::EMPTY.add(b'[').add(b']').add(b'^').add(b'|');

/// The `file:` URI of an absolute path.
pub(crate) fn of_file(path: &Path) -> Option<String> {
    // Parsing resolves each `..`.
    let url = Url::parse(Url::from_file_path(path).ok()?.as_str()).ok()?;
    Some(utf8_percent_encode(url.as_str(), FORBIDDEN).to_string())
}

/// A reference relative to the working folder for a file below it, and else a `file:` URI.
pub(crate) fn from_here(path: &Path) -> Option<String> {
    let file = of_file(&path::absolute(path).ok()?)?;
    let here = std::env::current_dir().ok().and_then(|folder| of_file(&folder));
    let below = here.and_then(|here| file.strip_prefix(here.trim_end_matches('/')));
    match below.and_then(|rest| rest.strip_prefix('/')) {
        // What comes before a colon would be read as a scheme.
        Some(relative) => Some(relative.replace(':', "%3A")),
        None => Some(file),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_below_the_working_folder_is_relative() {
        let uri = |path: &str| from_here(path.as_ref()).unwrap();
        assert_eq!(uri("./nets/../a b/[é]^#50%.pn"), "a%20b/%5B%C3%A9%5D%5E%2350%25.pn");
        assert_eq!(from_here(&path::absolute("m.pn").unwrap()).unwrap(), "m.pn");
        let here = std::env::current_dir().unwrap();
        let beside = uri(&format!("../{}-2/m.pn", here.file_name().unwrap().display()));
        assert!(beside.starts_with("file:///") && beside.ends_with("-2/m.pn"), "{beside}");
        #[cfg(unix)]
        assert_eq!(uri("a:b|c.pn"), "a%3Ab%7Cc.pn");
    }
}
