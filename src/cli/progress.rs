//! One line on standard error that shows a long search is alive. Only a terminal gets it.

use std::io::{self, IsTerminal};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use indicatif::{HumanCount, ProgressBar, ProgressStyle};

use crate::base::text::printable;
use crate::check::Progress;

pub(super) struct ProgressLine {
    started: Instant,
    is_terminal: bool,
    /// Made at the first news, so that a quick check draws nothing.
    bar: Mutex<Option<ProgressBar>>,
}

impl ProgressLine {
    pub(super) fn new() -> Self {
        let is_terminal = io::stderr().is_terminal();
        Self { started: Instant::now(), is_terminal, bar: Mutex::new(None) }
    }

    pub(super) fn show(&self, property: &str, progress: Progress) {
        if !self.is_terminal {
            return;
        }
        let mut bar = self.bar();
        let bar = bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{spinner} {wide_msg}");
            ProgressBar::new_spinner().with_style(style.expect("the template is valid"))
        });
        bar.set_message(format!(
            "checking {}: {} markings, {} linear programs, {:.1} s",
            printable(property),
            HumanCount(progress.markings),
            HumanCount(progress.lp_solves),
            self.started.elapsed().as_secs_f64(),
        ));
        bar.tick();
    }

    pub(super) fn clear(&self) {
        if let Some(bar) = self.bar().take() {
            bar.finish_and_clear();
        }
    }

    fn bar(&self) -> MutexGuard<'_, Option<ProgressBar>> {
        self.bar.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
