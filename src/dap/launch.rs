//! Reads the model, and finds the run to debug.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use serde::Deserialize;
use serde_json::json;

use super::sources::Sources;
use super::wire::Wire;
use super::{Adapter, Debuggee};
use crate::base::Cancel;
use crate::base::path::identity;
use crate::check::{Progress, Settings};
use crate::formats::{self, LoadOptions, Severity, UnusedDefinition, Variant};
use crate::logic::Fairness;
use crate::play::{Outcome, Script, Search, Session, Watches};
use crate::report::definitions::Definitions;
use crate::report::json::Seconds;
use crate::report::sentences;
use crate::workspace::{Overlay, Snapshot};

const CANCELLED: &str = "cancelled";

#[derive(Deserialize)]
pub(super) struct Launch {
    program: PathBuf,
    property: Option<String>,
    run: Option<Script>,
    /// Where to begin on the run.
    #[serde(default)]
    position: usize,
    /// By path, what stands in for the text of a file.
    #[serde(default)]
    texts: BTreeMap<PathBuf, String>,
    #[serde(default)]
    define: Definitions,
    #[serde(default)]
    skeleton: bool,
    fairness: Option<Fairness>,
    timeout: Option<Seconds>,
}

impl Adapter {
    pub(super) fn launch(&mut self, launch: Launch, cancel: &Cancel) -> Outcome<()> {
        if self.debuggee.is_some() {
            return Err("a model is launched already".to_owned());
        }
        let Launch { program, property, run, position, texts, define, skeleton, fairness, timeout } =
            launch;
        let files =
            Overlay(texts.into_iter().map(|(path, text)| (identity(&path), text.into())).collect());
        let variant = Variant {
            definitions: define.into_texts(),
            unused: UnusedDefinition::Ignore,
            skeleton,
            fairness,
        };
        let options = LoadOptions {
            variant,
            skip_references: true,
            reports_unasked: property.is_some(),
            ..LoadOptions::default()
        };
        let path = std::path::absolute(&program).unwrap_or(program);
        let model = cancel.unless_cancelled(|| formats::load(&path, &options, &files));
        let model = model.ok_or(CANCELLED)?.map_err(|error| error.to_string())?;
        let snapshot = Arc::new(Snapshot::new(model));
        if let Some(error) =
            snapshot.model.errors_first().first().filter(|own| own.severity == Severity::Error)
        {
            return Err(format!(
                "{}: {}",
                snapshot.location(error.span.source, error.span.start),
                error.message
            ));
        }
        let usual = Settings::default();
        let settings = Settings { timeout: timeout.map_or(usual.timeout, |own| own.0), ..usual };
        let mut session = match property.filter(|name| run.is_none() && !name.is_empty()) {
            Some(name) => searching(
                &self.wire,
                self.client.supports_progress_reporting,
                &settings,
                cancel,
                |search| Session::of_property(snapshot, &name, search),
            ),
            None => {
                cancel.unless_cancelled(|| Session::new(snapshot, run.as_ref())).ok_or(CANCELLED)?
            }
        }?;
        session.seek(position);
        self.wire.say(
            session.moral().and_then(|moral| moral.lines().next()).unwrap_or("Choose each step."),
        );
        self.wire.say("Type :help here to see how to play.");
        let (sources, watches) = (Sources::of(&session), Watches::default());
        self.debuggee = Some(Debuggee {
            session,
            watches,
            settings,
            sources,
            threads: Vec::new(),
            focus: 0,
            frames: Vec::new(),
            handles: Vec::new(),
        });
        self.place_early_breakpoints();
        self.stop("entry", None);
        Ok(())
    }
}

/// Runs a search, with its progress if the client shows that.
pub(super) fn searching<T>(
    wire: &Wire,
    is_shown: bool,
    settings: &Settings,
    cancel: &Cancel,
    task: impl FnOnce(Search) -> T,
) -> T {
    let tell = |event, message: String| {
        if is_shown {
            wire.now(event, json!({ "progressId": "search", "title": "Checking", "cancellable": true, "message": message }));
        }
    };
    tell("progressStart", String::new());
    let progress = &|progress: Progress| tell("progressUpdate", sentences::progress(&progress));
    let result = task(Search { settings, cancel, progress });
    tell("progressEnd", String::new());
    result
}
