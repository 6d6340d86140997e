//! Chooses, by their names, the files of a folder or an archive that hold rows.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

use notree_text::{names, with_thousands};

use super::order;
use super::pattern::{Fit, Pattern};
use crate::error::{Error, Result};
use crate::guess::close_call;
use crate::resources::Resources;

const COMPRESSED: &[&str] = &["gz", "gzip", "zst", "zstd", "bz2", "xz", "lz4"];

/// Those that are not read are among them, so that they are refused rather than passed over.
const DATA: &[&str] = &[
    "csv", "tsv", "tab", "psv", "json", "jsonl", "ndjson", "parquet", "parq", "pq", "arrow",
    "arrows", "feather", "ipc", "xlsx", "xlsm", "zip", "xls", "xlsb", "ods", "orc", "avro",
];

const DOCUMENTS: &[&str] = &[
    "md", "markdown", "rst", "pdf", "doc", "docx", "rtf", "html", "htm", "png", "jpg", "jpeg",
    "gif", "svg", "py", "ipynb", "r", "sh", "yml", "yaml", "toml", "ini", "cfg", "md5", "sha1",
    "sha256", "sig",
];

/// How the names of documents begin, whatever else than data they end with.
const DOCUMENT_NAMES: &[&str] = &[
    "readme",
    "read_me",
    "license",
    "licence",
    "copying",
    "copyright",
    "notice",
    "changelog",
    "citation",
    "authors",
    "notes",
    "manifest",
    "makefile",
    "checksums",
    "md5sums",
    "sha256sums",
];

/// JSON that describes the data beside it.
const DESCRIPTIONS: &[&str] = &[
    "datapackage.json",
    "dataset_info.json",
    "dataset-metadata.json",
    "manifest.json",
    "metadata.json",
    "schema.json",
];

/// Why something is left out.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reason {
    Hidden,
    Document,
    Own,
    Link,
    Special,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Data,
    Document,
    /// Such as `part-00000` or `sales.txt`.
    Unclear,
}

/// What has been found so far, by paths within the folder or archive.
pub struct Selection {
    pub pattern: Pattern,
    files: Vec<PathBuf>,
    left_out: BTreeMap<Reason, Vec<PathBuf>>,
}

impl Selection {
    pub fn new(pattern: &Path) -> Self {
        Self { pattern: Pattern::new(pattern), files: Vec::new(), left_out: BTreeMap::new() }
    }

    /// Whether a file or a folder is hidden, or is a marker that its writer left beside the data.
    pub fn hides(&self, name: &str) -> bool {
        let is_marker = (name.starts_with('_') && !name.contains('='))
            || name.starts_with("~$")
            || name.ends_with(".crc")
            || name.ends_with("_$folder$")
            || name == "Thumbs.db";
        (name.starts_with('.') || is_marker) && !self.pattern.asks_for(name)
    }

    pub fn add(&mut self, path: PathBuf) {
        let is_named = self.pattern.asks_for(&file_name(&path));
        match role(&path) {
            Role::Document if !is_named => self.leave_out(path, Reason::Document),
            _ => self.files.push(path),
        }
    }

    pub fn leave_out(&mut self, path: PathBuf, reason: Reason) {
        self.left_out.entry(reason).or_default().push(path);
    }

    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// The files in their order. `name` is the path that was given.
    pub fn finish(mut self, name: &str, resources: &Resources) -> Result<Vec<PathBuf>> {
        for (reason, paths) in &mut self.left_out {
            paths.sort_by_cached_key(|path| order::natural(path));
            paths.dedup();
            let (count, reason) = (with_thousands(paths.len() as u64), reason.explanation());
            resources.note(format_args!("{name}: left out {count} {reason}: {}", listed(paths)));
        }
        self.files.sort_by_cached_key(|path| order::natural(path));
        self.check(name).map_err(|cause| cause.in_file(name))?;
        Ok(self.files)
    }

    fn check(&self, name: &str) -> Result<()> {
        if self.files.is_empty() {
            self.pattern.check()?;
            let left_out = Vec::from_iter(self.left_out.values().flatten());
            return Err(match (self.pattern.is_empty(), left_out.is_empty()) {
                (true, true) => Error::input("it holds no file to load"),
                (false, true) => io::Error::new(io::ErrorKind::NotFound, "no file matches").into(),
                (_, false) => Error::input(format!(
                    "it holds no file to load, but only {}; name a file to load it all the same",
                    listed(&left_out)
                )),
            });
        }
        let is_unclear =
            |path: &&PathBuf| role(path) == Role::Unclear && self.pattern.fit(path) != Fit::Exact;
        let unclear = Vec::from_iter(self.files.iter().filter(is_unclear));
        let data = self.files.iter().find(|path| role(path) == Role::Data);
        let Some(data) = data.filter(|_| !unclear.is_empty()) else { return Ok(()) };
        let (folder, ending) = (name.trim_end_matches('/'), data.extension().unwrap_or_default());
        Err(close_call(
            format_args!("whether {} should be loaded beside {}", listed(&unclear), data.display()),
            [
                (
                    format!("the pattern '{folder}/**/*.{}'", ending.display()),
                    "takes only such files",
                ),
                (format!("'{folder}/**'"), "takes all"),
            ],
        ))
    }
}

impl Reason {
    fn explanation(self) -> &'static str {
        match self {
            Self::Hidden => "as hidden or as a marker",
            Self::Document => "as a document, which is loaded only if it is named",
            Self::Own => "that the load itself writes to",
            Self::Link => "as a link that leads in a circle or to nothing new",
            Self::Special => "as neither a file nor a folder",
        }
    }
}

fn role(path: &Path) -> Role {
    let name = file_name(path).to_lowercase();
    let endings = name.split_once('.').map_or("", |(_, endings)| endings);
    let ending =
        endings.rsplit('.').find(|ending| !COMPRESSED.contains(ending)).unwrap_or_default();
    let is_named_so = |opening: &&str| {
        let rest = name.strip_prefix(opening);
        rest.is_some_and(|rest| !rest.contains(|next: char| next.is_ascii_digit()))
    };
    if DESCRIPTIONS.contains(&name.as_str()) || DOCUMENTS.contains(&ending) {
        Role::Document
    } else if DATA.contains(&ending) {
        Role::Data
    } else if DOCUMENT_NAMES.iter().any(is_named_so) {
        Role::Document
    } else {
        Role::Unclear
    }
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

fn listed(paths: &[impl AsRef<Path>]) -> String {
    names::listed(&Vec::from_iter(paths.iter().map(|path| path.as_ref().to_string_lossy())))
}
