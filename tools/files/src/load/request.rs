//! What a load is asked to do. Whatever can be checked is checked before a row is written.

use std::path::{Path, PathBuf};

use notree::{OnConflict, Rules, Store, Table};
use notree_formats::typed::rules::decide_conflicts;
use notree_text::names;

use super::prepared::{PreparedLoad, Target};
use crate::constraints::TargetTable;
use crate::error::{Context, Error, Result};
use crate::input::{Listing, OwnFiles};
use crate::options::ReadOptions;
use crate::output::OutputFile;
use crate::passes::{Import, Loaded};
use crate::resources::Resources;
use crate::rules;

const MAX_TABLE_NAME_BYTES: usize = 255;

/// Loads files into a table, all or nothing.
///
/// The table is created if need be, and gets any new columns. A column's type is chosen from all
/// its cells in all the files, so text is read twice.
#[derive(Debug, Clone)]
#[must_use]
pub struct Load {
    table: String,
    files: Vec<PathBuf>,
    key: Vec<String>,
    rules: Rules,
    takes_declared: bool,
    on_conflict: OnConflict,
    replaces: bool,
    rejects: Option<PathBuf>,
    options: ReadOptions,
    resources: Resources,
}

impl Load {
    /// A load of these files, in their order. The path `-` is standard input. A folder, a zip
    /// archive or a pattern such as `logs/**/*.csv` stands for the files in it.
    pub fn new(table: impl Into<String>, files: impl IntoIterator<Item: Into<PathBuf>>) -> Self {
        Self {
            table: table.into(),
            files: files.into_iter().map(Into::into).collect(),
            key: Vec::new(),
            rules: Rules::default(),
            takes_declared: true,
            on_conflict: OnConflict::default(),
            replaces: false,
            rejects: None,
            options: ReadOptions::default(),
            resources: Resources::default(),
        }
    }

    /// The key's columns, by name or by number from 1. Without any, a table that exists keeps its
    /// key, and a new one takes the [declared](Self::declared_key) one, or else keeps every row in
    /// arrival order.
    pub fn key(self, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        Self { key: columns.into_iter().map(Into::into).collect(), ..self }
    }

    /// The rules of a new table, whose columns are named as the key's are. A table that exists must
    /// have each of them already, and one that is replaced keeps its own unless any is given.
    ///
    /// A row without a version is a bad row. The column of `deleted_by` is read as boolean, also
    /// from `1` and `0`.
    pub fn rules(self, rules: Rules) -> Self {
        Self { rules, ..self }
    }

    /// Whether a new table takes the key and the rules that Parquet and Arrow files declare, as
    /// those of an [`Export`](crate::Export) do. By default it does, unless it is given others.
    pub fn declared_key(self, takes_declared: bool) -> Self {
        Self { takes_declared, ..self }
    }

    /// What becomes of a row whose key the table or an earlier row has. By default the later wins.
    pub fn on_conflict(self, on_conflict: OnConflict) -> Self {
        Self { on_conflict, ..self }
    }

    /// Swaps any table of this name for the new one, at once, rather than adding to it.
    pub fn replace(self, replaces: bool) -> Self {
        Self { replaces, ..self }
    }

    /// Sets bad rows aside in this file, rather than stopping at the first. They keep their text
    /// and their header, so that the file can be mended and loaded.
    pub fn rejects(self, path: impl Into<PathBuf>) -> Self {
        Self { rejects: Some(path.into()), ..self }
    }

    /// How the files are read.
    pub fn options(self, options: ReadOptions) -> Self {
        Self { options, ..self }
    }

    /// The memory and threads for parsing, and who follows the load.
    pub fn resources(self, resources: Resources) -> Self {
        Self { resources, ..self }
    }

    /// Loads the files. The rows are durable when it returns, and can be read at once;
    /// [`settle_if_worthwhile`](crate::settle_if_worthwhile) or [`Table::settle`] merges them.
    ///
    /// # Errors
    ///
    /// Those of [`prepare`](Self::prepare) and [`PreparedLoad::commit`].
    pub fn run(&self, store: &Store) -> Result<Loaded> {
        self.prepare(store)?.commit(store)
    }

    /// Reads the files once, to find their columns, types and bad rows. It writes nothing, so the
    /// store may be read-only.
    ///
    /// # Errors
    ///
    /// [`BadInput`](crate::ErrorKind::BadInput) for the first bad row, unless there are
    /// [`rejects`](Self::rejects), [`BadOption`](crate::ErrorKind::BadOption) for a key, rule or
    /// column that does not fit the files or the table, and [`Io`](crate::ErrorKind::Io) for a file
    /// that cannot be read.
    pub fn prepare(&self, store: &Store) -> Result<PreparedLoad<'_>> {
        self.survey(store.path(), Some(store))
    }

    /// The same for a store or a part that does not exist yet, and is to be made in `folder`. So
    /// nothing is created for input that cannot be loaded.
    ///
    /// # Errors
    ///
    /// Those of [`prepare`](Self::prepare).
    pub fn prepare_for_new(&self, folder: impl AsRef<Path>) -> Result<PreparedLoad<'_>> {
        self.survey(folder.as_ref(), None)
    }

    fn survey(&self, folder: &Path, store: Option<&Store>) -> Result<PreparedLoad<'_>> {
        let Self { table: name, files, options, resources, .. } = self;
        check_table_and_files(name, files)?;
        let outputs = Vec::from_iter(self.rejects.as_deref());
        let own = OwnFiles { store: Some(folder), outputs: &outputs };
        let files = Listing::new(files, own, resources)?;
        let rejects = self.rejects.as_deref().map(|path| rejects_file(path, folder, &files));
        let rejects = rejects.transpose()?;
        let table = match store.map(|store| store.table(name)) {
            None | Some(Err(notree::Error::NoSuchTable { .. })) => None,
            Some(table) => Some(table?),
        };
        let key = self.choose_key(table.as_ref())?;
        let rules = self.choose_rules(table.as_ref())?;
        let target = match table {
            _ if self.replaces => Target::Replacement(name),
            Some(table) => Target::Existing(table),
            None => Target::New(name),
        };
        let existing = target.existing().map(Table::schema);
        let takes_declared = self.takes_declared && existing.is_none();
        let table = TargetTable {
            key: &key,
            rules: &rules,
            existing,
            stored: target.existing(),
            takes_declared,
            sorting: None,
        };
        let import = Import::survey(&files, table, rejects.is_some(), options, resources)
            .map_err(|error| self.mention_kept_rules(error, &rules))?;
        let folder = folder.to_owned();
        Ok(PreparedLoad { import, folder, target, on_conflict: self.on_conflict, rejects })
    }

    /// A table that is replaced keeps its key unless another is given.
    fn choose_key(&self, table: Option<&Table>) -> Result<Vec<String>> {
        let Some(table) = table.filter(|_| self.key.is_empty() || !self.replaces) else {
            return Ok(self.key.clone());
        };
        if !self.key.is_empty() {
            check_is_key_of(table, &self.key)?;
        }
        Ok(names::of_key(table.schema()).into_iter().map(Into::into).collect())
    }

    /// A table that is replaced keeps its rules unless others are given.
    fn choose_rules(&self, table: Option<&Table>) -> Result<Rules> {
        let rules = match table.filter(|_| self.rules.is_empty() || !self.replaces) {
            Some(table) => {
                rules::check_are_of(&self.rules, table.schema())?;
                table.schema().rules()
            }
            None => &self.rules,
        };
        if self.on_conflict != OnConflict::Replace && decide_conflicts(rules) {
            return Err(Error::option(format!(
                "the table's rules ({rules}) say what becomes of a repeated key; leave \
                 --on-conflict out"
            )));
        }
        Ok(rules.clone())
    }

    /// Rules that the files do not suit may be ones that the caller never gave.
    fn mention_kept_rules(&self, error: Error, rules: &Rules) -> Error {
        if error.is_about_rules() && self.replaces && self.rules.is_empty() {
            return error.context(format_args!(
                "a table that is replaced keeps its rules ({rules}), unless it is given others \
                 or dropped first"
            ));
        }
        error
    }
}

fn rejects_file(path: &Path, store_folder: &Path, files: &Listing) -> Result<OutputFile> {
    let checked = OutputFile::outside(path, store_folder).and_then(|output| {
        let is_input = files.files().any(|file| output.is(file));
        if is_input { Err(Error::option("it is being loaded")) } else { Ok(output) }
    });
    checked.with_context(|| format!("cannot set rows aside in {}", path.display()))
}

fn check_is_key_of(table: &Table, key: &[String]) -> Result<()> {
    let (name, schema) = (table.name(), table.schema());
    let (all, actual) = (names::of_columns(schema), names::of_key(schema));
    if actual.is_empty() {
        return Err(Error::option(format!("the table {name:?} has no key; leave --key out")));
    }
    let mut given = Vec::new();
    for wanted in key {
        let column = names::column(schema, names::by_number(wanted, &all));
        given.push(column.map_err(Error::unknown_name).context("in --key")?.name());
    }
    if given != actual {
        let key = actual.join(",");
        return Err(Error::option(format!(
            "the table {name:?} has the key {key}; leave --key out"
        )));
    }
    Ok(())
}

/// The checks of a load that need neither the store nor the files' contents.
pub fn check_table_and_files(table: &str, files: &[PathBuf]) -> Result<()> {
    let standard_inputs = files.iter().filter(|&path| path == Path::new("-")).count();
    if files.is_empty() {
        Err(Error::option("there is no file to load"))
    } else if standard_inputs > 1 {
        Err(Error::option("standard input can be read only once"))
    } else if table.is_empty() {
        Err(Error::option("the table needs a name").with_command_advice("; give one with --table"))
    } else if table.len() > MAX_TABLE_NAME_BYTES {
        Err(Error::option(format!("a table's name has at most {MAX_TABLE_NAME_BYTES} bytes")))
    } else {
        Ok(())
    }
}
