//! A trace as a text file, for editors that have no plugin.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::{fs, io};

use tempfile::TempDir;

use crate::base::text::{clipped, printable};
use crate::check::Trace;
use crate::report::sentences;
use crate::workspace::Snapshot;

pub(super) const MOST_STEPS: usize = 50_000;
const MOST_FILES: usize = 32;
const WIDEST_NAME: usize = 40;

/// The files are in a private folder, which goes when the server does.
#[derive(Default)]
pub(super) struct TraceFiles {
    folder: Option<TempDir>,
    files: VecDeque<PathBuf>,
    written: u64,
}

impl TraceFiles {
    /// Each file has a new name, since editors do not all notice that an open file has changed.
    pub(super) fn write(&mut self, subject: &str, text: &str) -> io::Result<PathBuf> {
        let folder = match &mut self.folder {
            Some(folder) => folder,
            none => none.insert(TempDir::with_prefix("petrilens-")?),
        };
        self.written += 1;
        let safe = |c: char| if c.is_ascii_alphanumeric() { c } else { '_' };
        let stem: String = subject.chars().take(WIDEST_NAME).map(safe).collect();
        let path = folder.path().join(format!("trace-{}-{stem}.txt", self.written));
        fs::write(&path, text)?;
        self.files.push_back(path.clone());
        if self.files.len() > MOST_FILES {
            self.files.pop_front().map(fs::remove_file);
        }
        Ok(path)
    }
}

/// Positions are written as `file:line:column`, which editors can follow.
pub(super) fn text(snapshot: &Snapshot, headline: &str, trace: &Trace) -> String {
    let mut lines = vec![format!("{headline}: {}", sentences::summary(trace)), String::new()];
    lines.push(format!("start  {}", sentences::start(trace)));
    let names: Vec<_> = trace.steps.iter().map(sentences::action).collect();
    let width = names.iter().map(|name| name.chars().count()).filter(|&n| n <= WIDEST_NAME).max();
    let width = width.unwrap_or_default();
    for (index, (step, name)) in trace.steps.iter().zip(&names).enumerate() {
        if trace.cycle == Some(index) {
            lines.push(" loop  the steps below repeat for ever".to_owned());
        }
        let effect = trace.effect(step);
        lines.push(format!("{:>5}  {:width$}  {effect}", index + 1, clipped(name, 200)));
        lines.extend(
            step.span.map(|at| format!("{:9}{}", "", snapshot.location(at.source, at.start))),
        );
    }
    if trace.length > trace.steps.len() {
        lines.push(format!("    …  {} more", trace.length - trace.steps.len()));
    }
    if !trace.steps.is_empty() {
        lines.push(format!("  end  {}", sentences::end(trace)));
    }
    let notes = sentences::notes(trace);
    lines.extend((!notes.is_empty()).then(String::new).into_iter().chain(notes));
    lines.iter().flat_map(|line| [printable(line.trim_end()), "\n".into()]).collect()
}
