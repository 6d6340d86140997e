//! The `notree` command, run as a user would run it.

mod alter;
mod archives;
mod bad_text;
mod columnar;
mod columnar_writers;
mod compact;
mod delete;
mod dialects;
mod dumps;
mod embed;
mod encodings;
mod endless;
mod export;
mod folders;
mod guesses;
mod help;
mod json;
mod json_layouts;
mod keyspaces;
mod ldb;
mod load;
mod maintenance;
mod many_files;
mod prompt;
mod query;
mod real_data;
mod refusals;
mod rules;
mod scratch;
mod small_loads;
mod sort;
mod spreadsheets;
mod statements;
#[path = "../support/mod.rs"]
mod support;
mod times;
mod types;
mod widening;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Output;

use assert_cmd::Command;

const NOTREE: &str = env!("CARGO_BIN_EXE_notree");

/// A scratch folder in which commands run. Its store is called `db`.
struct Sandbox(tempfile::TempDir);

/// What a command printed, and its exit status.
#[derive(Debug)]
struct Outcome {
    status: Option<i32>,
    output: String,
    messages: String,
}

impl Sandbox {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A sandbox with `contents` loaded as the table `t`.
    fn with_table(contents: impl AsRef<[u8]>, flags: &[&str]) -> Self {
        let sandbox = Self::new();
        sandbox.load(contents, flags).success();
        sandbox
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    fn command(&self, arguments: &[&str]) -> std::process::Command {
        let mut command = support::isolated(NOTREE, self.0.path());
        command.args(arguments);
        command
    }

    fn run(&self, arguments: &[&str]) -> Outcome {
        self.pipe("", arguments)
    }

    fn pipe(&self, input: impl Into<Vec<u8>>, arguments: &[&str]) -> Outcome {
        Command::from_std(self.command(arguments)).write_stdin(input).output().unwrap().into()
    }

    fn load(&self, contents: impl AsRef<[u8]>, flags: &[&str]) -> Outcome {
        self.write("t.csv", contents);
        self.run(&[&["load", "db", "t.csv"], flags].concat())
    }

    fn export(&self) -> String {
        self.run(&["export", "db", "t"]).success()
    }

    fn export_as(&self, format: &str) -> String {
        self.run(&["export", "db", "t", "--format", format]).success()
    }

    fn inspect(&self) -> serde_json::Value {
        serde_json::from_str(&self.run(&["inspect", "db", "--json"]).success()).unwrap()
    }

    fn types(&self) -> Vec<String> {
        let report = self.inspect();
        let columns = report["tables"][0]["columns"].as_array().unwrap();
        columns.iter().map(|column| column["type"].as_str().unwrap().to_owned()).collect()
    }

    /// Flips a bit in the rows of the store's largest file.
    fn damage_rows(&self) {
        let (path, mut bytes) =
            self.store_files().into_iter().max_by_key(|file| file.1.len()).unwrap();
        // The first long block or chunk in the second half. An index page or a short chunk may cost no row.
        let len_at = |at: usize| u32::from_le_bytes(*bytes[at..].first_chunk().unwrap()) as usize;
        let mut frames = std::iter::successors(Some(16), |&at| Some(at + 16 + len_at(at)));
        let has_rows = |at: usize| [8, 15].contains(&bytes[at + 4]) && len_at(at) > 1000;
        let at = frames.find(|&at| at > bytes.len() / 2 && has_rows(at)).unwrap();
        bytes[at + 16] ^= 1;
        fs::write(path, bytes).unwrap();
    }

    /// Every file of the store, with its contents.
    fn store_files(&self) -> BTreeMap<PathBuf, Vec<u8>> {
        let paths = fs::read_dir(self.path("db")).unwrap().map(|entry| entry.unwrap().path());
        paths.map(|path| (path.clone(), fs::read(path).unwrap())).collect()
    }
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            status: output.status.code(),
            output: text(output.stdout),
            messages: text(output.stderr),
        }
    }
}

impl Outcome {
    #[track_caller]
    fn success(self) -> String {
        assert_eq!(self.status, Some(0), "{self:?}");
        self.output
    }

    #[track_caller]
    fn mentions(self, text: &str) -> Self {
        assert!(self.messages.contains(text), "no {text:?} in {self:?}");
        self
    }

    #[track_caller]
    fn fails(self, status: i32, cause: &str) {
        assert_eq!((self.status, self.output.as_str()), (Some(status), ""), "{self:?}");
        self.mentions(cause);
    }
}

/// The rows of a CSV, header included, as another reader sees them.
fn records(text: &[u8]) -> Vec<Vec<String>> {
    let reader = csv::ReaderBuilder::new().has_headers(false).from_reader(text);
    reader.into_records().map(|record| record.unwrap().iter().map(Into::into).collect()).collect()
}

/// About a megabyte of scattered text in the one column `a`.
fn random_rows(seed: u64) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..50_000).fold("a\n".to_owned(), |rows, _| rows + &format!("row {}\n", random.u64(..)))
}

fn in_package(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}
