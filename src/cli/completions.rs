//! `petrilens completions`: the script that lets a shell complete commands and options.

use std::io::{self, Write};
use std::process::ExitCode;

use clap::Command;
use clap_complete::Shell;

use super::exit;

pub(crate) fn completions(shell: Shell, mut command: Command) -> ExitCode {
    // The generator panics if it cannot write.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, env!("CARGO_PKG_NAME"), &mut script);
    exit::after_writing(io::stdout().write_all(&script).map(|()| 0))
}
