//! A scratch folder to run the binary in, and checks on how it ended.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use swapmeans::io::{PointFile, ReadOptions};
use tempfile::TempDir;

const BINARY: &str = env!("CARGO_BIN_EXE_swapmeans");

pub struct Folder(TempDir);

pub fn folder() -> Folder {
    Folder(TempDir::new().unwrap())
}

/// A folder that holds `p.csv`.
pub fn points(content: impl AsRef<[u8]>) -> Folder {
    folder().with("p.csv", content)
}

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

/// Those in a folder of fixtures, as `fixture` takes them.
pub fn fixtures(folder: &str) -> Vec<String> {
    let names =
        std::fs::read_dir(fixture(folder)).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    names.map(|name| format!("{folder}/{name}")).collect()
}

/// The rows that the library reads from a file, and its notes.
pub fn read_rows(path: &Path, options: &ReadOptions) -> Result<(Vec<Vec<f64>>, String), String> {
    let file = PointFile::read(path, options).map_err(|error| error.to_string())?;
    let points = file.points().map_err(|error| error.to_string())?;
    Ok(((0..points.rows()).map(|row| points.row(row)).collect(), file.notes().join("\n")))
}

impl Folder {
    pub fn with(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    /// Copies it to the top of the folder.
    pub fn with_fixture(self, name: &str) -> Self {
        self.with(name.rsplit('/').next().unwrap(), std::fs::read(fixture(name)).unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub fn command(&self, args: &str) -> Command {
        let mut command = Command::new(BINARY);
        command.args(args.split_whitespace()).current_dir(self.0.path()).env_remove("RUST_BACKTRACE");
        command
    }

    pub fn run(&self, args: &str) -> Run {
        self.command(args).output().unwrap().into()
    }

    /// Runs with `--json`, and must succeed.
    #[track_caller]
    pub fn solve(&self, args: &str) -> Run {
        self.run(&format!("{args} --json")).ends(0)
    }

    /// Must exit with 1, print nothing on standard output, and say each of `words`.
    #[track_caller]
    pub fn refuses(&self, args: &str, words: &[&str]) {
        assert_eq!(self.run(args).ends(1).says(words).out, "");
    }

    /// Runs a shell script in which `$0` is the binary.
    #[cfg(unix)]
    pub fn shell(&self, script: &str) -> Run {
        Command::new("sh").args(["-c", script, BINARY]).current_dir(self.0.path()).output().unwrap().into()
    }
}

#[derive(Debug)]
pub struct Run {
    status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { status: output.status.code(), out: text(&output.stdout), err: text(&output.stderr) }
    }
}

impl Run {
    #[track_caller]
    pub fn ends(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{self:?}");
        self
    }

    #[track_caller]
    pub fn says(self, words: &[&str]) -> Self {
        assert!(words.iter().all(|word| self.err.contains(word)), "{:?} lacks some of {words:?}", self.err);
        self
    }

    #[track_caller]
    pub fn prints(self, words: &[&str]) -> Self {
        assert!(words.iter().all(|word| self.out.contains(word)), "{:?} lacks some of {words:?}", self.out);
        self
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap()
    }

    pub fn number(&self, key: &str) -> f64 {
        self.json()[key].as_f64().unwrap()
    }

    #[track_caller]
    pub fn has(self, key: &str, value: impl Into<Value>) -> Self {
        assert_eq!(self.json()[key], value.into(), "{key} in {self:?}");
        self
    }

    #[track_caller]
    pub fn costs(self, cost: f64) -> Self {
        assert!((self.number("cost") - cost).abs() <= 1e-6 * cost, "the cost is not {cost}: {self:?}");
        self
    }
}
