//! What a sort is asked to do. Whatever can be checked is checked before the input is read.

use std::io::Write;
use std::path::{Path, PathBuf};

use notree::Rules;
use notree_text::with_thousands;

use super::job::Job;
use super::plan::Keep;
use crate::constraints::{Sorting, TargetTable};
use crate::error::{Context, Error, Result};
use crate::export::ExportFormat;
use crate::input::{Listing, OwnFiles};
use crate::options::ReadOptions;
use crate::output::{Compression, OutputFile, WriteBehind, write_compressed};
use crate::passes::Import;
use crate::resources::Resources;

/// Sorts the rows of files into one file, within a memory budget and without a store.
///
/// It reads what a [`Load`](crate::Load) reads. Numbers and times are ordered by value, text by its
/// bytes, and null comes last. In CSV and TSV every cell keeps its spelling; the other formats get
/// the types that a load would give.
///
/// ```
/// use notree_files::{ExportFormat, Keep, Sort};
///
/// # let folder = tempfile::tempdir()?;
/// # let file = folder.path().join("prices.csv");
/// std::fs::write(&file, "id,price\n10,1.50\n9,NA\n10,2.00\n")?;
/// let mut csv = Vec::new();
/// let sorted = Sort::new([file], ["id"]).keep(Keep::Last).to_writer(ExportFormat::Csv, &mut csv)?;
/// assert_eq!(csv, b"id,price\n9,NA\n10,2.00\n");
/// assert_eq!((sorted.read_rows, sorted.written_rows), (3, 2));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Sort {
    files: Vec<PathBuf>,
    key: Vec<String>,
    keep: Keep,
    rejects: Option<PathBuf>,
    options: ReadOptions,
    resources: Resources,
}

/// What a [`Sort`] has done.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Sorted {
    /// The good rows of the input.
    pub read_rows: u64,
    /// Those of them that were not dropped for another row of their key.
    pub written_rows: u64,
    /// The rows that were set aside.
    pub bad_rows: u64,
}

impl Sort {
    /// A sort of these files by these columns, which are given by name or by number from 1. The
    /// path `-` is standard input, and a folder, archive or pattern stands for the files in it.
    pub fn new(
        files: impl IntoIterator<Item: Into<PathBuf>>,
        key: impl IntoIterator<Item: Into<String>>,
    ) -> Self {
        Self {
            files: files.into_iter().map(Into::into).collect(),
            key: key.into_iter().map(Into::into).collect(),
            keep: Keep::default(),
            rejects: None,
            options: ReadOptions::default(),
            resources: Resources::default(),
        }
    }

    /// Which of the rows with one key are written. By default all are, and a row with a null in its
    /// key always is.
    ///
    /// Where rows may be dropped, the key gets the types of a table's key: a column in which `1.1`
    /// and `1.10` would become one number stays text.
    pub fn keep(self, keep: Keep) -> Self {
        Self { keep, ..self }
    }

    /// Sets bad rows aside in this file, as [`Load::rejects`](crate::Load::rejects) does. It is on
    /// disk before the output is written.
    pub fn rejects(self, path: impl Into<PathBuf>) -> Self {
        Self { rejects: Some(path.into()), ..self }
    }

    /// How the files are read.
    pub fn options(self, options: ReadOptions) -> Self {
        Self { options, ..self }
    }

    /// The memory and threads for the whole sort, and who follows it.
    pub fn resources(self, resources: Resources) -> Self {
        Self { resources, ..self }
    }

    /// Writes a file, which appears whole or not at all, and may be one of the inputs. It is
    /// compressed if its name ends in `.gz` or `.zst`.
    ///
    /// # Errors
    ///
    /// Those of [`to_writer`](Self::to_writer).
    pub fn to_file(&self, format: ExportFormat, path: impl AsRef<Path>) -> Result<Sorted> {
        let path = path.as_ref();
        let context = || format!("cannot sort into {}", path.display());
        let output = writable(path).with_context(context)?;
        let job = self.read(format, Some(&output))?;
        let compression = Compression::for_path(path);
        let written = output.write_whole(|file| {
            write_compressed(compression, WriteBehind::new(file), |file| write(job, file))
        });
        written.with_context(context)
    }

    /// Writes to any output, which needs no buffer. It gets nothing before all input has been read.
    ///
    /// # Errors
    ///
    /// [`BadInput`](crate::ErrorKind::BadInput) for the first bad row, unless there are
    /// [`rejects`](Self::rejects), [`BadOption`](crate::ErrorKind::BadOption) for a key that does
    /// not fit the files and for [`ExportFormat::Ldb`], and [`Io`](crate::ErrorKind::Io) if a file,
    /// the scratch space or the output fails.
    pub fn to_writer(&self, format: ExportFormat, mut output: impl Write + Send) -> Result<Sorted> {
        write(self.read(format, None)?, &mut output)
    }

    fn read(&self, format: ExportFormat, output: Option<&OutputFile>) -> Result<Job<'_>> {
        let Self { files, key, keep, options, resources, .. } = self;
        self.check(format)?;
        // An output that lies in a folder of inputs is read too, since its rows would else be lost.
        let own = OwnFiles { store: None, outputs: &Vec::from_iter(self.rejects.as_deref()) };
        let files = Listing::new(files, own, resources)?;
        let rejects = self.rejects.as_deref().map(|path| rejects_file(path, &files, output));
        let rejects = rejects.transpose()?;
        let is_unique = *keep != Keep::All;
        let keeps_spelling = matches!(format, ExportFormat::Csv | ExportFormat::Tsv);
        let table = TargetTable {
            key,
            rules: &Rules::default(),
            existing: None,
            stored: None,
            takes_declared: false,
            sorting: Some(Sorting { is_unique, keeps_spelling }),
        };
        let import = Import::survey(&files, table, rejects.is_some(), options, resources)?;
        let job = match rejects {
            Some(path) => {
                path.write_whole(|mut file| Job::read(import, format, *keep, Some(&mut file)))
            }
            None => Job::read(import, format, *keep, None),
        }?;
        if job.null_keys > 0 {
            let count = with_thousands(job.null_keys);
            resources.note(format_args!(
                "rows with a null in their key are all kept, and null comes last ({count} in all)"
            ));
        }
        Ok(job)
    }

    fn check(&self, format: ExportFormat) -> Result<()> {
        let standard_inputs = self.files.iter().filter(|&path| path == Path::new("-")).count();
        let fault = if self.files.is_empty() {
            "there is no file to sort"
        } else if standard_inputs > 1 {
            "standard input can be read only once"
        } else if self.key.is_empty() {
            "a sort needs a key"
        } else if format == ExportFormat::Ldb {
            "ldb is a format for keyspaces, not for rows"
        } else {
            return Ok(());
        };
        Err(Error::option(fault))
    }
}

fn rejects_file(path: &Path, files: &Listing, output: Option<&OutputFile>) -> Result<OutputFile> {
    let checked = writable(path).and_then(|rejects| {
        if files.files().any(|file| rejects.is(file)) {
            Err(Error::option("it is being sorted"))
        } else if output.is_some_and(|output| output.is_same_as(&rejects)) {
            Err(Error::option("it is the output"))
        } else {
            Ok(rejects)
        }
    });
    checked.with_context(|| format!("cannot set rows aside in {}", path.display()))
}

fn writable(path: &Path) -> Result<OutputFile> {
    let output = OutputFile::new(path)?;
    output.check_writable().map(|()| output)
}

fn write(job: Job<'_>, output: &mut (dyn Write + Send)) -> Result<Sorted> {
    let (read_rows, bad_rows) = (job.loaded.rows, job.loaded.bad_rows);
    Ok(Sorted { read_rows, written_rows: job.write(output)?, bad_rows })
}
