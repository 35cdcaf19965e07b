//! Runs a whole process, and measures it from outside.

use std::io::{self, Read, Seek};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use wait4::Wait4;

pub const PETRILENS: &str = env!("CARGO_BIN_EXE_petrilens");

pub struct Finished {
    pub seconds: f64,
    pub megabytes: f64,
    /// Standard output and standard error.
    pub output: String,
}

/// Kills the process at the limit, since some tools ignore a request to end.
pub fn run(command: &mut Command, limit: Duration) -> io::Result<Finished> {
    let mut log = tempfile::tempfile()?;
    command.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log.try_clone()?);
    let start = Instant::now();
    let mut child = command.spawn()?;
    let usage = loop {
        if let Some(usage) = child.try_wait4()? {
            break usage;
        }
        if start.elapsed() > limit {
            child.kill()?;
            break child.wait4()?;
        }
        std::thread::sleep((start.elapsed() / 100).max(Duration::from_micros(100)));
    };
    let seconds = start.elapsed().as_secs_f64();
    let mut output = Vec::new();
    log.rewind()?;
    log.read_to_end(&mut output)?;
    let output = String::from_utf8_lossy(&output).into_owned();
    Ok(Finished { seconds, megabytes: usage.rusage.maxrss as f64 / f64::from(1 << 20), output })
}

impl Finished {
    /// The lines of `petrilens check --json`.
    pub fn answers(&self) -> Vec<serde_json::Value> {
        self.output.lines().filter_map(|line| serde_json::from_str(line).ok()).collect()
    }
}
