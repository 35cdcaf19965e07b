//! One line on standard error that shows a long search is alive. Only a terminal gets it.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use crate::base::text::printable;
use crate::check::Progress;
use crate::report::sentences;

const SPINNER: [char; 8] = ['⠁', '⠂', '⠄', '⡀', '⢀', '⠠', '⠐', '⠈'];
const ERASE: &str = "\r\x1b[2K";
/// With these the terminal cuts a long line off, so the line never becomes two.
const WRAP_OFF: &str = "\x1b[?7l";
const WRAP_ON: &str = "\x1b[?7h";

pub(super) struct ProgressLine {
    started: Instant,
    is_terminal: bool,
    /// How often it has been drawn since it was last cleared.
    frames: AtomicUsize,
}

impl ProgressLine {
    pub(super) fn new() -> Self {
        let is_dumb = std::env::var_os("TERM").is_some_and(|kind| kind == "dumb");
        Self {
            started: Instant::now(),
            is_terminal: io::stderr().is_terminal() && !is_dumb,
            frames: 0.into(),
        }
    }

    /// The cursor goes back to the start, where the echo of Ctrl-C stays within the line.
    pub(super) fn show(&self, property: &str, progress: Progress) {
        if self.is_terminal {
            let spinner = SPINNER[self.frames.fetch_add(1, Relaxed) % SPINNER.len()];
            let (property, counts) = (printable(property), sentences::progress(&progress));
            let seconds = self.started.elapsed().as_secs_f64();
            draw(&format!(
                "{ERASE}{WRAP_OFF}{spinner} checking {property}: {counts}, {seconds:.1} s{WRAP_ON}\r"
            ));
        }
    }

    pub(super) fn clear(&self) {
        if self.frames.swap(0, Relaxed) > 0 {
            draw(ERASE);
        }
    }
}

fn draw(text: &str) {
    // Progress is no reason to fail.
    let _ = anstream::AutoStream::always(io::stderr()).write_all(text.as_bytes());
}
