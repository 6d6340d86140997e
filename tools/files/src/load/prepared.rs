//! What follows the survey of a load's input: a commit, a part or a preview.

use std::fmt;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use notree::internal::evolve_schema;
use notree::{OnConflict, Part, RowBuffer, Schema, Store, StoreBuilder, Table, TableLoader};

use crate::error::{Error, Result};
use crate::output::OutputFile;
use crate::passes::{Import, Loaded};
use crate::resources::Phase;

/// A [`Load`](crate::Load) whose files have been checked, and whose schema is known.
pub struct PreparedLoad<'a> {
    pub(super) import: Import<'a>,
    /// The store's folder.
    pub(super) folder: PathBuf,
    pub(super) target: Target<'a>,
    pub(super) on_conflict: OnConflict,
    pub(super) rejects: Option<OutputFile>,
}

impl fmt::Debug for PreparedLoad<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("PreparedLoad")
            .field("folder", &self.folder)
            .field("schema", self.schema())
            .finish_non_exhaustive()
    }
}

/// The table that gets the rows.
pub(super) enum Target<'a> {
    New(&'a str),
    Replacement(&'a str),
    Existing(Table),
}

impl Target<'_> {
    pub(super) fn existing(&self) -> Option<&Table> {
        if let Self::Existing(table) = self { Some(table) } else { None }
    }
}

impl PreparedLoad<'_> {
    /// The schema that the table will have.
    pub fn schema(&self) -> &Schema {
        self.import.schema()
    }

    /// The table that the rows are added to, unless it is new or replaced.
    pub fn existing_table(&self) -> Option<&Table> {
        self.target.existing()
    }

    /// Reads all rows and keeps the `first_rows`, but writes nothing, not even rejects.
    ///
    /// # Errors
    ///
    /// [`BadInput`](crate::ErrorKind::BadInput) for a bad row that only this pass can find.
    pub fn preview(&self, first_rows: usize) -> Result<Loaded> {
        let mut nowhere = io::sink();
        let rejects = self.rejects.as_ref().map(|_| &mut nowhere as &mut dyn Write);
        self.import.load(first_rows, rejects, |_| Ok(()))
    }

    /// Reads all rows into the store that the load was prepared for, and commits them at once. That
    /// store may have been opened anew since, as when it was read-only.
    ///
    /// # Errors
    ///
    /// [`BadOption`](crate::ErrorKind::BadOption) for a store in another folder,
    /// [`Store`](crate::ErrorKind::Store) for a repeated key under [`OnConflict::Error`] or any
    /// failure of the store, and those of [`preview`](Self::preview).
    pub fn commit(self, store: &Store) -> Result<Loaded> {
        if !is_same_folder(&self.folder, store.path()) {
            let (prepared, given) = (self.folder.display(), store.path().display());
            let message = format!("the load was prepared for the store {prepared}, not {given}");
            return Err(Error::option(message));
        }
        let schema = self.schema();
        let mut loader = match &self.target {
            Target::New(name) => store.table_loader(name, schema.clone())?,
            Target::Replacement(name) => store.replacing_loader(name, schema.clone())?,
            Target::Existing(table) => store.table(table.name())?.loader()?,
        };
        if let Some(table) = self.target.existing() {
            evolve_schema(&mut loader, table.schema(), schema)?;
        }
        let loaded = self.fill(&mut loader)?;
        let _phase = self.import.resources.begin(Phase::Committing, None);
        self.import.resources.check_interruption()?;
        loader.finish()?;
        Ok(loaded)
    }

    /// Reads all rows into a part in the builder's folder, for [`Store::adopt`]. It needs a key.
    ///
    /// # Errors
    ///
    /// Those of [`commit`](Self::commit).
    pub fn write_part(self, builder: StoreBuilder) -> Result<(Part, Loaded)> {
        let mut writer = builder.part_writer(self.schema().clone())?;
        let loaded = self.fill(writer.loader())?;
        let _phase = self.import.resources.begin(Phase::FinishingPart, None);
        Ok((writer.finish()?, loaded))
    }

    /// The rejects are safe on disk when this returns, and so before the other rows are committed.
    fn fill(&self, loader: &mut TableLoader) -> Result<Loaded> {
        loader.on_conflict(self.on_conflict)?;
        let append = |rows: &RowBuffer<'_>| Ok(loader.append(rows)?);
        match &self.rejects {
            Some(path) => path.write_whole(|mut file| self.import.load(0, Some(&mut file), append)),
            None => self.import.load(0, None, append),
        }
    }
}

fn is_same_folder(first: &Path, second: &Path) -> bool {
    let resolved = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
    first == second || resolved(first) == resolved(second)
}
