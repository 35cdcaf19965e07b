//! Tells which format a file has, and which files belong together.

use std::path::{Path, PathBuf};

use super::{bfc, conc, lola, mist, promela, tina, xml};

/// The files in which the Model Checking Contest asks its reachability questions about a model.
const CONTEST_FILES: [&str; 4] = [
    "ReachabilityCardinality.xml",
    "ReachabilityFireability.xml",
    "ReachabilityDeadlock.xml",
    "GlobalProperties.xml",
];
const CONTEST_MODEL: &str = "model.pnml";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Format {
    #[default]
    Pn,
    Conc,
    Promela,
    Lola,
    Mist,
    Bfc,
    Pnml,
    Tina,
}

impl Format {
    /// The extension decides, and the content where the extension is shared or unknown.
    pub(crate) fn of(path: &Path, text: &str) -> Self {
        let usual = match extension(path).as_str() {
            "pn" => return Self::Pn,
            "conc" => return Self::Conc,
            "pml" | "prom" | "promela" | "spin" => return Self::Promela,
            "lola" | "llnet" => return Self::Lola,
            "pnml" | "tapn" => return Self::Pnml,
            "spec" => Self::Mist,
            "tts" => Self::Bfc,
            "xml" => Self::Pnml,
            "net" => Self::Tina,
            _ if conc::starts_like_program(first_line(text)) => Self::Conc,
            _ => Self::Pn,
        };
        Self::of_content(text).unwrap_or(usual)
    }

    fn of_content(text: &str) -> Option<Self> {
        let first_line = first_line(text);
        Some(match first_line {
            _ if first_line.starts_with('<') => Self::Pnml,
            _ if mist::starts_like_net(first_line) => Self::Mist,
            _ if bfc::starts_like_net(first_line) => Self::Bfc,
            _ if tina::starts_like_net(first_line) => Self::Tina,
            _ if lola::starts_like_net(text) => Self::Lola,
            _ => return None,
        })
    }

    pub(crate) fn is_program(self) -> bool {
        matches!(self, Self::Conc | Self::Promela)
    }

    /// Whether transitions are named by their position, `rule1` and so on, so that an edit renames
    /// those below it.
    pub(crate) fn generates_transition_names(self) -> bool {
        matches!(self, Self::Mist | Self::Bfc)
    }
}

/// Whether a file is meant as a net. Where other languages share its extension, its first words
/// tell, so a net with errors further down is still one.
pub(crate) fn is_net(path: &Path, text: &str) -> bool {
    match extension(path).as_str() {
        "spec" | "tts" | "net" | "xml" => match Format::of_content(text) {
            Some(Format::Pnml) => xml::root_name(text).is_some_and(|root| root == "pnml"),
            format => format.is_some(),
        },
        "prom" | "spin" => promela::looks_like_model(text),
        _ => !holds_only_properties(path),
    }
}

/// The nets of which `properties` may be a sibling, the likeliest first. They need not exist.
/// It is empty for a file that is no property file.
pub(crate) fn nets_of(properties: &Path) -> Vec<PathBuf> {
    let beside = |extensions: &[&str]| spellings(properties, extensions);
    let name = properties.file_name().unwrap_or_default();
    match extension(properties).as_str() {
        "formula" | "task" => beside(&["lola", "llnet", "net"]),
        "prop" => beside(&["tts"]),
        _ if CONTEST_FILES.iter().any(|known| name == *known) => {
            vec![properties.with_file_name(CONTEST_MODEL)]
        }
        _ => Vec::new(),
    }
}

pub(crate) fn holds_only_properties(path: &Path) -> bool {
    !nets_of(path).is_empty()
}

/// Of each group, the first file that exists is read.
pub(super) fn sibling_groups(net: &Path, format: Format) -> Vec<Vec<PathBuf>> {
    let name = net.file_name().unwrap_or_default();
    match format {
        Format::Lola => vec![spellings(net, &["formula", "task"])],
        Format::Bfc => vec![spellings(net, &["prop"])],
        Format::Pnml if name.eq_ignore_ascii_case(CONTEST_MODEL) => {
            CONTEST_FILES.iter().map(|file| vec![net.with_file_name(file)]).collect()
        }
        _ => Vec::new(),
    }
}

/// `path` with each extension in lower case, in upper case and capitalised.
fn spellings(path: &Path, extensions: &[&str]) -> Vec<PathBuf> {
    let cases = |lower: &&str| {
        let upper = lower.to_ascii_uppercase();
        let capitalised = format!("{}{}", &upper[..1], &lower[1..]);
        [lower, &*upper, &*capitalised].map(|spelling| path.with_extension(spelling))
    };
    extensions.iter().flat_map(cases).collect()
}

pub(super) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

/// The first line that has more than blanks and a `#` comment, without those.
pub(super) fn first_line(text: &str) -> &str {
    let lines = text.trim_start_matches('\u{feff}').split(['\r', '\n']);
    let mut code = lines.map(|line| line.split_once('#').map_or(line, |parts| parts.0).trim());
    code.find(|line| !line.is_empty()).unwrap_or_default()
}
