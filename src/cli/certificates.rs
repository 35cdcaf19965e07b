//! `check --certificates`: saves the evidence of each verdict in a folder.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Instant;
use std::{fs, io};

use super::diagnostics;
use crate::base::Cancel;
use crate::base::text::quoted;
use crate::certificate::{Certificate, Claimed, FORMAT, Part, VERSION};
use crate::check::{Answer, Certifier, Settings};
use crate::formats::{LoadOptions, Model, Query};
use crate::report::proofs::{self, Naming};
use crate::report::{findings, json};

const LONGEST_NAME: usize = 100;

pub(super) struct Archive<'a> {
    folder: &'a Path,
    /// The names that this run has given to files, in lower case.
    taken: BTreeSet<String>,
}

impl<'a> Archive<'a> {
    pub(super) fn open(folder: &'a Path) -> io::Result<Self> {
        fs::create_dir_all(folder).map_err(|cause| failure(folder, &cause))?;
        Ok(Self { folder, taken: BTreeSet::new() })
    }

    /// A property with no verdict gets no file.
    pub(super) fn save(
        &mut self,
        model: &Model,
        property: usize,
        answer: &Answer,
        options: &LoadOptions,
        settings: &Settings,
        cancel: &Cancel,
    ) -> io::Result<()> {
        let (Ok(truth), property, file) =
            (answer.truth.clone(), &model.properties[property], &model.sources[0].path)
        else {
            return Ok(());
        };
        let spent = answer.stats.phases.iter().map(|phase| phase.1).sum();
        let deadline = settings
            .timeout
            .and_then(|limit| Instant::now().checked_add(limit.saturating_sub(spent)));
        let trusts =
            proofs::argument(model, answer, Naming::Ids).map(|own| own.trusts).unwrap_or_default();
        let value = findings::value(answer);
        let dossier = Certifier { settings, cancel, answer, trusts, deadline }.gather(
            model,
            &property.question,
            truth,
            value.as_deref(),
        );
        if dossier.parts.values().any(|part| matches!(part, Part::Uncovered { .. })) {
            diagnostics::warning(&format!(
                "the certificate of {} does not cover all of its proof",
                quoted(&property.name)
            ));
        }
        let stem =
            self.free_name(&file.file_name().unwrap_or_default().to_string_lossy(), &property.name);
        for (number, text) in &dossier.scripts {
            let part = if dossier.parts.len() > 1 { format!(".{number}") } else { String::new() };
            self.write(&format!("{stem}{part}.smt2"), text)?;
        }
        let certificate = Certificate {
            format: FORMAT.to_owned(),
            version: VERSION,
            file: file.to_string_lossy().into_owned(),
            property: property.name.clone(),
            verdict: if truth { Claimed::Holds } else { Claimed::Violated },
            value,
            queries: options.queries.iter().filter_map(spelling).collect(),
            options: model_options(options),
            parts: dossier.parts,
            net: dossier.net,
        };
        self.write(&format!("{stem}.json"), &json::line(&certificate))
    }

    /// No name of a property can lead out of the folder, or onto another's file.
    fn free_name(&mut self, file: &str, property: &str) -> String {
        let safe = |text: &str| -> String {
            text.chars()
                .take(LONGEST_NAME)
                .map(
                    |own| if own.is_ascii_alphanumeric() || "-@".contains(own) { own } else { '_' },
                )
                .collect()
        };
        let stem = format!("{}.{}", safe(file), safe(property));
        let mut names =
            (1..).map(|number| if number == 1 { stem.clone() } else { format!("{stem}~{number}") });
        names.find(|name| self.taken.insert(name.to_lowercase())).expect("there is no end of names")
    }

    fn write(&self, name: &str, text: &str) -> io::Result<()> {
        let path = self.folder.join(name);
        fs::write(&path, text).map_err(|cause| failure(&path, &cause))
    }
}

fn failure(path: &Path, cause: &io::Error) -> io::Error {
    io::Error::other(format!("{}: {cause}", path.display()))
}

/// As they would be typed.
pub(super) fn model_options(LoadOptions { initial, variant, .. }: &LoadOptions) -> Vec<String> {
    let definitions = variant.definitions.iter().map(|(name, value)| format!("-D {name}={value}"));
    let others = [
        initial.as_ref().map(|state| format!("--initial {state}")),
        variant.skeleton.then(|| "--skeleton".to_owned()),
        variant.fairness.map(|own| format!("--fairness {own:?}").to_lowercase()),
    ];
    definitions.chain(others.into_iter().flatten()).collect()
}

fn spelling(query: &Query) -> Option<(String, String)> {
    let argument = match query {
        Query::File(path) => path.to_string_lossy().into_owned(),
        Query::Formula(text)
        | Query::Never(text)
        | Query::Reach(text)
        | Query::Ltl(text)
        | Query::Ctl(text)
        | Query::Bound(text)
        | Query::Expect(text)
        | Query::Examination(text) => text.clone(),
        Query::Report | Query::Watch(..) => return None,
    };
    Some((query.option().to_owned(), argument))
}

/// The reverse of [`spelling`]. A file that is not where it was is looked for beside the model.
pub(super) fn query(model: &Path, (option, argument): &(String, String)) -> Option<Query> {
    let path = PathBuf::from(argument);
    let path = if path.exists() {
        path
    } else {
        model.with_file_name(path.file_name().unwrap_or_default())
    };
    let makers = [
        Query::Formula,
        Query::Never,
        Query::Reach,
        Query::Ltl,
        Query::Ctl,
        Query::Bound,
        Query::Expect,
        Query::Examination,
    ];
    makers
        .into_iter()
        .map(|make| make(argument.clone()))
        .chain([Query::File(path)])
        .find(|own| own.option() == option)
}
