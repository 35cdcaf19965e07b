//! Runs the real binary in a folder.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

pub struct Folder {
    pub path: PathBuf,
    _removed_on_drop: Option<TempDir>,
}

#[derive(Debug)]
pub struct Outcome {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Folder {
    /// A new folder that holds `files`.
    pub fn with(files: &[(&str, &str)]) -> Self {
        let temporary = TempDir::new().unwrap();
        let folder = Self { path: temporary.path().to_owned(), _removed_on_drop: Some(temporary) };
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    pub fn repository() -> Self {
        Self { path: env!("CARGO_MANIFEST_DIR").into(), _removed_on_drop: None }
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_petrilens"));
        command.current_dir(&self.path).env_remove("CLICOLOR_FORCE").args(arguments);
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Outcome {
        let output = self.command(arguments).output().unwrap();
        Outcome {
            status: output.status.code().unwrap(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    /// The arguments are the words of `line`.
    pub fn run_line(&self, line: &str) -> Outcome {
        self.run(&line.split_whitespace().collect::<Vec<_>>())
    }

    pub fn read(&self, name: impl AsRef<Path>) -> String {
        fs::read_to_string(self.path.join(name)).unwrap()
    }

    pub fn write(&self, name: &str, text: &str) {
        let file = self.path.join(name);
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(file, text).unwrap();
    }

    /// What its subfolder `name` holds, in order, each as `name/file`.
    pub fn list(&self, name: &str) -> Vec<String> {
        let files = fs::read_dir(self.path.join(name)).unwrap().map(|file| file.unwrap());
        let mut files: Vec<_> =
            files.map(|f| format!("{name}/{}", f.file_name().display())).collect();
        files.sort();
        files
    }
}

impl Outcome {
    /// The standard output of a run that had nothing to complain of.
    #[track_caller]
    pub fn clean(self) -> String {
        assert_eq!(self.stderr, "");
        self.stdout
    }

    pub fn results(&self) -> Vec<Value> {
        results(&self.stdout)
    }

    pub fn field(&self, name: &str) -> Value {
        self.results().iter().map(|result| result[name].clone()).collect()
    }
}

pub fn results(output: &str) -> Vec<Value> {
    output.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}
